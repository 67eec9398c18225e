//! The staggered grid and its layout in memory.
//!
//! Pressure and temperature live at cell centres. Velocity component `a` lives on the faces normal
//! to axis `a`, and entry `i` is the *low* face of cell `i`, so the last face is the first ghost
//! entry. Every field has the same padded layout, x fastest, so one index serves them all.

/// Ghost layers on each side of each axis. Upwind convection reads both.
pub const GHOSTS: usize = 2;
/// Rows start at multiples of this many values, which is the widest vector in use.
pub const ROW_ALIGN: usize = 16;

pub const AXIS_NAMES: [&str; 3] = ["x", "y", "z"];
/// Side `2 * axis` is the low end of an axis and `2 * axis + 1` the high end.
pub const SIDE_NAMES: [&str; 6] = ["left", "right", "bottom", "top", "back", "front"];

pub type Point = [f64; 3];

/// Where in its cell an entry of a field lies.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Location {
    /// On the low face along this axis.
    Face(usize),
    #[default]
    Centre,
}

impl Location {
    /// How far into its cell it lies along `axis`.
    pub fn centring(self, axis: usize) -> f64 {
        if self == Self::Face(axis) { 0.0 } else { 0.5 }
    }
}

/// The cells of one block, without their sizes. A 2D grid has one cell along z, without ghosts.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Grid {
    pub dim: usize,
    pub cells: [usize; 3],
    /// Whether a periodic image lies beyond the two sides of each axis, and not a condition.
    pub periodic: [bool; 3],
    /// Where the block starts along the last axis of the whole grid.
    pub first_layer: usize,
}

impl Grid {
    pub fn cell_count(&self) -> usize {
        self.cells.iter().product()
    }

    #[inline(always)]
    pub fn strides(&self) -> [usize; 3] {
        let row = self.cells[0].next_multiple_of(ROW_ALIGN) + ROW_ALIGN;
        [1, row, row * (self.cells[1] + 2 * GHOSTS)]
    }

    /// The index of cell (0, 0, 0).
    #[inline(always)]
    pub fn first(&self) -> usize {
        ROW_ALIGN + GHOSTS * self.strides()[1..self.dim].iter().sum::<usize>()
    }

    /// The number of values in a field's buffer.
    pub fn buffer_len(&self) -> usize {
        let last = self.dim - 1;
        2 * ROW_ALIGN + self.strides()[last] * (self.cells[last] + 2 * GHOSTS + 1)
    }

    #[inline(always)]
    pub fn index(&self, cell: [isize; 3]) -> usize {
        let [_, row, plane] = self.strides().map(|stride| stride as isize);
        (self.first() as isize + cell[0] + cell[1] * row + cell[2] * plane) as usize
    }

    /// What a cell's position along `axis` gains in the whole grid.
    pub fn offset(&self, axis: usize) -> usize {
        if axis + 1 == self.dim { self.first_layer } else { 0 }
    }

    /// The cell of the box that has this index.
    #[inline(always)]
    pub fn cell_at(&self, index: usize) -> [usize; 3] {
        let (offset, [_, row, plane]) = (index - self.first(), self.strides());
        [offset % row, offset % plane / row, offset / plane]
    }

    /// The entries of a field along each axis, with both end faces.
    pub fn extent(&self, location: Location) -> [usize; 3] {
        std::array::from_fn(|a| self.cells[a] + usize::from(location == Location::Face(a)))
    }

    /// The same place, brought back into the box along the periodic axes.
    pub fn through_seams(&self, cell: [isize; 3]) -> [isize; 3] {
        std::array::from_fn(|a| if self.periodic[a] { cell[a].rem_euclid(self.cells[a] as isize) } else { cell[a] })
    }

    /// The cell of the box that `cell` stands for, unless it lies beyond a side that is not periodic.
    pub fn wrapped(&self, cell: [isize; 3]) -> Option<[isize; 3]> {
        Some(self.through_seams(cell)).filter(|cell| (0..3).all(|a| (0..self.cells[a] as isize).contains(&cell[a])))
    }

