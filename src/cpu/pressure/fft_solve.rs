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
use super::transform::LineTransform;
use crate::cpu::lanes::*;
use crate::cpu::lines::transpose::{TURNED_ROWS, transpose};
use crate::cpu::lines::tridiagonal::SplitLines;
use crate::cpu::memory::Memory;
use crate::cpu::rows::RowOfCells;
use crate::cpu::team::Partition;
use crate::grid::ROW_ALIGN;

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

    /// The number of rows that the transform takes at once.
    fn batch(&self) -> usize {
        if matches!(self, Self::Dense(_)) { TURNED_ROWS } else { 2 }
    }

    fn rows<S: Simd>(&self, simd: S, forward: bool, rows: (&mut [T], usize), count: usize, space: &mut [T]) {
        match self {
            Self::Fourier(transform) => transform_rows(simd, transform, forward, rows, count, space),
            Self::Dense(transform) => transform.rows(simd, forward, rows, count, space),
        }
    }

    fn columns<S: Simd>(
        &self,
        simd: S,
        forward: bool,
        plane: (&mut [T], usize),
        [nx, ny]: [usize; 2],
        space: &mut [T],
    ) {
        match self {
            Self::Fourier(transform) => transform_columns(simd, transform, forward, plane, [nx, ny], space),
            Self::Dense(transform) => transform.columns(simd, forward, plane, nx, space),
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
    let ([nx, ny, _], [_, row_stride, plane_stride]) = (grid.cells, grid.strides());
    let ffts = [0, D - 2].map(|i| (i, (!args.transforms[i].is_dense).then(|| cpu.ffts.get(grid.cells[i]))));

    cpu.memory.writing([lines.data, pressure, phase.interfaces().buffer], |memory, [correction, pressure, shared]| {
        let (velocity, metric, unturned) = (memory.all(velocity), Metric::new(memory, &mesh), memory.get(data));
        let [along_x, along_y] = ffts.each_ref().map(|(i, fft)| match fft {
            Some(fft) => AxisTransform::Fourier(LineTransform::new(memory, &args.transforms[*i], &**fft)),
            None => AxisTransform::Dense(DenseTransform::new(memory, &args.transforms[*i], grid.cells[*i])),
        });
        let space_len =
            along_x.work_len().max(along_y.work_len()) + row_stride + (ROW_ALIGN + 1) * (ny + 2 * ROW_ALIGN) * (D - 2);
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
                        for y in ys.clone().step_by(along_x.batch()) {
                            let (count, rows) =
                                (along_x.batch().min(ys.end - y), &mut part[plane + (y - ys.start) * row_stride..]);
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
                            along_x.rows(simd, true, (rows, row_stride), count, space);
                        }
                        if D == 3 {
                            along_y.columns(simd, true, (&mut part[plane..], row_stride), [nx, ny], space);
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
                        along_y.columns(simd, false, (&mut part[plane..], row_stride), [nx, ny], space);
                    }
                    along_x.rows(simd, false, (&mut part[plane..], row_stride), ys.len(), space);
                }
            },
        );
    });
    if is_turned {
        restore_axes::<T, S, D>(simd, &mut cpu.memory, args);
    }
}
