//! Implicit diffusion. Each block is swept along the last axis, solved along the others and added to its field while it is in cache.

use super::prefetch::Prefetch;
use super::runs::{Above, Runs};
use super::short_reach::ShortReach;
use super::stretched_lines::{Segment, StretchedLines};
use super::transpose::{TURNED_ROWS, transpose};
use super::tridiagonal::SplitLines;
use super::uniform_lines::UniformLines;
use crate::cpu::Cpu;
use crate::cpu::flow::accumulate::{add_to_row, in_place};
use crate::cpu::lanes::*;
use crate::cpu::memory::{Memory, aligned};
use crate::cpu::rows::{Block, RowOfCells};
use crate::cpu::team::Partition;
use crate::kernel::{Accumulate, Diffuse, Tridiagonal};

/// The preferred least run, in layers. It is short because a run reads them all at once, and few streams are prefetched.
const LEAST_RUN: usize = 8;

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
    let (decays, interfaces) = space.split_at_mut(2 * width);
    UniformLines::new(simd, args, &[], decays).solve(simd, data, line, args.ends, interfaces);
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

/// Finishes a block after the sweeps along the last axis: solves along the other axes, and adds the field.
#[inline(never)]
fn finish<T: Real, S: Simd, const D: usize>(simd: S, memory: &Memory<T>, args: &Diffuse, block: Block, part: &mut [T]) {
    let (Accumulate { grid, field, seed, .. }, short) =
        (args.sum, args.lines[0].as_ref().and_then(ShortReach::<T>::new));
    let ([nx, ny, _], [_, row_stride, plane_stride], (ys, zs)) = (grid.cells, grid.strides(), block.spans(&grid));
    let (batch, space_len) =
        short.map_or((TURNED_ROWS, TURNED_ROWS * (nx + 5)), |short| (short.batch(), short.space()));
    // Prefetch two runs ahead: computing the next run's sums has already loaded the run between.
    let two_runs = 2 * block.layers.len() * grid.strides()[D - 1];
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
                    let row = |i: usize| RowOfCells::new(&grid, first + i, z, block.base);
                    if let Some(short) = &short {
                        let bytes = size_of::<Lanes<T, S>>() * row_stride / nx;
                        let mut next_batch = Prefetch::new(field, row(count).index, bytes);
                        let mut later_run = Prefetch::new(rows, two_runs, bytes);
                        let nearly = short.reduce(simd, (rows, row_stride), count, space);
                        for i in 0..count {
                            let (row, strips) = (row(i), nearly.strips::<S>(&row(i), i));
                            add_to_row(
                                simd,
                                row,
                                field,
                                seed,
                                part,
                                #[inline(always)]
                                |cell, given| {
                                    next_batch.advance();
                                    later_run.advance();
                                    nearly.solution(cell, strips, given)
                                },
                            );
                        }
                        continue;
                    }
                    if let Some(lines) = &args.lines[0] {
                        solve_rows(simd, memory, lines, rows, count, space);
                    }
                    for i in 0..count {
                        add_to_row(simd, row(i), field, seed, part, in_place);
                    }
                }
            }
        },
    );
}

/// Each thread finds the sums of its [`Runs`] just before it needs them, so memory is traversed once. The runs do not
/// depend on the number of threads.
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
    let (whole, interfaces) = aligned(space, 2 * (1 + partition.blocks()) * width).split_at_mut(2 * width);
    let runs = Runs::<T, S>::new(simd, lines);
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
    partition.with_interfaces(
        simd,
        [&mut *data],
        interfaces,
        #[inline(always)]
        |block, [part], interfaces| {
            let (low, high) = interfaces.split_at_mut(width);
            runs.sum_towards::<true>(part, segment(&block, block.layers.start), low);
            runs.sum_towards::<false>(part, segment(&block, block.layers.end - run), high);
        },
    );
    // Each block's low sums go to the one below, and its high sums to the one above.
    let (place, last) = (|block: usize, row: usize| (2 * block + row) * width, partition.blocks() - 1);
    whole[..width].copy_from_slice(&interfaces[..width]);
    whole[width..].copy_from_slice(&interfaces[place(last, 1)..]);
    runs.close(lines.ends, whole);
    (0..last).for_each(|block| interfaces.copy_within(place(block + 1, 0)..place(block + 1, 1), place(block, 0)));
    (0..last).rev().for_each(|block| interfaces.copy_within(place(block, 1)..place(block, 2), place(block + 1, 1)));
    interfaces[place(last, 0)..][..width].copy_from_slice(&whole[..width]);
    interfaces[width..][..width].copy_from_slice(&whole[width..]);

    partition.with_interfaces(simd, [data], interfaces, |block, [part], interfaces| {
        let (beyond, below) = interfaces.split_at_mut(width);
        for first in block.layers.clone().step_by(run) {
            let is_last = first + run == block.layers.end;
            let above = if is_last { Above::Sums(beyond) } else { Above::Run(segment(&block, first + run)) };
            runs.solve(part, segment(&block, first), below, above);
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
    let (simd, grid, space, phase) = (cpu.simd, args.sum.grid, &mut cpu.segment_interfaces, args.phase());
    cpu.memory.writing([args.sum.increment, phase.interfaces().buffer], |memory, [data, shared]| {
        let partition = Partition::new(&grid);
        if let Some(lines) = args.lines[D - 1].as_ref().filter(|lines| lines.factors.is_none() && !grid.is_decomposed())
        {
            let run = UniformLines::<T>::reach(lines.lambda).max(partition.layers(0).len().min(LEAST_RUN));
            if run <= 2 * partition.layers(0).len() && 2 * run <= grid.cells[D - 1] {
                return diffuse_in_runs::<T, S, D>(simd, memory, args, (lines, run), data, space);
            }
        }
        let (last, interfaces) =
            args.lines[D - 1].as_ref().map(|lines| SplitLines::new(simd, memory, lines, space)).unzip();
        let interfaces = interfaces.unwrap_or_default();
        if let Some(lines) = last {
            if !phase.finishes() {
                partition.with_interfaces(simd, [&mut *data], interfaces, |block, [part], interfaces| {
                    lines.summarise(simd, &block, part, interfaces)
                });
            }
            lines.link(simd, memory, interfaces, shared);
        }
        if !phase.summarises() {
            partition.with_interfaces(simd, [data], interfaces, |block, [part], interfaces| {
                last.iter().for_each(|lines| lines.sweep(simd, &block, part, interfaces));
                finish::<T, S, D>(simd, memory, args, block, part);
            });
        }
    });
}
