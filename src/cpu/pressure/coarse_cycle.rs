//! A multigrid cycle on the coarse levels. The coarsest is solved by its stored inverse.

use super::patch_up::patch_up;
use super::prolong::prolong;
use super::restrict::restrict;
use super::sor::sor;
use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::sides::fill_halos::fill_halos;
use crate::grid::{ROW_ALIGN, indices};
use crate::kernel::{CoarseCycle, CoarseSolve, CycleStep, FillHalos};

pub fn coarse_cycle<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &CoarseCycle) {
    for step in &*args.steps {
        match step {
            CycleStep::Relax(args) => sor(cpu, args),
            CycleStep::Restrict(args) => restrict(cpu, args),
            CycleStep::Patch(args) => patch_up(cpu, args),
            CycleStep::Prolong(args) => prolong(cpu, args),
            CycleStep::Solve(args) => {
                solve(cpu, args);
                fill_halos(cpu, &FillHalos::of_pressure(&args.level.grid, args.solution));
            }
        }
    }
}

fn solve<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &CoarseSolve) {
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
