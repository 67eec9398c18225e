//! Line solves with constant coefficients, many vectors of lines side by side. [`Tridiagonal`] has the method.
//!
//! A segment's interface coefficients are three rows with a value for each line: its decayed sum as seen from its low end
//! and from its high end, and the loss across it. Linking turns them into the sums that reach it from above and from below.
//! For the mean mode they become the value after the segment, the slope before it, and the mean to remove.

use super::stretched_lines::Segment;
use crate::cpu::lanes::*;
use crate::kernel::{End, Tridiagonal};

/// The consecutive entries of one vector of lines that are taken at once. Each depends on the last, but the processor overlaps
/// the next vectors with them.
const DEPTH: usize = 4;
/// From this loss on, `r` itself is accurate enough to use, and a step is one operation instead of two.
const PLAIN_LOSS: f64 = 1.0 / 16.0;

/// `(1 - loss) value + addend`, computed without forming `1 - loss`.
#[inline(always)]
fn carry<T: Real, S: Simd>(value: Lanes<T, S>, loss: Lanes<T, S>, addend: Lanes<T, S>) -> Lanes<T, S> {
    (-loss).mul_add(value, value + addend)
}

/// The loss per step `1 - r`, and the decay ratio `r`. The loss is zero for the mean mode of the pressure.
#[inline(always)]
pub fn decay<T: Real, S: Simd>(lambda: Lanes<T, S>) -> [Lanes<T, S>; 2] {
    let half = lambda * T::of(0.5);
    let root = half + (half * (half + T::of(2.0))).sqrt();
    let ratio = (root + T::of(1.0)).recip();
    [root * ratio, ratio]
}

#[derive(Clone, Copy)]
pub struct UniformLines<'a, T> {
    pub losses: &'a [T],
    gains: &'a [T],
    reach: usize,
    are_alike: bool,
    /// Whether the first line has `lambda = 0`. Its sweeps are then plain running sums: first the slope, then the value.
    pub has_mean_mode: bool,
}

impl<'a, T: Real> UniformLines<'a, T> {
    /// Prepares `space.len() / 2` lines. Without `lambdas` they all use `args.lambda`.
    #[inline(never)]
    pub fn new<S: Simd>(simd: S, args: &Tridiagonal, lambdas: &[T], space: &'a mut [T]) -> Self {
        let (losses, gains) = space.split_at_mut(space.len() / 2);
        simd.vectorize(
            #[inline(always)]
            || {
                let common = decay::<T, S>(splat(simd, T::of(args.lambda)));
                for line in (0..losses.len()).step_by(Lanes::<T, S>::LEN) {
                    let [loss, ratio] =
                        if lambdas.is_empty() { common } else { decay::<T, S>(load(simd, lambdas, line)) };
                    store::<T, S>(losses, line, loss);
                    store::<T, S>(gains, line, ratio * T::of(args.scale));
                }
            },
        );
        let (are_alike, has_mean_mode) = (lambdas.is_empty(), lambdas.first() == Some(&T::of(0.0)));
        Self {
            losses,
            gains,
            reach: if are_alike { Self::reach(args.lambda) } else { usize::MAX },
            are_alike,
            has_mean_mode,
        }
    }

    /// The number of entries over which an entry's influence decays below rounding.
    pub fn reach(lambda: f64) -> usize {
        let steps = (8.0 / <T as Real>::EPSILON).ln() / (1.0 + lambda / 2.0).acosh();
        steps.ceil().clamp(1.0, 1e9) as usize
    }

