//! The dispatches of the pressure solvers' kernels.

use super::Dispatcher;
use crate::gpu::launch::Access::{Exchange, Lookup, Read, Update, Write};
use crate::gpu::launch::{Launch, TILE};
use crate::grid::{Grid, ROW_ALIGN, other_axes};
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

    pub(super) fn tridiagonal(&self, args: &Tridiagonal) -> Launch {
        let len = args.grid.cells[args.axis] - args.start;
        let segments = (len / 32).next_power_of_two().min(16);
        let lines = (256 / segments).min(64);
        let [across, up] = other_axes(args.axis).map(|axis| args.grid.cells[axis]);
        let kernel = if args.factors.is_some() { "stretched_lines" } else { "tridiagonal" };
        let launch = (self.launch(kernel, &[], &args.grid).groups([across.div_ceil(lines), 1, up]))
            .constant("AXIS", args.axis)
            .constant("SEGMENTS", segments)
            .constant("LINES", lines)
            .integer("start", args.start)
            .integer("len", len)
            .integer("per_segment", len.div_ceil(segments))
            .buffer("data", Update, args.data)
            .extra_passes(3);
        let Some(factors) = args.factors else {
            return (launch.constant("LOW_END", args.ends[0] as usize).constant("HIGH_END", args.ends[1] as usize))
                .real("lambda", args.lambda)
                .real("scale", args.scale)
                .buffer("lambdas", Lookup, args.lambdas);
        };
        let turned = args.grid.with_last(args.axis);
        (launch.integer("row_len", Factors::row_len(args.grid.cells[args.axis])))
            .integer("lines", if factors.per_line { turned.layer_len() } else { 1 })
            .integer("line_stride", turned.strides()[1])
            .real("seam", factors.seam)
            .sharing(&["responses"])
            .phase(&args.phase)
            .buffer("table", Lookup, factors.table)
            .extra_passes(if factors.per_line { 3 } else { 0 })
    }

    pub(super) fn link_lines(&self, args: &LinkLines) -> Launch {
        let (notes, (closures, lines)) = (&args.notes, args.closures());
        let count = notes.share.min(args.grid.layer_len().saturating_sub(notes.rank * notes.share));
        (self.launch("link_lines", &["responses"], &args.grid).groups([notes.share.div_ceil(TILE[0] * TILE[1]), 1, 1]))
            .notes(notes)
            .integer("count", count)
            .integer("closures", closures)
            .integer("lines", lines)
            .real("seam", args.factors.map_or(0.0, |factors| factors.seam))
            .buffer("table", Lookup, args.factors.map_or(Buffer::NONE, |factors| factors.table))
    }

    fn dense_transform(
        &self,
        grid: &Grid,
        (axis, transform): (usize, Transform),
        inverse: bool,
        [source, out]: [Buffer; 2],
    ) -> Launch {
        const SIDE: usize = 64;
        let (len, up) = (grid.cells[axis], axis.max(1));
        (self.launch("dense_transform", &[], grid).groups([
            grid.cells[0].div_ceil(SIDE),
            grid.cells[up].div_ceil(SIDE),
            grid.cells[3 - up],
        ]))
        .constant("AXIS", axis)
        .integer("row_len", Transform::row_len(len))
        .integer("matrix_at", usize::from(inverse) * len * Transform::row_len(len))
        .buffer("table", Lookup, transform.table)
        .buffer("source", Read, source)
        .buffer("out", Write, out)
    }

    /// The `first` of a solve takes the divergence for its input.
    fn transform(&self, args: &FftSolve, (axis, transform): (usize, Transform), inverse: bool, first: bool) -> Launch {
        let grid = &args.lines.grid;
        let [across, outer] = other_axes(axis).map(|axis| grid.cells[axis]);
        let (len, all_pairs) = (grid.cells[axis], across.div_ceil(2));
        let radices = radices(len).expect("the solver offers the GPU only lengths it can transform");
        let passes = radices.len();
        let capacity = Transform::longest_in_workgroup(self.precision);
        // Along y and z it takes several columns side by side to make the reads contiguous.
        let pairs = (if axis == 0 { capacity.min(1024) / len } else { (capacity / len).min(16) }).clamp(1, all_pairs);
        let spills = len > capacity;
        (self.launch("fft_solve", &["butterflies"], grid).metric(&args.mesh).groups([
            all_pairs.div_ceil(pairs),
            outer,
            1,
        ]))
        .constant("AXIS", axis)
        .constant("N", len)
        .constant("PADDED", len.next_multiple_of(ROW_ALIGN))
        .constant("PASSES", passes)
        .constant("FIRST_RADIX", radices[0])
        .constant("LATER_PASSES", passes - 1)
        .constant("PAIRS", pairs)
        .constant("THREADS", (pairs * len / 16).next_multiple_of(32).clamp(32, 256))
        .constant("WORK_LEN", if spills { 1 } else { (pairs * len).next_multiple_of(16) })
        .constant("MIRROR", transform.mirror)
        .flag("INVERSE", inverse)
        .flag("REORDERED", transform.reordered)
        .flag("TWISTED", transform.twisted)
        .buffer("table", Lookup, transform.table)
        .components("velocity", Read, &if first { args.velocity } else { [Buffer::NONE; 3] })
        .buffer("data", if first { Write } else { Update }, args.lines.data)
        .touching(passes * grid.cell_count())
        .typed("spill", "complex", Exchange, if spills { args.spare } else { Buffer::NONE })
    }

    /// The fast transforms work in place. Each dense one then moves the data between its buffer and the spare one.
    pub(super) fn fft_solve(&self, args: &FftSolve) -> Vec<Launch> {
        let FftSolve { mesh, velocity, lines, .. } = *args;
        let axes = other_axes(lines.axis).into_iter().zip(args.transforms).take(mesh.dim - 1);
        let (dense, fast): (Vec<_>, Vec<_>) = axes.partition(|(_, transform)| transform.is_dense);
        let mut launches: Vec<Launch> =
            fast.iter().enumerate().map(|(number, &axis)| self.transform(args, axis, false, number == 0)).collect();
        if fast.is_empty() {
            launches.push(self.divergence(&Divergence {
                mesh,
                velocity,
                apertures: Buffer::NONE,
                window: Default::default(),
                keep: false,
                scale: 1.0,
                scalars: Buffer::NONE,
                conclusion: None,
                out: lines.data,
            }));
        }
        let home = |moves: usize| [lines.data, args.spare][moves % 2];
        launches.extend(
            dense.iter().enumerate().map(|(i, &axis)| self.dense_transform(&mesh, axis, false, [home(i), home(i + 1)])),
        );
        if lines.phase.finishes() {
            launches.clear();
        }
        launches.push(self.tridiagonal(&Tridiagonal { data: home(dense.len()), ..lines }));
        if lines.phase.summarises() {
            return launches;
        }
        launches.extend(
            dense
                .iter()
                .enumerate()
                .rev()
                .map(|(i, &axis)| self.dense_transform(&mesh, axis, true, [home(i + 1), home(i)])),
        );
        launches.extend(fast.iter().rev().map(|&axis| self.transform(args, axis, true, false)));
        launches
    }
}
