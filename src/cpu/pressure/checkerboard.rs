//! A ring buffer of a level's layers, in which each row stores its even and its odd cells separately.
//!
//! A vector therefore holds one colour, and is relaxed in place from the other half of its row and the same half of the rows
//! round it. Periodic images are copies, so cells of one colour that meet on a seam see each other's old values.

use crate::cpu::lanes::*;
use crate::cpu::memory::Memory;
use crate::grid::{Grid, ROW_ALIGN};
use crate::kernel::{Level, Row, Sor};

/// The tables that vary along a row.
const ALONG_X: [Row; 3] = [Row::Below, Row::Above, Row::Relax];

pub struct Checkerboard<'a, T, S, const D: usize> {
    simd: S,
    level: &'a Level,
    table: &'a [T],
    apertures: [&'a [T]; 3],
    rhs: &'a [T],
    excess: T,
    /// [`ALONG_X`], split like the rows.
    along_x: &'a [T],
    values: &'a mut [T],
    slots: usize,
}

/// The offset of a half row's first cell in its storage, which leaves room for a ghost.
const MARGIN: usize = ROW_ALIGN;

/// The storage length of half a row.
#[inline(always)]
fn half_len(grid: &Grid) -> usize {
    MARGIN + (grid.cells[0] / 2 + 1).next_multiple_of(ROW_ALIGN)
}

/// The number of rows in a layer, and of ghost rows on each side of them.
#[inline(always)]
fn rows(grid: &Grid) -> (usize, usize) {
    if grid.dim == 2 { (1, 0) } else { (grid.cells[1], 1) }
}

/// The even and the odd entries of two vectors.
#[inline(always)]
fn split<T: Real, S: Simd>(simd: S, values: &[T], start: usize) -> (Lanes<T, S>, Lanes<T, S>) {
    let pair = &values[start..start + 2 * Lanes::<T, S>::LEN];
    load(simd, pair, 0).deinterleave(load(simd, pair, Lanes::<T, S>::LEN))
}

impl<'a, T: Real, S: Simd, const D: usize> Checkerboard<'a, T, S, D> {
    #[inline(always)]
    fn layer_len(grid: &Grid) -> usize {
        2 * half_len(grid) * (rows(grid).0 + 2 * rows(grid).1)
    }

    pub fn space(grid: &Grid, slots: usize) -> usize {
        2 * ALONG_X.len() * half_len(grid) + slots * Self::layer_len(grid)
    }

    #[inline(always)]
    pub fn new(simd: S, memory: &'a Memory<T>, args: &'a Sor, slots: usize, space: &'a mut [T]) -> Self {
        let (level, grid, half) = (&args.level, &args.level.grid, half_len(&args.level.grid));
        let (table, space) = (memory.get(level.table), &mut space[..Self::space(grid, slots)]);
        space.fill(T::of(0.0));
        let (along_x, values) = space.split_at_mut(2 * ALONG_X.len() * half);
        for (row, out) in ALONG_X.into_iter().zip(along_x.chunks_mut(2 * half)) {
            Self::split_row(simd, grid, &table[row.start(0, Level::row_len(grid))..], out);
        }
        let (apertures, rhs) = (memory.per_axis(level.apertures, grid), memory.get(args.rhs));
        Self { simd, level, table, apertures, rhs, excess: T::of(args.omega - 1.0), along_x, values, slots }
    }

    /// Splits a row into its even and odd halves. Empty `values` give zeros.
    #[inline(always)]
    fn split_row(simd: S, grid: &Grid, values: &[T], out: &mut [T]) {
        let ((even, odd), zero) = (out.split_at_mut(half_len(grid)), splat(simd, T::of(0.0)));
        for x in (0..grid.cells[0].div_ceil(2)).step_by(Lanes::<T, S>::LEN) {
            let halves = if values.is_empty() { (zero, zero) } else { split(simd, values, 2 * x) };
            store::<T, S>(even, MARGIN + x, halves.0);
            store::<T, S>(odd, MARGIN + x, halves.1);
        }
    }

    /// Where a row starts, counted from the first ghost row.
    #[inline(always)]
    fn start(&self, slot: usize, row: usize) -> usize {
        (slot as u32 % self.slots as u32) as usize * Self::layer_len(&self.level.grid)
            + row * 2 * half_len(&self.level.grid)
    }

    #[inline(always)]
    fn copy_images(&mut self, slot: usize) {
        let (grid, first) = (&self.level.grid, self.start(slot, 0));
        let (half, count, (rows, ghosts)) = (half_len(grid), grid.cells[0], rows(grid));
        let layer = &mut self.values[first..][..Self::layer_len(grid)];
        if grid.periodic[0] {
            let place = |x: usize| x % 2 * half + MARGIN + x / 2;
            for row in layer.chunks_exact_mut(2 * half) {
                (row[half + MARGIN - 1], row[place(count)]) = (row[place(count - 1)], row[place(0)]);
            }
        }
        if ghosts > 0 && grid.periodic[1] {
            layer.copy_within(rows * 2 * half..(rows + 1) * 2 * half, 0);
            layer.copy_within(2 * half..4 * half, (rows + 1) * 2 * half);
        }
    }