    /// Runs the recurrence on `sums` through `N` rows. With `KEEPS` it stores each sum, times the gain if going `DOWN`.
    #[inline(always)]
    fn through<S: Simd, const DOWN: bool, const KEEPS: bool, const N: usize>(
        &self,
        simd: S,
        (data, stride): (&mut [T], usize),
        sums: &mut [T],
    ) {
        let (mut all, width) = (data.chunks_mut(stride), sums.len());
        let (mut rows, losses, gains): ([&mut [T]; N], _, _) =
            (std::array::from_fn(|_| Default::default()), &self.losses[..width], &self.gains[..width]);
        for i in 0..N {
            rows[if DOWN { N - 1 - i } else { i }] = &mut all.next().unwrap_or_default()[..width];
        }
        macro_rules! each_row {
            ($line:ident, $gain:expr, |$sum:ident, $value:ident| $next:expr) => {{
                let mut $sum = load(simd, sums, $line);
                for i in 0..N {
                    let $value = load(simd, rows[i], $line);
                    $sum = $next;
                    if KEEPS {
                        store::<T, S>(rows[i], $line, if DOWN { $sum * $gain } else { $sum });
                    }
                }
                store::<T, S>(sums, $line, $sum);
                $line += Lanes::<T, S>::LEN;
            }};
        }
        let mut line = 0;
        if self.are_alike && losses[0].into() >= PLAIN_LOSS {
            let (ratio, gain) = (splat(simd, T::of(1.0) - losses[0]), splat(simd, gains[0]));
            while line + Lanes::<T, S>::LEN <= width {
                each_row!(line, gain, |sum, value| ratio.mul_add(sum, value));
            }
        }
        while line + Lanes::<T, S>::LEN <= width {
            let (loss, gain) = (load(simd, losses, line), load(simd, gains, line));
            if loss.simd_lt(splat(simd, T::of(PLAIN_LOSS))).any_true() {
                each_row!(line, gain, |sum, value| carry::<T, S>(sum, loss, value));
            } else {
                each_row!(line, gain, |sum, value| (-loss + T::of(1.0)).mul_add(sum, value));
            }
        }
    }

    #[inline(always)]
    fn walk<S: Simd, const DOWN: bool, const KEEPS: bool>(
        &self,
        simd: S,
        data: &mut [T],
        segment: Segment,
        sums: &mut [T],
    ) {
        let Segment { first, stride, len, .. } = segment;
        let start = |done: usize, count: usize| first + stride * if DOWN { len - done - count } else { done };
        for done in (0..len / DEPTH).map(|piece| piece * DEPTH) {
            self.through::<S, DOWN, KEEPS, DEPTH>(simd, (&mut data[start(done, DEPTH)..], stride), sums);
        }
        for done in len / DEPTH * DEPTH..len {
            self.through::<S, DOWN, KEEPS, 1>(simd, (&mut data[start(done, 1)..], stride), sums);
        }
    }

    /// The segment's decayed sums, as seen from its low (0) or its high (1) end.
    #[inline(never)]
    pub fn sum_towards<S: Simd>(&self, simd: S, end: usize, data: &mut [T], segment: Segment, sums: &mut [T]) {
        let (Segment { first, stride, len, .. }, near, sums) =
            (segment, segment.len.min(self.reach), &mut sums[..self.losses.len()]);
        sums.fill(T::of(0.0));
        simd.vectorize(
            #[inline(always)]
            || match end {
                0 => self.walk::<S, true, false>(simd, data, Segment { len: near, ..segment }, sums),
                _ => self.walk::<S, false, false>(
                    simd,
                    data,
                    Segment { first: first + (len - near) * stride, len: near, ..segment },
                    sums,
                ),
            },
        );
    }

    #[inline(never)]
    pub fn summarise<S: Simd>(&self, simd: S, data: &mut [T], segment: Segment, interfaces: &mut [T]) {
        let (Segment { first, stride, len, .. }, losses) = (segment, self.losses);
        let (sums, lost) = interfaces[..3 * losses.len()].split_at_mut(2 * losses.len());
        for end in [1, 0] {
            self.sum_towards(simd, end, data, segment, &mut sums[end * losses.len()..]);
        }
        simd.vectorize(
            #[inline(always)]
            || {
                let mut whole = splat(simd, T::of(0.0));
                for line in (0..losses.len()).step_by(Lanes::<T, S>::LEN) {
                    if line == 0 || !self.are_alike {
                        let loss = load(simd, losses, line);
                        whole = if len == 0 { whole } else { loss };
                        for bit in (0..len.max(1).ilog2()).rev() {
                            whole = carry::<T, S>(whole, whole, whole);
                            if len >> bit & 1 == 1 {
                                whole = carry::<T, S>(whole, loss, loss);
                            }
                        }
                    }
                    store::<T, S>(lost, line, whole);
                }
            },
        );
        // Without decay both sums are the same, and the first moment is needed instead.
        if self.has_mean_mode {
            sums[0] = T::of((0..len).map(|j| (len - j) as f64 * data[first + j * stride].into()).sum());
        }
    }

