//! Sums and maxima over the grid, and what is concluded from them.

use super::lanes::*;
use crate::grid::Grid;
use crate::kernel::{Conclusion, slot};

#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct Totals {
    pub sums: [f64; 4],
    pub peaks: [f64; 4],
    /// The cell of the first peak.
    pub place: [f64; 3],
}

impl Totals {
    /// The reverse of [`Conclusion::Store`].
    pub fn stored(values: &[f64]) -> Self {
        use std::array::from_fn;
        Self { sums: from_fn(|i| values[i]), peaks: from_fn(|i| values[4 + i]), place: from_fn(|i| values[8 + i]) }
    }

    /// Finds the first peak along the row that [`Tally::of_row`] noted, so that only that row is searched.
    pub fn located(mut self, grid: &Grid, size: impl Fn(usize) -> f64) -> Self {
        let row = grid.index(self.place.map(|i| i as isize));
        self.place[0] =
            (0..grid.cells[0]).rev().max_by(|a, b| size(row + a).total_cmp(&size(row + b))).unwrap_or(0) as f64;
        self
    }

    pub fn merge(self, other: Self) -> Self {
        Self {
            sums: std::array::from_fn(|i| self.sums[i] + other.sums[i]),
            peaks: std::array::from_fn(|i| self.peaks[i].max(other.peaks[i])),
            place: if other.peaks[0] > self.peaks[0] { other.place } else { self.place },
        }
    }
}

/// What a kernel yields that reduces nothing.
impl From<()> for Totals {
    fn from((): ()) -> Self {
        Self::default()
    }
}

/// One block's running totals, lane by lane.
pub struct Tally<T: Real, S: Simd> {
    sums: [Lanes<T, S>; 4],
    peaks: [Lanes<T, S>; 4],
}

impl<T: Real, S: Simd> Tally<T, S> {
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

pub fn conclude<T: Real>(totals: &Totals, conclusion: &Conclusion, scalars: &mut [T]) {
    let Totals { sums, peaks, place } = totals;
    let ratio = |top: f64, bottom: f64| T::of(if bottom == 0.0 { 0.0 } else { top / bottom });
    match *conclusion {
        Conclusion::Store(at) => {
            let values = sums.iter().chain(peaks).chain(place);
            scalars[at..].iter_mut().zip(values).for_each(|(scalar, &value)| *scalar = T::of(value));
        }
        Conclusion::Begin(cells) => {
            scalars[slot::DONE] = T::of(0.0);
            scalars[slot::MEAN] = ratio(sums[0], (cells - sums[1]).max(0.0));
        }
        Conclusion::Converge(criterion) => {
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
        Conclusion::CgBeta => scalars[slot::CG_BETA] = ratio(-sums[0], scalars[slot::CG_CURVATURE].into()),
        Conclusion::CgAlpha => {
            scalars[slot::CG_CURVATURE] = T::of(sums[0]);
            scalars[slot::CG_ALPHA] = ratio(sums[1], sums[0]);
        }
    }
}
