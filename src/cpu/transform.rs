//! The real transforms of the direct solve, two lines to a complex FFT. [`Transform`] has the method.

use super::lanes::*;
use super::memory::Memory;
use crate::grid::ROW_ALIGN;
use crate::kernel::Transform;
use rustfft::num_complex::Complex;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

/// The FFTs planned so far.
pub struct Plans<T>(Vec<Arc<dyn Fft<T>>>);

impl<T> Default for Plans<T> {
    fn default() -> Self {
        Self(vec![])
    }
}

impl<T: Real> Plans<T> {
    pub fn get(&mut self, len: usize) -> Arc<dyn Fft<T>> {
        let known = self.0.iter().position(|config| config.len() == len).unwrap_or_else(|| {
            self.0.push(FftPlanner::new().plan_fft_forward(len));
            self.0.len() - 1
        });
        self.0[known].clone()
    }
}

/// Two real lines, as the real and imaginary part of one. Each is padded to whole vectors.
pub type Pair<'a, T> = [&'a mut [T]; 2];

#[derive(Clone, Copy)]
pub struct LineTransform<'a, T> {
    kind: Transform,
    fft: &'a dyn Fft<T>,
    len: usize,
    padded: usize,
    twist: [&'a [T]; 2],
    weight: [&'a [T]; 2],
}

/// Working space. The parts of `split` have a margin on both sides, for the reversed reads.
struct Work<'a, T> {
    split: Pair<'a, T>,
    signal: &'a mut [T],
    spectrum: &'a mut [T],
    fft: &'a mut [T],
}

const MARGIN: usize = 2 * ROW_ALIGN;

impl<'a, T: Real> LineTransform<'a, T> {
    pub fn new(memory: &'a Memory<T>, kind: &Transform, fft: &'a dyn Fft<T>) -> Self {
        let (len, padded) = (fft.len(), fft.len().next_multiple_of(ROW_ALIGN));
        let row = |number: usize| &memory.get(kind.table)[number * padded..][..padded];
        Self { kind: *kind, fft, len, padded, twist: [row(0), row(1)], weight: [row(2), row(3)] }
    }

    pub fn work_len(&self) -> usize {
        6 * self.padded + 4 * MARGIN + 2 * self.fft.get_outofplace_scratch_len()
    }

    #[inline(always)]
    fn work<'w>(&self, space: &'w mut [T]) -> Work<'w, T> {
        let (real, rest) = space.split_at_mut(self.padded + 2 * MARGIN);
        let (imaginary, rest) = rest.split_at_mut(self.padded + 2 * MARGIN);
        let (signal, rest) = rest.split_at_mut(2 * self.padded);
        let (spectrum, fft) = rest.split_at_mut(2 * self.padded);
        Work { split: [real, imaginary], signal, spectrum, fft: &mut fft[..2 * self.fft.get_outofplace_scratch_len()] }
    }

    fn run_fft(&self, work: &mut Work<T>) {
        let complex = bytemuck::cast_slice_mut::<T, Complex<T>>;
        let (signal, spectrum) =
            (complex(&mut work.signal[..2 * self.len]), complex(&mut work.spectrum[..2 * self.len]));
        self.fft.process_outofplace_with_scratch(signal, spectrum, complex(work.fft));
    }

    #[inline(always)]
    fn times<S: Simd>(simd: S, [re, im]: [Lanes<T, S>; 2], factor: [&[T]; 2], at: usize) -> [Lanes<T, S>; 2] {
        let (a, b) = (load(simd, factor[0], at), load(simd, factor[1], at));
        [re.mul_sub(a, im * b), im.mul_add(a, re * b)]
    }

    #[inline(always)]
    fn times_conjugate<S: Simd>(simd: S, [re, im]: [Lanes<T, S>; 2], factor: [&[T]; 2], at: usize) -> [Lanes<T, S>; 2] {
        let (a, b) = (load(simd, factor[0], at), load(simd, factor[1], at));
        [re.mul_add(a, im * b), im.mul_sub(a, re * b)]
    }

    /// The entries `mirror - k` for the vector of `k` that starts at `at`.
    #[inline(always)]
    fn mirrored<S: Simd>(&self, simd: S, split: &Pair<T>, at: usize) -> [Lanes<T, S>; 2] {
        let start = MARGIN + self.kind.mirror + 1 - at - Lanes::<T, S>::LEN;
        [load(simd, split[0], start).reverse(), load(simd, split[1], start).reverse()]
    }

    #[inline(always)]
    fn close_ring(&self, split: &mut Pair<T>) {
        for part in split {
            part[MARGIN + self.len] = part[MARGIN];
        }
    }

    #[inline(always)]
    pub fn forward<S: Simd>(&self, simd: S, mut lines: Pair<T>, space: &mut [T]) {
        let (mut work, width) = (self.work(space), Lanes::<T, S>::LEN);
        if self.kind.reordered {
            for part in 0..2 {
                reorder(simd, lines[part], work.split[part], self.len);
            }
        }
        let source = if self.kind.reordered {
            [&work.split[0][MARGIN..], &work.split[1][MARGIN..]]
        } else {
            [&*lines[0], &*lines[1]]
        };
        for at in (0..self.len).step_by(width) {
            let mut value = [load(simd, source[0], at), load(simd, source[1], at)];
            if self.kind.twisted {
                value = Self::times(simd, value, self.twist, at);
            }
            store_interleaved::<T, S>(work.signal, at, value);
        }
        self.run_fft(&mut work);
        for at in (0..self.len).step_by(width) {
            store_pair::<T, S>(&mut work.split, MARGIN + at, load_interleaved(simd, work.spectrum, at));
        }
        self.close_ring(&mut work.split);
        for at in (0..self.len).step_by(width) {
            let own = Self::times(simd, load_pair(simd, &work.split, MARGIN + at), self.weight, at);
            let other = Self::times_conjugate(simd, self.mirrored(simd, &work.split, at), self.weight, at);
            store_pair::<T, S>(&mut lines, at, [own[0] + other[0], own[1] + other[1]]);
        }
        self.clear_padding(lines);
    }

    #[inline(always)]
    pub fn inverse<S: Simd>(&self, simd: S, mut lines: Pair<T>, space: &mut [T]) {
        let (mut work, width) = (self.work(space), Lanes::<T, S>::LEN);
        for at in (0..self.len).step_by(width) {
            let conjugated = Self::times_conjugate(simd, load_pair(simd, &lines, at), self.weight, at);
            store_pair::<T, S>(&mut work.split, MARGIN + at, conjugated);
        }
        self.close_ring(&mut work.split);
        for at in (0..self.len).step_by(width) {
            let (own, other) =
                (Self::times(simd, load_pair(simd, &lines, at), self.weight, at), self.mirrored(simd, &work.split, at));
            store_interleaved::<T, S>(work.signal, at, [own[0] + other[0], own[1] + other[1]]);
        }
        self.run_fft(&mut work);
        for at in (0..self.len).step_by(width) {
            let mut value = load_interleaved(simd, work.spectrum, at);
            if self.kind.twisted {
                value = Self::times(simd, value, self.twist, at);
            }
            if self.kind.reordered {
                store_pair::<T, S>(&mut work.split, MARGIN + at, value);
            } else {
                store_pair::<T, S>(&mut lines, at, value);
            }
        }
        if self.kind.reordered {
            for part in 0..2 {
                restore_order(simd, work.split[part], lines[part], self.len);
            }
        }
        self.clear_padding(lines);
    }

    #[inline(always)]
    fn clear_padding(&self, lines: Pair<T>) {
        if !self.len.is_multiple_of(2 * ROW_ALIGN) {
            for line in lines {
                line[self.len..self.padded + ROW_ALIGN].fill(T::of(0.0));
            }
        }
    }
}

