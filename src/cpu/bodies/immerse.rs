//! Applies the immersed bodies to a stage's increment. [`Immerse`] has the formula.

use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::team::Partition;
use crate::kernel::{Immerse, SOFT_OPENING, Section};

pub fn immerse<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Immerse) {
    let (simd, grid, window, seed) = (cpu.simd, args.grid, args.before.window.union(args.after.window), args.seed);
    let [drag, implicit_drag, kept_drag, half_duration, soft] =
        [args.drag, args.implicit_drag, args.kept_drag, args.duration / 2.0, SOFT_OPENING].map(T::of);
    cpu.memory.writing([args.out, args.history], |memory, outputs| {
        let [field, friction, old, new] =
            memory.all([args.field, args.before.friction, args.before.surface, args.after.surface]);
        let mobility = memory.mobility(&args.after);
        let [earlier_friction, earlier_mobility] = match args.moves {
            true => [Section::EarlierFriction, Section::EarlierMobility]
                .map(|section| memory.section(&args.after, &grid, section)),
            false => [friction, mobility],
        };
        Partition::new(&grid).within(&window).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [out, history]| {
                for row in block.rows(&grid) {
                    for cell in row.packs_in::<T, S>(simd, &window) {
                        let (value, zero) = (cell.at(field, 0), cell.constant(0.0));
                        let (later_friction, earlier) = (cell.at_or_zero(friction), cell.at_or_one(earlier_mobility));
                        let [friction, old, new] =
                            [cell.at_or_zero(earlier_friction), cell.at_or_zero(old), cell.at_or_zero(new)];
                        let (mobility, rise, braking) = (cell.at_or_one(mobility), new - old, friction * (value - old));
                        let increment = if seed.is_some() { cell.own(out) - value } else { cell.own(out) };
                        let source = (friction.simd_eq(zero).select(old, zero)
                            + later_friction.simd_eq(zero).select(new, zero))
                            * half_duration;
                        let pushed = increment + source
                            - braking * drag
                            - (later_friction - friction) * (value - old) * implicit_drag;
                        let softness = mobility.simd_gt(earlier).select(splat(simd, soft), zero);
                        let change = mobility * pushed
                            + (cell.constant(1.0) - mobility) * rise
                            + earlier.simd_gt(zero).select((mobility - earlier) / (earlier + softness), zero)
                                * (value - old);
                        let (in_fluid, in_body) = match seed {
                            Some(seed) => (cell.add_dithered(value, change, seed), new),
                            None => (change, new - value),
                        };
                        cell.store(out, mobility.simd_gt(zero).select(in_fluid, in_body));
                        if !history.is_empty() {
                            cell.store(history, cell.own(history) - braking * kept_drag);
                        }
                    }
                }
            },
        );
    });
}
