//! Adds an increment to its field, with the friction of obstacle walls taken implicitly.

use super::Cpu;
use super::lanes::*;
use super::team::Partition;
use crate::kernel::Accumulate;

pub fn accumulate<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Accumulate) {
    let (simd, grid, seed) = (cpu.simd, args.grid, args.seed);
    let (drag, damping) = (T::of(args.drag), T::of(args.damping));
    cpu.memory.writing([args.increment], |memory, outputs| {
        let [field, friction] = memory.all([args.field, args.friction]);
        Partition::new(&grid).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [part]| {
                for row in block.rows(&grid) {
                    for cell in row.packs::<T, S>(simd) {
                        let (value, increment, zero) = (cell.at(field, 0), cell.own(part), cell.constant(0.0));
                        let result = if friction.is_empty() {
                            cell.add_dithered(value, increment, seed)
                        } else {
                            let friction = cell.at(friction, 0);
                            let z = friction * damping;
                            let mobility = (z + T::of(2.0)) / (z * (z + T::of(2.0)) + T::of(2.0));
                            let slowed = (increment - friction * value * drag) * mobility;
                            friction.simd_lt(zero).select(zero, cell.add_dithered(value, slowed, seed))
                        };
                        cell.store(part, result);
                    }
                }
            },
        );
    });
}