    /// Copies a layer into the ring. `layer` starts at its first cell, and an empty slice stands for zeros.
    #[inline(always)]
    pub fn load(&mut self, slot: usize, layer: &[T]) {
        let (grid, (rows, ghosts)) = (&self.level.grid, rows(&self.level.grid));
        let first = self.start(slot, ghosts);
        for (y, out) in self.values[first..].chunks_mut(2 * half_len(grid)).take(rows).enumerate() {
            Self::split_row(self.simd, grid, layer.get(y * grid.strides()[1]..).unwrap_or_default(), out);
        }
        self.copy_images(slot);
    }

    #[inline(always)]
    pub fn store(&self, slot: usize, layer: &mut [T]) {
        let (grid, (rows, ghosts), width) = (&self.level.grid, rows(&self.level.grid), Lanes::<T, S>::LEN);
        let from = self.values[self.start(slot, ghosts)..].chunks(2 * half_len(grid));
        for (row, out) in from.zip(layer.chunks_mut(grid.strides()[1])).take(rows) {
            let (even, odd) = row.split_at(half_len(grid));
            for x in (0..grid.cells[0].div_ceil(2)).step_by(width) {
                let (low, high) = load(self.simd, even, MARGIN + x).interleave(load(self.simd, odd, MARGIN + x));
                store::<T, S>(out, 2 * x, low);
                store::<T, S>(out, 2 * x + width, high);
            }
            // Clear the periodic image that the vector stores may have copied into the padding.
            out[grid.cells[0]] = T::of(0.0);
        }
    }

    /// Relaxes the cells of a layer in which `x + y + z` has the parity of `colour`.
    #[inline(always)]
    pub fn relax(&mut self, slot: usize, layer: usize, colour: usize) {
        let (simd, level, width, one) = (self.simd, self.level, Lanes::<T, S>::LEN, T::of(1.0));
        let (grid, half, (rows, ghosts)) = (&level.grid, half_len(&level.grid), rows(&level.grid));
        let (strides, has_seam, zero) = (grid.strides(), level.has_seam(), splat(simd, T::of(0.0)));
        let ([below, own, above], row_len) =
            ([slot - 1, slot, slot + 1].map(|slot| self.start(slot, 0)), Level::row_len(grid));
        let layer_len = Self::layer_len(grid);
        let layers = self.values.get_disjoint_mut([below, own, above].map(|start| start..start + layer_len));
        let [below, own, above] = layers.expect("a ring has at least three slots");
        for y in 0..rows {
            let cell = if D == 2 { [0, layer, 0] } else { [0, y, layer] };
            let (odd, index) = ((colour + y + layer) % 2, grid.first() + cell[1] * strides[1] + cell[2] * strides[2]);
            let count = (grid.cells[0] + 1 - odd) / 2;
            let (len, first) = (count.next_multiple_of(width), (2 * (y + ghosts) + odd) * half + MARGIN);
            let (before, rest) = own.split_at_mut(first);
            let (values, after) = rest.split_at_mut(len);
            let beside = if odd == 1 { &before[first - half..] } else { &after[half - len - 1..] };
            let mut neighbours = [[&beside[..len], &beside[1..][..len]]; 3];
            neighbours[D - 1] = [&below[first..][..len], &above[first..][..len]];
            if D == 3 {
                neighbours[1] = [&before[first - 2 * half..][..len], &after[2 * half - len..][..len]];
            }
            let along_x = |row: usize| &self.along_x[(2 * row + odd) * half + MARGIN..][..len];
            let (couplings, relax, rhs) = ([along_x(0), along_x(1)], along_x(2), &self.rhs[index + odd..][..2 * len]);
            let (mut across, mut excess, near) = ([[one; 2]; 3], self.excess, level.window.along_row(cell));
            for axis in 1..D {
                let entry = |row: Row| self.table[row.start(axis, row_len) + cell[axis]];
                across[axis] = [entry(Row::Below), entry(Row::Above)];
                excess = if has_seam { excess * entry(Row::Relax) } else { excess };
            }
            let mut x = 0;
            while x + width <= len {
                let (value, is_near) = (load(simd, values, x), 2 * (x + width) > near.start && 2 * x < near.end);
                let (mut applied, mut diagonal) = (zero, zero);
                each_axis!(axis < D => {
                    let (mut below, mut above) = match axis {
                        0 => (load(simd, couplings[0], x), load(simd, couplings[1], x)),
                        _ => (splat(simd, across[axis][0]), splat(simd, across[axis][1])),
                    };
                    if is_near {
                        below *= split(simd, self.apertures[axis], index + odd + 2 * x).0;
                        above *= split(simd, self.apertures[axis], index + odd + 2 * x + strides[axis]).0;
                    }
                    let [lower, upper] = neighbours[axis];
                    applied += below.mul_add(load(simd, lower, x) - value, above * (load(simd, upper, x) - value));
                    diagonal += below + above;
                });
                let omega = if has_seam { load(simd, relax, x) * excess + one } else { splat(simd, excess + one) };
                let relaxed = (applied - split(simd, rhs, 2 * x).0).mul_add(omega / diagonal, value);
                let mut relaxed = diagonal.simd_gt(zero).select(relaxed, zero);
                if x + width > count {
                    relaxed = Mask::<T, S>::from_bitmask(simd, (1 << (count - x)) - 1).select(relaxed, value);
                }
                store::<T, S>(values, x, relaxed);
                x += width;
            }
        }
        self.copy_images(slot);
    }
}
