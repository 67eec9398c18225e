//! How freely wall friction lets the faces beside a body move.

use super::Cpu;
use super::lanes::Real;
use crate::kernel::Mobility;

pub fn mobility<T: Real, S, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Mobility) {
    cpu.memory.writing([args.out], |memory, [out]| {
        for (&place, &friction) in memory.cast::<u32>(args.places).iter().zip(memory.get(args.friction)) {
            let z = args.damping * friction.into();
            out[place as usize] = T::of((2.0 + z) / (2.0 + z * (2.0 + z)));
        }
    });
}
