//! The dispatches of the direct pressure solve.

use super::Dispatcher;
use crate::gpu::capacity::SECTOR_BYTES;
use crate::gpu::launch::Launch;
use crate::grid::{Grid, ROW_ALIGN, other_axes};
use crate::kernel::Access::{Exchange, Lookup, Read, Update, Write};
use crate::kernel::*;
use crate::recycled::List;

/// With more in a workgroup, NVIDIA's threads have too few registers for a long line's butterflies.
const MOST_THREADS: usize = 512;

/// The number of passes of an FFT of length `len`, whose factors of two are taken `radix` at a time.
fn passes(len: usize, radix: usize) -> usize {
    let (twos, [threes, fives]) = (len.trailing_zeros(), [3, 5].map(|prime| multiplicity(len, prime)));
    (twos.div_ceil(radix.ilog2()) + threes + fives) as usize
}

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

    /// The dispatch of one FFT. The `first` of a solve computes the divergence as its input.
    fn transform(&self, args: &FftSolve, (axis, transform): (usize, Transform), inverse: bool, first: bool) -> Launch {
        let grid = &args.lines.grid;
        let [across, outer] = other_axes(axis).map(|axis| grid.cells[axis]);
        let (len, all_pairs) = (grid.cells[axis], across.div_ceil(2));
        let passes = passes(len, self.tuning.fft_radix);
        let capacity = self.capacity.workgroup_bytes / (2 * self.precision.bytes()) / 16 * 16;
        // Using more workgroup memory lowers occupancy. Along y and z that is worth it if the columns that a workgroup reads
        // side by side would otherwise not fill a sector.
        let (tuning, sector) = (&self.tuning, SECTOR_BYTES / self.precision.bytes());
        let in_rows = tuning.fft_row_values.min(capacity) / len;
        let in_columns = (tuning.fft_column_values / len).max(sector).min(capacity / len).min(16);
        let pairs =
            (1 << (if axis == 0 { in_rows } else { in_columns }).max(1).ilog2()).min(all_pairs.next_power_of_two());
        let spills = len > capacity;
        let threads = (pairs * len / tuning.fft_thread_values)
            .next_multiple_of(32)
            .clamp(32, self.capacity.threads.min(MOST_THREADS));
        let rounds = (pairs * len.div_ceil(2)).div_ceil(threads);
        let batch =
            rounds.div_ceil(rounds.div_ceil(if first { tuning.fft_divergence_batch } else { tuning.fft_batch }));
        let [rows, columns] = if axis == 0 { [args.lines.data, Buffer::NONE] } else { [Buffer::NONE, args.lines.data] };
        (self.launch("fft_solve", &["butterflies"], grid).metric(&args.mesh).groups([
            all_pairs.div_ceil(pairs),
            outer,
            1,
        ]))
        .role([["x", "x, inverse"], ["y", "y, inverse"], ["z", "z, inverse"]][axis][usize::from(inverse)])
        .constant("AXIS", axis)
        .constant("N", len)
        .constant("PADDED", len.next_multiple_of(ROW_ALIGN))
        .constant("PASSES", passes)
        .constant("PAIRS", pairs)
        .constant("THREADS", threads)
        .constant("BATCH", batch)
        .constant("RADIX", 1 << tuning.fft_radix.ilog2())
        .flag("RAGGED", !across.is_multiple_of(2 * pairs))
        .constant("WORK_LEN", if spills { 1 } else { (pairs * len).next_multiple_of(16) })
        .constant("MIRROR", transform.mirror)
        .flag("INVERSE", inverse)
        .flag("REORDERED", transform.reordered)
        .flag("TWISTED", transform.twisted)
        .buffer("table", Lookup, transform.table)
        .components("velocity", Read, &if first { args.velocity } else { [Buffer::NONE; 3] })
        .real("per_divergence", args.per_divergence)
        .buffer("pressure", Update, if first { args.pressure } else { Buffer::NONE })
        .buffer("rows", if first { Write } else { Update }, rows)
        .typed("columns", "complex", if first { Write } else { Update }, columns)
        .touching((passes + 1) * grid.cell_count())
        .typed("spill", "complex", Exchange, if spills { args.scratch } else { Buffer::NONE })
    }

    /// The FFTs work in place. Each dense transform then moves the data between its buffer and `scratch`.
    pub(super) fn fft_solve(&self, args: &FftSolve) -> List<Launch> {
        let FftSolve { mesh, lines, .. } = *args;
        let axes = other_axes(lines.axis).into_iter().zip(args.transforms).take(mesh.dim - 1);
        let (dense, fast): (List<_>, List<_>) =
            (axes.clone().filter(|axis| axis.1.is_dense).collect(), axes.filter(|axis| !axis.1.is_dense).collect());
        let mut launches: List<Launch> =
            fast.iter().enumerate().map(|(number, &axis)| self.transform(args, axis, false, number == 0)).collect();
        if fast.is_empty() {
            launches.extend([Some(args.divergence()), args.rise()].iter().flatten().map(|step| self.divergence(step)));
        }
        let home = |moves: usize| [lines.data, args.scratch][moves % 2];
        launches.extend(
            dense.iter().enumerate().map(|(i, &axis)| self.dense_transform(&mesh, axis, false, [home(i), home(i + 1)])),
        );
        if lines.phase.finishes() {
            launches.clear();
        }
        launches.push(self.tridiagonal(&Tridiagonal { data: home(dense.len()), ..lines }, None));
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
