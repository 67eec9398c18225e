//! Complex numbers in the lanes of vectors, and their Fourier transforms of a few entries.

use crate::cpu::lanes::*;
use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::{Add, Sub};

/// One entry of a line in each lane. In memory the vector of real parts comes before that of the imaginary ones.
pub struct Complex<T: Real, S: Simd>(pub Lanes<T, S>, pub Lanes<T, S>);

impl<T: Real, S: Simd> Clone for Complex<T, S> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: Real, S: Simd> Copy for Complex<T, S> {}

impl<T: Real, S: Simd> Add for Complex<T, S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }
}

impl<T: Real, S: Simd> Sub for Complex<T, S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1)
    }
}

impl<T: Real, S: Simd> Complex<T, S> {
    /// The values that it takes in memory.
    pub const LEN: usize = 2 * Lanes::<T, S>::LEN;

    #[inline(always)]
    pub fn load(simd: S, values: &[T], start: usize) -> Self {
        check_bounds(values.len(), start, Self::LEN);
        let values = &values[start..][..Self::LEN];
        Self(load(simd, values, 0), load(simd, values, Self::LEN / 2))
    }

    #[inline(always)]
    pub fn store(self, values: &mut [T], start: usize) {
        check_bounds(values.len(), start, Self::LEN);
        let values = &mut values[start..][..Self::LEN];
        store::<T, S>(values, 0, self.0);
        store::<T, S>(values, Self::LEN / 2, self.1);
    }

    #[inline(always)]
    pub fn times(self, &[real, imaginary]: &[T; 2]) -> Self {
        Self(self.0.mul_sub(real, self.1 * imaginary), self.1.mul_add(real, self.0 * imaginary))
    }

    /// `i conj(self)`. The FFT of swapped values, swapped again, is the inverse FFT.
    #[inline(always)]
    pub fn swapped(self) -> Self {
        Self(self.1, self.0)
    }

    #[inline(always)]
    pub fn scaled(self, factor: T) -> Self {
        Self(self.0 * factor, self.1 * factor)
    }

    /// `self * factor + addend`
    #[inline(always)]
    pub fn scaled_onto(self, factor: T, addend: Self) -> Self {
        Self(self.0.mul_add(factor, addend.0), self.1.mul_add(factor, addend.1))
    }

    /// `self - i other` and `self + i other`
    #[inline(always)]
    pub fn with_turned(self, other: Self) -> (Self, Self) {
        (Self(self.0 + other.1, self.1 - other.0), Self(self.0 - other.1, self.1 + other.0))
    }
}

#[inline(always)]
fn four<T: Real, S: Simd>([a, b, c, d]: [Complex<T, S>; 4]) -> [Complex<T, S>; 4] {
    let (even, odd, (first, third)) = (a + c, b + d, (a - c).with_turned(b - d));
    [even + odd, first, even - odd, third]
}

/// The transform of `R` entries. `roots` are `exp(-2 pi i k / R)`.
#[inline(always)]
pub fn butterfly<T: Real, S: Simd, const R: usize>(z: [Complex<T, S>; R], roots: &[[T; 2]; R]) -> [Complex<T, S>; R] {
    let mut out = z;
    match (&z[..], &mut out[..]) {
        (&[a, b], [sum, difference]) => (*sum, *difference) = (a + b, a - b),
        (&[a, b, c, d], out) => out.copy_from_slice(&four([a, b, c, d])),
        (&[a, b, c, d, e, f, g, h], out) => {
            let (even, odd, half) = (four([a, c, e, g]), four([b, d, f, h]), FRAC_1_SQRT_2);
            (out[0], out[4]) = (even[0] + odd[0], even[0] - odd[0]);
            (out[2], out[6]) = even[2].with_turned(odd[2]);
            let (first, third) = (odd[1].with_turned(odd[1]).0, odd[3].with_turned(odd[3]).1);
            (out[1], out[5]) = (first.scaled_onto(T::of(half), even[1]), first.scaled_onto(T::of(-half), even[1]));
            (out[3], out[7]) = (third.scaled_onto(T::of(-half), even[3]), third.scaled_onto(T::of(half), even[3]));
        }
        // For an odd radix, entries `j` and `R - j` share their cosines, and have opposite sines.
        (_, out) => {
            for j in 1..R / 2 + 1 {
                out[0] = out[0] + (z[j] + z[R - j]);
            }
            for k in 1..R / 2 + 1 {
                let mut cosines = (z[1] + z[R - 1]).scaled_onto(roots[k][0], z[0]);
                let mut sines = (z[1] - z[R - 1]).scaled(roots[k][1]);
                for j in 2..R / 2 + 1 {
                    cosines = (z[j] + z[R - j]).scaled_onto(roots[j * k % R][0], cosines);
                    sines = (z[j] - z[R - j]).scaled_onto(roots[j * k % R][1], sines);
                }
                (out[R - k], out[k]) = cosines.with_turned(sines);
            }
        }
    }
    out
}