    /// The side that an entry lies beyond, if it is a ghost and not a periodic image.
    pub fn side_beyond(&self, location: Location, cell: [isize; 3]) -> Option<usize> {
        let is_beyond = |&a: &usize| !self.periodic[a] && !(0..self.extent(location)[a] as isize).contains(&cell[a]);
        (0..self.dim).find(is_beyond).map(|a| 2 * a + usize::from(cell[a] > 0))
    }

    pub fn neighbour(&self, cell: [isize; 3], axis: usize, by: isize) -> Option<[isize; 3]> {
        self.wrapped(shifted(cell, axis, by))
    }

    /// The cells at position `at` along `axis`.
    pub fn layer(&self, axis: usize, at: usize) -> impl Iterator<Item = [isize; 3]> + use<> {
        let mut extent = self.cells;
        extent[axis] = 1;
        indices(extent).map(move |cell| shifted(cell, axis, at as isize))
    }

    /// The position along a side's normal of the cells beside it.
    pub fn beside(&self, side: usize) -> usize {
        side % 2 * (self.cells[side / 2] - 1)
    }

    /// The values from the first cell of one layer along the last axis to the end of its last row.
    pub fn layer_len(&self) -> usize {
        self.strides()[1] * if self.dim == 2 { 1 } else { self.cells[1] } - ROW_ALIGN
    }

    /// The same cells, with `axis` last and the others in rising order.
    pub fn with_last(&self, axis: usize) -> Self {
        let [first, second] = other_axes(axis);
        let order = if self.dim == 2 { [first, axis, 2] } else { [first, second, axis] };
        Self { cells: order.map(|a| self.cells[a]), periodic: order.map(|a| self.periodic[a]), ..*self }
    }

    /// How many cells along each axis make one cell of the next multigrid level.
    pub fn ratio_to(&self, coarse: &Grid) -> [usize; 3] {
        std::array::from_fn(|a| if coarse.cells[a] == self.cells[a] { 1 } else { 2 })
    }

    /// The entries of a field around a position in cells, with their weights for linear
    /// interpolation. Within half a cell of a side, some are ghosts.
    pub fn interpolation(
        &self,
        location: Location,
        position: Point,
    ) -> impl Iterator<Item = ([isize; 3], f64)> + use<> {
        let (mut low, mut fraction) = ([0; 3], [0.0; 3]);
        for a in 0..self.dim {
            let along = position[a] - location.centring(a);
            low[a] = (along.floor() as isize).clamp(-1, self.cells[a] as isize - 1);
            fraction[a] = along - low[a] as f64;
        }
        (0..1 << self.dim).map(move |corner: isize| {
            let upper = |a: usize| corner >> a & 1;
            let weight = (0..3).map(|a| if upper(a) == 1 { fraction[a] } else { 1.0 - fraction[a] }).product();
            (std::array::from_fn(|a| low[a] + upper(a)), weight)
        })
    }

    /// The grid as a user writes it, such as `256x128`.
    pub fn label(&self) -> String {
        let counts: Vec<String> = self.cells[..self.dim].iter().map(usize::to_string).collect();
        counts.join("x")
    }
}

/// Every index below `extent`, x fastest.
pub fn indices(extent: [usize; 3]) -> impl Iterator<Item = [isize; 3]> {
    let [nx, ny, nz] = extent.map(|count| count as isize);
    (0..nz).flat_map(move |k| (0..ny).flat_map(move |j| (0..nx).map(move |i| [i, j, k])))
}

/// The two axes other than `axis`, in rising order.
#[inline(always)]
pub fn other_axes(axis: usize) -> [usize; 2] {
    [usize::from(axis == 0), if axis == 2 { 1 } else { 2 }]
}

/// `cell`, moved by `by` along `axis`.
pub fn shifted(mut cell: [isize; 3], axis: usize, by: isize) -> [isize; 3] {
    cell[axis] += by;
    cell
}

/// The given entries, followed by `rest` on the axes that a 2D case leaves out.
pub fn padded<T: Copy>(entries: &[T], rest: T) -> [T; 3] {
    std::array::from_fn(|a| entries.get(a).copied().unwrap_or(rest))
}
