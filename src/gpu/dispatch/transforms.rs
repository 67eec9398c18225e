//! The dispatches of the direct pressure solve.

use super::Dispatcher;
use crate::gpu::launch::Access::{Exchange, Lookup, Read, Update, Write};
use crate::gpu::launch::Launch;
use crate::grid::{Grid, ROW_ALIGN, other_axes};
use crate::kernel::*;

impl Dispatcher {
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
