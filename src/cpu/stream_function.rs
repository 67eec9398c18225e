//! The stream function: along the bottom side, then up each column of corners.

use super::Cpu;
use super::lanes::Real;
use crate::kernel::StreamFunction;

pub fn stream_function<T: Real, S, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &StreamFunction) {
    let grid = &args.mesh;
    let ([nx, ny, _], [dx, dy, _]) = (grid.cells, grid.spacing.map(T::of));
    let (first, stride) = (grid.first(), grid.strides()[1]);
    cpu.memory.writing([args.out], |memory, [psi]| {
        let [u, v, _] = memory.all(args.velocity);
        psi[first] = T::of(0.0);
        for index in first..first + nx {
            psi[index + 1] = psi[index] - v[index] * dx;
        }
        for row in (0..ny).map(|y| first + y * stride) {
            for index in row..=row + nx {
                psi[index + stride] = psi[index] + u[index] * dy;
            }
        }
    });
}
