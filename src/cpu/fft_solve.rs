//! The direct pressure solve, in two passes over memory.
//!
//! Each block is transformed and summarised while it is in cache. Once the blocks' sums are linked,
//! each is swept and transformed back, again in cache.

use super::Cpu;
use super::metric::Metric;

use super::lanes::*;
use super::transform::LineTransform;
use super::tridiagonal::SplitLines;
use crate::grid::ROW_ALIGN;
use crate::kernel::FftSolve;

/// Transforms `count` rows that lie `stride` apart. An odd one out is paired with a row of zeros.
fn transform_rows<T: Real, S: Simd>(
    simd: S,
    transform: &LineTransform<T>,
    forward: bool,
    (rows, stride): (&mut [T], usize),
    count: usize,
    space: &mut [T],
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let (zeros, space) = space.split_at_mut(stride);
            for pair in rows[..count * stride].chunks_mut(2 * stride) {
                let (first, mut second) = pair.split_at_mut(stride);
                if second.is_empty() {
                    zeros.fill(T::of(0.0));
                    second = &mut *zeros;
                }
                if forward {
                    transform.forward(simd, [first, second], space)
                } else {
                    transform.inverse(simd, [first, second], space)
                }
            }
        },
    );
}

/// Transforms the columns of one plane, a strip of them at a time, by making rows of them.
fn transform_columns<T: Real, S: Simd>(
    simd: S,
    transform: &LineTransform<T>,
    forward: bool,
    (plane, stride): (&mut [T], usize),
    [nx, ny]: [usize; 2],
    space: &mut [T],
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let column_stride = ny.next_multiple_of(ROW_ALIGN) + ROW_ALIGN;
            let (strip, space) = space.split_at_mut(ROW_ALIGN * column_stride);
            for x in (0..nx).step_by(ROW_ALIGN) {
                let count = ROW_ALIGN.min(nx - x);
                transpose(simd, (&plane[x..], stride), (&mut *strip, column_stride), [ny, count]);
                transform_rows(simd, transform, forward, (&mut *strip, column_stride), count, space);
                transpose(simd, (&*strip, column_stride), (&mut plane[x..], stride), [count, ny]);
            }
        },
    );
}

pub fn fft_solve<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &FftSolve) {
    let (simd, grid, notes) = (cpu.simd, args.lines.grid, &mut cpu.segment_notes);
    let ([nx, ny, _], [_, row_stride, plane_stride]) = (grid.cells, grid.strides());
    let ffts = [cpu.ffts.get(nx), cpu.ffts.get(grid.cells[D - 2])];

    cpu.memory.writing([args.lines.data], |memory, [correction]| {
        let (velocity, metric) = (memory.all(args.velocity), Metric::new(memory, &args.mesh));
        let along_x = LineTransform::new(memory, &args.transforms[0], &*ffts[0]);
        let along_y = LineTransform::new(memory, &args.transforms[D - 2], &*ffts[1]);
        let space_len =
            along_x.work_len().max(along_y.work_len()) + row_stride + (ROW_ALIGN + 1) * (ny + 2 * ROW_ALIGN) * (D - 2);
        let lines = SplitLines::new(memory, &args.lines);
        notes.resize(lines.notes_len(), T::of(0.0));

        lines.partition.with_notes(
            simd,
            [&mut *correction],
            notes,
            #[inline(always)]
            move |block, [part], notes| {
                let mut scratch = memory.scratch(space_len);
                let space = scratch.aligned();
                let (ys, zs) = block.spans(&grid);
                for z in zs.clone() {
                    let plane = (z - zs.start) * plane_stride;
                    for y in ys.clone().step_by(2) {
                        let count = 2.min(ys.end - y);
                        for y in y..y + count {
                            for cell in RowOfCells::new(&grid, y, z, block.base).packs::<T, S>(simd) {
                                cell.store(part, metric.divergence::<S, D>(&cell, &velocity));
                            }
                        }
                        let rows = &mut part[plane + (y - ys.start) * row_stride..];
                        transform_rows(simd, &along_x, true, (rows, row_stride), count, space);
                    }
                    if D == 3 {
                        transform_columns(simd, &along_y, true, (&mut part[plane..], row_stride), [nx, ny], space);
                    }
                }
                lines.summarise(simd, &block, part, notes);
            },
        );

        lines.link(simd, memory, notes);

        lines.partition.with_notes(
            simd,
            [correction],
            notes,
            #[inline(always)]
            move |block, [part], notes| {
                lines.sweep(simd, &block, part, notes);
                let mut scratch = memory.scratch(space_len);
                let space = scratch.aligned();
                let (ys, zs) = block.spans(&grid);
                for plane in (0..zs.len()).map(|z| z * plane_stride) {
                    if D == 3 {
                        transform_columns(simd, &along_y, false, (&mut part[plane..], row_stride), [nx, ny], space);
                    }
                    transform_rows(simd, &along_x, false, (&mut part[plane..], row_stride), ys.len(), space);
                }
            },
        );
    });
}
