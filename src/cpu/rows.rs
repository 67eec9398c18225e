//! The walk over a block of the grid: row by row, and along each row a vector of cells at a time.
//!
//! As in `lanes.rs`, everything is `inline(always)`.

use super::lanes::*;
use crate::grid::Grid;
use crate::kernel::Dither;
use crate::window::Window;
use std::ops::Range;

/// Strips of a field: a row, and its neighbours below and above along each axis.
#[derive(Clone, Copy)]
pub struct Star<'a, T> {
    pub own: &'a [T],
    pub around: [[&'a [T]; 2]; 3],
}

/// Some layers along the last axis, which one thread works through.
#[derive(Debug, Clone)]
pub struct Block {
    pub layers: Range<usize>,
    /// The index in a whole field at which this block's part of an output starts.
    pub base: usize,
}

/// One row of cells along x.
#[derive(Clone, Copy)]
pub struct RowOfCells {
    pub cell: [usize; 3],
    pub index: usize,
    pub length: usize,
    base: usize,
    strides: [usize; 3],
    periodic_x: bool,
    /// The offsets to the rows below and above along each axis, through the periodic seams that have no halo.
    below: [isize; 3],
    above: [isize; 3],
}

impl Block {
    /// The block's positions along y and along z.
    #[inline(always)]
    pub fn spans(&self, grid: &Grid) -> (Range<usize>, Range<usize>) {
        if grid.dim == 2 { (self.layers.clone(), 0..1) } else { (0..grid.cells[1], self.layers.clone()) }
    }

    /// Planes are taken a strip at a time, so that stencils stay in cache.
    #[inline(always)]
    pub fn rows(&self, grid: &Grid) -> Rows {
        let (ys, zs) = self.spans(grid);
        let strip = (4096 / grid.cells[0]).max(8);
        Rows { grid: *grid, base: self.base, strip, strip_start: ys.start, next: [ys.start, zs.start], ys, zs }
    }
}

pub struct Rows {
    grid: Grid,
    base: usize,
    ys: Range<usize>,
    zs: Range<usize>,
    strip: usize,
    strip_start: usize,
    next: [usize; 2],
}

impl Iterator for Rows {
    type Item = RowOfCells;

    #[inline(always)]
    fn next(&mut self) -> Option<RowOfCells> {
        if self.strip_start >= self.ys.end {
            return None;
        }
        let [y, z] = self.next;
        self.next = if y + 1 < self.ys.end.min(self.strip_start + self.strip) {
            [y + 1, z]
        } else if z + 1 < self.zs.end {
            [self.strip_start, z + 1]
        } else {
            self.strip_start += self.strip;
            [self.strip_start, self.zs.start]
        };
        Some(RowOfCells::new(&self.grid, y, z, self.base))
    }
}

impl RowOfCells {
    #[inline(always)]
    pub fn new(grid: &Grid, y: usize, z: usize, base: usize) -> Self {
        let (cell, strides) = ([0, y, z], grid.strides());
        let (mut below, mut above) = ([-1; 3], [1; 3]);
        for a in 1..3 {
            let (step, last) = (strides[a] as isize, grid.cells[a] - 1);
            let wraps = grid.periodic[a] && a < grid.dim - 1;
            below[a] = if wraps && cell[a] == 0 { last as isize * step } else { -step };
            above[a] = if wraps && cell[a] == last { -(last as isize) * step } else { step };
        }
        let index = grid.first() + y * strides[1] + z * strides[2];
        Self { cell, index, length: grid.cells[0], base, strides, periodic_x: grid.periodic[0], below, above }
    }

    /// The row `y` and `z` further on, for fields that have ghosts there. The periodic offsets stay those of this row.
    #[inline(always)]
    pub fn further(self, y: usize, z: usize) -> Self {
        let cell = [0, self.cell[1] + y, self.cell[2] + z];
        Self { cell, index: self.index + y * self.strides[1] + z * self.strides[2], ..self }
    }

    /// A strip: the row's entries of a field, shifted by `offset` and padded to whole vectors. Strips of one length share one
    /// bounds check, which halves the instructions of a stencil.
    #[inline(always)]
    pub fn strip<'a, T: Real, S: Simd>(&self, field: &'a [T], offset: isize) -> &'a [T] {
        self.strip_from::<T, S>(field, self.index.wrapping_add_signed(offset))
    }

    /// The row's strip in the block's own part of an output.
    #[inline(always)]
    pub fn strip_mut<'a, T: Real, S: Simd>(&self, part: &'a mut [T]) -> &'a mut [T] {
        &mut part[self.index - self.base..][..self.length.next_multiple_of(Lanes::<T, S>::LEN)]
    }

    /// Like `strip_mut`, but empty if the output is absent.
    #[inline(always)]
    pub fn strip_if_any<'a, T: Real, S: Simd>(&self, part: &'a mut [T]) -> &'a mut [T] {
        if part.is_empty() { part } else { self.strip_mut::<T, S>(part) }
    }

    /// The strips of this row and its neighbours, in a field that has ghosts on all sides.
    #[inline(always)]
    pub fn star<'a, T: Real, S: Simd, const D: usize>(&self, field: &'a [T]) -> Star<'a, T> {
        let own = self.strip::<T, S>(field, 0);
        let mut around = [[own; 2]; 3];
        each_axis!(axis < D => around[axis] = [self.strip::<T, S>(field, -self.step(axis)), self.strip::<T, S>(field, self.step(axis))]);
        Star { own, around }
    }

    /// Strips of each velocity component on the low and the high faces of the row's cells.
    #[inline(always)]
    pub fn faces<'a, T: Real, S: Simd, const D: usize>(&self, velocity: &[&'a [T]; 3]) -> [[&'a [T]; 2]; 3] {
        let mut faces = [[velocity[0]; 2]; 3];
        each_axis!(axis < D => faces[axis] = [self.strip::<T, S>(velocity[axis], 0), self.strip::<T, S>(velocity[axis], self.step(axis))]);
        faces
    }

    /// A strip of this row's length in any array, from index `start`.
    #[inline(always)]
    pub fn strip_from<'a, T: Real, S: Simd>(&self, values: &'a [T], start: usize) -> &'a [T] {
        &values[start..][..self.length.next_multiple_of(Lanes::<T, S>::LEN)]
    }

    #[inline(always)]
    pub fn step(&self, axis: usize) -> isize {
        if axis == 0 { 1 } else { self.strides[axis] as isize }
    }

    /// The offsets to the neighbours below and above in a pressure-like field. They do not wrap round a periodic x axis.
    #[inline(always)]
    pub fn around(&self, axis: usize) -> [isize; 2] {
        [self.below[axis], self.above[axis]]
    }

    /// A row whose output slice starts at the row itself.
    #[inline(always)]
    pub fn alone(grid: &Grid, y: usize, z: usize) -> Self {
        let row = Self::new(grid, y, z, 0);
        Self { base: row.index, ..row }
    }

    #[inline(always)]
    pub fn pack<T: Real, S: Simd>(self, simd: S, x: usize) -> Pack<T, S> {
        Pack { simd, row: self, x, index: self.index + x, scalar: std::marker::PhantomData }
    }

    #[inline(always)]
    pub fn packs<T: Real, S: Simd>(self, simd: S) -> Packs<T, S> {
        self.packs_along(simd, 0..self.length)
    }

    /// The vectors of cells in `span`, which must start at a multiple of the vector length.
    #[inline(always)]
    pub fn packs_along<T: Real, S: Simd>(self, simd: S, span: Range<usize>) -> Packs<T, S> {
        Packs(self.pack(simd, span.start), span.end)
    }

    #[inline(always)]
    pub fn packs_in<T: Real, S: Simd>(self, simd: S, window: &Window) -> Packs<T, S> {
        self.packs_along(simd, window.along_row(self.cell))
    }
}

