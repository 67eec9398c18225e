//! The pressure Laplacian on one level, which the iterative kernels share.

use crate::cpu::lanes::*;
use crate::cpu::memory::Memory;
use crate::cpu::reduce::PartialReduction;
use crate::cpu::rows::{Pack, RowOfCells, Star};
use crate::kernel::{Level, Row};
use crate::window::Window;

#[derive(Clone, Copy)]
pub struct Laplacian<'a, T, const D: usize> {
    table: &'a [T],
    row_len: usize,
    is_stretched: bool,
    apertures: [&'a [T]; 3],
    window: Window,
}

/// The operator for the cells of one row.
pub struct RowLaplacian<'a, T, const D: usize> {
    row: RowOfCells,
    is_stretched: bool,
    /// The couplings below and above: strips along x, and constants along y and z, which all cells of the row share.
    along_x: [&'a [T]; 2],
    across: [[T; 2]; 3],
    /// Where the row enters and leaves the bodies' window, and strips of the apertures of its low and high faces.
    near: [usize; 2],
    apertures: [[&'a [T]; 2]; 3],
    /// [`Row::Width`] and [`Row::Stiffness`]: a strip along x, and the product (widths) or sum (stiffness) over y and z.
    widths: (&'a [T], T),
    stiffness: (&'a [T], T),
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
        }
    }

    #[inline(always)]
    pub fn on<S: Simd>(&self, row: &RowOfCells) -> RowLaplacian<'a, T, D> {
        let (near, widths) = (self.window.along_row(row.cell), self.along_x::<S>(row, Row::Width));
        let along_x = [self.along_x::<S>(row, Row::Below), self.along_x::<S>(row, Row::Above)];
        let (mut across, mut apertures) = ([[T::of(0.0); 2]; 3], [along_x; 3]);
        let (mut area, mut stiffness) = (T::of(1.0), T::of(0.0));
        each_axis!(axis < D => {
            if !near.is_empty() {
                let step = row.step(axis);
                apertures[axis] = [row.strip::<T, S>(self.apertures[axis], 0), row.strip::<T, S>(self.apertures[axis], step)];
            }
            if axis > 0 {
                let at = row.cell[axis];
                across[axis] = [self.entry(Row::Below, axis, at), self.entry(Row::Above, axis, at)];
                (area, stiffness) = (area * self.entry(Row::Width, axis, at), stiffness + self.entry(Row::Stiffness, axis, at));
            }
        });
        RowLaplacian {
            row: *row,
            is_stretched: self.is_stretched,
            along_x,
            across,
            near: [near.start, near.end],
            apertures,
            widths: (widths, area),
            stiffness: (self.along_x::<S>(row, Row::Stiffness), stiffness),
        }
    }

    #[inline(always)]
    pub fn entry(&self, which: Row, axis: usize, at: usize) -> T {
        self.table[which.start(axis, self.row_len) + at]
    }

    #[inline(always)]
    pub fn along_x<S: Simd>(&self, row: &RowOfCells, which: Row) -> &'a [T] {
        row.strip_from::<T, S>(self.table, which.start(0, self.row_len))
    }

    /// An entry of [`Row::RunEnd`], [`Row::Parent`] or [`Row::FirstChild`].
    #[inline(always)]
    pub fn position(&self, row: Row, axis: usize, at: usize) -> usize {
        self.entry(row, axis, at).into() as u32 as usize
    }

    /// For the run along x that starts at `child`: its end, and the number of children per parent (1 or 2).
    #[inline(always)]
    pub fn run(&self, child: usize) -> (usize, usize) {
        (self.position(Row::RunEnd, 0, child), if self.entry(Row::Restrict, 0, child) == T::of(1.0) { 1 } else { 2 })
    }
}

impl<T: Real, const D: usize> RowLaplacian<'_, T, D> {
    #[inline(always)]
    pub fn operand<'f, S: Simd>(&self, field: &'f [T]) -> Star<'f, T> {
        let own = self.row.strip::<T, S>(field, 0);
        let mut neighbours = [[own; 2]; 3];
        each_axis!(axis < D => {
            let [below, above] = self.row.around(axis);
            neighbours[axis] = [self.row.strip::<T, S>(field, below), self.row.strip::<T, S>(field, above)];
        });
        Star { own, around: neighbours }
    }

    /// `values`, times the cell's volume over that of the mean cell.
    #[inline(always)]
    pub fn by_volume<S: Simd>(&self, cell: &Pack<T, S>, values: Lanes<T, S>) -> Lanes<T, S> {
        if self.is_stretched { values * (cell.of(self.widths.0) * self.widths.1) } else { values }
    }

    /// Accumulates the norms for [`crate::kernel::FinalReduction::Converge`]. The velocity error of a residual scales with a
    /// cell's least width `h`, and the residual that rounding leaves with `1/h^2`.
    #[inline(always)]
    pub fn note_residual<S: Simd>(
        &self,
        partial: &mut PartialReduction<T, S>,
        cell: &Pack<T, S>,
        residual: Lanes<T, S>,
        solution: Lanes<T, S>,
    ) {
        partial.add(0, cell, self.by_volume(cell, residual * residual));
        partial.peak(1, cell, solution);
        let (mut as_flow, mut as_rounding) = (residual, residual);
        if self.is_stretched {
            let stiffness = cell.of(self.stiffness.0) + self.stiffness.1;
            (as_flow, as_rounding) = (residual / stiffness.sqrt(), residual / stiffness);
        }
        partial.peak(0, cell, as_flow);
        partial.peak(2, cell, as_rounding);
    }

    /// The couplings to the neighbours below and above.
    #[inline(always)]
    fn couplings<S: Simd>(&self, cell: &Pack<T, S>, axis: usize) -> (Lanes<T, S>, Lanes<T, S>) {
        let (below, above) = match axis {
            0 => (cell.of(self.along_x[0]), cell.of(self.along_x[1])),
            _ => (splat(cell.simd, self.across[axis][0]), splat(cell.simd, self.across[axis][1])),
        };
        if !(self.near[0]..self.near[1]).contains(&cell.x) {
            return (below, above);
        }
        (below * cell.of(self.apertures[axis][0]), above * cell.of(self.apertures[axis][1]))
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

    /// The Laplacian of `field`. Differences are taken first, so that a large constant offset costs no digits.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, cell: &Pack<T, S>, field: &Star<T>) -> Lanes<T, S> {
        let (centre, mut sum) = (cell.of(field.own), cell.constant(0.0));
        each_axis!(axis < D => {
            let (below, above) = self.couplings(cell, axis);
            let neighbours = [cell.of(field.around[axis][0]), cell.of(field.around[axis][1])];
            let [lower, upper] = if axis == 0 { cell.through_seam(field.own, neighbours) } else { neighbours };
            sum += below.mul_add(lower - centre, above * (upper - centre));
        });
        sum
    }
}
