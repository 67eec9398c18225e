//! The difference operators on uniform and stretched grids. `wgsl/common/metric.wgsl` has them under the same names.
//!
//! Each operator takes a `Pack` of neighbouring cells along x, one to a SIMD lane, and gives a value for each.

use super::lanes::*;
use super::memory::Memory;
use super::rows::{Pack, RowOfCells};
use crate::grid::{Location, Point};
use crate::kernel::{Mesh, MetricRow};

/// The lengths of the cells: constants on a uniform grid, and look-ups on a stretched one.
#[derive(Clone, Copy)]
pub struct Metric<'a, T> {
    /// A table of `row_len` values for each `MetricRow` and axis, end to end.
    tables: &'a [T],
    row_len: usize,
    is_stretched: bool,
    inverse_spacing: [T; 3],
    /// One row's cached inverse widths, inverse gaps and weights: see [`Self::on`].
    of_row: Option<[RowEntries<'a, T>; 3]>,
}

/// A table's values for one row of cells and its neighbours at -1, 0 and 1: slices along x, and single values along y and z.
#[derive(Clone, Copy)]
struct RowEntries<'a, T> {
    along_x: [&'a [T]; 3],
    across: [[T; 3]; 2],
}

impl<'a, T: Real> Metric<'a, T> {
    pub fn new(memory: &'a Memory<T>, mesh: &Mesh) -> Self {
        let (tables, inverse_spacing) = (memory.get(mesh.metrics), mesh.inverse_spacing().map(T::of));
        Self { tables, row_len: mesh.row_len(), is_stretched: mesh.metrics.exists(), inverse_spacing, of_row: None }
    }

    /// Makes `is_stretched` a compile-time constant, so that the code for the other kind of grid drops out.
    #[inline(always)]
    pub fn known<const STRETCHED: bool>(self) -> Self {
        Self { is_stretched: STRETCHED, ..self }
    }

    /// Caches the table entries of one row, whose cells share those along y and z, to save a look-up for each cell.
    #[inline(always)]
    pub fn on<S: Simd>(self, row: &RowOfCells) -> Self {
        let of_row = self.is_stretched.then(
            #[inline(always)]
            || {
                [
                    self.entries::<S>(row, MetricRow::InverseWidth),
                    self.entries::<S>(row, MetricRow::InverseGap),
                    self.entries::<S>(row, MetricRow::WeightBelow),
                ]
            },
        );
        Self { of_row, ..self }
    }