pub struct Packs<T, S>(Pack<T, S>, usize);

impl<T: Real, S: Simd> Iterator for Packs<T, S> {
    type Item = Pack<T, S>;

    #[inline(always)]
    fn next(&mut self) -> Option<Pack<T, S>> {
        let pack = self.0;
        self.0.x += Lanes::<T, S>::LEN;
        self.0.index += Lanes::<T, S>::LEN;
        (pack.x < self.1).then_some(pack)
    }
}

/// One vector of cells in a row. The last of a row may reach into the padding, which it never writes.
#[derive(Clone, Copy)]
pub struct Pack<T, S> {
    pub simd: S,
    pub row: RowOfCells,
    pub x: usize,
    pub index: usize,
    scalar: std::marker::PhantomData<T>,
}

impl<T: Real, S: Simd> Pack<T, S> {
    #[inline(always)]
    pub fn constant(&self, value: f64) -> Lanes<T, S> {
        splat(self.simd, T::of(value))
    }

    #[inline(always)]
    pub fn step(&self, axis: usize) -> isize {
        self.row.step(axis)
    }

    #[inline(always)]
    pub fn at(&self, field: &[T], offset: isize) -> Lanes<T, S> {
        load(self.simd, field, self.index.wrapping_add_signed(offset))
    }

    /// Loads these cells from a strip of their row.
    #[inline(always)]
    pub fn of(&self, strip: &[T]) -> Lanes<T, S> {
        load(self.simd, strip, self.x)
    }

