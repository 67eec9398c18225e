//! The multigrid V-cycle.

use super::agglomeration::Patch;
use super::level::Layout;
use super::mask;
use crate::error::Result;
use crate::fields::halos::fill_correction_halos;
use crate::fields::transfer::{allocate_singles, allocate_sums};
use crate::kernel::{
    Backend, Buffer, CoarseSolve, Coarsen, Duplicate, Level, PatchUp, Prolong, Restrict, Sharing, Sor, Sums,
};
use crate::setup::config::Config;
use crate::window::Window;

/// A level this small is solved by its stored inverse.
const COARSEST_CELLS: usize = 256;
/// A level this small is gathered on every process, since its work would cost less than its messages.
const GATHERED_CELLS: usize = 1024;
const SWEEPS: usize = 2;
/// In 3D a moving wall leaves a rough residual, and these at the end of a cycle nearly halve the iterations.
const SWEEPS_WITH_MOTION: usize = 4;
/// In 2D it leaves a smooth one, which a second visit to this level cuts. Stretched levels shrink too slowly for that to pay.
const REVISITED_WITH_MOTION: usize = 2;
/// By the number of axes that are coarsened. Over-relaxation smooths better in more dimensions.
/// Along one axis, a full sweep leaves all the residual on one colour, which restriction misplaces.
const OMEGAS: [f64; 4] = [1.0, 0.67, 1.15, 1.25];
/// On a stretched grid that number differs from cell to cell.
const STRETCHED_OMEGA: f64 = 0.9;

/// A level and its arrays.
#[derive(Clone, Copy)]
pub struct Tier {
    pub level: Level,
    pub solution: Buffer,
    pub rhs: Buffer,
    spare: Buffer,
    /// For the transfers to and from the next level: see [`crate::solver::poisson::agglomeration::Parents::patches`].
    patches: [Option<Sums>; 2],
}

fn prepare_patch(backend: &mut dyn Backend, patch: &Patch) -> Result<Option<Sums>> {
    let places: Vec<u32> = patch.keys().map(|&place| place as u32).collect();
    (!patch.is_empty()).then(|| allocate_sums(backend, patch.values(), &places)).transpose()
}

impl Tier {
    /// `given` has the solution and the apertures if they already exist, as on the finest level.
    pub fn new(
        backend: &mut dyn Backend,
        layout: &Layout,
        coarse: Option<&Layout>,
        scalars: Buffer,
        given: Option<(Buffer, Buffer)>,
    ) -> Result<Self> {
        let len = layout.grid.buffer_len();
        let (solution, apertures) = match given {
            Some(given) => given,
            None => (backend.allocate(len)?, allocate_singles(backend, &layout.apertures)?),
        };
        let (window, mut mask, mut cut_cells) =
            (Window::of_apertures(&layout.grid, &layout.apertures), Buffer::NONE, 0);
        if apertures.exists() && !layout.has_motion {
            let words;
            (words, cut_cells) = mask::of_apertures(&layout.grid, &layout.apertures, &window);
            mask = backend.allocate_indices(&words)?;
        }
        let level = Level {
            grid: layout.grid,
            table: backend.allocate_with(&layout.table(coarse))?,
            apertures,
            window,
            mask,
            cut_cells,
            scalars,
            is_stretched: layout.is_stretched(),
        };
        let mut patches = [None; 2];
        for (prepared, patch) in
            patches.iter_mut().zip(coarse.map(|coarse| coarse.parents.patches(layout, coarse)).unwrap_or_default())
        {
            *prepared = prepare_patch(backend, &patch)?;
        }
        Ok(Self { level, solution, rhs: backend.allocate(len)?, spare: backend.allocate(len)?, patches })
    }

    pub fn solving_into(self, solution: Buffer) -> Self {
        Self { solution, ..self }
    }

    pub fn relax(&self, backend: &mut dyn Backend, omega: f64, sweeps: usize, from_zero: bool) {
        let Self { level, solution, rhs, spare, .. } = *self;
        let whole = Sor { level, omega, sweeps, colour: None, from_zero, rhs, solution, spare };
        if !level.grid.is_cut() {
            return backend.launch(whole);
        }
        for pass in whole.passes() {
            let [solution, spare] = [[solution, spare], [spare, solution]][pass % 2];
            backend.launch(Sor { colour: Some(pass % 2), from_zero: from_zero && pass == 0, solution, spare, ..whole });
            fill_correction_halos(backend, level.grid, spare);
        }
    }
}

/// The levels below the finest. The last that is cut into blocks comes a second time, whole.
pub struct Multigrid {
    tiers: Vec<Tier>,
    /// For each of them, along each axis: the parent of each cell of the level above.
    parents: Vec<[Vec<usize>; 3]>,
    inverse: Buffer,
    /// Those that end a cycle.
    last_sweeps: usize,
    /// The level that a cycle visits twice, counted from the finest.
    revisited: Option<usize>,
}

