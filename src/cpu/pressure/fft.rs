//! The complex FFT of one line in each lane of a vector: `Z[k] = sum_j z[j] exp(-2 pi i j k / n)`.
//!
//! With the lines side by side no value ever changes its lane, so this needs no shuffles, and gains from vectors of any width.
//! It decimates in frequency, in place (Gentleman and Sande 1966). That leaves `Z` out of order, which costs nothing, since
//! each entry is a whole vector and can be fetched from wherever it lies.

use super::butterflies::{Complex, butterfly};
use crate::cpu::lanes::*;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// The largest radix that has a butterfly of its own.
const MOST_DIRECT: usize = 13;
/// A part of a line that is smaller than this stays in the nearest cache through all its remaining passes.
const CACHED_BYTES: usize = 16 << 10;

pub struct Fft<T> {
    passes: Vec<Pass<T>>,
    /// The entry at which [`Self::run`] leaves each `Z[k]`.
    pub places: Vec<usize>,
}

/// Splits each part of `len` entries into `radix` shorter ones.
struct Pass<T> {
    radix: usize,
    len: usize,
    /// `exp(-2 pi i k / radix)`
    roots: Vec<[T; 2]>,
    /// `exp(-2 pi i j k / len)`, for each entry `j` of a shorter part, and `k` up to the radix.
    twiddles: Vec<[T; 2]>,
    convolution: Option<Convolution<T>>,
}

/// The transform of a large prime length `p` is a cyclic convolution, which two FFTs can do (Rader 1968). With a primitive root
/// `g` of `p`, and all indices modulo `p`:
///
/// ```text
/// Z[g^-q] = z[0] + sum_m z[g^m] exp(-2 pi i g^(m - q) / p)
/// ```
struct Convolution<T> {
    /// `g^m`
    powers: Vec<usize>,
    /// Of length `p - 1` or, if that has a large factor too, long enough to pad with zeros.
    fft: Fft<T>,
    /// The transform of the exponentials, over its length.
    spectrum: Vec<[T; 2]>,
}

fn root(turns: usize, of: usize) -> Complex64 {
    Complex64::cis(-TAU * turns as f64 / of as f64)
}

fn rounded<T: Real>(value: Complex64) -> [T; 2] {
    [T::of(value.re), T::of(value.im)]
}

/// The radix of each pass. Eight entries fill the registers, so they go last, where they need no twiddles.
fn radices(len: usize) -> Vec<usize> {
    let twos = len.trailing_zeros() as usize;
    let (mut rest, mut radices) = (len >> twos, vec![]);
    while let Some(radix) = (3..=rest).find(|&radix| rest.is_multiple_of(radix)) {
        radices.push(radix);
        rest /= radix;
    }
    let last = (twos % 2 == 1).then_some(twos.min(3));
    radices.extend(std::iter::repeat_n(4, (twos - last.unwrap_or(0)) / 2).chain(last.map(|twos| 1 << twos)));
    radices
}

/// The transform of one line in f64, for tables.
fn exact_transform(line: &[Complex64]) -> Vec<Complex64> {
    let Some(&radix) = radices(line.len()).first() else { return line.into() };
    let part = |first: usize| exact_transform(&line[first..].iter().step_by(radix).copied().collect::<Vec<_>>());
    let parts: Vec<_> = (0..radix).map(part).collect();
    let term = |j: usize, k: usize| parts[j][k % parts[j].len()] * root(j * k, line.len());
    (0..line.len()).map(|k| (0..radix).map(|j| term(j, k)).sum()).collect()
}

impl<T: Real> Fft<T> {
    pub fn new(len: usize) -> Self {
        let parts =
            radices(len).into_iter().scan(len, |len, radix| Some((radix, std::mem::replace(len, *len / radix))));
        let passes: Vec<Pass<T>> = parts.map(|(radix, len)| Pass::new(radix, len)).collect();
        let place = |k: usize| {
            let split = |(place, k), pass: &Pass<T>| (place + k % pass.radix * (pass.len / pass.radix), k / pass.radix);
            passes.iter().fold((0, k), split).0
        };
        Self { places: (0..len).map(place).collect(), passes }
    }

