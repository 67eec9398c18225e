//! The transform along a stretched axis: a product with the matrix of its modes.

use crate::cpu::lanes::*;
use crate::cpu::memory::Memory;
use crate::grid::ROW_ALIGN;
use crate::kernel::Transform;

#[derive(Clone, Copy)]
pub struct DenseTransform<'a, T> {
    /// The forward and the inverse matrix.
    matrices: [&'a [T]; 2],
    len: usize,
    row_len: usize,
    is_mirrored: bool,
}

/// Sets `rows` rows of `out`, two vectors wide, to `sum over k of left[k][row] right[k][column]`.
#[inline(always)]
fn product<T: Real, S: Simd>(
    simd: S,
    left: (&[T], usize),
    right: &[T],
    depth: usize,
    out: (&mut [T], usize),
    rows: usize,
) {
    // A tile has as many sums as fit in the registers.
    if Lanes::<T, S>::LEN * size_of::<T>() == 64 {
        tiles::<T, S, 8>(simd, left, right, depth, out, rows);
    } else {
        tiles::<T, S, 4>(simd, left, right, depth, out, rows);
    }
}

#[inline(always)]
fn tiles<T: Real, S: Simd, const ROWS: usize>(
    simd: S,
    left: (&[T], usize),
    right: &[T],
    depth: usize,
    out: (&mut [T], usize),
    rows: usize,
) {
    let width = Lanes::<T, S>::LEN;
    for first in (0..rows).step_by(ROWS) {
        let mut sums = [[splat(simd, T::of(0.0)); 2]; ROWS];
        for (factors, values) in left.0.chunks_exact(left.1).zip(right.chunks_exact(2 * width)).take(depth) {
            let factors = &factors[first..][..ROWS];
            let values = [load(simd, values, 0), load(simd, values, width)];
            for row in 0..ROWS {
                let factor = splat(simd, factors[row]);
                sums[row] = [values[0].mul_add(factor, sums[row][0]), values[1].mul_add(factor, sums[row][1])];
            }
        }
        for row in 0..ROWS {
            if first + row < rows {
                store::<T, S>(out.0, (first + row) * out.1, sums[row][0]);
                store::<T, S>(out.0, (first + row) * out.1 + width, sums[row][1]);
            }
        }
    }
}

impl<'a, T: Real> DenseTransform<'a, T> {
    pub fn new(memory: &'a Memory<T>, kind: &Transform, len: usize) -> Self {
        let row_len = Transform::row_len(len);
        Self {
            matrices: memory.get(kind.table).split_at(len * row_len).into(),
            len,
            row_len,
            is_mirrored: kind.is_mirrored,
        }
    }

    pub fn work_len(&self) -> usize {
        4 * ROW_ALIGN * self.len
    }

    /// Transforms the columns of a strip that is two vectors wide. Mirrored modes need only the sums and the differences of
    /// mirrored entries, which halves the work.
    #[inline(never)]
    pub fn strip<S: Simd>(&self, simd: S, forward: bool, (plane, stride): (&mut [T], usize), space: &mut [T]) {
        let (matrix, Self { len, row_len, is_mirrored, .. }, width) =
            (self.matrices[usize::from(!forward)], *self, Lanes::<T, S>::LEN);
        let (strip, part_len) = (2 * width, if is_mirrored { len / 2 } else { len });
        let (given, halves) = space.split_at_mut(strip * len);
        simd.vectorize(
            #[inline(always)]
            || {
                for y in 0..if is_mirrored && forward { part_len } else { len } {
                    for lane in [0, width] {
                        let mut own = load(simd, plane, y * stride + lane);
                        if is_mirrored && forward {
                            let image = load(simd, plane, (len - 1 - y) * stride + lane);
                            store::<T, S>(given, (part_len + y) * strip + lane, own - image);
                            own += image;
                        }
                        store::<T, S>(given, y * strip + lane, own);
                    }
                }
                let unfolds = is_mirrored && !forward;
                for first in (0..len).step_by(part_len) {
                    let out = if unfolds {
                        (&mut halves[first * strip..], strip)
                    } else {
                        (&mut plane[first * stride..], stride)
                    };
                    let factors = &matrix[if forward { first } else { first * row_len }..];
                    product(simd, (factors, row_len), &given[first * strip..], part_len, out, part_len);
                }
                for y in 0..if unfolds { part_len } else { 0 } {
                    for lane in [0, width] {
                        let (even, odd) =
                            (load(simd, halves, y * strip + lane), load(simd, halves, (part_len + y) * strip + lane));
                        store::<T, S>(plane, y * stride + lane, even + odd);
                        store::<T, S>(plane, (len - 1 - y) * stride + lane, even - odd);
                    }
                }
            },
        );
    }
}
