//! The part of the velocity that carries a scalar.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::kernel::FluidFlux;

pub fn fluid_flux<T: Real>(memory: &mut Memory<T>, args: &FluidFlux) {
    memory.writing([args.out], |memory, [out]| {
        let ([component, surface], apertures) =
            (memory.all([args.component, args.surface]), memory.per_axis(args.apertures, &args.grid)[args.axis]);
        for (out, ((&speed, &own), &aperture)) in out.iter_mut().zip(component.iter().zip(surface).zip(apertures)) {
            *out = speed - (T::of(1.0) - aperture) * own;
        }
    });
}
