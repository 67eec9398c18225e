//! The impulse that brings the mean of a velocity component to its target.

use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::team::Partition;
use crate::kernel::BulkPush;

pub fn bulk_push<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &BulkPush) {
    let (simd, grid, seed) = (cpu.simd, args.grid, args.seed);
    cpu.memory.writing([args.field], |memory, outputs| {
        let apertures = memory.per_axis(args.apertures, &grid)[args.axis];
        let impulse = T::of(args.gain) * memory.get(args.scalars)[args.at];
        Partition::new(&grid).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [component]| {
                for row in block.rows(&grid) {
                    for cell in row.packs::<T, S>(simd) {
                        let mobility = if apertures.is_empty() { cell.constant(1.0) } else { cell.at(apertures, 0) };
                        cell.store(component, cell.add_dithered(cell.own(component), mobility * impulse, seed));
                    }
                }
            },
        );
    });
}
