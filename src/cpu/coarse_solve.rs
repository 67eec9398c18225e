//! Solves the coarsest level with its stored inverse.

use super::Cpu;
use super::lanes::*;
use crate::grid::{ROW_ALIGN, indices};
use crate::kernel::CoarseSolve;

pub fn coarse_solve<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &CoarseSolve) {
    let (simd, grid) = (cpu.simd, args.level.grid);
    let row_len = grid.cell_count().next_multiple_of(ROW_ALIGN);
    cpu.memory.writing([args.solution], |memory, [solution]| {
        let mut scratch = memory.scratch(row_len);
        let sums = &mut scratch.aligned()[..row_len];
        sums.fill(T::of(0.0));
        let [inverse, rhs] = memory.all([args.inverse, args.rhs]);
        simd.vectorize(
            #[inline(always)]
            || {
                for (cell, response) in indices(grid.cells).zip(inverse.chunks(row_len)) {
                    let source = rhs[grid.index(cell)];
                    for (sum, &unit) in sums.iter_mut().zip(response) {
                        *sum += unit * source;
                    }
                }
            },
        );
        indices(grid.cells).zip(sums).for_each(|(cell, sum)| solution[grid.index(cell)] = *sum);
    });
}
