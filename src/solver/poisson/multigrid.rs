//! The multigrid V-cycle.

use super::agglomeration::Patch;
use super::level::Layout;
use super::mask;
use super::packing::Packed;
use crate::error::Result;
use crate::fields::halos::fill_correction_halos;
use crate::fields::transfer::{allocate_singles, allocate_sums};
use crate::kernel::*;
use crate::setup::config::Config;
use crate::window::Window;
use std::collections::HashMap;

/// Levels of at most this many cells run in one workgroup, which is quicker than a dispatch for each step.
const PACKED_CELLS: usize = 2048;
/// A level this small is gathered on every process, since its work would cost less than its messages.
const GATHERED_CELLS: usize = 1024;
const SWEEPS: usize = 2;
/// In 3D a moving wall leaves a rough residual, and this many sweeps at the end of a cycle nearly halve the iterations.
const SWEEPS_WITH_MOTION: usize = 4;
/// In 2D a moving wall leaves a smooth residual, which a second visit to this level cuts. It does not pay on stretched grids.
const REVISITED_WITH_MOTION: usize = 2;
/// The smoother's relaxation factor, by the number of axes that are coarsened. Over-relaxation helps in more dimensions.
/// With one axis, an undamped sweep leaves all the residual on one colour, which restriction then misplaces.
const OMEGAS: [f64; 4] = [1.0, 0.67, 1.15, 1.25];
/// The relaxation factor on a stretched grid, where the number of coarsened axes differs from cell to cell.
const STRETCHED_OMEGA: f64 = 0.9;

/// A level and its arrays.
#[derive(Clone, Copy)]
pub struct MultigridLevel {
    pub level: Level,
    pub solution: Buffer,
    pub rhs: Buffer,
    scratch: Buffer,
    /// For the transfers to and from the next level: see [`crate::solver::poisson::agglomeration::Parents::patches`].
    patches: [Option<Sums>; 2],
}

/// A host copy of each patch's indices, keyed by the buffer that holds them on the device.
pub type PatchIndices = HashMap<Buffer, Vec<u32>>;

fn prepare_patch(backend: &mut dyn Backend, patch: &Patch, known: &mut PatchIndices) -> Result<Option<Sums>> {
    if patch.is_empty() {
        return Ok(None);
    }
    let places: Vec<u32> = patch.keys().map(|&place| place as u32).collect();
    let (sums, indices) = allocate_sums(backend, patch.values(), &places)?;
    known.insert(sums.indices, indices);
    Ok(Some(sums))
}

impl MultigridLevel {
    /// `given` has the solution and the apertures if they already exist, as on the finest level.
    pub fn new(
        backend: &mut dyn Backend,
        layout: &Layout,
        coarse: Option<&Layout>,
        scalars: Buffer,
        given: Option<(Buffer, Buffer)>,
        patch_indices: &mut PatchIndices,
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
            has_even_cells: layout.has_even_cells(),
        };
        let mut patches = [None; 2];
        for (prepared, patch) in
            patches.iter_mut().zip(coarse.map(|coarse| coarse.parents.patches(layout, coarse)).unwrap_or_default())
        {
            *prepared = prepare_patch(backend, &patch, patch_indices)?;
        }
        Ok(Self { level, solution, rhs: backend.allocate(len)?, scratch: backend.allocate(len)?, patches })
    }

    pub fn solving_into(self, solution: Buffer) -> Self {
        Self { solution, ..self }
    }

    pub fn sweeps(&self, omega: f64, sweeps: usize, from_zero: bool) -> Sor {
        let Self { level, solution, rhs, scratch, .. } = *self;
        Sor { level, omega, sweeps, colour: None, from_zero, rhs, solution, scratch }
    }

    /// The smoothing sweeps on this level, with the relaxation factor that suits its coarsening to `coarse`.
    fn smoothing(&self, coarse: &Self, sweeps: usize, from_zero: bool) -> CycleStep {
        let merged_axes = self.level.grid.ratio_to(&coarse.level.grid).iter().filter(|&&ratio| ratio == 2).count();
        CycleStep::Relax(self.sweeps(
            if self.level.is_stretched { STRETCHED_OMEGA } else { OMEGAS[merged_axes] },
            sweeps,
            from_zero,
        ))
    }

    fn way_down(&self, coarse: &Self, from_zero: bool) -> impl Iterator<Item = CycleStep> + use<> {
        let Self { level, solution, rhs, .. } = *self;
        let restrict = Restrict { fine: level, coarse: coarse.level.grid, solution, rhs, coarse_rhs: coarse.rhs };
        let patch = self.patches[0]
            .map(|sums| CycleStep::Patch(PatchUp { level, sums, rhs, source: solution, out: coarse.rhs }));
        [self.smoothing(coarse, SWEEPS, from_zero), CycleStep::Restrict(restrict)].into_iter().chain(patch)
    }

    /// The prolongation from `coarse` and its patch, without the smoothing that follows.
    fn way_up(&self, coarse: &Self) -> impl Iterator<Item = CycleStep> + use<> {
        let Self { level, solution, .. } = *self;
        let prolong = Prolong { fine: level, coarse: coarse.level, correction: coarse.solution, solution };
        let patch =
            |sums| CycleStep::Patch(PatchUp { level, sums, rhs: Buffer::NONE, source: coarse.solution, out: solution });
        std::iter::once(CycleStep::Prolong(prolong)).chain(self.patches[1].map(patch))
    }
}

