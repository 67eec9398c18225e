//! One field of a flow, copied to the host.

use crate::case::field::Field;
use crate::domain::Domain;
use crate::grid::Location::{Centre, Face};
use crate::grid::{Point, indices};

/// The values of one field at one time, laid out as in a run's `final/*.npy`.
#[derive(Debug, Clone)]
pub struct Snapshot {
    pub(crate) domain: Domain,
    pub(crate) field: Field,
    pub(crate) values: Vec<f64>,
}

impl Snapshot {
    /// The number of values along each axis, slowest first: `[y, x]` or `[z, y, x]`. A velocity
    /// component has both end faces, and so one more along its own axis than there are cells.
    pub fn shape(&self) -> Vec<usize> {
        self.extent()[..self.domain.dim].iter().rev().copied().collect()
    }

    /// The values from the low corner on, x fastest.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The `[x, y, z]` of each value, in the order of [`Self::values`]. In 2D, z is zero.
    pub fn positions(&self) -> impl Iterator<Item = [f64; 3]> + '_ {
        indices(self.extent()).map(|cell| self.domain.position(self.field.location(), cell))
    }

    pub(crate) fn extent(&self) -> [usize; 3] {
        self.domain.extent(self.field.location())
    }

    pub(crate) fn at(&self, [x, y, z]: [isize; 3]) -> f64 {
        let [nx, ny, _] = self.extent();
        self.values[x as usize + nx * (y as usize + ny * z as usize)]
    }

    /// The value at a cell's centre.
    pub(crate) fn centred(&self, cell: [isize; 3]) -> f64 {
        match self.field.location() {
            Centre => self.at(cell),
            Face(axis) => (self.at(cell) + self.at(crate::grid::shifted(cell, axis, 1))) / 2.0,
        }
    }

    /// Linear interpolation, which continues straight over the last half cell before a side.
    pub(crate) fn interpolate(&self, point: Point) -> f64 {
        let extent = self.extent().map(|count| count as isize);
        let terms = self.domain.interpolation(self.field.location(), self.domain.in_cells(point));
        let value = |cell: [isize; 3]| {
            let wrapped = self.domain.through_seams(cell);
            let edge: [isize; 3] = std::array::from_fn(|a| wrapped[a].clamp(0, extent[a] - 1));
            2.0 * self.at(edge) - self.at(std::array::from_fn(|a| 2 * edge[a] - wrapped[a]))
        };
        terms.map(|(cell, weight)| weight * value(cell)).sum()
    }
}
