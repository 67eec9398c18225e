//! Adds a field to its increment.

use super::Cpu;
use super::lanes::*;
use super::team::Partition;
use crate::kernel::Accumulate;

pub fn accumulate<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Accumulate) {
    let (simd, grid, seed) = (cpu.simd, args.grid, args.seed);
    cpu.memory.writing([args.increment], |memory, outputs| {
        let field = memory.get(args.field);
        Partition::new(&grid).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [part]| {
                for row in block.rows(&grid) {
                    for cell in row.packs::<T, S>(simd) {
                        cell.store(part, cell.add_dithered(cell.at(field, 0), cell.own(part), seed));
                    }
                }
            },
        );
    });
}