#[inline(always)]
fn load_pair<T: Real, S: Simd>(simd: S, pair: &Pair<T>, at: usize) -> [Lanes<T, S>; 2] {
    [load(simd, pair[0], at), load(simd, pair[1], at)]
}

#[inline(always)]
fn store_pair<T: Real, S: Simd>(pair: &mut Pair<T>, at: usize, values: [Lanes<T, S>; 2]) {
    store::<T, S>(pair[0], at, values[0]);
    store::<T, S>(pair[1], at, values[1]);
}

#[inline(always)]
fn load_interleaved<T: Real, S: Simd>(simd: S, values: &[T], at: usize) -> [Lanes<T, S>; 2] {
    load(simd, values, 2 * at).deinterleave(load(simd, values, 2 * at + Lanes::<T, S>::LEN)).into()
}

#[inline(always)]
fn store_interleaved<T: Real, S: Simd>(values: &mut [T], at: usize, [even, odd]: [Lanes<T, S>; 2]) {
    let (low, high) = even.interleave(odd);
    store::<T, S>(values, 2 * at, low);
    store::<T, S>(values, 2 * at + Lanes::<T, S>::LEN, high);
}

/// Even entries to the front and odd ones, backwards, to the end; `to` has margins.
#[inline(always)]
fn reorder<T: Real, S: Simd>(simd: S, from: &[T], to: &mut [T], len: usize) {
    let width = Lanes::<T, S>::LEN;
    let whole = len / (2 * width) * width;
    for at in (0..whole).step_by(width) {
        let [even, odd] = load_interleaved(simd, from, at);
        store::<T, S>(to, MARGIN + at, even);
        store::<T, S>(to, MARGIN + len - at - width, odd.reverse());
    }
    for j in 2 * whole..len {
        to[MARGIN + if j % 2 == 0 { j / 2 } else { len - 1 - j / 2 }] = from[j];
    }
}

#[inline(always)]
fn restore_order<T: Real, S: Simd>(simd: S, from: &[T], to: &mut [T], len: usize) {
    let width = Lanes::<T, S>::LEN;
    for at in (0..len.div_ceil(2)).step_by(width) {
        let odd = load(simd, from, MARGIN + len - at - width).reverse();
        store_interleaved::<T, S>(to, at, [load(simd, from, MARGIN + at), odd]);
    }
}
