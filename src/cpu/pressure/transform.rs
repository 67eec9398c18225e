//! The real transforms of the direct solve, two lines to a complex FFT. [`Transform`] has the method.

use super::butterflies::Complex;
use super::fft::Fft;
use crate::cpu::lanes::*;
use crate::cpu::memory::Memory;
use crate::grid::ROW_ALIGN;
use crate::kernel::Transform;

#[derive(Clone, Copy)]
pub struct LineTransform<'a, T> {
    kind: Transform,
    fft: &'a Fft<T>,
    twist: [&'a [T]; 2],
    weight: [&'a [T]; 2],
}

impl<'a, T: Real> LineTransform<'a, T> {
    pub fn new(memory: &'a Memory<T>, kind: &Transform, fft: &'a Fft<T>) -> Self {
        let row = |number: usize| &memory.get(kind.table)[number * fft.places.len().next_multiple_of(ROW_ALIGN)..];
        Self { kind: *kind, fft, twist: [row(0), row(1)], weight: [row(2), row(3)] }
    }

    pub fn work_len(&self) -> usize {
        2 * ROW_ALIGN * self.fft.work_len()
    }

    /// Transforms the columns of a strip that is two vectors wide.
    #[inline(never)]
    pub fn strip<S: Simd>(&self, simd: S, forward: bool, (strip, stride): (&mut [T], usize), work: &mut [T]) {
        let Self { kind: Transform { reordered, twisted, mirror, .. }, fft, twist, weight: [real, imaginary] } = *self;
        let (size, len, places) = (Complex::<T, S>::LEN, fft.places.len(), &fft.places[..]);
        let (real, imaginary) = (&real[..len], &imaginary[..len]);
        // The FFT's entries, in runs of (their numbers, the first one's place in the strip, the step to the next).
        let runs = match reordered {
            true => [
                (0..len.div_ceil(2), 0, 2 * stride as isize),
                (len.div_ceil(2)..len, (len / 2 * 2).saturating_sub(1) * stride, -2 * stride as isize),
            ],
            false => [(0..len, 0, stride as isize), (0..0, 0, 0)],
        };
        simd.vectorize(
            #[inline(always)]
            move || {
                let partner = |k: usize| if mirror - k == len { 0 } else { mirror - k };
                if forward {
                    for (numbers, mut at, step) in runs {
                        for to in work[numbers.start * size..numbers.end * size].chunks_exact_mut(size) {
                            Complex::load(simd, strip, at).store(to, 0);
                            at = at.wrapping_add_signed(step);
                        }
                    }
                    for (j, entry) in work.chunks_exact_mut(size).take(if twisted { len } else { 0 }).enumerate() {
                        Complex::load(simd, entry, 0).times(&[twist[0][j], twist[1][j]]).store(entry, 0);
                    }
                    fft.run(simd, work);
                    for k in 0..mirror / 2 + 1 {
                        let partner = partner(k);
                        let own = Complex::load(simd, work, places[k] * size);
                        let other = Complex::load(simd, work, places[partner] * size);
                        // `w Z + conj(w) Z' = re(w) (Z + Z') + im(w) i (Z - Z')`
                        let (sum, turned) = (own + other, Complex(other.1 - own.1, own.0 - other.0));
                        turned.scaled_onto(imaginary[k], sum.scaled(real[k])).store(strip, k * stride);
                        turned
                            .scaled_onto(-imaginary[partner], sum.scaled(real[partner]))
                            .store(strip, partner * stride);
                    }
                    return;
                }
                for k in 0..mirror / 2 + 1 {
                    let partner = partner(k);
                    let (own, other) =
                        (Complex::load(simd, strip, k * stride), Complex::load(simd, strip, partner * stride));
                    // Entry `k` is `w[k] own + conj(w[partner]) other`.
                    let straight = own.scaled_onto(real[k], other.scaled(real[partner]));
                    let (second, first) =
                        straight.with_turned(own.scaled_onto(imaginary[k], other.scaled(-imaginary[partner])));
                    first.store(work, k * size);
                    second.store(work, partner * size);
                }
                fft.run(simd, work);
                for (j, place) in places.iter().take(if twisted { len } else { 0 }).enumerate() {
                    Complex::load(simd, work, place * size)
                        .times(&[twist[0][j], twist[1][j]])
                        .store(work, place * size);
                }
                for (numbers, mut at, step) in runs {
                    for place in &places[numbers] {
                        Complex::load(simd, work, place * size).store(strip, at);
                        at = at.wrapping_add_signed(step);
                    }
                }
            },
        );
    }
}
