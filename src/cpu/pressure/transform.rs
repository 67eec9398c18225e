//! The real transforms of the direct solve, two lines to a complex FFT. [`Transform`] has the method.

use crate::cpu::lanes::*;
use crate::cpu::memory::Memory;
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

    /// The `count` entries `mirror - k`, for `k` from `count - 1` down to 0.
    #[inline(always)]
    fn mirrored<'s>(&self, split: &'s Pair<T>, count: usize) -> [&'s [T]; 2] {
        strips([&*split[0], &*split[1]], MARGIN + self.kind.mirror + 1 - count, count)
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
        let (count, is_twisted) = (self.len.next_multiple_of(width), self.kind.twisted);
        let (twist, weight) = (strips(self.twist, 0, count), strips(self.weight, 0, count));
        if self.kind.reordered {
            for part in 0..2 {
                reorder(simd, lines[part], work.split[part], self.len);
            }
        }
        let (source, start) = if self.kind.reordered { (&work.split, MARGIN) } else { (&lines, 0) };
        let source = strips([&*source[0], &*source[1]], start, count);
        for (at, signal) in (0..).step_by(width).zip(work.signal[..2 * count].chunks_exact_mut(2 * width)) {
            let value = load_pair(simd, source, at);
            store_interleaved::<T, S>(signal, if is_twisted { Self::times(simd, value, twist, at) } else { value });
        }
        self.run_fft(&mut work);
        let mut split = strips_mut(&mut work.split, MARGIN, count);
        for (at, spectrum) in (0..).step_by(width).zip(work.spectrum[..2 * count].chunks_exact(2 * width)) {
            store_pair::<T, S>(&mut split, at, load_interleaved(simd, spectrum));
        }
        self.close_ring(&mut work.split);
        let (own, others) =
            (strips([&*work.split[0], &*work.split[1]], MARGIN, count), self.mirrored(&work.split, count));
        let mut out = strips_mut(&mut lines, 0, count);
        for at in (0..count).step_by(width) {
            let ([a, b], [c, d]) = (load_pair(simd, own, at), load_reversed(simd, others, at));
            let [real, imaginary] = load_pair(simd, weight, at);
            store_pair::<T, S>(
                &mut out,
                at,
                [real.mul_add(a + c, imaginary * (d - b)), real.mul_add(b + d, imaginary * (a - c))],
            );
        }
        self.clear_padding(lines);
    }

    #[inline(always)]
    pub fn inverse<S: Simd>(&self, simd: S, mut lines: Pair<T>, space: &mut [T]) {
        let (mut work, width) = (self.work(space), Lanes::<T, S>::LEN);
        let (count, is_twisted) = (self.len.next_multiple_of(width), self.kind.twisted);
        let (twist, weight) = (strips(self.twist, 0, count), strips(self.weight, 0, count));
        let (modes, mut split) =
            (strips([&*lines[0], &*lines[1]], 0, count), strips_mut(&mut work.split, MARGIN, count));
        for at in (0..count).step_by(width) {
            store_pair::<T, S>(&mut split, at, Self::times_conjugate(simd, load_pair(simd, modes, at), weight, at));
        }
        self.close_ring(&mut work.split);
        let others = self.mirrored(&work.split, count);
        for (at, signal) in (0..).step_by(width).zip(work.signal[..2 * count].chunks_exact_mut(2 * width)) {
            let (own, other) =
                (Self::times(simd, load_pair(simd, modes, at), weight, at), load_reversed(simd, others, at));
            store_interleaved::<T, S>(signal, [own[0] + other[0], own[1] + other[1]]);
        }
        self.run_fft(&mut work);
        let mut out = if self.kind.reordered {
            strips_mut(&mut work.split, MARGIN, count)
        } else {
            strips_mut(&mut lines, 0, count)
        };
        for (at, spectrum) in (0..).step_by(width).zip(work.spectrum[..2 * count].chunks_exact(2 * width)) {
            let value = load_interleaved(simd, spectrum);
            store_pair::<T, S>(&mut out, at, if is_twisted { Self::times(simd, value, twist, at) } else { value });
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

/// Slices both parts to the same length, so that they share one bounds check.
#[inline(always)]
fn strips<T>([real, imaginary]: [&[T]; 2], start: usize, len: usize) -> [&[T]; 2] {
    [&real[start..][..len], &imaginary[start..][..len]]
}

#[inline(always)]
fn strips_mut<'a, T>([real, imaginary]: &'a mut Pair<T>, start: usize, len: usize) -> Pair<'a, T> {
    [&mut real[start..][..len], &mut imaginary[start..][..len]]
}

#[inline(always)]
fn load_pair<T: Real, S: Simd>(simd: S, pair: [&[T]; 2], at: usize) -> [Lanes<T, S>; 2] {
    [load(simd, pair[0], at), load(simd, pair[1], at)]
}

/// Loads a vector from each part in reverse order, with `at` counted from the end.
#[inline(always)]
fn load_reversed<T: Real, S: Simd>(simd: S, pair: [&[T]; 2], at: usize) -> [Lanes<T, S>; 2] {
    let [real, imaginary] = load_pair(simd, pair, pair[0].len().wrapping_sub(at + Lanes::<T, S>::LEN));
    [real.reverse(), imaginary.reverse()]
}

#[inline(always)]
fn store_pair<T: Real, S: Simd>(pair: &mut Pair<T>, at: usize, values: [Lanes<T, S>; 2]) {
    store::<T, S>(pair[0], at, values[0]);
    store::<T, S>(pair[1], at, values[1]);
}

#[inline(always)]
fn load_interleaved<T: Real, S: Simd>(simd: S, values: &[T]) -> [Lanes<T, S>; 2] {
    load(simd, values, 0).deinterleave(load(simd, values, Lanes::<T, S>::LEN)).into()
}

#[inline(always)]
fn store_interleaved<T: Real, S: Simd>(values: &mut [T], [even, odd]: [Lanes<T, S>; 2]) {
    let (low, high) = even.interleave(odd);
    store::<T, S>(values, 0, low);
    store::<T, S>(values, Lanes::<T, S>::LEN, high);
}

/// Even entries to the front and odd ones, backwards, to the end; `to` has margins.
#[inline(always)]
fn reorder<T: Real, S: Simd>(simd: S, from: &[T], to: &mut [T], len: usize) {
    let width = Lanes::<T, S>::LEN;
    let (whole, (front, back)) = (len / (2 * width) * width, to[MARGIN..][..len].split_at_mut(len / 2));
    for (pair, (front, back)) in
        from.chunks_exact(2 * width).zip(front.chunks_exact_mut(width).zip(back.rchunks_exact_mut(width)))
    {
        let [even, odd] = load_interleaved(simd, pair);
        store::<T, S>(front, 0, even);
        store::<T, S>(back, 0, odd.reverse());
    }
    for j in 2 * whole..len {
        to[MARGIN + if j % 2 == 0 { j / 2 } else { len - 1 - j / 2 }] = from[j];
    }
}

#[inline(always)]
fn restore_order<T: Real, S: Simd>(simd: S, from: &[T], to: &mut [T], len: usize) {
    let width = Lanes::<T, S>::LEN;
    let halves = from[MARGIN..].chunks_exact(width).zip(from[..MARGIN + len].rchunks_exact(width));
    for (pair, (front, back)) in to[..len.next_multiple_of(2 * width)].chunks_exact_mut(2 * width).zip(halves) {
        store_interleaved::<T, S>(pair, [load(simd, front, 0), load(simd, back, 0).reverse()]);
    }
}