    #[inline(never)]
    pub fn sweep<S: Simd>(&self, simd: S, data: &mut [T], segment: Segment, interfaces: &mut [T]) {
        let (backward, rest) = interfaces.split_at_mut(self.losses.len());
        let (forward, means) = rest.split_at_mut(self.losses.len());
        if self.has_mean_mode {
            (0..segment.len).for_each(|j| data[segment.first + j * segment.stride] -= means[0]);
        }
        simd.vectorize(
            #[inline(always)]
            || {
                self.walk::<S, false, true>(simd, data, segment, forward);
                let last_value = backward[0];
                for line in (0..self.losses.len()).step_by(Lanes::<T, S>::LEN) {
                    let loss = load(simd, self.losses, line);
                    let sum = carry::<T, S>(load(simd, forward, line), loss, load(simd, backward, line));
                    store::<T, S>(backward, line, sum / (loss * (-loss + T::of(2.0))));
                }
                if self.has_mean_mode {
                    backward[0] = last_value;
                }
                self.walk::<S, true, true>(simd, data, segment, backward);
            },
        );
    }

    /// Solves lines that one thread holds whole, and that all decay.
    #[inline(never)]
    pub fn solve<S: Simd>(&self, simd: S, data: &mut [T], line: Segment, ends: [End; 2], interfaces: &mut [T]) {
        self.summarise(simd, data, line, interfaces);
        close(simd, self.losses, ends, interfaces);
        self.sweep(simd, data, line, interfaces);
    }
}

/// Applies the boundary conditions: turns the interface coefficients of whole lines into the sums from beyond their ends.
#[inline(never)]
pub fn close<T: Real, S: Simd>(simd: S, losses: &[T], ends: [End; 2], interfaces: &mut [T]) {
    simd.vectorize(
        #[inline(always)]
        || {
            let width = losses.len();
            for line in (0..width).step_by(Lanes::<T, S>::LEN) {
                let whole = [
                    load(simd, interfaces, line),
                    load(simd, interfaces, width + line),
                    load(simd, interfaces, 2 * width + line),
                ];
                let [below, above] = beyond::<T, S>(load(simd, losses, line), whole, ends);
                store::<T, S>(interfaces, line, above);
                store::<T, S>(interfaces, width + line, below);
            }
        },
    );
}

/// The decayed sums that reach a whole line from beyond its low and its high end.
#[inline(always)]
pub fn beyond<T: Real, S: Simd>(
    loss: Lanes<T, S>,
    [low, high, lost]: [Lanes<T, S>; 3],
    ends: [End; 2],
) -> [Lanes<T, S>; 2] {
    if ends[0] == End::Periodic {
        return [high / lost, low / lost];
    }
    let one = splat(lost.token(), T::of(1.0));
    let mut echo = [one; 2];
    for side in 0..2 {
        match ends[side] {
            End::Dirichlet => echo[side] = -one,
            End::DirichletOnFace => echo[side] = loss - one,
            End::Neumann | End::Periodic => {}
        }
    }
    let (both, kept) = (echo[0] * echo[1], one - lost);
    let repeats = ((one - both) + both * lost * (kept + one)).recip();
    let below = echo[0] * (low + echo[1] * kept * high) * repeats;
    // Between two Dirichlet ends a long wave's sums nearly cancel. Deriving the second from the first gives both the same
    // rounding error. The backward sweep would otherwise amplify their mismatch by `1 / loss`.
    [below, echo[1] * carry::<T, S>(below, lost, high)]
}

/// The memory layout of the interface coefficients of all segments of some lines.
#[derive(Clone, Copy)]
pub struct Chain {
    pub width: usize,
    pub row_stride: usize,
    pub segment_stride: usize,
    pub segments: usize,
}

