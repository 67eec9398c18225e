//! The transform along a stretched axis: a product with the matrix of its modes.

use super::lanes::*;
use super::memory::Memory;
use super::transpose::transpose;
use crate::grid::ROW_ALIGN;
use crate::kernel::Transform;

#[derive(Clone, Copy)]
pub struct DenseTransform<'a, T> {
    /// To the modes, and back.
    matrices: [&'a [T]; 2],
    len: usize,
    row_len: usize,
}

/// Sets `rows` rows of `out`, two vectors wide, to `sum over k of left[k][row] right[k][column]`.
#[inline(always)]
fn product<T: Real, S: Simd>(
    simd: S,
    left: (&[T], usize),
    right: (&[T], usize),
    depth: usize,
    out: (&mut [T], usize),
    rows: usize,
) {
    // As many sums as the registers hold.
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
    right: (&[T], usize),
    depth: usize,
    out: (&mut [T], usize),
    rows: usize,
) {
    let width = Lanes::<T, S>::LEN;
    for first in (0..rows).step_by(ROWS) {
        let mut sums = [[splat(simd, T::of(0.0)); 2]; ROWS];
        for (factors, values) in left.0.chunks_exact(left.1).zip(right.0.chunks(right.1)).take(depth) {
            let (factors, values) = (&factors[first..][..ROWS], &values[..2 * width]);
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
        Self { matrices: memory.get(kind.table).split_at(len * row_len).into(), len, row_len }
    }

    pub fn work_len(&self) -> usize {
        2 * ROW_ALIGN * self.len
    }

    /// Transforms `count` rows that lie `stride` apart. Their padding gets zeros.
    pub fn rows<S: Simd>(
        &self,
        simd: S,
        forward: bool,
        (rows, stride): (&mut [T], usize),
        count: usize,
        space: &mut [T],
    ) {
        let matrix = self.matrices[usize::from(!forward)];
        simd.vectorize(
            #[inline(always)]
            || {
                for first in (0..count).step_by(2 * ROW_ALIGN) {
                    let (strip, count) = (&mut rows[first * stride..], (count - first).min(2 * ROW_ALIGN));
                    transpose(simd, (&*strip, stride), (&mut *space, 2 * ROW_ALIGN), [count, self.len]);
                    for x in (0..self.len).step_by(2 * Lanes::<T, S>::LEN) {
                        product(
                            simd,
                            (&*space, 2 * ROW_ALIGN),
                            (&matrix[x..], self.row_len),
                            self.len,
                            (&mut strip[x..], stride),
                            count,
                        );
                    }
                }
            },
        );
    }

    /// Transforms the first `count` columns of a plane.
    pub fn columns<S: Simd>(
        &self,
        simd: S,
        forward: bool,
        (plane, stride): (&mut [T], usize),
        count: usize,
        space: &mut [T],
    ) {
        let (matrix, strip) = (self.matrices[usize::from(!forward)], 2 * Lanes::<T, S>::LEN);
        simd.vectorize(
            #[inline(always)]
            || {
                for x in (0..count).step_by(strip) {
                    (0..self.len)
                        .for_each(|y| space[y * strip..][..strip].copy_from_slice(&plane[y * stride + x..][..strip]));
                    product(
                        simd,
                        (matrix, self.row_len),
                        (&*space, strip),
                        self.len,
                        (&mut plane[x..], stride),
                        self.len,
                    );
                }
            },
        );
    }
}
