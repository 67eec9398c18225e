//! Vectors of neighbouring cells, so that a kernel is written as for one cell and runs for many.
//!
//! Everything here is `inline(always)`: it must end up inside the function that enables the
//! processor's vector instructions.

use crate::grid::ROW_ALIGN;
use crate::kernel::Dither;
pub use fearless_simd::prelude::*;

/// As many values as the processor's widest vector holds.
pub type Lanes<T, S> = <T as SimdFloatElement>::Native<S>;
pub type Mask<T, S> = <Lanes<T, S> as SimdBase<S>>::Mask;

pub trait Real: SimdFloatElement + std::ops::Neg<Output = Self> + bytemuck::Pod + Into<f64> + Send + Sync {
    const EPSILON: f64;

    fn of(value: f64) -> Self;

    /// Returns `increment` plus noise of half an ulp of `value`, so that their sum is rounded without bias. f64 adds none.
    fn dithered<S: Simd>(value: Lanes<Self, S>, increment: Lanes<Self, S>, noise: u32) -> Lanes<Self, S>;
}

impl Real for f64 {
    const EPSILON: f64 = f64::EPSILON;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn dithered<S: Simd>(_: S::f64s, increment: S::f64s, _: u32) -> S::f64s {
        increment
    }
}

impl Real for f32 {
    const EPSILON: f64 = f32::EPSILON as f64;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }

    #[inline(always)]
    fn dithered<S: Simd>(value: S::f32s, increment: S::f32s, noise: u32) -> S::f32s {
        const LANE: [u32; ROW_ALIGN] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
        let noise = S::u32s::from_slice(value.token(), &LANE[..S::u32s::LEN]) * Dither::PER_ENTRY + noise;
        // `from_bits` would not be inlined in the tests' build.
        let power_of_two = (value.to_bits() & 0x7F80_0000).bitcast::<S::f32s>();
        let fraction = noise.bitcast::<S::i32s>().to_float::<S::f32s>() * (f32::EPSILON / 4_294_967_296.0);
        fraction.mul_add(power_of_two, increment)
    }
}

#[inline(always)]
pub fn splat<T: Real, S: Simd>(simd: S, value: T) -> Lanes<T, S> {
    Lanes::<T, S>::splat(simd, value)
}

/// A bounds check in one comparison, with a loop-invariant limit and a fixed message. Slicing takes two, and more registers.
#[inline(always)]
pub fn check_bounds(len: usize, start: usize, count: usize) {
    assert!(len >= count && start <= len - count, "a vector lies outside its array");
}

#[inline(always)]
pub fn load<T: Real, S: Simd>(simd: S, values: &[T], start: usize) -> Lanes<T, S> {
    check_bounds(values.len(), start, Lanes::<T, S>::LEN);
    Lanes::<T, S>::from_slice(simd, &values[start..][..Lanes::<T, S>::LEN])
}

#[inline(always)]
pub fn store<T: Real, S: Simd>(values: &mut [T], start: usize, lanes: Lanes<T, S>) {
    check_bounds(values.len(), start, Lanes::<T, S>::LEN);
    lanes.store_slice(&mut values[start..][..Lanes::<T, S>::LEN]);
}

/// Repeats a body for each axis, with the axis as a constant. The optimiser does not reliably unroll
/// a loop whose body is a whole stencil.
macro_rules! each_axis {
    ($axis:ident < $dim:expr => $body:expr) => {{
        {
            let $axis: usize = 0;
            $body;
        }
        {
            let $axis: usize = 1;
            $body;
        }
        if $dim == 3 {
            let $axis: usize = 2;
            $body;
        }
    }};
}
pub(crate) use each_axis;