impl Chain {
    #[inline(always)]
    pub fn place(&self, segment: usize, row: usize) -> usize {
        segment * self.segment_stride + row * self.row_stride
    }

    /// Combines the interface coefficients of all segments into those of the whole lines, in `whole`.
    #[inline(never)]
    pub fn join<T: Real, S: Simd>(&self, simd: S, interfaces: &[T], whole: &mut [T]) {
        whole[..3 * self.width].fill(T::of(0.0));
        let (low, rest) = whole.split_at_mut(self.width);
        let (high, lost) = rest.split_at_mut(self.width);
        simd.vectorize(
            #[inline(always)]
            || {
                for segment in 0..self.segments {
                    let own = [0, 1, 2].map(|row| &interfaces[self.place(segment, row)..][..self.width]);
                    for line in (0..self.width).step_by(Lanes::<T, S>::LEN) {
                        let (before, loses) = (load(simd, lost, line), load(simd, own[2], line));
                        store::<T, S>(
                            low,
                            line,
                            (-before + T::of(1.0)).mul_add(load(simd, own[0], line), load(simd, low, line)),
                        );
                        store::<T, S>(
                            high,
                            line,
                            carry::<T, S>(load(simd, high, line), loses, load(simd, own[1], line)),
                        );
                        store::<T, S>(lost, line, carry::<T, S>(before, loses, loses));
                    }
                }
            },
        );
    }

    /// Passes the sums that reach the whole lines on from segment to segment, downwards and then upwards.
    #[inline(never)]
    pub fn hand_out<T: Real, S: Simd>(&self, simd: S, interfaces: &mut [T], reaching: &mut [T]) {
        simd.vectorize(
            #[inline(always)]
            || {
                for (row, sums) in reaching.chunks_exact_mut(self.width).take(2).enumerate() {
                    for segment in
                        (0..self.segments).map(|number| if row == 0 { self.segments - 1 - number } else { number })
                    {
                        let (own, lost) = interfaces.split_at_mut(self.place(segment, 2));
                        let (own, lost) = (&mut own[self.place(segment, row)..][..self.width], &lost[..self.width]);
                        for line in (0..self.width).step_by(Lanes::<T, S>::LEN) {
                            let sum = load(simd, sums, line);
                            store::<T, S>(
                                sums,
                                line,
                                carry::<T, S>(sum, load(simd, lost, line), load(simd, own, line)),
                            );
                            store::<T, S>(own, line, sum);
                        }
                    }
                }
            },
        );
    }
}

/// A segment's sums for the mean mode. A "state" is the slope and the value before a segment, and the mean to remove.
#[derive(Clone, Copy, Default)]
pub struct Running {
    pub moment: f64,
    pub sum: f64,
    pub len: f64,
}

impl Running {
    pub fn joined(self, next: Self) -> Self {
        Self {
            moment: self.moment + self.sum * next.len + next.moment,
            sum: self.sum + next.sum,
            len: self.len + next.len,
        }
    }

    /// The state before the first entry of a whole line, from its boundary conditions.
    pub fn closed(self, ends: [End; 2]) -> [f64; 3] {
        let Self { moment, sum, len } = self;
        match ends {
            [End::Periodic, _] => [(sum * (len + 1.0) / 2.0 - moment) / len, 0.0, sum / len],
            [End::Dirichlet, End::Dirichlet] => [1.0, -0.5, 0.0].map(|fraction| fraction * (sum / 2.0 - moment) / len),
            [End::Dirichlet, _] => [-sum, sum / 2.0, 0.0],
            [_, End::Dirichlet] => [0.0, moment - sum / 2.0, 0.0],
            _ => [0.0, 0.0, sum / len],
        }
    }

    /// The state before the next segment, given that before this one.
    pub fn after(self, [slope, value, mean]: [f64; 3]) -> [f64; 3] {
        let Self { moment, sum, len } = self;
        [slope + sum - mean * len, value - (slope * len + moment - mean * len * (len + 1.0) / 2.0), mean]
    }
}
