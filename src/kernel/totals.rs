//! What a reduction yields: four sums, four maxima, and the cell of the first maximum.

use crate::grid::Grid;

/// The number of scalars that one set of totals occupies.
pub const TOTALS_LEN: usize = 11;

#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct Totals {
    pub sums: [f64; 4],
    pub peaks: [f64; 4],
    /// The cell of the first maximum, `peaks[0]`.
    pub place: [f64; 3],
}

impl Totals {
    /// Reads the `number`th set of totals, of those stored in `scalars` from index `start` on.
    pub fn at(scalars: &[f64], start: usize, number: usize) -> Self {
        use std::array::from_fn;
        let values = &scalars[start + number * TOTALS_LEN..];
        Self { sums: from_fn(|i| values[i]), peaks: from_fn(|i| values[4 + i]), place: from_fn(|i| values[8 + i]) }
    }

    pub fn cell(&self) -> [isize; 3] {
        self.place.map(|along| along as isize)
    }

    /// Completes `place`, which names only a row so far, by searching that row for the largest `size`.
    pub fn located(mut self, grid: &Grid, size: impl Fn(usize) -> f64) -> Self {
        let row = grid.index(self.cell());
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

/// A kernel that is not a reduction yields zero totals.
impl From<()> for Totals {
    fn from((): ()) -> Self {
        Self::default()
    }
}
