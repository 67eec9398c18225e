//! The dispatches of the iterative pressure solvers.

use super::Dispatcher;
use crate::gpu::launch::Access::{Lookup, Read, Update, Write};
use crate::gpu::launch::{Launch, TILE};
use crate::grid::{Grid, ROW_ALIGN};
use crate::kernel::*;

impl Dispatcher {
    /// A dispatch over `grid` that uses a level's tables, and is skipped once the solve has ended.
    fn on_level(&self, kernel: &'static str, grid: &Grid, level: &Level) -> Launch {
        (self.launch(kernel, &["laplacian"], grid))
            .flag("STRETCHED", level.is_stretched)
            .grid("fine", &level.grid)
            .integer("row_len", Level::row_len(&level.grid))
            .buffer("gate", Lookup, level.scalars)
            .buffer("table", Lookup, level.table)
    }

    /// A dispatch that applies a level's Laplacian to `operand`.
    pub(super) fn stencil(&self, kernel: &'static str, grid: &Grid, level: &Level, operand: Buffer) -> Launch {
        let cells = level.grid.cell_count();
        self.on_level(kernel, grid, level)
            .touching(cells)
            .apertures(level.apertures, cells)
            .buffer("operand", Read, operand)
    }

    pub(super) fn divergence(&self, args: &Divergence) -> Launch {
        let launch = (self.launch("divergence", &[], &args.mesh).metric(&args.mesh))
            .flag("KEEP", args.keep)
            .real("scale", args.scale)
            .components("velocity", Read, &args.velocity)
            .apertures(args.apertures, args.mesh.cell_count())
            .buffer("out", if args.keep { Update } else { Write }, args.out);
        self.tallying(launch)
    }

    pub(super) fn remove_mean(&self, args: &RemoveMean) -> Launch {
        self.stencil("remove_mean", &args.level.grid, &args.level, Buffer::NONE)
            .sharing(&["each_cell"])
            .buffer("rhs", Update, args.rhs)
    }

    /// Each colour has a dispatch, from one buffer into the other.
    pub(super) fn sor(&self, args: &Sor) -> Vec<Launch> {
        let (grid, buffers, mut launches) = (args.level.grid, [args.solution, args.spare], vec![]);
        for (pass, colour) in args.passes().enumerate() {
            let from = if args.from_zero && pass == 0 { Buffer::NONE } else { buffers[pass % 2] };
            if pass > 0 && grid.periodic[grid.dim - 1] {
                let mut halos = FillHalos { grid, fields: Default::default(), values: Buffer::NONE, depth: 1 };
                halos.fields[0] = Haloed::of_pressure(&grid, from);
                launches.extend(Vec::from(self.fill_halos(&halos)));
            }
            launches.push(
                (self.stencil("sor", &grid, &args.level, from).sharing(&["each_cell"]))
                    .flag("HAS_SEAM", args.level.has_seam())
                    .integer("colour", (colour + grid.first_layer) % 2)
                    .real("omega", args.omega)
                    .buffer("rhs", Read, args.rhs)
                    .buffer("out", Write, buffers[(pass + 1) % 2]),
            );
        }
        launches
    }

    pub(super) fn residual(&self, args: &Residual) -> Launch {
        let launch =
            self.stencil("residual", &args.level.grid, &args.level, args.solution).buffer("rhs", Read, args.rhs);
        self.tallying(launch)
    }

    pub(super) fn restrict(&self, args: &Restrict) -> Launch {
        (self.stencil("restrict", &args.coarse, &args.fine, args.solution).sharing(&["each_cell"]))
            .per_axis("ratio", args.fine.grid.ratio_to(&args.coarse))
            .buffer("rhs", Read, args.rhs)
            .touching(args.coarse.cell_count())
            .buffer("out", Write, args.coarse_rhs)
    }

    pub(super) fn prolong(&self, args: &Prolong) -> Launch {
        let (fine, coarse) = (&args.fine.grid, &args.coarse.grid);
        (self.on_level("prolong", fine, &args.fine).sharing(&["each_cell"]))
            .grid("coarse", coarse)
            .per_axis("ratio", fine.ratio_to(coarse))
            .buffer("operand", Read, Buffer::NONE)
            .buffer("solution", Update, args.solution)
            .touching(coarse.cell_count())
            .apertures(args.coarse.apertures, coarse.cell_count())
            .buffer("correction", Read, args.correction)
    }

    pub(super) fn patch_up(&self, args: &PatchUp) -> Launch {
        let (level, rows) = (&args.level, args.sums.rows);
        (self.on_level("patch_up", &level.grid, level).groups([rows.div_ceil(TILE[0] * TILE[1]), 1, 1]))
            .sums(&args.sums)
            .apertures(level.apertures, args.sums.terms)
            .buffer("operand", Read, args.source)
            .buffer("rhs", Read, args.rhs)
            .touching(rows)
            .buffer("out", Update, args.out)
    }

    pub(super) fn coarse_solve(&self, args: &CoarseSolve) -> Launch {
        let cells = args.level.grid.cell_count();
        (self.launch("coarse_solve", &["each_cell"], &args.level.grid))
            .integer("row_len", cells.next_multiple_of(ROW_ALIGN))
            .buffer("gate", Lookup, args.level.scalars)
            .buffer("rhs", Read, args.rhs)
            .buffer("solution", Write, args.solution)
            .touching(cells * cells)
            .buffer("inverse", Read, args.inverse)
    }

    pub(super) fn cg(&self, args: &Cg) -> Launch {
        let (level, none) = (&args.level, (Read, Buffer::NONE));
        let [operand, preconditioned, a_direction, residual, solution] = match args.phase {
            CgPhase::Overlap => [none, (Read, args.preconditioned), (Read, args.a_direction), none, none],
            CgPhase::Direct => [(Update, args.direction), (Read, args.preconditioned), none, none, none],
            CgPhase::Apply => [(Read, args.direction), none, (Write, args.a_direction), (Read, args.residual), none],
            CgPhase::Descend(_) => [
                (Read, args.direction),
                none,
                (Read, args.a_direction),
                (Update, args.residual),
                (Update, args.solution),
            ],
        };
        let applies = matches!(args.phase, CgPhase::Apply);
        let launch = (self.on_level("cg", &level.grid, level))
            .flag("OVERLAP", matches!(args.phase, CgPhase::Overlap))
            .flag("APPLY", applies)
            .flag("FROM_ZERO", args.from_zero)
            .apertures(if applies { level.apertures } else { Buffer::NONE }, level.grid.cell_count())
            .buffer("operand", operand.0, operand.1)
            .buffer("preconditioned", preconditioned.0, preconditioned.1)
            .buffer("a_direction", a_direction.0, a_direction.1)
            .buffer("residual", residual.0, residual.1)
            .buffer("solution", solution.0, solution.1);
        if args.phase.conclusion().is_some() { self.tallying(launch) } else { launch.sharing(&["totals", "each_cell"]) }
    }
}
