//! Blends the velocity of moving bodies into the boundary values of a side that they cover.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::grid::shifted;
use crate::kernel::{BoundaryPlane, CoverSide, Section};

pub fn cover_side<T: Real>(memory: &mut Memory<T>, args: &CoverSide) {
    let (grid, axis, boundary_plane) =
        (&args.grid, args.side / 2, BoundaryPlane::new(&args.grid, args.field, args.side));
    memory.writing([args.values], |memory, [values]| {
        let (fractions, surface) =
            (memory.section(&args.immersion, grid, Section::Fraction), memory.get(args.immersion.surface));
        let owners = memory.section(&args.immersion, grid, Section::Owner);
        for cell in grid.layer(axis, grid.beside(args.side)) {
            let index = grid.index(shifted(cell, axis, isize::from(args.field == axis && args.side % 2 == 1)));
            if owners[index].into() > 0.0 {
                let value = &mut values[boundary_plane.index(cell)];
                // A tangential velocity of the body is extrapolated to the side from the first two cells.
                let inner = grid.index(shifted(cell, axis, 1 - 2 * (args.side as isize % 2)));
                let reaches = args.field != axis && owners[inner] == owners[index];
                let own = surface[index]
                    + T::of(if reaches { args.overhang } else { 0.0 }) * (surface[index] - surface[inner]);
                *value = own + fractions[index] * (*value - own);
            }
        }
    });
}
