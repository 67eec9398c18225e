//! The dispatches of the iterative pressure solvers.

use super::Dispatcher;
use crate::gpu::launch::Launch;
use crate::grid::Grid;
use crate::kernel::Access::{Exchange, Lookup, Read, Update, Write};
use crate::kernel::*;
use crate::recycled::List;

/// The cells that a workgroup sweeps, in 2D and 3D, and its threads.
const BRICKS: [[usize; 3]; 2] = [[64, 16, 1], [32, 8, 8]];
const BRICK_THREADS: usize = 256;

/// Binds the apertures of a level, if the dispatch reads any.
fn with_apertures(launch: Launch, level: Option<&Level>) -> Launch {
    let (window, (apertures, mask)) = (
        level.map(|level| level.window).unwrap_or_default(),
        level.map(|level| (level.apertures, level.mask)).unwrap_or_default(),
    );
    let (near, pass_len) = (window.extent().iter().product::<usize>(), launch.pass_len());
    (launch.window(&window))
        .apertures(apertures, Some(level.filter(|_| mask.exists()).map_or(near, |level| level.cut_cells)))
        .touching(near / Faces::PER_WORD)
        .typed("mask", "u32", Read, mask)
        .touching(pass_len)
}

impl Dispatcher {
    /// A dispatch over `grid` that uses a level's tables, and is skipped once the solve has ended. If it `wraps`, its
    /// stencils need no halos.
    fn on_level(&self, kernel: &'static str, grid: &Grid, level: &Level, coarse: &Grid, wraps: bool) -> Launch {
        let launch = self.launch(kernel, &["laplacian", "one_level"], grid);
        (if wraps { launch.wrapping_grid("fine", &level.grid) } else { launch.grid("fine", &level.grid) })
            .flag("STRETCHED", level.is_stretched)
            .grid("coarse", coarse)
            .integer("row_len", Level::row_len(&level.grid))
            .gated(level.scalars)
            .buffer("table", Lookup, level.table)
            .touching(level.grid.cell_count())
    }

    /// A dispatch that applies a level's Laplacian to `operand`.
    pub(super) fn stencil(&self, kernel: &'static str, grid: &Grid, level: &Level, operand: Buffer) -> Launch {
        with_apertures(self.on_level(kernel, grid, level, grid, false), Some(level)).buffer("operand", Read, operand)
    }

    pub(super) fn divergence(&self, args: &Divergence) -> Launch {
        self.reducing(self.over_grid(args).with(args).buffer("out", if args.keep { Update } else { Write }, args.out))
    }

    pub(super) fn remove_mean(&self, args: &RemoveMean) -> Launch {
        self.stencil("remove_mean", &args.level.grid, &args.level, Buffer::NONE)
            .sharing(&["each_cell"])
            .buffer("rhs", Update, args.rhs)
    }

    /// Each dispatch reads one buffer and writes the other. It does both colours, unless the result would end in `scratch`.
    pub(super) fn sor(&self, args: &Sor) -> List<Launch> {
        let (level, grid, buffers) = (&args.level, &args.level.grid, [args.solution, args.scratch]);
        let (is_whole, brick) = (args.colour.is_none(), BRICKS[grid.dim - 2]);
        let is_fused = is_whole && args.sweeps.is_multiple_of(2);
        let launch = |(number, colour): (usize, usize)| {
            let launch = with_apertures(self.on_level("sor", grid, level, grid, is_whole), Some(level))
                .flag("HAS_SEAM", level.has_seam())
                .flag("HAS_IMAGES", grid.wraps(grid.last()))
                .integer("colour", (colour + grid.first_layer) % 2)
                .real("omega", args.omega)
                .buffer("operand", Read, if args.from_zero && number == 0 { Buffer::NONE } else { buffers[number % 2] })
                .buffer("rhs", Read, args.rhs)
                .buffer("out", Write, buffers[(number + 1) % 2]);
            if !is_fused {
                return launch.for_each_cell(
                    "set_with_images(cell, index, after_pass(cell, index, params.colour, params.omega));",
                );
            }
            let bricks = [0, 1, 2].map(|axis| grid.cells[axis].div_ceil(brick[axis]));
            let has_plain_bricks = level.has_even_cells && bricks[..grid.dim].iter().all(|&count| count > 2);
            let turns = |ring: usize| {
                let cells: usize = brick[..grid.dim].iter().map(|count| count + 2 * ring).product();
                if has_plain_bricks { (cells / 2).div_ceil(BRICK_THREADS) } else { 1 }
            };
            (launch.sharing(&["red_black", "plain_brick"]).groups(bricks))
                .flag("HAS_PLAIN_BRICKS", has_plain_bricks)
                .constant("RED_TURNS", turns(1))
                .constant("BLACK_TURNS", turns(0))
                .constant("BRICK_X", brick[0])
                .constant("BRICK_Y", brick[1])
                .constant("BRICK_Z", brick[2])
                .constant("THREADS", BRICK_THREADS)
        };
        args.passes().step_by(if is_fused { 2 } else { 1 }).enumerate().map(launch).collect()
    }

    pub(super) fn residual(&self, args: &Residual) -> Launch {
        let launch =
            self.stencil("residual", &args.level.grid, &args.level, args.solution).buffer("rhs", Read, args.rhs);
        self.reducing(launch)
    }

