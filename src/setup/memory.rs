//! The memory that a run needs, and whether this machine has it.

use super::config::Config;
use super::{direct, host_memory};
use crate::case::spec::PressureSolver;
use crate::error::{Result, refuse};
use crate::fields::declared::{self, Array, Life};
use crate::gpu::{Adapter, MAX_CELLS_PER_AXIS, video_memory};
use crate::grid::Grid;
use crate::kernel::{Bands, is_fast_length};
use crate::ranks::Ranks;

/// The program itself, its threads, and the least that the files on their way to disk take. More of those wait only if there is room.
const OVERHEAD_BYTES: f64 = 150e6;

/// On the host: where its rays meet the bodies, and the pictures that wait to be coloured.
const VIEW_BYTES_PER_PIXEL: f64 = 80.0;

pub struct Footprint {
    /// The backend's arrays.
    pub arrays: f64,
    /// Copies on the host while the run is set up or written.
    transient: f64,
    largest_array: f64,
}

fn view_size(config: &Config) -> Option<[usize; 2]> {
    let frames = config.spec().output.frames.as_ref()?;
    (frames.view.is_some() && frames.count != Some(0)).then(|| frames.view_size())
}

/// The array that a view takes on the backend, while it is drawn.
fn view_bytes(config: &Config) -> f64 {
    let len = view_size(config).map_or(0, |size| Bands::new(size, Bands::RAYS).hits.buffer_len());
    (len * config.spec().precision.bytes()) as f64
}

impl Footprint {
    pub fn of(config: &Config, grid: &Grid) -> Self {
        let spec = config.spec();
        let count = |present: bool, fields: usize| if present { fields as f64 } else { 0.0 };
        let (dim, has_bodies, arrays) =
            (grid.dim, !spec.obstacles.is_empty(), declared::arrays(spec, config.solver, grid));
        // A uniform grid's coarse levels add up to at most one more of each array.
        let level = 3.0 + count(has_bodies, dim);
        let domain = &config.block();
        let coarse = if domain.max_spacing() > 1.4 * domain.min_spacing() { 1.0 } else { 0.4 };
        // Only a stretched grid's narrow cells merge at first, so each halving of their width adds a level that is hardly smaller.
        let coarse = coarse
            + (0..dim).map(|axis| (domain.widest(axis) / domain.narrowest(axis)).log2() / 2.0).fold(0.0, f64::max);
        let matrices: usize = direct::transformed(domain, true).map(|cells| 2 * cells * cells).sum();
        let of_solver = match config.solver {
            PressureSolver::Sor => 2.0,
            PressureSolver::Multigrid => 2.0 + coarse * level,
            PressureSolver::Cg => 5.0 + coarse * level,
            PressureSolver::Fft | PressureSolver::Auto => {
                0.1 + count(domain.is_stretched(), 1)
                    + count(direct::needs_scratch(domain, spec.precision), 1)
                    + matrices as f64 / domain.buffer_len() as f64
            }
        };
        let keeps_backup = config.adapter.is_some() && config.solver != PressureSolver::Fft;
        let copies = |array: &Array| if keeps_backup && array.life == Life::Evolving { 2.0 } else { 1.0 };
        let (len, bytes) = (grid.buffer_len() as f64, spec.precision.bytes() as f64);
        let view_pixels = view_size(config).map_or(0, |size| size.iter().product());
        Self {
            arrays: view_bytes(config)
                + bytes * (of_solver * len + arrays.iter().map(|array| copies(array) * array.len as f64).sum::<f64>()),
            transient: len * (8.0 * dim as f64 + count(has_bodies, 4 * dim * (1 + spec.scalars().count())))
                + VIEW_BYTES_PER_PIXEL * view_pixels as f64,
            largest_array: bytes * arrays.iter().map(|array| array.len).max().unwrap_or(0) as f64,
        }
    }
}

pub fn readable_bytes(bytes: f64) -> String {
    let (unit, name) =
        [(1e12, "TB"), (1e9, "GB"), (1e6, "MB")].into_iter().find(|(unit, _)| bytes >= *unit).unwrap_or((1e3, "kB"));
    format!("{:.1} {name}", bytes / unit)
}

fn largest_block(config: &Config, grid: &Grid) -> Grid {
    config.ranks.block_of(config.ranks.count() - 1, grid)
}

