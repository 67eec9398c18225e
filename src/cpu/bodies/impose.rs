//! Sets a field to the bodies' values inside them, and limits it beside them.

use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::team::Partition;
use crate::kernel::Impose;

pub fn impose<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Impose) {
    let (simd, grid, window, limit) = (cpu.simd, args.grid, args.immersion.window, T::of(args.limit));
    cpu.memory.writing([args.field], |memory, outputs| {
        let (mobility, surface) = (memory.mobility(&args.immersion), memory.get(args.immersion.surface));
        Partition::new(&grid).within(&window).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [field]| {
                for row in block.rows(&grid) {
                    for cell in row.packs_in::<T, S>(simd, &window) {
                        let (value, own, mobility) =
                            (cell.own(field), cell.at_or_zero(surface), cell.at_or_one(mobility));
                        let reach = mobility * (value - own).abs().max(splat(simd, limit));
                        let limited = value.max(own - reach).min(own + reach);
                        cell.store(field, mobility.simd_lt(cell.constant(1.0)).select(limited, value));
                    }
                }
            },
        );
    });
}
