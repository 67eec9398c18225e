//! Measures the residual of the pressure equation.

use super::laplacian::Laplacian;
use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::reduce::PartialReduction;
use crate::cpu::team::Partition;
use crate::kernel::{Residual, Totals};

pub fn residual<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Residual) -> Totals {
    let (simd, grid) = (cpu.simd, args.level.grid);
    let laplacian = Laplacian::<T, D>::new(&cpu.memory, &args.level);
    let [solution, rhs] = cpu.memory.all([args.solution, args.rhs]);
    Partition::new(&grid).each::<T, S, _, 0>(
        simd,
        [],
        #[inline(always)]
        move |block, []| {
            let mut partial = PartialReduction::<T, S>::new(simd);
            for row in block.rows(&grid) {
                let laplacian = laplacian.on::<S>(&row);
                let (solution, rhs) = (laplacian.operand::<S>(solution), row.strip::<T, S>(rhs, 0));
                for cell in row.packs::<T, S>(simd) {
                    laplacian.note_residual(
                        &mut partial,
                        &cell,
                        cell.of(rhs) - laplacian.apply(&cell, &solution),
                        cell.of(solution.own),
                    );
                }
            }
            partial.totals()
        },
    )
}
