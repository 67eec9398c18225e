//! Implicit diffusion, in one pass over memory after the blocks have been summarised.

use super::Cpu;
use super::accumulate::add_to_row;
use super::lanes::*;
use super::memory::Memory;
use super::stretched_lines::{Segment, StretchedLines};
use super::team::Partition;
use super::transpose::transpose;
use super::tridiagonal::SplitLines;
use super::uniform_lines::UniformLines;
use crate::grid::ROW_ALIGN;
use crate::kernel::{Diffuse, Tridiagonal};

/// The rows that are turned at once. The sweeps need a few vectors side by side.
const TURNED_ROWS: usize = 2 * ROW_ALIGN;

/// Solves `width` lines that lie side by side, and that one thread holds whole.
fn solve_abreast<T: Real, S: Simd>(
    simd: S,
    memory: &Memory<T>,
    args: &Tridiagonal,
    (data, stride): (&mut [T], usize),
    width: usize,
    space: &mut [T],
) {
    let line = Segment {
        first: args.start * stride,
        position: args.start,
        stride,
        len: args.grid.cells[args.axis] - args.start,
    };
    if let Some(lines) = StretchedLines::new(memory, args) {
        return lines.solve(simd, data, line, width);
    }
    let (decays, notes) = space.split_at_mut(2 * width);
    UniformLines::new(simd, args, &[], decays).solve(simd, data, line, args.ends, notes);
}

/// Lines along x are transposed, so that they too lie side by side.
fn solve_rows<T: Real, S: Simd>(
    simd: S,
    memory: &Memory<T>,
    args: &Tridiagonal,
    rows: &mut [T],
    count: usize,
    space: &mut [T],
) {
    let (nx, stride, width) = (args.grid.cells[0], args.grid.strides()[1], count.next_multiple_of(Lanes::<T, S>::LEN));
    let (tile, space) = space.split_at_mut(nx * width);
    transpose(simd, (&*rows, stride), (&mut *tile, width), [count, nx]);
    solve_abreast(simd, memory, args, (&mut *tile, width), width, space);
    transpose(simd, (&*tile, width), (rows, stride), [nx, count]);
}

pub fn diffuse<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Diffuse) {
    let (simd, grid, space, phase) = (cpu.simd, args.sum.grid, &mut cpu.segment_notes, args.phase());
    let ([nx, ny, _], [_, row_stride, plane_stride]) = (grid.cells, grid.strides());
    cpu.memory.writing([args.sum.increment, phase.notes().buffer], |memory, [data, shared]| {
        let (last, notes) = args.lines[D - 1].as_ref().map(|lines| SplitLines::new(simd, memory, lines, space)).unzip();
        let (notes, partition) = (notes.unwrap_or_default(), Partition::new(&grid));
        if let Some(lines) = last {
            if !phase.finishes() {
                partition.with_notes(simd, [&mut *data], notes, move |block, [part], notes| {
                    lines.summarise(simd, &block, part, notes)
                });
            }
            lines.link(simd, memory, notes, shared);
        }
        if phase.summarises() {
            return;
        }
        partition.with_notes(
            simd,
            [data],
            notes,
            #[inline(always)]
            move |block, [part], notes| {
                if let Some(lines) = last {
                    lines.sweep(simd, &block, part, notes);
                }
                let (mut scratch, (ys, zs)) =
                    (memory.scratch(TURNED_ROWS * (nx + 5) + 5 * row_stride), block.spans(&grid));
                for z in zs.clone() {
                    let plane = (z - zs.start) * plane_stride;
                    if let Some(lines) = args.lines[1].as_ref().filter(|_| D == 3) {
                        let width = nx.next_multiple_of(Lanes::<T, S>::LEN);
                        solve_abreast(
                            simd,
                            memory,
                            lines,
                            (&mut part[plane..][..ny * row_stride], row_stride),
                            width,
                            scratch.aligned(),
                        );
                    }
                    for first in ys.clone().step_by(TURNED_ROWS) {
                        let rows = first..ys.end.min(first + TURNED_ROWS);
                        if let Some(lines) = &args.lines[0] {
                            solve_rows(
                                simd,
                                memory,
                                lines,
                                &mut part[plane + (first - ys.start) * row_stride..],
                                rows.len(),
                                scratch.aligned(),
                            );
                        }
                        for y in rows {
                            add_to_row(
                                simd,
                                RowOfCells::new(&grid, y, z, block.base),
                                memory.get(args.sum.field),
                                args.sum.seed,
                                part,
                            );
                        }
                    }
                }
            },
        );
    });
}