/// Runs red-black sweeps. On a decomposed grid, the halos are exchanged after each colour.
pub fn relax(backend: &mut dyn Backend, whole: Sor) {
    if !whole.level.grid.is_decomposed() {
        return backend.launch(whole);
    }
    for pass in whole.passes() {
        let [solution, scratch] = [[whole.solution, whole.scratch], [whole.scratch, whole.solution]][pass % 2];
        backend.launch(Sor {
            colour: Some(pass % 2),
            from_zero: whole.from_zero && pass == 0,
            solution,
            scratch,
            ..whole
        });
        fill_correction_halos(backend, whole.level.grid, scratch);
    }
}

fn take(backend: &mut dyn Backend, step: CycleStep) {
    match step {
        CycleStep::Relax(sweeps) => relax(backend, sweeps),
        CycleStep::Restrict(kernel) => backend.launch(kernel),
        CycleStep::Patch(kernel) => backend.launch(kernel),
        CycleStep::Prolong(kernel) => backend.launch(kernel),
        CycleStep::Solve(_) => unreachable!("the coarsest level is packed"),
    }
}

/// The steps of a cycle from the first of these levels down. The level `revisited` below the first is visited twice.
fn list_steps(
    hierarchy: &[MultigridLevel],
    inverse: Buffer,
    revisited: Option<usize>,
    from_zero: bool,
) -> Vec<CycleStep> {
    let (fine, below) = (&hierarchy[0], &hierarchy[1..]);
    let Some(coarse) = below.first() else {
        return vec![CycleStep::Solve(CoarseSolve {
            level: fine.level,
            inverse,
            rhs: fine.rhs,
            solution: fine.solution,
        })];
    };
    let visits = &[true, false][..1 + usize::from(revisited == Some(1) && below.len() > 1)];
    let visit =
        |&from_zero: &bool| list_steps(below, inverse, revisited.and_then(|depth| depth.checked_sub(1)), from_zero);
    let up = fine.way_up(coarse).chain([fine.smoothing(coarse, SWEEPS, false)]);
    fine.way_down(coarse, from_zero).chain(visits.iter().flat_map(visit)).chain(up).collect()
}

/// The levels below the finest. The last level that is decomposed into blocks appears a second time, gathered whole.
pub struct Multigrid {
    hierarchy: Vec<MultigridLevel>,
    /// For each level, along each axis: the parent of each cell of the next finer level.
    parents: Vec<[Vec<usize>; 3]>,
    /// The index of the first level that runs in the single workgroup. All coarser levels do too.
    first_packed: usize,
    packed: Packed,
    /// The number of sweeps on the finest level that end a cycle.
    last_sweeps: usize,
    /// The level that a cycle visits twice, counted from the finest.
    revisited: Option<usize>,
}

