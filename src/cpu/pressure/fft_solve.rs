//! The direct pressure solve, in two passes over memory.
//!
//! Each block is transformed and summarised while it is in cache. Once the blocks' sums are linked,
//! each is swept and transformed back, again in cache. Lines along another axis than the last are solved
//! in a copy that has their axis last.

use crate::cpu::Cpu;
use crate::cpu::metric::Metric;
use crate::kernel::{Buffer, FftSolve, Tridiagonal};

use super::dense_transform::DenseTransform;
use super::divergence::divergence;
use super::fft::Fft;
use super::transform::LineTransform;
use crate::cpu::lanes::*;
use crate::cpu::lines::transpose::transpose;
use crate::cpu::lines::tridiagonal::SplitLines;
use crate::cpu::memory::Memory;
use crate::cpu::rows::RowOfCells;
use crate::cpu::team::Partition;

#[derive(Clone, Copy)]
enum AxisTransform<'a, T> {
    Fourier(LineTransform<'a, T>),
    Dense(DenseTransform<'a, T>),
}

impl<T: Real> AxisTransform<'_, T> {
    fn work_len(&self) -> usize {
        match self {
            Self::Fourier(transform) => transform.work_len(),
            Self::Dense(transform) => transform.work_len(),
        }
    }

    /// Transforms the first `count` columns of a plane, two vectors of them at a time. The last two may reach into the
    /// rows' padding, which [`Self::rows`] has cleared.
    fn columns<S: Simd>(
        &self,
        simd: S,
        forward: bool,
        (plane, stride): (&mut [T], usize),
        count: usize,
        space: &mut [T],
    ) {
        for x in (0..count).step_by(2 * Lanes::<T, S>::LEN) {
            match self {
                Self::Fourier(transform) => transform.strip(simd, forward, (&mut plane[x..], stride), space),
                Self::Dense(transform) => transform.strip(simd, forward, (&mut plane[x..], stride), space),
            }
        }
    }

    /// Transforms `count` rows of `len` values, by making columns of them.
    fn rows<S: Simd>(
        &self,
        simd: S,
        forward: bool,
        (rows, stride): (&mut [T], usize),
        [len, count]: [usize; 2],
        space: &mut [T],
    ) {
        let width = 2 * Lanes::<T, S>::LEN;
        let (tile, space) = space.split_at_mut(width * len);
        for first in (0..count).step_by(width) {
            let (rows, count) = (&mut rows[first * stride..], (count - first).min(width));
            // An FFT pairs each line with another, whose rounding it shares, so the lines that fill a strip up must be zero.
            if count < width {
                tile.fill(T::of(0.0));
            }
            transpose(simd, (&*rows, stride), (&mut *tile, width), [count, len]);
            self.columns(simd, forward, (&mut *tile, width), count, space);
            transpose(simd, (&*tile, width), (&mut *rows, stride), [len, count]);
            for row in rows.chunks_mut(stride).take(if len.is_multiple_of(width) { 0 } else { count }) {
                row[len..].fill(T::of(0.0));
            }
        }
    }
}

/// Copies the solution from the grid that has the lines' axis last.
fn restore_axes<T: Real, S: Simd, const D: usize>(simd: S, memory: &mut Memory<T>, args: &FftSolve) {
    let (grid, axis) = (args.lines.grid, args.lines.axis);
    let turned = grid.with_last(axis);
    let ([nx, ny, _], [_, row, plane], [_, turned_row, turned_plane]) = (grid.cells, grid.strides(), turned.strides());
    memory.writing([args.lines.data], |memory, outputs| {
        let solution = &memory.get(args.scratch)[turned.first()..];
        Partition::new(&grid).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [part]| {
                if D == 2 {
                    return transpose(
                        simd,
                        (&solution[block.layers.start..], turned_row),
                        (part, row),
                        [nx, block.layers.len()],
                    );
                }
                for (z, part) in block.layers.zip(part.chunks_mut(plane)) {
                    let from = &solution[z * turned_row..];
                    if axis == 0 {
                        transpose(simd, (from, turned_plane), (part, row), [nx, ny]);
                    } else {
                        (0..ny).for_each(|y| part[y * row..][..nx].copy_from_slice(&from[y * turned_plane..][..nx]));
                    }
                }
            },
        );
    });
}