    /// The entries of working space that [`Self::run`] needs, with the line's own.
    pub fn work_len(&self) -> usize {
        let convolutions = self.passes.iter().filter_map(|pass| pass.convolution.as_ref());
        self.places.len() + convolutions.map(|convolution| 2 * convolution.spectrum.len()).max().unwrap_or(0)
    }

    /// Transforms the first entries of `work`.
    pub fn run<S: Simd>(&self, simd: S, work: &mut [T]) {
        let (line, spare) = work.split_at_mut(self.places.len() * Complex::<T, S>::LEN);
        Self::run_passes(simd, &self.passes, line, spare);
    }

    fn run_passes<S: Simd>(simd: S, passes: &[Pass<T>], line: &mut [T], spare: &mut [T]) {
        let [pass, later @ ..] = passes else { return };
        match (pass.radix, &pass.convolution) {
            (_, Some(convolution)) => convolution.run(simd, pass, line, spare),
            (2, _) => pass.run::<S, 2>(simd, line),
            (3, _) => pass.run::<S, 3>(simd, line),
            (4, _) => pass.run::<S, 4>(simd, line),
            (5, _) => pass.run::<S, 5>(simd, line),
            (7, _) => pass.run::<S, 7>(simd, line),
            (8, _) => pass.run::<S, 8>(simd, line),
            (11, _) => pass.run::<S, 11>(simd, line),
            _ => pass.run::<S, MOST_DIRECT>(simd, line),
        }
        let part = if size_of_val(line) > CACHED_BYTES { line.len() / pass.radix } else { line.len() };
        line.chunks_exact_mut(part).for_each(|part| Self::run_passes(simd, later, part, spare));
    }
}

impl<T: Real> Pass<T> {
    fn new(radix: usize, len: usize) -> Self {
        Self {
            radix,
            len,
            roots: (0..radix).map(|k| rounded(root(k, radix))).collect(),
            twiddles: (0..len).map(|number| rounded(root(number / radix * (number % radix), len))).collect(),
            convolution: (radix > MOST_DIRECT).then(|| Convolution::new(radix)),
        }
    }

    #[inline(never)]
    fn run<S: Simd, const R: usize>(&self, simd: S, line: &mut [T]) {
        let (size, roots, twiddles) =
            (Complex::<T, S>::LEN, self.roots.as_chunks().0[0], self.twiddles.as_chunks::<R>().0);
        simd.vectorize(
            #[inline(always)]
            move || {
                let mut z = [Complex::<T, S>::load(simd, line, 0); R];
                if R.is_power_of_two() && (R != 4 || twiddles.len() == 1) {
                    for part in line.chunks_exact_mut(R * size) {
                        for k in 0..R {
                            z[k] = Complex::load(simd, part, k * size);
                        }
                        z = butterfly(z, &roots);
                        for k in 0..R {
                            z[k].store(part, k * size);
                        }
                    }
                    return;
                }
                for mut part in line.chunks_exact_mut(twiddles.len() * R * size) {
                    let mut strips: [&mut [T]; R] = std::array::from_fn(|_| Default::default());
                    for strip in &mut strips {
                        (*strip, part) = part.split_at_mut(twiddles.len() * size);
                    }
                    for (j, twiddles) in twiddles.iter().enumerate() {
                        for k in 0..R {
                            z[k] = Complex::load(simd, strips[k], j * size);
                        }
                        z = butterfly(z, &roots);
                        for k in 0..R {
                            (if k == 0 { z[k] } else { z[k].times(&twiddles[k]) }).store(strips[k], j * size);
                        }
                    }
                }
            },
        );
    }
}

