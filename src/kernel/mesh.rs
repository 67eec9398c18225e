//! A [`Domain`] as plain data: the grid and the cell sizes that a kernel needs.

use super::buffer::Buffer;
use crate::domain::Domain;
use crate::grid::{GHOSTS, Grid, Point, ROW_ALIGN};

/// The rows of the metric tables. Each holds one value per cell along one axis, ghosts included.
#[derive(Debug, Clone, Copy)]
pub enum MetricRow {
    InverseWidth,
    /// One over the gap, the distance between the two cell centres on either side of the cell's low face.
    InverseGap,
    RelativeWidth,
    /// The weight of the cell below the low face: twice [`Domain::fraction_below`].
    WeightBelow,
    /// The distance of the cell's low face from the box's origin.
    Distance,
    /// The relative width to the power `2 / dim`. The product over the axes is the squared relative LES filter width.
    Filter,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Mesh {
    pub grid: Grid,
    /// The mean cell width along each axis.
    pub spacing: Point,
    /// The metric tables. A uniform grid has none, and takes a faster path.
    pub metrics: Buffer,
}

impl std::ops::Deref for Mesh {
    type Target = Grid;

    #[inline(always)]
    fn deref(&self) -> &Grid {
        &self.grid
    }
}

impl Mesh {
    pub const ROWS: usize = 6;

    pub fn inverse_spacing(&self) -> Point {
        std::array::from_fn(|a| if a < self.dim { 1.0 / self.spacing[a] } else { 0.0 })
    }

    /// The length of a table row, with a margin at both ends for ghosts and whole vectors.
    pub fn row_len(&self) -> usize {
        self.cells.into_iter().max().unwrap_or(0).next_multiple_of(ROW_ALIGN) + 2 * ROW_ALIGN
    }

    /// The index in the tables of a row's entry for cell 0.
    #[inline(always)]
    pub fn start(row: MetricRow, axis: usize, row_len: usize) -> usize {
        (3 * row as usize + axis) * row_len + ROW_ALIGN
    }

    pub fn tables(&self, domain: &Domain) -> Vec<f64> {
        let mut tables = vec![0.0; 3 * Self::ROWS * self.row_len()];
        for axis in 0..3 {
            for at in -(GHOSTS as isize)..(self.cells[axis] + GHOSTS) as isize {
                let mut set =
                    |row, value| tables[Self::start(row, axis, self.row_len()).wrapping_add_signed(at)] = value;
                set(MetricRow::InverseWidth, 1.0 / domain.width(axis, at));
                set(MetricRow::InverseGap, 1.0 / domain.gap(axis, at));
                set(MetricRow::RelativeWidth, domain.relative_width(axis, at));
                set(MetricRow::WeightBelow, 2.0 * domain.fraction_below(axis, at));
                set(MetricRow::Distance, domain.distance(axis, at as f64));
                set(MetricRow::Filter, domain.relative_width(axis, at).powf(2.0 / self.dim as f64));
            }
        }
        tables
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::Axis;
    use crate::grid::Location;
    use crate::kernel::Dither;

    #[test]
    fn a_block_has_the_places_and_the_dither_of_the_whole_grid() {
        let whole = Domain::new(3, [1.0, 2.0, 3.0], [5, 6, 9].map(|cells| Axis::uniform(cells, 2.0, false)));
        let block = whole.on(whole.block(3..7));
        let noise = |grid: &Grid, cell| {
            Dither(7).on(grid).0.wrapping_add((grid.index(cell) as u32).wrapping_mul(Dither::PER_ENTRY))
        };
        assert_eq!(noise(&block, [2, 1, 1]), noise(&whole, [2, 1, 4]));
        let point = whole.position(Location::Centre, [2, 1, 4]);
        assert_eq!(block.position(Location::Centre, [2, 1, 1]), point);
        assert!((block.in_cells(point)[2] - 1.5).abs() < 1e-12);
    }
}
