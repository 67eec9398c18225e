//! Puts the bodies in front of the surface. [`AddBodies`] has the rule.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::kernel::AddBodies;

pub fn add_bodies<T: Real>(memory: &mut Memory<T>, args: &AddBodies) {
    memory.writing([args.hits.buffer], |memory, [hits]| {
        for &[x, y, depth, lead, ref normal @ ..] in
            &memory.get(args.bodies).as_chunks::<{ AddBodies::LEN }>().0[..args.count]
        {
            let index = |plane: usize| args.hits.index([x, y].map(|along| along.into() as usize), plane);
            if hits[index(0)] == T::of(0.0) || depth - lead < hits[index(0)] {
                hits[index(0)] = -depth;
                (0..3).for_each(|axis| hits[index(2 + axis)] = normal[axis]);
            }
        }
    });
}