impl<T: Real> Convolution<T> {
    fn new(prime: usize) -> Self {
        let (count, powers_of) = (prime - 1, |g| std::iter::successors(Some(1), move |power| Some(power * g % prime)));
        let is_primitive = |&g: &usize| powers_of(g).take(count).skip(1).all(|power| power != 1);
        let powers: Vec<usize> = powers_of((2..prime).find(is_primitive).unwrap_or(1)).take(count).collect();
        let cost = |&len: &usize| {
            let of_pass = |radix: usize| if radix > MOST_DIRECT { f64::INFINITY } else { 4.0 + radix as f64 };
            (len as f64 * radices(len).into_iter().map(of_pass).sum::<f64>()) as u64
        };
        let len = [count].into_iter().chain(2 * count - 1..4 * count).min_by_key(cost).unwrap_or(count);
        // Entry `q - m` wraps round to the end of the padded line.
        let exponential = |lag: usize| root(powers[if lag < count { count - lag } else { len - lag } % count], prime);
        let spectrum = exact_transform(&(0..len).map(exponential).collect::<Vec<_>>());
        let spectrum = spectrum.into_iter().map(|value| rounded(value / len as f64)).collect();
        Self { powers, fft: Fft::new(len), spectrum }
    }

    #[inline(never)]
    fn run<S: Simd>(&self, simd: S, pass: &Pass<T>, line: &mut [T], spare: &mut [T]) {
        let (Self { powers, fft, spectrum }, size) = (self, Complex::<T, S>::LEN);
        let (stride, (given, product)) = (pass.len / pass.radix * size, spare.split_at_mut(spectrum.len() * size));
        simd.vectorize(
            #[inline(always)]
            move || {
                for part in line.chunks_exact_mut(pass.len * size) {
                    for (j, twiddles) in pass.twiddles.chunks_exact(pass.radix).enumerate() {
                        let entries = &mut part[j * size..];
                        for (power, to) in powers.iter().zip(given.chunks_exact_mut(size)) {
                            Complex::load(simd, entries, power * stride).store(to, 0);
                        }
                        given[powers.len() * size..].fill(T::of(0.0));
                        fft.run(simd, given);
                        for ((place, factor), to) in fft.places.iter().zip(spectrum).zip(product.chunks_exact_mut(size))
                        {
                            Complex::load(simd, given, place * size).times(factor).swapped().store(to, 0);
                        }
                        let first = Complex::load(simd, entries, 0);
                        (first + Complex::load(simd, given, 0)).store(entries, 0);
                        (first.swapped() + Complex::load(simd, product, 0)).store(product, 0);
                        fft.run(simd, product);
                        Complex::load(simd, product, 0).swapped().times(&twiddles[1]).store(entries, stride);
                        for (place, &k) in fft.places[1..].iter().zip(powers[1..].iter().rev()) {
                            Complex::load(simd, product, place * size)
                                .swapped()
                                .times(&twiddles[k])
                                .store(entries, k * stride);
                        }
                    }
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use fearless_simd::{Level, dispatch};

    fn worst_error<S: Simd>(simd: S, len: usize, random: &mut fastrand::Rng) -> f64 {
        let (fft, size) = (Fft::<f64>::new(len), Complex::<f64, S>::LEN);
        let given: Vec<f64> = (0..fft.work_len() * size).map(|_| random.f64() - 0.5).collect();
        let (mut work, lane) = (given.clone(), random.usize(..size / 2));
        fft.run(simd, &mut work);
        let entry = |of: &[f64], j: usize| Complex64::new(of[j * size + lane], of[j * size + size / 2 + lane]);
        let error = |(k, &place): (usize, &usize)| {
            let terms = (0..len).map(|j| entry(&given, j) * root(j * k % len, len));
            (entry(&work, place) - terms.sum::<Complex64>()).norm()
        };
        fft.places.iter().enumerate().map(error).fold(0.0, f64::max)
    }

    #[test]
    fn every_length_gives_the_fourier_sum() {
        let mut random = fastrand::Rng::with_seed(37);
        for len in (1..=150).chain([17 * 19, 719, 1000, 1021, 1024, 2048, 2205]) {
            let error = dispatch!(Level::new(), simd => worst_error(simd, len, &mut random));
            assert!(error < 1e-14 * len as f64, "{len}: {error}");
        }
    }
}