    pub(super) fn restrict(&self, args: &Restrict) -> Launch {
        (self.stencil("restrict", &args.coarse, &args.fine, args.solution))
            .for_each_cell("set_out(index, restricted(cell));")
            .buffer("rhs", Read, args.rhs)
            .touching(args.coarse.cell_count())
            .buffer("out", Write, args.coarse_rhs)
    }

    pub(super) fn prolong(&self, args: &Prolong) -> Launch {
        let (fine, coarse) = (&args.fine.grid, &args.coarse.grid);
        with_apertures(self.on_level("prolong", fine, &args.fine, coarse, false), Some(&args.coarse))
            .for_each_cell("set_out(index, out(index) + prolonged(cell));")
            .buffer("operand", Read, Buffer::NONE)
            .buffer("out", Update, args.solution)
            .touching(coarse.cell_count())
            .buffer("correction", Read, args.correction)
    }

    pub(super) fn patch_up(&self, args: &PatchUp) -> Launch {
        // The dispatch has no binding left for the mask.
        let (level, rows) = (&Level { mask: Buffer::NONE, ..args.level }, args.sums.rows);
        let mut launch = self.stencil("patch_up", &level.grid, level, args.source).each_item(rows);
        launch.variant.generated += "fn take_item(row: i32) { add_sum(row, params.rows, HAS_RHS); }\n";
        launch.bytes = 0;
        (launch.sums(&args.sums).extra_passes(1 + level.grid.dim))
            .buffer("rhs", Read, args.rhs)
            .touching(rows)
            .buffer("out", Update, args.out)
    }

    pub(super) fn coarse_cycle(&self, args: &CoarseCycle) -> Launch {
        let of_step = |step: &CycleStep| match step {
            CycleStep::Relax(sor) => 3 * sor.passes().len() * sor.level.grid.cell_count(),
            CycleStep::Restrict(Restrict { fine, .. }) | CycleStep::Prolong(Prolong { fine, .. }) => {
                2 * fine.grid.cell_count()
            }
            CycleStep::Patch(patch) => patch.sums.terms,
            CycleStep::Solve(solve) => solve.level.grid.cell_count().pow(2),
        };
        (self
            .launch("coarse_cycle", &["laplacian", "sor", "restrict", "prolong", "patch_up"], &args.level.grid)
            .groups([1; 3]))
        .constant("THREADS", CoarseCycle::MOST_SOLVED_CELLS)
        .constant("WORDS_PER_STEP", CoarseCycle::WORDS_PER_STEP)
        .flag("STRETCHED", args.level.is_stretched)
        .flag("HAS_BODIES", args.level.apertures.exists())
        .flag("HAS_SEAM", args.has_seam())
        .flag("HAS_IMAGES", false)
        .integer("steps", args.steps.len())
        .integer("from_zero", args.from_zero)
        .gated(args.level.scalars)
        .typed("program", "i32", Lookup, args.program)
        .buffer("constants", Lookup, args.constants)
        .typed("inverse", "lanes", Lookup, args.inverse)
        .buffer("given", Read, args.rhs)
        .buffer("solution", Update, args.solution)
        .touching(args.steps.iter().map(of_step).sum::<usize>() / 2)
        .buffer("work", Exchange, args.work)
    }

    pub(super) fn cg(&self, args: &Cg) -> Launch {
        let (level, none) = (&args.level, (Read, Buffer::NONE));
        let [operand, preconditioned, a_direction, residual, solution] = match args.phase {
            CgPhase::FindBeta => [none, (Read, args.preconditioned), (Read, args.a_direction), none, none],
            CgPhase::UpdateDirection => [(Update, args.direction), (Read, args.preconditioned), none, none, none],
            CgPhase::Apply => [(Read, args.direction), none, (Write, args.a_direction), (Read, args.residual), none],
            CgPhase::UpdateSolution(_) => [
                (Read, args.direction),
                none,
                (Read, args.a_direction),
                (Update, args.residual),
                (Update, args.solution),
            ],
        };
        let applies = matches!(args.phase, CgPhase::Apply);
        let launch =
            with_apertures(self.on_level("cg", &level.grid, level, &level.grid, false), applies.then_some(level))
                .role(match args.phase {
                    CgPhase::FindBeta => "overlap",
                    CgPhase::UpdateDirection => "direction",
                    CgPhase::Apply => "operator",
                    CgPhase::UpdateSolution(None) => "guess",
                    CgPhase::UpdateSolution(_) => "step",
                })
                .flag("OVERLAP", matches!(args.phase, CgPhase::FindBeta))
                .flag("APPLY", applies)
                .flag("FROM_ZERO", args.from_zero)
                .buffer("operand", operand.0, operand.1)
                .buffer("preconditioned", preconditioned.0, preconditioned.1)
                .buffer("a_direction", a_direction.0, a_direction.1)
                .buffer("residual", residual.0, residual.1)
                .buffer("solution", solution.0, solution.1);
        if args.phase.final_reduction().is_some() {
            self.reducing(launch)
        } else {
            launch.sharing(&["totals", "each_cell"])
        }
    }
}
