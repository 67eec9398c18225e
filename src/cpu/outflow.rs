//! The normal velocity on an outflow side.
//!
//! It changes at the rate of the face before it, apart from the pressure gradient, which is its own.

use super::Cpu;
use super::lanes::*;
use crate::kernel::{Dither, Outflow};

impl<T: Real, S: Simd, const D: usize> Cpu<T, S, D> {
    pub fn outflow(&mut self, args: &Outflow) {
        let (simd, grid, axis, high) = (self.simd, &args.grid, args.side / 2, args.side % 2 == 1);
        let stride = grid.strides()[axis] as isize;
        let (inward, outward) = if high { (-stride, T::of(1.0)) } else { (stride, T::of(-1.0)) };
        let weight = outward * T::of(args.pressure_weight / grid.spacing[axis]);
        let (zero, two) = (T::of(0.0), T::of(2.0));
        self.memory.writing([args.normal], |memory, [normal]| {
            let ([before, pressure], open) =
                (memory.all([args.before, args.pressure]), memory.per_axis(args.open, grid)[axis]);
            simd.vectorize(
                #[inline(always)]
                || {
                    for cell in grid.layer(axis, args.layer()) {
                        let inside = grid.index(cell);
                        let face = if high { inside + stride as usize } else { inside };
                        let (value, increment) = if before.is_empty() {
                            // The side is half a cell away. On a low side, `project` has done half of this.
                            (normal[face], weight * pressure[inside] * if high { two } else { T::of(1.0) })
                        } else {
                            let inner_face = face.wrapping_add_signed(inward);
                            // Fluid that comes back in does so at zero total pressure, or it could feed itself.
                            let backflow = if before[face] * outward < zero { before[face] } else { zero };
                            let own_drop = two * pressure[inside] + backflow * backflow;
                            let inner_drop = pressure[inside.wrapping_add_signed(inward)] - pressure[inside];
                            (before[face], (normal[inner_face] - before[inner_face]) + weight * (own_drop - inner_drop))
                        };
                        let noise = (face as u32).wrapping_mul(Dither::PER_ENTRY).wrapping_add(args.seed);
                        let result = T::add_dithered::<S>(splat(simd, value), splat(simd, increment), noise)[0];
                        normal[face] = if open.is_empty() { result } else { result * open[face] };
                    }
                },
            );
        });
    }
}
