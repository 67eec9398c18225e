//! Solves rows whose influence decays within a few cells, by cyclic reduction (Hockney 1965), which needs no transpose.
//!
//! With the shift `S`, and `a = 1 / (2 + lambda)`, the operator is a multiple of `1 - a (S + 1/S)`. Since
//!
//! ```text
//! (1 + a (S + 1/S)) (1 - a (S + 1/S)) = (1 - 2 a^2) (1 - a' (S^2 + 1/S^2)),      a' = a^2 / (1 - 2 a^2)
//! ```
//!
//! each such product doubles the shift and roughly squares `a`, until `a` is below rounding. The ends use mirror images.

use crate::cpu::lanes::*;
use crate::cpu::rows::{Pack, RowOfCells};
use crate::grid::ROW_ALIGN;
use crate::kernel::{End, Tridiagonal};

/// Beyond this many levels of reduction, the sweeps are quicker and more accurate.
const MOST_LEVELS: usize = 6;
/// The entries that are taken at once, so that two copies stay in the L1 cache.
const BATCH: usize = 2048;

#[derive(Clone, Copy)]
pub struct ShortReach<T> {
    weights: [T; MOST_LEVELS],
    levels: usize,
    gain: T,
    start: usize,
    len: usize,
    ends: [End; 2],
}

impl<T: Real> ShortReach<T> {
    /// Returns `None` if the coefficients vary, or if the influence reaches too far.
    pub fn new(args: &Tridiagonal) -> Option<Self> {
        let (mut weight, len) = (1.0 / (2.0 + args.lambda), args.grid.cells[0]);
        let (mut weights, mut levels, mut gain) = ([T::of(0.0); MOST_LEVELS], 0, args.scale * weight);
        while levels == 0 || weight > <T as Real>::EPSILON / 8.0 {
            *weights.get_mut(levels)? = T::of(weight);
            let diagonal = 1.0 - 2.0 * weight * weight;
            (weight, gain, levels) = (weight * weight / diagonal, gain / diagonal, levels + 1);
        }
        let solve = Self { weights, levels, gain: T::of(gain), start: args.start, len, ends: args.ends };
        (args.factors.is_none() && ROW_ALIGN.max(1 << levels) < len).then_some(solve)
    }

    /// The number of rows that are solved at once.
    pub fn batch(&self) -> usize {
        (BATCH / self.len).max(1)
    }

    /// The working space: two copies of a batch with its mirror images, and room to read beyond them.
    pub fn space(&self) -> usize {
        2 * (self.batch() * (self.len.next_multiple_of(ROW_ALIGN) + 2 * ROW_ALIGN.max(1 << self.levels))
            + (2 << MOST_LEVELS))
    }

    /// The number of mirrored or periodic entries on each side of a row.
    #[inline(always)]
    fn margin<S: Simd>(&self) -> usize {
        Lanes::<T, S>::LEN.max(1 << self.levels)
    }

    /// Puts the images of the row, which starts at `first`, on both sides of it.
    #[inline(always)]
    fn extend<S: Simd>(&self, simd: S, line: &mut [T], first: usize) {
        let (width, end, first) = (Lanes::<T, S>::LEN, first + self.len, first + self.start);
        let [low, high] = self.ends.map(|end| usize::from(end == End::DirichletOnFace));
        let signs = self.ends.map(|end| T::of(if end == End::Neumann { 1.0 } else { -1.0 }));
        for (is_on_face, place) in [(low, first - 1), (high, end)] {
            if is_on_face == 1 {
                line[place] = T::of(0.0);
            }
        }
        for out in (0..self.margin::<S>()).step_by(width) {
            let [below, above] = match self.ends[0] {
                End::Periodic => [load(simd, line, end - width - out), load(simd, line, first + out)],
                _ => [
                    load(simd, line, first + out).reverse() * signs[0],
                    load(simd, line, end - width - out).reverse() * signs[1],
                ],
            };
            store::<T, S>(line, first - low - width - out, below);
            store::<T, S>(line, end + high + out, above);
        }
    }

    /// Takes `count` rows that lie `stride` apart through all levels but the last.
    #[inline(always)]
    pub fn reduce<'s, S: Simd>(
        &self,
        simd: S,
        (rows, stride): (&[T], usize),
        count: usize,
        space: &'s mut [T],
    ) -> Reduced<'s, T> {
        let (width, padded) = (Lanes::<T, S>::LEN, self.len.next_multiple_of(Lanes::<T, S>::LEN));
        let (first, apart, gain) = (1 << MOST_LEVELS, padded + 2 * self.margin::<S>(), splat(simd, self.gain));
        let (mut from, mut to) = space[..self.space()].split_at_mut(self.space() / 2);
        for (row, place) in rows.chunks(stride).take(count).zip((first..).step_by(apart)) {
            for (scaled, given) in from[place..][..padded].chunks_exact_mut(width).zip(row.chunks_exact(width)) {
                store::<T, S>(scaled, 0, load(simd, given, 0) * gain);
            }
        }
        for row in 0..count {
            self.extend(simd, from, first + row * apart);
        }
        // The longest shift comes first, so that the later levels need narrower margins.
        for level in (1..self.levels).rev() {
            let (shift, weight) = (1 << level, splat(simd, self.weights[level]));
            let margin = (shift - 1_usize).next_multiple_of(width);
            let (start, len) = (first - margin, (count - 1) * apart + padded + 2 * margin);
            let around = from[start - shift..].chunks_exact(width).zip(from[start + shift..].chunks_exact(width));
            for ((out, own), (below, above)) in
                to[start..][..len].chunks_exact_mut(width).zip(from[start..].chunks_exact(width)).zip(around)
            {
                store::<T, S>(
                    out,
                    0,
                    (load(simd, below, 0) + load(simd, above, 0)).mul_add(weight, load(simd, own, 0)),
                );
            }
            std::mem::swap(&mut from, &mut to);
        }
        Reduced { rows: &from[first - 1..], apart, weight: self.weights[0], start: self.start }
    }
}

/// Rows that lack only the last level of the reduction, which is applied as they are read.
#[derive(Clone, Copy)]
pub struct Reduced<'a, T> {
    /// The values, starting one entry before the first row.
    rows: &'a [T],
    apart: usize,
    weight: T,
    start: usize,
}

impl<'a, T: Real> Reduced<'a, T> {
    /// Three strips of row `number`, shifted by -1, 0 and 1 entries.
    #[inline(always)]
    pub fn strips<S: Simd>(&self, row: &RowOfCells, number: usize) -> [&'a [T]; 3] {
        let mut strips = [self.rows; 3];
        each_axis!(place < 3 => strips[place] = row.strip_from::<T, S>(self.rows, number * self.apart + place));
        strips
    }

    /// Applies the last level. An entry that is not solved for keeps its value from `given`.
    #[inline(always)]
    pub fn solution<S: Simd>(&self, cell: &Pack<T, S>, [below, own, above]: [&[T]; 3], given: &[T]) -> Lanes<T, S> {
        let solution = (cell.of(below) + cell.of(above)).mul_add(self.weight, cell.of(own));
        if cell.x < self.start { cell.first_lanes(1).select(cell.of(given), solution) } else { solution }
    }
}
