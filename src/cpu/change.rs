//! The largest change in a field, for the stop on a steady state.

use super::Cpu;
use super::lanes::*;
use super::reduce::{Tally, conclude};
use super::team::Partition;
use crate::kernel::{Change, Conclusion};

impl<T: Real, S: Simd, const D: usize> Cpu<T, S, D> {
    pub fn change(&mut self, args: &Change) {
        let (simd, grid) = (self.simd, args.grid);
        let [field, earlier] = self.memory.all([args.field, args.earlier]);
        let totals = Partition::new(&grid).total::<T, S, 0>(
            simd,
            [],
            &mut [],
            #[inline(always)]
            move |block, [], _| {
                let mut tally = Tally::<T, S>::new(simd);
                for row in block.rows(&grid) {
                    for cell in row.packs::<T, S>(simd) {
                        let before = if earlier.is_empty() { cell.constant(0.0) } else { cell.at(earlier, 0) };
                        tally.peak(0, &cell, cell.at(field, 0) - before);
                    }
                }
                tally.totals()
            },
        );
        conclude::<T>(&totals, &Conclusion::Store(args.at), self.memory.get_mut(args.scalars));
    }
}
