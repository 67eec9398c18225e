//! The extremes of a field or of its change.

use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::team::Partition;
use crate::kernel::{Change, Totals};

pub fn change<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Change) -> Totals {
    let (simd, grid, [low, high]) = (cpu.simd, args.grid, args.span.map(T::of));
    let [field, earlier] = cpu.memory.all([args.field, args.earlier]);
    let totals = Partition::reduce_rows::<T, S>(
        simd,
        grid,
        #[inline(always)]
        move |row, partial| {
            for cell in row.packs::<T, S>(simd) {
                let before = cell.at_or_zero(earlier);
                let (change, zero) = (cell.at(field, 0) - before, cell.constant(0.0));
                partial.add(0, &cell, change.is_finite().select(zero, cell.constant(1.0)));
                partial.peak(0, &cell, change);
                partial.peak(1, &cell, (change - low).max(zero));
                partial.peak(2, &cell, (-change + high).max(zero));
            }
        },
    );
    let size = |index: usize| (field[index].into() - earlier.get(index).map_or(0.0, |&value| value.into())).abs();
    totals.located(&grid, size)
}
