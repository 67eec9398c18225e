//! Blends the velocity of moving bodies into the boundary values of a side that they cover.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::geometry::immersed::diffuse_interface::fluid_fraction;
use crate::grid::shifted;
use crate::kernel::{BoundaryPlane, CoverSide, Section};

/// The fraction of a side that a body leaves bare, from its distances at the first two entries. `overhang` is the way from the first
/// to the side, over that from the second to the first. A surface that faces away from the side counts a cell nearer.
pub fn bare_fraction(first: f64, second: f64, overhang: f64) -> f64 {
    fluid_fraction(first - (1.0 + overhang) * (second - first).clamp(0.0, 1.0))
}

pub fn cover_side<T: Real>(memory: &mut Memory<T>, args: &CoverSide) {
    let (grid, axis, boundary_plane) =
        (&args.grid, args.side / 2, BoundaryPlane::new(&args.grid, args.field, args.side));
    memory.writing([args.values], |memory, [values]| {
        let (distances, surface) =
            (memory.section(&args.immersion, grid, Section::Distance), memory.get(args.immersion.surface));
        let owners = memory.section(&args.immersion, grid, Section::Owner);
        for cell in grid.layer(axis, grid.beside(args.side)) {
            let index = grid.index(shifted(cell, axis, isize::from(args.field == axis && args.side % 2 == 1)));
            if owners[index].into() > 0.0 {
                let value = &mut values[boundary_plane.index(cell)];
                let inner =
                    index.wrapping_add_signed(grid.strides()[axis] as isize * (1 - 2 * (args.side as isize % 2)));
                let second = if owners[inner] == owners[index] { inner } else { index };
                // A tangential velocity of the body is extrapolated to the side from the first two cells.
                let overhang = if args.field == axis { 0.0 } else { args.overhang };
                let own = surface[index] + T::of(overhang) * (surface[index] - surface[second]);
                let bare = bare_fraction(distances[index].into(), distances[second].into(), overhang);
                *value = own + T::of(bare) * (*value - own);
            }
        }
    });
}
