//! The extremes of a field or of its change.

use super::Cpu;
use super::lanes::*;
use super::reduce::{Tally, Totals};
use super::team::Partition;
use crate::kernel::Change;

impl<T: Real, S: Simd, const D: usize> Cpu<T, S, D> {
    pub fn change(&mut self, args: &Change) -> Totals {
        let (simd, grid, [low, high]) = (self.simd, args.grid, args.span.map(T::of));
        let [field, earlier] = self.memory.all([args.field, args.earlier]);
        let totals = Partition::new(&grid).total::<T, S, 0>(
            simd,
            [],
            &mut [],
            #[inline(always)]
            move |block, [], _| {
                let mut totals = Totals::default();
                for row in block.rows(&grid) {
                    let mut tally = Tally::<T, S>::new(simd);
                    for cell in row.packs::<T, S>(simd) {
                        let before = if earlier.is_empty() { cell.constant(0.0) } else { cell.at(earlier, 0) };
                        let (change, zero) = (cell.at(field, 0) - before, cell.constant(0.0));
                        tally.peak(0, &cell, change);
                        tally.peak(1, &cell, (change - low).max(zero));
                        tally.peak(2, &cell, (-change + high).max(zero));
                    }
                    totals = totals.merge(tally.of_row(&row));
                }
                totals
            },
        );
        let size = |index: usize| (field[index].into() - earlier.get(index).map_or(0.0, |&value| value.into())).abs();
        totals.located(&grid, size)
    }
}
