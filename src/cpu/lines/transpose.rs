//! Turns rows into columns, so that lines along x can lie side by side.

use crate::cpu::lanes::*;
use crate::grid::ROW_ALIGN;

/// The rows that are transposed at once: enough to give the solves a few vectors side by side.
pub const TURNED_ROWS: usize = 2 * ROW_ALIGN;

/// Writes the transpose of `rows` by `columns` values. Each written row is padded with zeros to
/// whole vectors.
#[inline(never)]
pub fn transpose<T: Real, S: Simd>(simd: S, from: (&[T], usize), to: (&mut [T], usize), [rows, columns]: [usize; 2]) {
    let width = Lanes::<T, S>::LEN;
    let done = whole_tiles(simd, from, (&mut *to.0, to.1), [rows, columns]);
    simd.vectorize(
        #[inline(always)]
        || {
            for row in (0..rows).step_by(width) {
                for column in (if row < done[0] { done[1] } else { 0 }..columns).step_by(width) {
                    let mut tile = [splat(simd, T::of(0.0)); ROW_ALIGN];
                    for i in 0..width {
                        if row + i < rows {
                            tile[i] = load(simd, from.0, (row + i) * from.1 + column);
                        }
                    }
                    for _ in 0..width.ilog2() {
                        let before = tile;
                        for i in 0..width / 2 {
                            (tile[2 * i], tile[2 * i + 1]) = before[i].interleave(before[i + width / 2]);
                        }
                    }
                    for i in 0..width {
                        if column + i < columns {
                            store::<T, S>(to.0, (column + i) * to.1 + row, tile[i]);
                        }
                    }
                }
            }
        },
    );
}

/// Transposes the whole tiles by a faster path, if there is one, and returns the rows and columns that it covered.
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
fn whole_tiles<T: Real, S: Simd>(
    simd: S,
    from: (&[T], usize),
    to: (&mut [T], usize),
    extent: [usize; 2],
) -> [usize; 2] {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = simd.level().as_avx2().filter(|_| (size_of::<T>(), Lanes::<T, S>::LEN) == (4, 8)) {
        let whole = extent.map(|count| count / 8 * 8);
        avx2::transpose(avx2, (bytemuck::cast_slice(from.0), from.1), (bytemuck::cast_slice_mut(to.0), to.1), whole);
        return whole;
    }
    [0; 2]
}

/// AVX2 is slow to move values between the halves of a vector. Loads can do that instead, which leaves a third of the shuffles.
#[cfg(target_arch = "x86_64")]
mod avx2 {
    use fearless_simd::prelude::*;
    use fearless_simd::{f32x4, f32x8};
    use std::arch::x86_64::{__m256, _mm256_shuffle_ps, _mm256_unpackhi_ps, _mm256_unpacklo_ps};

    fearless_simd::kernel!(
        pub fn transpose(avx2: Avx2, from: (&[f32], usize), to: (&mut [f32], usize), extent: [usize; 2]) {
            let [rows, columns] = extent;
            for row in (0..rows).step_by(8) {
                let mut strips: [&[[f32; 4]]; 8] = [&[]; 8];
                for i in 0..8 {
                    strips[i] = from.0[(row + i) * from.1..][..columns].as_chunks().0;
                }
                for four in 0..columns / 4 {
                    let both = |i: usize| -> __m256 {
                        f32x4::from_slice(avx2, &strips[i][four])
                            .combine(f32x4::from_slice(avx2, &strips[i + 4][four]))
                            .into()
                    };
                    let (a, b, c, d) = (both(0), both(1), both(2), both(3));
                    let low = [_mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d)];
                    let high = [_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d)];
                    let turned = [
                        _mm256_shuffle_ps::<0x44>(low[0], low[1]),
                        _mm256_shuffle_ps::<0xEE>(low[0], low[1]),
                        _mm256_shuffle_ps::<0x44>(high[0], high[1]),
                        _mm256_shuffle_ps::<0xEE>(high[0], high[1]),
                    ];
                    for i in 0..4 {
                        let column: f32x8<_> = turned[i].simd_into(avx2);
                        super::store::<f32, fearless_simd::Avx2>(to.0, (4 * four + i) * to.1 + row, column);
                    }
                }
            }
        }
    );
}
