//! Line solves with varying coefficients, a vector of lines at a time. [`Factors`] has the method.

use crate::cpu::lanes::*;
use crate::cpu::memory::Memory;
use crate::kernel::{Factors, Tridiagonal};

/// The vectors of lines that are swept together, to hide the latency of the recurrence.
pub const ABREAST: usize = 32;

/// Some consecutive entries of a vector of lines.
#[derive(Clone, Copy)]
pub struct Segment {
    /// The index of the first entry in the data, and that entry's position along the lines.
    pub first: usize,
    pub position: usize,
    pub stride: usize,
    pub len: usize,
}

/// A segment's outgoing flux and first value when nothing enters it; then, for a unit flux into its low end and no data,
/// the fraction that passes through and the first value.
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

    /// The loss of entry `j`, for the vector of lines at `line`.
    #[inline(always)]
    fn loss<S: Simd>(&self, simd: S, j: usize, line: usize) -> Lanes<T, S> {
        self.entry(simd, 2 + j, line)
    }

    #[inline(always)]
    fn kept<S: Simd>(value: Lanes<T, S>, loss: Lanes<T, S>) -> Lanes<T, S> {
        let zero = splat(value.token(), T::of(0.0));
        (-loss).mul_add(value, loss.simd_lt(zero).select(zero, value))
    }

    /// Computes a segment's response for each of `responses.len()` neighbouring vectors of lines.
    #[inline(always)]
    pub fn summarise<S: Simd>(
        &self,
        simd: S,
        data: &[T],
        segment: Segment,
        line: usize,
        responses: &mut [Response<T, S>],
    ) {
        let (zero, width) = (splat(simd, T::of(0.0)), Lanes::<T, S>::LEN);
        responses.fill([zero, zero, splat(simd, T::of(1.0)), zero]);
        for (i, j) in (segment.position..segment.position + segment.len).enumerate() {
            let (weight, distance) = (self.weights[j], self.distances[j]);
            let data = &data[segment.first + i * segment.stride..][..responses.len() * width];
            for (k, [flux, value, passed, resistance]) in responses.iter_mut().enumerate() {
                let (loss, reach) = (self.loss(simd, j, line + k * width), *passed * distance);
                *flux = Self::kept::<S>(load(simd, data, k * width).mul_add(weight, *flux), loss);
                *passed = Self::kept::<S>(*passed, loss);
                (*value, *resistance) = (reach.mul_add(*flux, *value), reach.mul_add(*passed, *resistance));
            }
        }
    }

    /// The combined response of two consecutive segments.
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

    /// The starting values of the two sweeps of whole lines, and the net source of a singular line.
    #[inline(always)]
    pub fn close<S: Simd>(&self, [flux, value, ..]: Response<T, S>, line: usize) -> [Lanes<T, S>; 3] {
        let (simd, leaving) = (flux.token(), value.mul_add(self.seam, flux));
        let on_end = leaving * self.entry(simd, 0, line);
        [on_end * self.seam, on_end, leaving * self.entry(simd, 1, line)]
    }

    /// Runs both sweeps. `starts` has the incoming flux, the value after the segment and the net source, for each vector.
    #[inline(always)]
    pub fn sweep<S: Simd>(
        &self,
        simd: S,
        data: &mut [T],
        segment: Segment,
        line: usize,
        starts: &mut [[Lanes<T, S>; 3]],
    ) {
        let (width, entries) = (Lanes::<T, S>::LEN, (segment.position..segment.position + segment.len).enumerate());
        for (i, j) in entries.clone() {
            let (weight, data) =
                (self.weights[j], &mut data[segment.first + i * segment.stride..][..starts.len() * width]);
            for (k, [flux, ..]) in starts.iter_mut().enumerate() {
                let loss = self.loss(simd, j, line + k * width);
                *flux = Self::kept::<S>(load(simd, data, k * width).mul_add(weight, *flux), loss);
                store::<T, S>(data, k * width, *flux);
            }
        }
        for (i, j) in entries.rev() {
            let (distance, response) = (self.distances[j], self.unit_response[j]);
            let data = &mut data[segment.first + i * segment.stride..][..starts.len() * width];
            for (k, [_, value, net]) in starts.iter_mut().enumerate() {
                let kept = Self::kept::<S>(*value, self.loss(simd, j, line + k * width));
                *value = load(simd, data, k * width).mul_add(distance, kept);
                store::<T, S>(data, k * width, (-*net).mul_add(response, *value));
            }
        }
    }

    /// Solves `lines` lines that share their coefficients, and that one thread holds whole.
    #[inline(never)]
    pub fn solve<S: Simd>(&self, simd: S, data: &mut [T], whole: Segment, lines: usize) {
        simd.vectorize(
            #[inline(always)]
            || {
                let (zero, width) = (splat(simd, T::of(0.0)), Lanes::<T, S>::LEN);
                let (mut responses, mut starts) = ([[zero; 4]; ABREAST], [[zero; 3]; ABREAST]);
                for first in (0..lines).step_by(ABREAST * width) {
                    let (segment, count) =
                        (Segment { first: whole.first + first, ..whole }, ABREAST.min((lines - first) / width));
                    // Where the closure is zero (no seam, and a Dirichlet high end), the sweeps start from zero.
                    if self.of_lines[0] != T::of(0.0) {
                        self.summarise(simd, data, segment, 0, &mut responses[..count]);
                    }
                    for k in 0..count {
                        starts[k] = self.close::<S>(responses[k], 0);
                    }
                    self.sweep(simd, data, segment, 0, &mut starts[..count]);
                }
            },
        );
    }
}
