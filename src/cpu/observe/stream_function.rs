//! The stream function: along the bottom side, then up each column of corners.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::cpu::metric::Metric;
use crate::kernel::StreamFunction;

pub fn stream_function<T: Real>(memory: &mut Memory<T>, args: &StreamFunction) {
    let grid = &args.mesh;
    let [nx, ny, _] = grid.cells;
    let (first, stride) = (grid.first(), grid.strides()[1]);
    let interfaces = args.phase.interfaces();
    memory.writing([args.out, interfaces.buffer], |memory, [psi, noted]| {
        let ([u, v, _], metric) = (memory.all(args.velocity), Metric::new(memory, grid));
        let width = |axis: usize, at: usize| T::of(grid.spacing[axis] * metric.relative_width(axis, at as isize));
        psi[first] = T::of(0.0);
        for index in first..first + nx {
            psi[index + 1] = psi[index] - v[index] * width(0, index - first);
        }
        if grid.first_layer > 0 {
            let gained = |x: usize, rank: usize| noted[interfaces.place(rank * interfaces.share + x, 0)].into();
            let below = if args.phase.finishes() { interfaces.rank } else { 0 };
            (0..=nx).for_each(|x| psi[first + x] = T::of((0..below).map(|rank| gained(x, rank)).sum()));
        }
        for y in 0..ny {
            let (row, dy) = (first + y * stride, width(1, y));
            for index in row..=row + nx {
                psi[index + stride] = psi[index] + u[index] * dy;
            }
        }
        if args.phase.summarises() {
            noted[..=nx].copy_from_slice(&psi[first + ny * stride..][..=nx]);
        }
    });
}