    /// Corrects the neighbours along x where they wrap round the periodic ends of the strip `own`.
    #[inline(always)]
    pub fn through_seam(&self, own: &[T], [mut below, mut above]: [Lanes<T, S>; 2]) -> [Lanes<T, S>; 2] {
        if self.row.periodic_x && self.x == 0 {
            below = self.first_lanes(1).select(splat(self.simd, own[self.row.length - 1]), below);
        }
        if self.row.periodic_x && self.remaining() <= Lanes::<T, S>::LEN {
            above = self.first_lanes(self.remaining() - 1).select(above, splat(self.simd, own[0]));
        }
        [below, above]
    }

    /// Loads these cells from a field, or zeros if the field is absent.
    #[inline(always)]
    pub fn at_or_zero(&self, field: &[T]) -> Lanes<T, S> {
        if field.is_empty() { self.constant(0.0) } else { self.at(field, 0) }
    }

    #[inline(always)]
    pub fn at_or_one(&self, field: &[T]) -> Lanes<T, S> {
        if field.is_empty() { self.constant(1.0) } else { self.at(field, 0) }
    }

    /// `values`, with zeros in the cells that have no open face, if there are `apertures`.
    #[inline(always)]
    pub fn in_fluid(&self, apertures: &[&[T]; 3], values: Lanes<T, S>) -> Lanes<T, S> {
        if apertures[0].is_empty() {
            return values;
        }
        let mut open = self.constant(0.0);
        for axis in 0..3 {
            if !apertures[axis].is_empty() {
                open += self.at(apertures[axis], 0) + self.at(apertures[axis], self.step(axis));
            }
        }
        open.simd_gt(self.constant(0.0)).select(values, self.constant(0.0))
    }

    /// `p_below - p_own` along `axis` for a pressure-like field. `below` is the strip at [`RowOfCells::around`].
    #[inline(always)]
    pub fn drop(&self, [below, own]: [&[T]; 2], axis: usize) -> Lanes<T, S> {
        let mut values = self.of(below);
        if axis == 0 && self.x == if self.row.periodic_x { 0 } else { usize::MAX } {
            values = self.first_lanes(1).select(splat(self.simd, own[self.row.length - 1]), values);
        }
        values - self.of(own)
    }

    /// Each cell's entry in a table that starts at `start` and runs along `axis`.
    #[inline(always)]
    pub fn along(&self, table: &[T], start: usize, axis: usize) -> Lanes<T, S> {
        if axis == 0 {
            load(self.simd, table, start + self.x)
        } else {
            splat(self.simd, table[start + self.row.cell[axis]])
        }
    }

    /// Loads these cells from the block's own part of an output.
    #[inline(always)]
    pub fn own(&self, part: &[T]) -> Lanes<T, S> {
        load(self.simd, part, self.index - self.row.base)
    }

    #[inline(always)]
    pub fn store(&self, part: &mut [T], mut values: Lanes<T, S>) {
        if self.remaining() < Lanes::<T, S>::LEN {
            values = self.first_lanes(self.remaining()).select(values, self.own(part));
        }
        store::<T, S>(part, self.index - self.row.base, values);
    }

    /// Stores these cells in a strip, leaving the padding past the end of the row unchanged.
    #[inline(always)]
    pub fn put(&self, strip: &mut [T], mut values: Lanes<T, S>) {
        if self.x + Lanes::<T, S>::LEN > self.row.length {
            std::hint::cold_path();
            values = self.first_lanes(self.remaining()).select(values, self.of(strip));
        }
        store::<T, S>(strip, self.x, values);
    }

    /// `values`, with zeros in the lanes past the end of the row.
    #[inline(always)]
    pub fn inside(&self, values: Lanes<T, S>) -> Lanes<T, S> {
        if self.remaining() < Lanes::<T, S>::LEN {
            std::hint::cold_path();
            return self.first_lanes(self.remaining()).select(values, self.constant(0.0));
        }
        values
    }

    #[inline(always)]
    pub fn add_dithered(&self, value: Lanes<T, S>, increment: Lanes<T, S>, seed: u32) -> Lanes<T, S> {
        value + self.dithered(value, increment, seed)
    }

    #[inline(always)]
    pub fn dithered(&self, value: Lanes<T, S>, increment: Lanes<T, S>, seed: u32) -> Lanes<T, S> {
        T::dithered::<S>(value, increment, (self.index as u32).wrapping_mul(Dither::PER_ENTRY).wrapping_add(seed))
    }

    #[inline(always)]
    fn remaining(&self) -> usize {
        self.row.length - self.x
    }

    #[inline(always)]
    pub fn first_lanes(&self, count: usize) -> Mask<T, S> {
        Mask::<T, S>::from_bitmask(self.simd, (1 << count) - 1)
    }
}
