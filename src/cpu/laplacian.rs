//! The pressure Laplacian on one level, which the iterative kernels share.

use super::lanes::*;
use super::memory::Memory;
use super::reduce::Tally;
use crate::kernel::{Level, Row};
use crate::window::Window;

#[derive(Clone, Copy)]
pub struct Laplacian<'a, T, const D: usize> {
    table: &'a [T],
    row_len: usize,
    is_stretched: bool,
    apertures: [&'a [T]; 3],
    window: Window,
    /// Where the row in hand enters and leaves that.
    near: [usize; 2],
    /// The couplings along y and z of the row in hand, which are the same for all its cells.
    across: [[T; 2]; 3],
}

impl<'a, T: Real, const D: usize> Laplacian<'a, T, D> {
    pub fn new(memory: &'a Memory<T>, level: &Level) -> Self {
        let apertures = memory.per_axis(level.apertures, &level.grid);
        Self {
            table: memory.get(level.table),
            row_len: Level::row_len(&level.grid),
            is_stretched: level.is_stretched,
            apertures,
            window: level.window,
            near: [0; 2],
            across: [[T::of(0.0); 2]; 3],
        }
    }

    /// The operator for the cells of one row.
    #[inline(always)]
    pub fn on(mut self, row: &RowOfCells) -> Self {
        let near = self.window.along_row(row.cell);
        self.near = [near.start, near.end];
        for axis in 1..D {
            let at = row.cell[axis];
            self.across[axis] = [
                self.table[Row::Below.start(axis, self.row_len) + at],
                self.table[Row::Above.start(axis, self.row_len) + at],
            ];
        }
        self
    }

    #[inline(always)]
    pub fn entry<S: Simd>(&self, cell: &Pack<T, S>, row: Row, axis: usize) -> Lanes<T, S> {
        cell.along(self.table, row.start(axis, self.row_len), axis)
    }

    /// An entry of [`Row::Parent`] or [`Row::FirstChild`].
    #[inline(always)]
    pub fn position(&self, row: Row, axis: usize, at: usize) -> usize {
        self.table[row.start(axis, self.row_len) + at].into() as u32 as usize
    }

    /// `values`, times the cell's volume over that of the mean cell.
    #[inline(always)]
    pub fn by_volume<S: Simd>(&self, cell: &Pack<T, S>, mut values: Lanes<T, S>) -> Lanes<T, S> {
        if self.is_stretched {
            each_axis!(axis < D => values *= self.entry(cell, Row::Width, axis));
        }
        values
    }

    /// Notes what [`crate::kernel::Conclusion::Converge`] needs. The flow that a residual drives goes with a cell's
    /// least width, and the residual that rounding leaves with one over its square.
    #[inline(always)]
    pub fn note_residual<S: Simd>(
        &self,
        tally: &mut Tally<T, S>,
        cell: &Pack<T, S>,
        residual: Lanes<T, S>,
        solution: Lanes<T, S>,
    ) {
        tally.add(0, cell, self.by_volume(cell, residual * residual));
        tally.peak(1, cell, solution);
        let (mut as_flow, mut as_rounding) = (residual, residual);
        if self.is_stretched {
            let mut stiffness = cell.constant(0.0);
            each_axis!(axis < D => stiffness += self.entry(cell, Row::Stiffness, axis));
            (as_flow, as_rounding) = (residual / stiffness.sqrt(), residual / stiffness);
        }
        tally.peak(0, cell, as_flow);
        tally.peak(2, cell, as_rounding);
    }

    /// The couplings to the neighbours below and above.
    #[inline(always)]
    fn couplings<S: Simd>(&self, cell: &Pack<T, S>, axis: usize) -> (Lanes<T, S>, Lanes<T, S>) {
        let (below, above) = match axis {
            0 => (self.entry(cell, Row::Below, 0), self.entry(cell, Row::Above, 0)),
            _ => (splat(cell.simd, self.across[axis][0]), splat(cell.simd, self.across[axis][1])),
        };
        if !(self.near[0]..self.near[1]).contains(&cell.x) {
            return (below, above);
        }
        (below * cell.at(self.apertures[axis], 0), above * cell.at(self.apertures[axis], cell.step(axis)))
    }

    /// The sum of the couplings. It is zero in a cell that holds no fluid.
    #[inline(always)]
    pub fn diagonal<S: Simd>(&self, cell: &Pack<T, S>) -> Lanes<T, S> {
        let mut sum = cell.constant(0.0);
        each_axis!(axis < D => {
            let (below, above) = self.couplings(cell, axis);
            sum += below + above;
        });
        sum
    }

    /// Differences come first, so that a large common level costs no digits.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, cell: &Pack<T, S>, field: &[T]) -> Lanes<T, S> {
        let (centre, mut sum) = (cell.at(field, 0), cell.constant(0.0));
        each_axis!(axis < D => {
            let (below, above) = self.couplings(cell, axis);
            sum += below.mul_add(cell.below(field, axis) - centre, above * (cell.above(field, axis) - centre));
        });
        sum
    }
}
