//! The staggered grid and its layout in memory.
//!
//! Pressure and temperature live at cell centres. Velocity component `a` lives on the faces normal
//! to axis `a`, and entry `i` is the *low* face of cell `i`, so the last face is the first ghost
//! entry. Every field has the same padded layout, x fastest, so one index serves them all.

use rayon::prelude::*;
use std::ops::Range;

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
    /// The entry's offset from its cell's low face along `axis`, as a fraction of the cell.
    pub fn centring(self, axis: usize) -> f64 {
        if self == Self::Face(axis) { 0.0 } else { 0.5 }
    }
}

/// The cells of one block, without their sizes. A 2D grid has one cell along z, without ghosts.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Grid {
    pub dim: usize,
    pub cells: [usize; 3],
    /// Whether each axis of the whole grid is periodic.
    pub periodic: [bool; 3],
    /// Where the block starts along the last axis of the whole grid.
    pub first_layer: usize,
    /// How many layers of the whole grid belong to other blocks.
    pub other_layers: usize,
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
        let [_, row, plane] = self.strides();
        ROW_ALIGN + GHOSTS * (row + if self.dim == 3 { plane } else { 0 })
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

    /// The offset from the block's cell indices to the global ones along `axis`.
    pub fn offset(&self, axis: usize) -> usize {
        if axis + 1 == self.dim { self.first_layer } else { 0 }
    }

    /// The cell at this buffer index: the inverse of `index` for cells inside the block.
    #[inline(always)]
    pub fn cell_at(&self, index: usize) -> [usize; 3] {
        let (offset, [_, row, plane]) = (index - self.first(), self.strides());
        [offset % row, offset % plane / row, offset / plane]
    }

    /// The number of a field's entries along each axis, with both end faces.
    pub fn extent(&self, location: Location) -> [usize; 3] {
        std::array::from_fn(|a| self.cells[a] + usize::from(location == Location::Face(a)))
    }

    /// The extent as an array's shape, with the slowest axis first.
    pub fn shape(&self, location: Location) -> Vec<usize> {
        self.extent(location)[..self.dim].iter().rev().copied().collect()
    }

    /// A cell index, wrapped back into the block along the periodic axes that are not decomposed.
    pub fn through_seams(&self, cell: [isize; 3]) -> [isize; 3] {
        std::array::from_fn(|a| if self.wraps(a) { cell[a].rem_euclid(self.cells[a] as isize) } else { cell[a] })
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

    /// The offset in memory to a neighbour, across a periodic side or into another block's halo. It is zero at any other side.
    #[inline(always)]
    pub fn step(&self, cell: [isize; 3], axis: usize, by: isize) -> isize {
        let (count, stride) = (self.cells[axis] as isize, self.strides()[axis] as isize);
        match (0..count).contains(&(cell[axis] + by)) || self.is_decomposed_at(2 * axis + usize::from(by > 0)) {
            true => by * stride,
            false => isize::from(self.periodic[axis]) * by * (1 - count) * stride,
        }
    }

    /// The index, along a side's normal, of the cells next to that side.
    pub fn beside(&self, side: usize) -> usize {
        side % 2 * (self.cells[side / 2] - 1)
    }

    /// The number of buffer values that one layer along the last axis spans, from its first cell to the end of its last row.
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

/// A grid is decomposed into blocks along its last axis. Where two blocks meet, each has a halo of the other's layers.
impl Grid {
    #[inline(always)]
    pub fn last(&self) -> usize {
        self.dim - 1
    }

    #[inline(always)]
    pub fn is_decomposed(&self) -> bool {
        self.other_layers > 0
    }

    pub fn is_decomposed_along(&self, axis: usize) -> bool {
        self.is_decomposed() && axis == self.last()
    }

    /// Whether another block lies beyond this side, rather than the box's boundary or the block's own periodic image.
    #[inline(always)]
    pub fn is_decomposed_at(&self, side: usize) -> bool {
        let has_more =
            || if side.is_multiple_of(2) { self.first_layer > 0 } else { self.first_layer < self.other_layers };
        self.is_decomposed() && side / 2 == self.last() && (self.periodic[side / 2] || has_more())
    }

    /// Whether an axis is periodic within this block, so that it wraps round without a halo exchange.
    #[inline(always)]
    pub fn wraps(&self, axis: usize) -> bool {
        self.periodic[axis] && !self.is_decomposed_at(2 * axis)
    }

    /// Whether the block's first face along an axis lies on a side, where no stencil applies.
    #[inline(always)]
    pub fn starts_on_side(&self, axis: usize) -> bool {
        !self.periodic[axis] && self.offset(axis) == 0
    }

    pub fn whole_layers(&self) -> usize {
        self.cells[self.last()] + self.other_layers
    }

    pub fn layers(&self) -> Range<usize> {
        self.along(self.last())
    }

    /// The block's range of global cell indices along an axis.
    pub fn along(&self, axis: usize) -> Range<usize> {
        self.offset(axis)..self.offset(axis) + self.cells[axis]
    }

    /// The block made of these layers of the whole grid. They may continue across a periodic side.
    pub fn block(&self, layers: Range<usize>) -> Self {
        let mut block = Self { first_layer: layers.start, other_layers: self.whole_layers() - layers.len(), ..*self };
        block.cells[self.last()] = layers.len();
        block
    }

    pub fn whole(&self) -> Self {
        self.block(0..self.whole_layers())
    }

    /// The block with `margin` more layers towards each neighbouring block.
    pub fn widened(&self, margin: usize) -> Self {
        let (Range { start, end }, count) = (self.layers(), self.whole_layers());
        match self.periodic[self.last()] {
            true if 2 * margin >= self.other_layers => self.whole(),
            true => {
                let first = (start + count - margin) % count;
                self.block(first..first + end - start + 2 * margin)
            }
            false => self.block(start.saturating_sub(margin)..count.min(end + margin)),
        }
    }

    /// The block with one cell along the collapsed axes. If the last axis is collapsed, the result is not decomposed.
    pub fn collapsed(&self, is_collapsed: impl Fn(usize) -> bool) -> Self {
        let kept = if is_collapsed(self.last()) { self.whole() } else { *self };
        Self { cells: std::array::from_fn(|a| if is_collapsed(a) { 1 } else { kept.cells[a] }), ..kept }
    }

    /// Converts a cell index from local to global.
    #[inline]
    pub fn in_whole(&self, mut cell: [isize; 3]) -> [isize; 3] {
        cell[self.last()] += self.first_layer as isize;
        if self.first_layer > self.other_layers {
            cell[self.last()] %= self.whole_layers() as isize;
        }
        cell
    }

    /// Converts a global index to a local one. `None` unless it is in the block, on its last face, or a ghost beyond a side.
    #[inline]
    pub fn in_block(&self, mut cell: [isize; 3]) -> Option<[isize; 3]> {
        if !self.is_decomposed() {
            return Some(cell);
        }
        let (last, count) = (self.last(), self.cells[self.last()] as isize);
        cell[last] -= self.first_layer as isize;
        if self.periodic[last] {
            cell[last] = cell[last].rem_euclid(self.whole_layers() as isize);
        }
        ((cell[last] >= 0 || !self.is_decomposed_at(2 * last))
            && (cell[last] <= count || !self.is_decomposed_at(2 * last + 1)))
        .then_some(cell)
    }

    /// Whether this block owns the entry at a global index. The first and last blocks also own the ghosts beyond them.
    pub fn owns(&self, cell: [isize; 3]) -> bool {
        self.layers().contains(&(cell[self.last()].clamp(0, self.whole_layers() as isize - 1) as usize))
    }

    /// As [`Self::extent`], less a last face that is the next block's first.
    pub fn own_extent(&self, location: Location) -> [usize; 3] {
        let is_shared = location == Location::Face(self.last()) && self.first_layer != self.other_layers;
        self.extent(if is_shared { Location::Centre } else { location })
    }

    /// The global indices of the entries within `own_extent`.
    pub fn own_entries(&self, location: Location) -> impl Iterator<Item = [isize; 3]> + use<> {
        let grid = *self;
        indices(self.own_extent(location)).map(move |cell| grid.in_whole(cell))
    }

    /// The layers of the whole grid that the block's entries lie in.
    pub fn entry_layers(&self, location: Location) -> impl Iterator<Item = usize> + use<> {
        let (grid, last) = (*self, self.last());
        (0..self.extent(location)[last] as isize)
            .map(move |layer| grid.in_whole(shifted([0; 3], last, layer))[last] as usize)
    }

    /// The global indices of the block's cells next to a side of the box.
    pub fn along_side(&self, side: usize) -> impl Iterator<Item = [isize; 3]> + use<> {
        let (grid, cells) = (*self, (!self.is_decomposed_at(side)).then(|| self.layer(side / 2, self.beside(side))));
        cells.into_iter().flatten().map(move |cell| grid.in_whole(cell))
    }

    /// The part of a field's buffer that holds the block's own entries. All blocks' parts make up the whole grid's.
    pub fn own_span(&self) -> Range<usize> {
        self.span(0..self.own_extent(Location::Face(self.last()))[self.last()] as isize)
    }

    /// An entry's buffer index in the whole grid minus its buffer index in the block.
    pub fn skipped(&self) -> usize {
        self.first_layer * self.strides()[self.last()]
    }

    /// The block's buffer index of the entry with this global cell index.
    pub fn index_from_whole(&self, cell: [isize; 3]) -> usize {
        self.index(cell) - self.skipped()
    }

    /// Where these layers lie in a field's buffer, with their ghosts along the other axes.
    pub fn span(&self, layers: Range<isize>) -> Range<usize> {
        let corner = |layer: isize| {
            std::array::from_fn(
                |a| if a < self.last() { -(GHOSTS as isize) } else { isize::from(a < self.dim) * layer },
            )
        };
        self.index(corner(layers.start))..self.index(corner(layers.end))
    }
}

/// Every index below `extent`, x fastest.
pub fn indices(extent: [usize; 3]) -> impl Iterator<Item = [isize; 3]> {
    let [nx, ny, nz] = extent.map(|count| count as isize);
    (0..nz).flat_map(move |k| (0..ny).flat_map(move |j| (0..nx).map(move |i| [i, j, k])))
}

/// As [`indices`], on all threads.
pub fn par_indices([nx, ny, nz]: [usize; 3]) -> impl ParallelIterator<Item = [isize; 3]> {
    let row = move |row: usize| (0..nx).map(move |i| [i, row % ny, row / ny].map(|along| along as isize));
    (0..ny * nz).into_par_iter().flat_map_iter(row)
}

/// Calls `change` on each value of an array of this extent, with its index, on all threads.
pub fn update_entries(values: &mut [f64], [nx, ny, _]: [usize; 3], change: impl Fn(&mut f64, [isize; 3]) + Sync) {
    values.par_chunks_mut(nx).enumerate().for_each(|(number, row)| {
        (0..).zip(row).for_each(|(i, value)| change(value, [i, (number % ny) as isize, (number / ny) as isize]));
    });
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
