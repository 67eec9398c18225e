//! Adds the change of a side's boundary values to the right-hand side of an implicit line solve.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::grid::shifted;
use crate::kernel::{BoundaryPlane, SideChange};

pub fn side_change<T: Real>(memory: &mut Memory<T>, args: &SideChange) {
    let boundary_plane = BoundaryPlane::new(&args.grid, args.field, args.side);
    memory.writing([args.increment], |memory, [increment]| {
        let [before, after] = memory.all([args.before, args.after]);
        let inverse_capacities = memory.inverse_capacities(args.apertures, &args.grid);
        let apertures = memory.per_axis(args.apertures, &args.grid)[args.side / 2];
        for cell in args.grid.layer(args.side / 2, args.layer()) {
            let on_side = boundary_plane.index(cell);
            let inverse_capacity = inverse_capacities.get(args.grid.index(cell)).copied().unwrap_or(T::of(1.0));
            let face = args.grid.index(shifted(cell, args.side / 2, args.side as isize % 2));
            increment[args.grid.index(cell)] += T::of(args.weight)
                * inverse_capacity
                * apertures.get(face).copied().unwrap_or(T::of(1.0))
                * (after[on_side] - before[on_side]);
        }
    });
}