impl Multigrid {
    pub fn new(backend: &mut dyn Backend, config: &Config, mut layout: Layout, scalars: Buffer) -> Result<Self> {
        let (mut hierarchy, mut parents, mut patch_indices) =
            (vec![], vec![layout.parents.positions.clone()], HashMap::new());
        let revisited =
            (layout.has_motion && layout.grid.dim == 2 && !layout.is_stretched()).then_some(REVISITED_WITH_MOTION);
        let (ranks, per_block) = (&config.ranks, config.spec().domain().cell_count() / config.ranks.count());
        while layout.grid.is_decomposed() || layout.grid.cell_count() > CoarseCycle::MOST_SOLVED_CELLS {
            // A block of one layer cannot be coarsened further along the decomposed axis, so gather the level sooner.
            let most = if layout.fewest_layers() == 1 { per_block / 8 } else { 0 };
            if layout.grid.is_decomposed()
                && layout.grid.whole().cell_count() <= most.max(GATHERED_CELLS).max(ranks.count())
            {
                hierarchy.push(MultigridLevel::new(backend, &layout, None, scalars, None, &mut patch_indices)?);
                parents.push(Default::default());
                layout = layout.gathered(ranks)?;
                continue;
            }
            let coarse = layout.coarsened();
            hierarchy.push(MultigridLevel::new(backend, &layout, Some(&coarse), scalars, None, &mut patch_indices)?);
            parents.push(coarse.parents.positions.clone());
            layout = coarse;
        }
        hierarchy.push(MultigridLevel::new(backend, &layout, None, scalars, None, &mut patch_indices)?);
        let last_sweeps = if layout.has_motion && layout.grid.dim == 3 { SWEEPS_WITH_MOTION } else { SWEEPS };
        let first_packed = hierarchy.partition_point(|mg_level| {
            mg_level.level.grid.is_decomposed() || mg_level.level.grid.cell_count() > PACKED_CELLS
        });
        let (MultigridLevel { level, rhs, solution, .. }, inverse) =
            (hierarchy[first_packed], backend.allocate_with(&layout.inverse())?);
        let further = revisited.and_then(|depth| depth.checked_sub(first_packed + 1));
        // The packed steps are listed only once, so their windows cannot follow moving bodies and must cover the level.
        let roomy = |mg_level: &MultigridLevel| MultigridLevel {
            level: Level { window: Window::of_all(&mg_level.level.grid), ..mg_level.level },
            ..*mg_level
        };
        let small: Vec<MultigridLevel> = hierarchy[first_packed..]
            .iter()
            .map(|mg_level| if layout.has_motion { roomy(mg_level) } else { *mg_level })
            .collect();
        let steps = [false, true].map(|from_zero| list_steps(&small, inverse, further, from_zero));
        let packed = Packed::new(backend, CoarseSolve { level, inverse, rhs, solution }, steps, &patch_indices)?;
        Ok(Self { hierarchy, parents, first_packed, packed, last_sweeps, revisited })
    }

    /// Updates the coarse apertures after bodies move. The coarsest level is left alone: its inverse has only fixed bodies.
    pub fn follow_bodies(&mut self, backend: &mut dyn Backend, mut fine: Level, mut changed: Window) {
        let coarsest = self.hierarchy[self.hierarchy.len() - 1].level.grid;
        let count = self.hierarchy.iter().take_while(|mg_level| mg_level.level.grid.whole() != coarsest).count();
        for (MultigridLevel { level, .. }, parents) in self.hierarchy.iter_mut().zip(&self.parents).take(count) {
            if fine.grid.is_decomposed() && !level.grid.is_decomposed() {
                (0..fine.grid.dim).for_each(|axis| {
                    backend.share(Sharing::of_field(&fine.grid, fine.apertures, level.apertures, axis))
                });
                self.packed.copy(backend, level.apertures);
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
            if !changed.is_empty() {
                (0..fine.grid.dim)
                    .for_each(|axis| backend.launch(Coarsen { fine, coarse: *level, axis, window: changed }));
                self.packed.copy(backend, level.apertures);
            }
            fine = *level;
        }
    }

    pub fn cycle(&self, backend: &mut dyn Backend, finest: &MultigridLevel, from_zero: bool) {
        self.descend(backend, finest, &self.hierarchy, from_zero);
    }

    fn descend(&self, backend: &mut dyn Backend, fine: &MultigridLevel, below: &[MultigridLevel], from_zero: bool) {
        let MultigridLevel { level, solution, rhs, .. } = *fine;
        let depth = self.hierarchy.len() - below.len();
        let Some((coarse, rest)) = below.split_first().filter(|_| depth <= self.first_packed) else {
            return backend.launch(self.packed.cycle(from_zero));
        };
        if level.grid.is_decomposed() && !coarse.level.grid.is_decomposed() {
            backend.share(Sharing::of_field(&level.grid, rhs, coarse.rhs, 0));
            self.descend(backend, coarse, rest, from_zero);
            let own = level.grid.span(-1..level.grid.layers().len() as isize + 1);
            let starts = [own.start + level.grid.skipped(), own.start];
            return backend.launch(Duplicate { len: own.len(), from: coarse.solution, to: solution, starts });
        }
        fine.way_down(coarse, from_zero).for_each(|step| take(backend, step));
        self.descend(backend, coarse, rest, true);
        if self.revisited == Some(depth + 1) && !rest.is_empty() {
            self.descend(backend, coarse, rest, false);
        }
        fine.way_up(coarse).for_each(|step| take(backend, step));
        if level.grid.is_decomposed() {
            fill_correction_halos(backend, level.grid, solution);
        }
        take(backend, fine.smoothing(coarse, if depth == 0 { self.last_sweeps } else { SWEEPS }, false));
    }
}
