//! Hybrid upwind convection in the cells where fluid enters through a zero-gradient side.

use crate::case::field::FIRST_SCALAR;
use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::cpu::metric::Metric;
use crate::grid::{Location, Point};
use crate::kernel::Backflow;

pub fn backflow<T: Real>(memory: &mut Memory<T>, args: &Backflow) {
    let (grid, normal, high) = (&args.mesh, args.side / 2, args.side % 2);
    let strides = grid.strides();
    let back = if args.field >= FIRST_SCALAR { 0 } else { strides[args.field] };
    memory.writing([args.out, args.history], |memory, [out, history]| {
        let (velocity, values) = (memory.all(args.velocity), memory.get(args.values));
        let metric = Metric::new(memory, &args.mesh);
        for cell in grid.layer(normal, grid.beside(args.side)) {
            let (index, location) = (grid.index(cell), Location::of(args.field));
            let inverse_h: Point =
                std::array::from_fn(|a| grid.inverse_spacing()[a] / metric.relative_edge(location, a, cell[a]));
            let outward = |axis: usize, end: usize| {
                let face = index + end * strides[axis];
                (velocity[axis][face].into() + velocity[axis][face - back].into()) * (end as f64 - 0.5)
            };
            let entering = -outward(normal, high) * inverse_h[normal];
            if entering <= 0.0 {
                continue;
            }
            let (mut leaving, mut exchange) = (0.0, 0.0);
            for (axis, end) in (0..grid.dim).flat_map(|axis| [(axis, 0), (axis, 1)]) {
                let (speed, neighbour) = (outward(axis, end), index + 2 * end * strides[axis] - strides[axis]);
                leaving += speed.max(0.0) * inverse_h[axis];
                exchange += (speed.abs() / 2.0 - args.diffusivity * inverse_h[axis]).max(0.0)
                    * inverse_h[axis]
                    * (values[neighbour] - values[index]).into();
            }
            let tendency = exchange * entering / entering.max(leaving);
            out[index] += T::of(args.tendency * tendency);
            if let Some(kept) = history.get_mut(index) {
                *kept += T::of(tendency);
            }
        }
    });
}