impl Multigrid {
    pub fn new(backend: &mut dyn Backend, config: &Config, mut layout: Layout, scalars: Buffer) -> Result<Self> {
        let (mut tiers, mut parents) = (vec![], vec![layout.parents.positions.clone()]);
        let revisited =
            (layout.has_motion && layout.grid.dim == 2 && !layout.is_stretched()).then_some(REVISITED_WITH_MOTION);
        let (ranks, per_block) = (&config.ranks, config.spec().domain().cell_count() / config.ranks.count());
        while layout.grid.is_cut() || layout.grid.cell_count() > COARSEST_CELLS {
            // A block of one layer can merge no further across its cuts.
            let most = if layout.fewest_layers() == 1 { per_block / 8 } else { 0 };
            if layout.grid.is_cut() && layout.grid.whole().cell_count() <= most.max(GATHERED_CELLS).max(ranks.count()) {
                tiers.push(Tier::new(backend, &layout, None, scalars, None)?);
                parents.push(Default::default());
                layout = layout.gathered(ranks)?;
                continue;
            }
            let coarse = layout.coarsened();
            tiers.push(Tier::new(backend, &layout, Some(&coarse), scalars, None)?);
            parents.push(coarse.parents.positions.clone());
            layout = coarse;
        }
        tiers.push(Tier::new(backend, &layout, None, scalars, None)?);
        let last_sweeps = if layout.has_motion && layout.grid.dim == 3 { SWEEPS_WITH_MOTION } else { SWEEPS };
        Ok(Self { tiers, parents, last_sweeps, revisited, inverse: backend.allocate_with(&layout.inverse())? })
    }

    /// The coarsest level's inverse knows only the fixed bodies, so that level stays as it is.
    pub fn follow_bodies(&mut self, backend: &mut dyn Backend, mut fine: Level, mut changed: Window) {
        let coarsest = self.tiers[self.tiers.len() - 1].level.grid;
        let count = self.tiers.iter().take_while(|tier| tier.level.grid.whole() != coarsest).count();
        for (Tier { level, .. }, parents) in self.tiers.iter_mut().zip(&self.parents).take(count) {
            if fine.grid.is_cut() && !level.grid.is_cut() {
                (0..fine.grid.dim).for_each(|axis| {
                    backend.share(Sharing::of_field(&fine.grid, fine.apertures, level.apertures, axis))
                });
                level.window = Window::of_all(&level.grid);
                (fine, changed) = (*level, level.window);
                continue;
            }
            let inherited = |window: Window| {
                let corner = |cell: [usize; 3], end: usize| {
                    std::array::from_fn(|a| parents[a][cell[a] - end] as isize + 2 * end as isize - 1)
                };
                if window.is_empty() {
                    window
                } else {
                    Window::around(&level.grid, [corner(window.first, 0), corner(window.end, 1)])
                }
            };
            (level.window, changed) = (inherited(fine.window), inherited(changed));
            for axis in (0..fine.grid.dim).filter(|_| !changed.is_empty()) {
                backend.launch(Coarsen { fine, coarse: *level, axis, window: changed });
            }
            fine = *level;
        }
    }

    pub fn cycle(&self, backend: &mut dyn Backend, finest: &Tier, from_zero: bool) {
        self.descend(backend, finest, &self.tiers, from_zero);
    }

    fn descend(&self, backend: &mut dyn Backend, fine: &Tier, below: &[Tier], from_zero: bool) {
        let Tier { level, solution, rhs, .. } = *fine;
        let [coarse, rest @ ..] = below else {
            backend.launch(CoarseSolve { level, inverse: self.inverse, rhs, solution });
            return fill_correction_halos(backend, level.grid, solution);
        };
        if level.grid.is_cut() && !coarse.level.grid.is_cut() {
            backend.share(Sharing::of_field(&level.grid, rhs, coarse.rhs, 0));
            self.descend(backend, coarse, rest, from_zero);
            let own = level.grid.span(-1..level.grid.layers().len() as isize + 1);
            let starts = [own.start + level.grid.skipped(), own.start];
            return backend.launch(Duplicate { len: own.len(), from: coarse.solution, to: solution, starts });
        }
        let merged_axes = level.grid.ratio_to(&coarse.level.grid).iter().filter(|&&ratio| ratio == 2).count();
        let omega = if level.is_stretched { STRETCHED_OMEGA } else { OMEGAS[merged_axes] };
        fine.relax(backend, omega, SWEEPS, from_zero);
        backend.launch(Restrict { fine: level, coarse: coarse.level.grid, solution, rhs, coarse_rhs: coarse.rhs });
        let [restriction, prolongation] = fine.patches;
        restriction
            .into_iter()
            .for_each(|sums| backend.launch(PatchUp { level, sums, rhs, source: solution, out: coarse.rhs }));
        self.descend(backend, coarse, rest, true);
        if self.revisited == Some(self.tiers.len() - rest.len()) && !rest.is_empty() {
            self.descend(backend, coarse, rest, false);
        }
        backend.launch(Prolong { fine: level, coarse: coarse.level, correction: coarse.solution, solution });
        prolongation.into_iter().for_each(|sums| {
            backend.launch(PatchUp { level, sums, rhs: Buffer::NONE, source: coarse.solution, out: solution })
        });
        if level.grid.is_cut() {
            fill_correction_halos(backend, level.grid, solution);
        }
        fine.relax(backend, omega, if below.len() == self.tiers.len() { self.last_sweeps } else { SWEEPS }, false);
    }
}
