//! Line solves with varying coefficients, a vector of lines at a time. [`Factors`] has the method.

use super::lanes::*;
use super::memory::Memory;
use crate::kernel::{Factors, Tridiagonal};

/// Some consecutive entries of a vector of lines.
#[derive(Clone, Copy)]
pub struct Segment {
    /// The place of the first in the data, and its position along the lines.
    pub first: usize,
    pub position: usize,
    pub stride: usize,
    pub len: usize,
}

/// What a segment does by itself: the flux out of its high end and its first value; and what it does with a flux
/// of 1 into its low end: the share that passes, and its first value.
pub type Response<T, S> = [Lanes<T, S>; 4];

#[derive(Clone, Copy)]
pub struct StretchedLines<'a, T> {
    weights: &'a [T],
    distances: &'a [T],
    unit_response: &'a [T],
    of_lines: &'a [T],
    lines: usize,
    seam: T,
}

impl<'a, T: Real> StretchedLines<'a, T> {
    pub fn new(memory: &'a Memory<T>, args: &Tridiagonal) -> Option<Self> {
        let (factors, row_len) = (args.factors?, Factors::row_len(args.grid.cells[args.axis]));
        let (shared, of_lines) = memory.get(factors.table).split_at(Factors::ROWS * row_len);
        let [weights, distances, unit_response] = std::array::from_fn(|row| &shared[row * row_len..][..row_len]);
        let lines = if factors.per_line { args.grid.layer_len() } else { 1 };
        Some(Self { weights, distances, unit_response, of_lines, lines, seam: T::of(factors.seam) })
    }

    #[inline(always)]
    fn entry<S: Simd>(&self, simd: S, row: usize, line: usize) -> Lanes<T, S> {
        if self.lines == 1 {
            splat(simd, self.of_lines[row])
        } else {
            load(simd, self.of_lines, row * self.lines + line)
        }
    }

    /// `value`, less what entry `j` loses of it.
    #[inline(always)]
    fn kept<S: Simd>(&self, value: Lanes<T, S>, j: usize, line: usize) -> Lanes<T, S> {
        let (loss, zero) = (self.entry(value.token(), 2 + j, line), splat(value.token(), T::of(0.0)));
        (-loss).mul_add(value, loss.simd_lt(zero).select(zero, value))
    }

    #[inline(always)]
    pub fn summarise<S: Simd>(&self, simd: S, data: &[T], segment: Segment, line: usize) -> Response<T, S> {
        let zero = splat(simd, T::of(0.0));
        let (mut flux, mut value, mut passed, mut resistance) = (zero, zero, splat(simd, T::of(1.0)), zero);
        for (i, j) in (segment.position..segment.position + segment.len).enumerate() {
            flux = self.kept::<S>(
                load(simd, data, segment.first + i * segment.stride).mul_add(self.weights[j], flux),
                j,
                line,
            );
            let reach = passed * self.distances[j];
            passed = self.kept::<S>(passed, j, line);
            (value, resistance) = (reach.mul_add(flux, value), reach.mul_add(passed, resistance));
        }
        [flux, value, passed, resistance]
    }

    /// Of two segments in a row.
    #[inline(always)]
    pub fn joined<S: Simd>([flux, value, passed, resistance]: Response<T, S>, next: Response<T, S>) -> Response<T, S> {
        let [_, next_value] = Self::respond::<S>(next, flux, splat(flux.token(), T::of(0.0)));
        [
            next[2].mul_add(flux, next[0]),
            passed.mul_add(next_value, value),
            passed * next[2],
            (passed * passed).mul_add(next[3], resistance),
        ]
    }

    /// A segment's flux out and first value, given the flux in and the value after it.
    #[inline(always)]
    pub fn respond<S: Simd>(
        [flux, value, passed, resistance]: Response<T, S>,
        flux_in: Lanes<T, S>,
        after: Lanes<T, S>,
    ) -> [Lanes<T, S>; 2] {
        [passed.mul_add(flux_in, flux), passed.mul_add(after, resistance.mul_add(flux_in, value))]
    }

    /// What starts the two sweeps of whole lines, and the net source of a singular one.
    #[inline(always)]
    pub fn close<S: Simd>(&self, [flux, value, ..]: Response<T, S>, line: usize) -> [Lanes<T, S>; 3] {
        let (simd, leaving) = (flux.token(), value.mul_add(self.seam, flux));
        let on_end = leaving * self.entry(simd, 0, line);
        [on_end * self.seam, on_end, leaving * self.entry(simd, 1, line)]
    }

    #[inline(always)]
    pub fn sweep<S: Simd>(
        &self,
        data: &mut [T],
        segment: Segment,
        line: usize,
        [mut flux, mut value, net]: [Lanes<T, S>; 3],
    ) {
        let (simd, entries) = (flux.token(), (segment.position..segment.position + segment.len).enumerate());
        for (i, j) in entries.clone() {
            let index = segment.first + i * segment.stride;
            flux = self.kept::<S>(load(simd, data, index).mul_add(self.weights[j], flux), j, line);
            store::<T, S>(data, index, flux);
        }
        for (i, j) in entries.rev() {
            let index = segment.first + i * segment.stride;
            value = load(simd, data, index).mul_add(self.distances[j], self.kept::<S>(value, j, line));
            store::<T, S>(data, index, (-net).mul_add(self.unit_response[j], value));
        }
    }

    /// Solves lines that one thread holds whole.
    #[inline(always)]
    pub fn solve<S: Simd>(&self, simd: S, data: &mut [T], segment: Segment) {
        self.sweep::<S>(data, segment, 0, self.close::<S>(self.summarise(simd, data, segment, 0), 0));
    }
}