pub fn fft_solve<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &FftSolve) {
    let FftSolve { mesh, velocity, lines: Tridiagonal { axis, data, phase, .. }, .. } = *args;
    let (is_turned, grid) = (axis < D - 1, mesh.with_last(axis));
    if axis == 0 {
        divergence(cpu, &args.divergence());
    }
    if let Some(rise) = args.rise().filter(|_| is_turned) {
        divergence(cpu, &rise);
    }
    let (pressure, rise) = (if is_turned { Buffer::NONE } else { args.pressure }, T::of(args.per_divergence));
    let lines = Tridiagonal { grid, axis: D - 1, data: if is_turned { args.scratch } else { data }, ..args.lines };
    let (simd, space) = (cpu.simd, &mut cpu.segment_interfaces);
    let (nx, [_, row_stride, plane_stride]) = (grid.cells[0], grid.strides());
    for len in (0..D - 1).filter(|&i| !args.transforms[i].is_dense).map(|i| grid.cells[i]) {
        cpu.ffts.entry(len).or_insert_with(|| Fft::new(len));
    }
    let (ffts, batch) = (&cpu.ffts, 2 * Lanes::<T, S>::LEN);

    cpu.memory.writing([lines.data, pressure, phase.interfaces().buffer], |memory, [correction, pressure, shared]| {
        let (velocity, metric, unturned) = (memory.all(velocity), Metric::new(memory, &mesh), memory.get(data));
        let [along_x, along_y] = [0, D - 2].map(|i| match args.transforms[i] {
            kind if kind.is_dense => AxisTransform::Dense(DenseTransform::new(memory, &kind, grid.cells[i])),
            kind => AxisTransform::Fourier(LineTransform::new(memory, &kind, &ffts[&grid.cells[i]])),
        });
        let space_len = along_x.work_len().max(along_y.work_len()) + batch * nx;
        let (lines, interfaces) = SplitLines::new(simd, memory, &lines, space);

        if !phase.finishes() {
            lines.partition.with_interfaces(
                simd,
                [&mut *correction, pressure],
                interfaces,
                #[inline(always)]
                move |block, [part, pressure], interfaces| {
                    let mut scratch = memory.scratch(space_len);
                    let space = scratch.aligned();
                    let (ys, zs) = block.spans(&grid);
                    if axis == 0 {
                        let ([_, row, plane], layer_stride) = (mesh.strides(), grid.strides()[D - 1]);
                        for z in 0..mesh.cells[2] {
                            let from = &unturned[mesh.first() + z * plane + block.layers.start..];
                            transpose(
                                simd,
                                (from, row),
                                (&mut part[z * row_stride..], layer_stride),
                                [nx, block.layers.len()],
                            );
                        }
                    }
                    for z in zs.clone() {
                        let plane = (z - zs.start) * plane_stride;
                        for y in ys.clone().step_by(batch) {
                            let (count, rows) =
                                (batch.min(ys.end - y), &mut part[plane + (y - ys.start) * row_stride..]);
                            for (y, out) in (y..y + count).zip(rows.chunks_mut(row_stride)).filter(|_| axis > 0) {
                                let [y, z] = if is_turned { [z, y] } else { [y, z] };
                                let row = RowOfCells::alone(&mesh, y, z);
                                let (faces, out) = (row.faces::<T, S, D>(&velocity), row.strip_mut::<T, S>(out));
                                let pressure = RowOfCells::new(&mesh, y, z, block.base).strip_if_any::<T, S>(pressure);
                                for cell in row.packs::<T, S>(simd) {
                                    let divergence = metric.divergence::<S, D>(&cell, &faces);
                                    cell.put(out, divergence);
                                    if !pressure.is_empty() {
                                        cell.put(pressure, divergence.mul_add(rise, cell.of(pressure)));
                                    }
                                }
                            }
                            along_x.rows(simd, true, (rows, row_stride), [nx, count], space);
                        }
                        if D == 3 {
                            along_y.columns(simd, true, (&mut part[plane..], row_stride), nx, space);
                        }
                    }
                    lines.summarise(simd, &block, part, interfaces);
                },
            );
        }
        lines.link(simd, memory, interfaces, shared);
        if phase.summarises() {
            return;
        }

        lines.partition.with_interfaces(
            simd,
            [correction],
            interfaces,
            #[inline(always)]
            move |block, [part], interfaces| {
                lines.sweep(simd, &block, part, interfaces);
                let mut scratch = memory.scratch(space_len);
                let space = scratch.aligned();
                let (ys, zs) = block.spans(&grid);
                for plane in (0..zs.len()).map(|z| z * plane_stride) {
                    if D == 3 {
                        along_y.columns(simd, false, (&mut part[plane..], row_stride), nx, space);
                    }
                    along_x.rows(simd, false, (&mut part[plane..], row_stride), [nx, ys.len()], space);
                }
            },
        );
    });
    if is_turned {
        restore_axes::<T, S, D>(simd, &mut cpu.memory, args);
    }
}