    #[inline(always)]
    fn entries<S: Simd>(&self, row: &RowOfCells, which: MetricRow) -> RowEntries<'a, T> {
        let from = |axis: usize| &self.tables[Mesh::start(which, axis, self.row_len) + row.cell[axis] - 1..];
        let strip = |place: usize| row.strip_from::<T, S>(from(0), place);
        let three = |axis: usize| from(axis)[..3].as_chunks().0[0];
        RowEntries { along_x: [strip(0), strip(1), strip(2)], across: [three(1), three(2)] }
    }

    /// A table's values `by` cells further along `axis`.
    #[inline(always)]
    fn entry<S: Simd>(&self, cell: &Pack<T, S>, table: MetricRow, axis: usize, by: isize) -> Lanes<T, S> {
        let entries = match (&self.of_row, table) {
            (Some([widths, _, _]), MetricRow::InverseWidth) => widths,
            (Some([_, gaps, _]), MetricRow::InverseGap) => gaps,
            (Some([_, _, weights]), MetricRow::WeightBelow) => weights,
            _ => return cell.along(self.tables, Mesh::start(table, axis, self.row_len).wrapping_add_signed(by), axis),
        };
        match axis {
            0 => cell.of(entries.along_x[(1 + by) as usize]),
            _ => splat(cell.simd, entries.across[axis - 1][(1 + by) as usize]),
        }
    }

    #[inline(always)]
    fn inverse<S: Simd>(&self, cell: &Pack<T, S>, table: MetricRow, axis: usize, by: isize) -> Lanes<T, S> {
        if self.is_stretched { self.entry(cell, table, axis, by) } else { splat(cell.simd, self.inverse_spacing[axis]) }
    }

    #[inline(always)]
    pub fn inverse_width<S: Simd>(&self, cell: &Pack<T, S>, axis: usize) -> Lanes<T, S> {
        self.inverse(cell, MetricRow::InverseWidth, axis, 0)
    }

    /// One over the width of the neighbouring cells below.
    #[inline(always)]
    pub fn inverse_width_below<S: Simd>(&self, cell: &Pack<T, S>, axis: usize) -> Lanes<T, S> {
        self.inverse(cell, MetricRow::InverseWidth, axis, -1)
    }

    /// An entry of a table of relative sizes, which is 1 on a uniform grid.
    #[inline(always)]
    pub fn relative<S: Simd>(&self, cell: &Pack<T, S>, table: MetricRow, axis: usize) -> Lanes<T, S> {
        if self.is_stretched { self.entry(cell, table, axis, 0) } else { cell.constant(1.0) }
    }

    /// One over the distance between the cell centres on either side of the low (0) or high (1) faces.
    #[inline(always)]
    pub fn inverse_gap<S: Simd>(&self, cell: &Pack<T, S>, axis: usize, end: isize) -> Lanes<T, S> {
        self.inverse(cell, MetricRow::InverseGap, axis, end)
    }

    /// One over the length along `axis` of an entry's control volume.
    #[inline(always)]
    pub fn inverse_edge<S: Simd>(&self, cell: &Pack<T, S>, location: Location, axis: usize) -> Lanes<T, S> {
        if location == Location::Face(axis) { self.inverse_gap(cell, axis, 0) } else { self.inverse_width(cell, axis) }
    }

    /// `values`, times the cell's volume over that of the mean cell.
    #[inline(always)]
    pub fn by_volume<S: Simd, const D: usize>(&self, cell: &Pack<T, S>, mut values: Lanes<T, S>) -> Lanes<T, S> {
        if self.is_stretched {
            each_axis!(axis < D => values *= self.entry(cell, MetricRow::RelativeWidth, axis, 0));
        }
        values
    }

    /// Twice the volume-weighted mean of the cell values `below` and `own`, on the low face between them.
    /// A uniform grid then needs only a sum, and `WeightBelow` is twice the fraction of the cell below.
    #[inline(always)]
    pub fn face_sum<S: Simd>(
        &self,
        cell: &Pack<T, S>,
        axis: usize,
        below: Lanes<T, S>,
        own: Lanes<T, S>,
    ) -> Lanes<T, S> {
        self.sum_across(cell, axis, 0, [below, own])
    }

    /// Twice the volume-weighted mean of the cell values on either side of the low (0) or high (1) face.
    #[inline(always)]
    pub fn sum_across<S: Simd>(
        &self,
        cell: &Pack<T, S>,
        axis: usize,
        end: isize,
        [below, above]: [Lanes<T, S>; 2],
    ) -> Lanes<T, S> {
        if self.is_stretched {
            (below - above).mul_add(self.entry(cell, MetricRow::WeightBelow, axis, end), above + above)
        } else {
            below + above
        }
    }

    /// The second derivative along `axis`, from the differences `neighbour - own` below and above:
    ///
    /// ```text
    /// (below / distance below + above / distance above) / edge
    /// ```
    #[inline(always)]
    pub fn second_difference<S: Simd>(
        &self,
        cell: &Pack<T, S>,
        location: Location,
        axis: usize,
        [below, above]: [Lanes<T, S>; 2],
    ) -> Lanes<T, S> {
        let inverse_edge = self.inverse_edge(cell, location, axis);
        if !self.is_stretched {
            return (below + above) * (inverse_edge * inverse_edge);
        }
        let (row, by) =
            if location == Location::Face(axis) { (MetricRow::InverseWidth, -1) } else { (MetricRow::InverseGap, 0) };
        below.mul_add(self.entry(cell, row, axis, by), above * self.entry(cell, row, axis, by + 1)) * inverse_edge
    }

    /// `sum (u_high - u_low) / width`, from [`RowOfCells::faces`].
    #[inline(always)]
    pub fn divergence<S: Simd, const D: usize>(&self, cell: &Pack<T, S>, faces: &[[&[T]; 2]; 3]) -> Lanes<T, S> {
        let mut sum = cell.constant(0.0);
        each_axis!(axis < D => {
            sum = (cell.of(faces[axis][1]) - cell.of(faces[axis][0])).mul_add(self.inverse_width(cell, axis), sum)
        });
        sum
    }

    /// A cell's width over the mean width, for kernels that take one cell at a time.
    pub fn relative_width(&self, axis: usize, at: isize) -> f64 {
        if self.is_stretched {
            self.tables[Mesh::start(MetricRow::RelativeWidth, axis, self.row_len).wrapping_add_signed(at)].into()
        } else {
            1.0
        }
    }

    /// The length along `axis` of an entry's control volume, over the mean width.
    pub fn relative_edge(&self, location: Location, axis: usize, at: isize) -> f64 {
        (self.relative_width(axis, at - isize::from(location == Location::Face(axis))) + self.relative_width(axis, at))
            / 2.0
    }

    /// The distance of a cell's low face from the box's origin.
    pub fn face(&self, mesh: &Mesh, axis: usize, at: isize) -> f64 {
        match self.is_stretched {
            true => self.tables[Mesh::start(MetricRow::Distance, axis, self.row_len).wrapping_add_signed(at)].into(),
            false => (at + mesh.offset(axis) as isize) as f64 * mesh.spacing[axis],
        }
    }

    /// An entry's position relative to the box's origin, and the edge lengths of its control volume.
    pub fn control_volume(&self, mesh: &Mesh, location: Location, cell: [isize; 3]) -> (Point, Point) {
        let along = |a: usize| {
            let face = self.face(mesh, a, cell[a]);
            if a < mesh.dim {
                face + location.centring(a) * mesh.spacing[a] * self.relative_width(a, cell[a])
            } else {
                0.0
            }
        };
        let edge = |a: usize| mesh.spacing[a] * self.relative_edge(location, a, cell[a]);
        ([along(0), along(1), along(2)], [edge(0), edge(1), edge(2)])
    }

    /// The distance from an entry to its neighbour below (0) or above (1) along an axis.
    pub fn gap(&self, mesh: &Mesh, location: Location, cell: [isize; 3], axis: usize, side: isize) -> f64 {
        mesh.spacing[axis]
            * match location == Location::Face(axis) {
                true => self.relative_width(axis, cell[axis] + side - 1),
                false => self.relative_edge(Location::Face(axis), axis, cell[axis] + side),
            }
    }

    /// Saves a multiplication by folding `factor` into a uniform grid's inverse spacing, which suits first differences only.
    /// Returns that metric and the factor that is still to be applied.
    pub fn absorbing(self, mesh: &Mesh, factor: f64) -> (Self, T) {
        let inverse_spacing = mesh.inverse_spacing().map(|inverse| T::of(inverse * factor));
        (Self { inverse_spacing, ..self }, T::of(if self.is_stretched { factor } else { 1.0 }))
    }
}