/// Why a grid does not fit, if it does not.
fn obstacle(config: &Config, grid: &Grid, host: f64, on_card: f64) -> Option<String> {
    let grid = &largest_block(config, grid);
    let footprint = Footprint::of(config, grid);
    let shares_host_memory = config.adapter.as_ref().is_none_or(|adapter| !adapter.has_own_memory());
    let on_host = OVERHEAD_BYTES + footprint.transient + if shares_host_memory { footprint.arrays } else { 0.0 };
    if let Some(adapter) = &config.adapter {
        let (name, most) = (adapter.label(), adapter.max_array_bytes(config.spec().precision) as f64);
        if footprint.arrays > on_card {
            let free = readable_bytes(on_card);
            return Some(format!("{name} has {free} free for it (--backend cpu uses the machine's memory instead)"));
        }
        if footprint.largest_array > most {
            let (needed, most) = (readable_bytes(footprint.largest_array), readable_bytes(most));
            return Some(format!(
                "its largest array takes {needed}, and {name} allows {most} (--backend cpu has no such limit)"
            ));
        }
        if grid.cells.iter().any(|&count| count > MAX_CELLS_PER_AXIS) {
            return Some(format!(
                "the GPU backend takes {MAX_CELLS_PER_AXIS} cells along an axis (--backend cpu has no such limit)"
            ));
        }
    }
    (on_host > host).then(|| {
        format!(
            "with its output that comes to {}, and this machine has {} free",
            readable_bytes(on_host),
            readable_bytes(host)
        )
    })
}

/// `grid`, shrunk to lengths that the GPU can transform. Any others would take multigrid, and more memory.
fn transformable(grid: Grid) -> Grid {
    let shrunk = |count: usize| (1..=count).rfind(|&count| is_fast_length(count)).unwrap_or(count);
    Grid { cells: grid.cells.map(shrunk), ..grid }
}

/// The processes that use the same card as this one. A scheduler may show each of them another set of cards.
fn sharers(ranks: &Ranks, card: Option<String>) -> Result<usize> {
    let own = (ranks.machine.first_rank, card);
    Ok(ranks.gather(own.clone())?.iter().filter(|&other| *other == own).count())
}

/// All processes must call it.
pub fn check(config: &Config) -> Result<()> {
    let (grid, host) = (config.spec().domain().grid, host_memory::available(config.ranks.machine.processes));
    // Each reads what is free before any goes on to allocate.
    let free = config.adapter.as_ref().and_then(video_memory::available);
    let sharers = sharers(&config.ranks, config.adapter.as_ref().map(Adapter::identity))?;
    let on_card = free.map_or(f64::INFINITY, |bytes| bytes as f64 / sharers as f64);
    if let Some((adapter, [width, _])) = config.adapter.as_ref().zip(view_size(config)) {
        let most = on_card.min(adapter.max_array_bytes(config.spec().precision) as f64);
        if view_bytes(config) > most {
            refuse!(
                "output.frames.width is {width}, for which a view needs {} on {}, where only {} can be had; lower it, or use --backend cpu",
                readable_bytes(view_bytes(config)),
                adapter.label(),
                readable_bytes(most)
            );
        }
    }
    let Some(reason) = obstacle(config, &grid, host, on_card) else { return Ok(()) };
    let scaled = |factor: f64| Grid {
        cells: grid.cells.map(|count| ((count as f64 * factor) as usize).max(count.min(4))),
        ..grid
    };
    let (mut fits, mut too_large) = (0.0, 1.0);
    for _ in 0..50 {
        let middle = (fits + too_large) / 2.0;
        *if obstacle(config, &scaled(middle), host, on_card).is_none() { &mut fits } else { &mut too_large } = middle;
    }
    let keeps_fft = config.adapter.is_some() && config.solver == PressureSolver::Fft;
    let largest = if keeps_fft { transformable(scaled(fits)) } else { scaled(fits) };
    refuse!(
        "grid {} is too large: it needs {} of memory{}; {reason}. The largest grid of this shape that fits is {}",
        grid.label(),
        readable_bytes(Footprint::of(config, &largest_block(config, &grid)).arrays),
        if config.ranks.is_alone() { "" } else { " in each process" },
        largest.label()
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_processes_on_the_same_card_of_the_same_machine_share_its_memory() {
        let places = [(0, "17:00.0"), (0, "4b:00.0"), (0, "17:00.0"), (3, "17:00.0")];
        let counts = crate::ranks::threads::on_threads(places.len(), |ranks| {
            let ((first_rank, card), mut ranks) = (places[ranks.rank], ranks.clone());
            ranks.machine.first_rank = first_rank;
            sharers(&ranks, Some(card.into()))
        });
        assert_eq!(counts.into_iter().map(Result::unwrap).collect::<Vec<_>>(), [2, 1, 2, 1]);
    }
}
