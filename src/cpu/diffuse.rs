//! Implicit diffusion. Each block is swept along the last axis, solved along the others and added to its field while it is in cache.

use super::Cpu;
use super::accumulate::add_to_row;
use super::lanes::*;
use super::memory::{Memory, aligned};
use super::short_reach::ShortReach;
use super::stretched_lines::{Segment, StretchedLines};
use super::team::Partition;
use super::transpose::{TURNED_ROWS, transpose};
use super::tridiagonal::SplitLines;
use super::uniform_lines::{UniformLines, close};
use crate::kernel::{Accumulate, Diffuse, Tridiagonal};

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

/// All that follows the sweeps along the last axis.
#[inline(never)]
fn finish<T: Real, S: Simd, const D: usize>(simd: S, memory: &Memory<T>, args: &Diffuse, block: Block, part: &mut [T]) {
    let (Accumulate { grid, field, seed, .. }, short) =
        (args.sum, args.lines[0].as_ref().and_then(ShortReach::<T>::new));
    let ([nx, ny, _], [_, row_stride, plane_stride], (ys, zs)) = (grid.cells, grid.strides(), block.spans(&grid));
    let (batch, space_len) =
        short.map_or((TURNED_ROWS, TURNED_ROWS * (nx + 5)), |short| (short.batch(), short.space()));
    let (field, mut scratch) = (memory.get(field), memory.scratch(space_len.max(5 * row_stride)));
    let space = scratch.aligned();
    simd.vectorize(
        #[inline(always)]
        || {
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
                        space,
                    );
                }
                for first in ys.clone().step_by(batch) {
                    let (rows, count) =
                        (&mut part[plane + (first - ys.start) * row_stride..], batch.min(ys.end - first));
                    let mut solved = None;
                    match (&short, &args.lines[0]) {
                        (Some(short), _) => solved = Some(short.solve(simd, (rows, row_stride), count, space)),
                        (_, Some(lines)) => solve_rows(simd, memory, lines, rows, count, space),
                        _ => {}
                    }
                    for i in 0..count {
                        let increment = solved.map(|(rows, apart)| &rows[i * apart..]);
                        add_to_row(
                            simd,
                            RowOfCells::new(&grid, first + i, z, block.base),
                            field,
                            seed,
                            increment,
                            part,
                        );
                    }
                }
            }
        },
    );
}

/// Where entries reach no further than a run of layers, a run needs only the sums of the two beside it. So each thread
/// finds them just before it needs them, and memory is passed over once. The runs do not depend on the threads.
fn diffuse_in_runs<T: Real, S: Simd, const D: usize>(
    simd: S,
    memory: &Memory<T>,
    args: &Diffuse,
    (lines, run): (&Tridiagonal, usize),
    data: &mut [T],
    space: &mut Vec<T>,
) {
    let (grid, partition) = (lines.grid, Partition::in_runs(&lines.grid, run));
    let (width, stride, layers) = (grid.layer_len(), grid.strides()[D - 1], grid.cells[D - 1]);
    let (decays, notes) = aligned(space, (5 + 4 * partition.blocks()) * width).split_at_mut(2 * width);
    let (uniform, (whole, notes)) = (UniformLines::new(simd, lines, &[], decays), notes.split_at_mut(3 * width));
    // The last run takes the layers that are left over.
    let layers_from = |first: usize| first..if first + 2 * run > layers { layers } else { first + run };
    let segment = |block: &Block, first: usize| {
        let position = first.max(lines.start);
        Segment {
            first: (position - block.layers.start) * stride,
            position,
            stride,
            len: layers_from(first).end - position,
        }
    };
    partition.with_notes(simd, [&mut *data], notes, |block, [part], notes| {
        uniform.sum_towards(simd, 0, part, segment(&block, block.layers.start), notes);
        uniform.sum_towards(simd, 1, part, segment(&block, block.layers.end - run), &mut notes[width..]);
    });
    // Each block's low sums go to the one below, and its high sums to the one above.
    let (place, last) = (|block: usize, row: usize| (4 * block + row) * width, partition.blocks() - 1);
    whole[..width].copy_from_slice(&notes[..width]);
    whole[width..][..width].copy_from_slice(&notes[place(last, 1)..][..width]);
    whole[2 * width..].fill(T::of(1.0));
    close(simd, uniform.losses, lines.ends, whole);
    (0..last).for_each(|block| notes.copy_within(place(block + 1, 0)..place(block + 1, 1), place(block, 0)));
    (0..last).rev().for_each(|block| notes.copy_within(place(block, 1)..place(block, 2), place(block + 1, 1)));
    notes[place(last, 0)..][..width].copy_from_slice(&whole[..width]);
    notes[width..][..width].copy_from_slice(&whole[width..][..width]);

    partition.with_notes(simd, [data], notes, |block, [part], notes| {
        let (beyond, rest) = notes.split_at_mut(width);
        let (from_below, starts) = rest.split_at_mut(width);
        for first in block.layers.clone().step_by(run) {
            starts[width..][..width].copy_from_slice(from_below);
            if first + run < block.layers.end {
                uniform.sum_towards(simd, 1, part, segment(&block, first), from_below);
                uniform.sum_towards(simd, 0, part, segment(&block, first + run), starts);
            } else {
                starts[..width].copy_from_slice(beyond);
            }
            uniform.sweep(simd, part, segment(&block, first), starts);
            let skipped = (first - block.layers.start) * stride;
            finish::<T, S, D>(
                simd,
                memory,
                args,
                Block { layers: layers_from(first), base: block.base + skipped },
                &mut part[skipped..],
            );
        }
    });
}

pub fn diffuse<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Diffuse) {
    let (simd, grid, space, phase) = (cpu.simd, args.sum.grid, &mut cpu.segment_notes, args.phase());
    cpu.memory.writing([args.sum.increment, phase.notes().buffer], |memory, [data, shared]| {
        let partition = Partition::new(&grid);
        if let Some(lines) = args.lines[D - 1].as_ref().filter(|lines| lines.factors.is_none() && !grid.is_cut()) {
            let run = UniformLines::<T>::reach(lines.lambda).max(partition.layers(0).len());
            if run <= 2 * partition.layers(0).len() && 2 * run <= grid.cells[D - 1] {
                return diffuse_in_runs::<T, S, D>(simd, memory, args, (lines, run), data, space);
            }
        }
        let (last, notes) = args.lines[D - 1].as_ref().map(|lines| SplitLines::new(simd, memory, lines, space)).unzip();
        let notes = notes.unwrap_or_default();
        if let Some(lines) = last {
            if !phase.finishes() {
                partition.with_notes(simd, [&mut *data], notes, |block, [part], notes| {
                    lines.summarise(simd, &block, part, notes)
                });
            }
            lines.link(simd, memory, notes, shared);
        }
        if !phase.summarises() {
            partition.with_notes(simd, [data], notes, |block, [part], notes| {
                last.iter().for_each(|lines| lines.sweep(simd, &block, part, notes));
                finish::<T, S, D>(simd, memory, args, block, part);
            });
        }
    });
}
