//! Sums and maxima over the grid, and the final step of a reduction.

use super::lanes::*;
use super::rows::{Pack, RowOfCells};
use crate::kernel::{FinalReduction, Totals, slot};

/// One block's running totals, lane by lane.
pub struct PartialReduction<T: Real, S: Simd> {
    sums: [Lanes<T, S>; 4],
    peaks: [Lanes<T, S>; 4],
}

impl<T: Real, S: Simd> PartialReduction<T, S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zeros = [splat(simd, T::of(0.0)); 4];
        Self { sums: zeros, peaks: zeros }
    }

    #[inline(always)]
    pub fn add(&mut self, which: usize, cell: &Pack<T, S>, values: Lanes<T, S>) {
        self.sums[which] += cell.inside(values);
    }

    #[inline(always)]
    pub fn peak(&mut self, which: usize, cell: &Pack<T, S>, values: Lanes<T, S>) {
        self.peaks[which] = self.peaks[which].max(cell.inside(values.abs()));
    }

    #[inline(always)]
    pub fn of_row(&self, row: &RowOfCells) -> Totals {
        Totals { place: row.cell.map(|i| i as f64), ..self.totals() }
    }

    #[inline(always)]
    pub fn totals(&self) -> Totals {
        let mut totals = Totals::default();
        for i in 0..4 {
            totals.sums[i] = self.sums[i].reduce_sum().into();
            totals.peaks[i] = self.peaks[i].reduce_max().into();
        }
        totals
    }
}

pub fn conclude<T: Real>(totals: &Totals, final_reduction: &FinalReduction, scalars: &mut [T]) {
    let Totals { sums, peaks, place } = totals;
    let ratio = |top: f64, bottom: f64| T::of(if bottom == 0.0 { 0.0 } else { top / bottom });
    match *final_reduction {
        FinalReduction::Store(at) => {
            let values = sums.iter().chain(peaks).chain(place);
            scalars[at..].iter_mut().zip(values).for_each(|(scalar, &value)| *scalar = T::of(value));
        }
        FinalReduction::Begin(cells) => {
            scalars[slot::DONE] = T::of(0.0);
            scalars[slot::MEAN] = ratio(sums[0], (cells - sums[1]).max(0.0));
        }
        FinalReduction::Converge(criterion) => {
            let within_tolerance = peaks[0] <= criterion.peak_limit && sums[0].sqrt() <= criterion.norm_limit;
            // A blow-up ends the solve too: no number of iterations would mend it.
            let ended = within_tolerance || peaks[2] <= criterion.floor * peaks[1] || !sums[0].is_finite();
            if ended || criterion.exhausted || criterion.last_queued {
                let iterations = f64::from(criterion.iterations);
                scalars[slot::DONE] = T::of(1.0);
                scalars[slot::TOTAL_ITERATIONS] += T::of(iterations);
                scalars[slot::MOST_ITERATIONS] = T::of(iterations.max(scalars[slot::MOST_ITERATIONS].into()));
                if !ended {
                    scalars[if criterion.exhausted { slot::UNCONVERGED } else { slot::STARVED }] += T::of(1.0);
                }
            }
        }
        FinalReduction::CgBeta => scalars[slot::CG_BETA] = ratio(-sums[0], scalars[slot::CG_CURVATURE].into()),
        FinalReduction::CgAlpha => {
            scalars[slot::CG_CURVATURE] = T::of(sums[0]);
            scalars[slot::CG_ALPHA] = ratio(sums[1], sums[0]);
        }
    }
}
