//! The divergence of the velocity.

use super::Cpu;
use super::lanes::*;
use super::reduce::{Tally, Totals};
use super::team::Partition;
use crate::kernel::Divergence;

#[inline(always)]
pub fn divergence_at<T: Real, S: Simd, const D: usize>(
    cell: &Pack<T, S>,
    velocity: &[&[T]; 3],
    inverse_h: &[T; 3],
) -> Lanes<T, S> {
    let mut sum = cell.constant(0.0);
    each_axis!(axis < D => {
        sum = (cell.at(velocity[axis], cell.step(axis)) - cell.at(velocity[axis], 0)).mul_add(inverse_h[axis], sum)
    });
    sum
}

impl<T: Real, S: Simd, const D: usize> Cpu<T, S, D> {
    pub fn divergence(&mut self, args: &Divergence) -> Totals {
        let (simd, grid, keep) = (self.simd, args.grid, args.keep);
        let factors = grid.inverse_spacing().map(|k| T::of(k * args.scale));
        self.memory.writing([args.out], |memory, outputs| {
            let velocity = memory.all(args.velocity);
            Partition::new(&grid).total(
                simd,
                outputs,
                &mut [],
                #[inline(always)]
                move |block, [out], _| {
                    let mut tally = Tally::<T, S>::new(simd);
                    for row in block.rows(&grid) {
                        for cell in row.packs::<T, S>(simd) {
                            let mut value = divergence_at::<T, S, D>(&cell, &velocity, &factors);
                            if keep {
                                value += cell.own(out);
                            }
                            cell.store(out, value);
                            tally.add(0, &cell, value);
                        }
                    }
                    tally.totals()
                },
            )
        })
    }
}
