//! Adds an increment to its field, with the friction of obstacle walls taken implicitly.

use super::Cpu;
use super::lanes::*;
use super::team::Partition;
use crate::kernel::Accumulate;

/// The `W` of [`crate::kernel::Mobility`], and zero in a body.
#[inline(always)]
pub fn mobility<T: Real, S: Simd>(friction: Lanes<T, S>, damping: T) -> Lanes<T, S> {
    let (z, zero) = (friction * damping, splat(friction.token(), T::of(0.0)));
    // In this form a huge z does not overflow.
    let mobility = splat(friction.token(), T::of(1.0)) / (z + splat(friction.token(), T::of(2.0)) / (z + T::of(2.0)));
    friction.simd_lt(zero).select(zero, mobility)
}

pub fn accumulate<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Accumulate) {
    let (simd, grid, seed) = (cpu.simd, args.grid, args.seed);
    let (drag, damping, half_duration) = (T::of(args.drag), T::of(args.damping), T::of(args.duration / 2.0));
    let Accumulate { skips_slowing, skips_adding, .. } = *args;
    cpu.memory.writing([args.increment], |memory, outputs| {
        let ([field, friction], [after, before]) = (memory.all([args.field, args.friction]), memory.all(args.surface));
        Partition::new(&grid).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [part]| {
                for row in block.rows(&grid) {
                    for cell in row.packs::<T, S>(simd) {
                        let (value, mut change, zero) = (cell.at_or_zero(field), cell.own(part), cell.constant(0.0));
                        if friction.is_empty() && after.is_empty() {
                            cell.store(
                                part,
                                if skips_adding { change } else { cell.add_dithered(value, change, seed) },
                            );
                            continue;
                        }
                        let (friction, new, old) =
                            (cell.at_or_zero(friction), cell.at_or_zero(after), cell.at_or_zero(before));
                        if !skips_slowing {
                            let slowed = (change - (new - old) - friction * (value - old) * drag)
                                * mobility::<T, S>(friction, damping);
                            change = friction
                                .simd_eq(zero)
                                .select((new + old).mul_add(half_duration, change), slowed + (new - old));
                        }
                        cell.store(
                            part,
                            if skips_adding {
                                change
                            } else {
                                friction.simd_lt(zero).select(new, cell.add_dithered(value, change, seed))
                            },
                        );
                    }
                }
            },
        );
    });
}
