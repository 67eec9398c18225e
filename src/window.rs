//! A box of cells within a grid, outside which a kernel has nothing to do.

use crate::grid::{Grid, Location, ROW_ALIGN, indices};
use std::ops::Range;

/// A box of cells. Along x it is aligned to whole SIMD vectors, or ends with the row. The default is empty.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Window {
    pub first: [usize; 3],
    pub end: [usize; 3],
}

impl Window {
    /// The smallest window that contains these cells. A cell outside the grid is clamped to it.
    pub fn around(grid: &Grid, cells: impl IntoIterator<Item = [isize; 3]>) -> Self {
        let of_cell = |cell: [isize; 3]| {
            let mut first: [usize; 3] = std::array::from_fn(|a| (cell[a].max(0) as usize).min(grid.cells[a] - 1));
            let mut end = first.map(|along| along + 1);
            (first[0], end[0]) =
                (first[0] / ROW_ALIGN * ROW_ALIGN, end[0].next_multiple_of(ROW_ALIGN).min(grid.cells[0]));
            Self { first, end }
        };
        cells.into_iter().map(of_cell).fold(Self::default(), Self::union)
    }

    /// The window round all cells with a face that is not fully open. `apertures` has one field per axis, end to end.
    pub fn of_apertures(grid: &Grid, apertures: &[f32]) -> Self {
        let (len, strides) = (grid.buffer_len(), grid.strides());
        let ends_in_row = |row: [isize; 3]| {
            let first = grid.index(row);
            let is_narrowed = |&x: &usize| {
                (0..grid.dim)
                    .any(|a| apertures[a * len + first + x] < 1.0 || apertures[a * len + first + x + strides[a]] < 1.0)
            };
            [(0..grid.cells[0]).find(is_narrowed), (0..grid.cells[0]).rfind(is_narrowed)]
                .map(|x| Some([x? as isize, row[1], row[2]]))
        };
        Self::around(grid, grid.layer(0, 0).filter(|_| !apertures.is_empty()).flat_map(ends_in_row).flatten())
    }

    pub fn union(self, other: Self) -> Self {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other,
            (_, true) => self,
            _ => Self {
                first: std::array::from_fn(|a| self.first[a].min(other.first[a])),
                end: std::array::from_fn(|a| self.end[a].max(other.end[a])),
            },
        }
    }

    /// The part of a window of the whole grid that lies in a block.
    pub fn on(mut self, block: &Grid) -> Self {
        let (last, layers) = (block.last(), block.layers());
        [self.first[last], self.end[last]] =
            [self.first[last], self.end[last]].map(|at| at.clamp(layers.start, layers.end) - layers.start);
        if self.first[last] < self.end[last] { self } else { Self::default() }
    }

    /// Converts a window of a block to global cell indices.
    pub fn in_whole(mut self, block: &Grid) -> Self {
        self.first[block.last()] += block.first_layer;
        self.end[block.last()] += block.first_layer;
        if self.is_empty() { Self::default() } else { self }
    }

    pub fn of_all(grid: &Grid) -> Self {
        Self { first: [0; 3], end: grid.cells }
    }

    pub fn is_empty(&self) -> bool {
        self.end[0] == 0
    }

    pub fn extent(&self) -> [usize; 3] {
        std::array::from_fn(|a| self.end[a] - self.first[a])
    }

    /// The number of a field's entries along each axis, including the faces on a high side that the window touches.
    pub fn extent_of(&self, grid: &Grid, location: Location) -> [usize; 3] {
        std::array::from_fn(|a| {
            self.extent()[a] + usize::from(location == Location::Face(a) && self.end[a] == grid.cells[a])
        })
    }

    pub fn entries(&self, grid: &Grid, location: Location) -> impl Iterator<Item = [isize; 3]> + use<> {
        let first = self.first;
        indices(self.extent_of(grid, location))
            .map(move |offset| std::array::from_fn(|a| first[a] as isize + offset[a]))
    }

    pub fn touches(&self, grid: &Grid, side: usize) -> bool {
        !grid.is_decomposed_at(side) && (self.first[side / 2]..self.end[side / 2]).contains(&grid.beside(side))
    }

    /// The range of x in which the row through `cell` lies inside the window.
    #[inline(always)]
    pub fn along_row(&self, cell: [usize; 3]) -> Range<usize> {
        if (1..3).all(|a| (self.first[a]..self.end[a]).contains(&cell[a])) { self.first[0]..self.end[0] } else { 0..0 }
    }
}
