//! Makes the right-hand side of a singular system sum to zero.

use super::laplacian::Laplacian;
use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::team::Partition;
use crate::kernel::{RemoveMean, slot};

pub fn remove_mean<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &RemoveMean) {
    let (simd, grid) = (cpu.simd, args.level.grid);
    cpu.memory.writing([args.rhs], |memory, outputs| {
        let laplacian = Laplacian::<T, D>::new(memory, &args.level);
        let mean = memory.get(args.level.scalars)[slot::MEAN];
        Partition::new(&grid).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [rhs]| {
                for row in block.rows(&grid) {
                    let laplacian = laplacian.on::<S>(&row);
                    for cell in row.packs::<T, S>(simd) {
                        let zero = cell.constant(0.0);
                        let centred = laplacian.diagonal(&cell).simd_gt(zero).select(cell.own(rhs) - mean, zero);
                        cell.store(rhs, centred);
                    }
                }
            },
        );
    });
}
