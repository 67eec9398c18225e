//! Line solves with constant coefficients, many vectors of lines side by side. [`Tridiagonal`] has the method.
//!
//! A segment's notes are three rows with a value for each line: its decayed sum as seen from its low end and from its high
//! end, and the loss across it. Linking turns them into the values that start its two sweeps, and the mean to remove.

use super::lanes::*;
use super::stretched_lines::Segment;
use crate::kernel::{End, Tridiagonal};

/// The entries of one vector of lines that are taken in a row. Each waits for the last, but the processor looks ahead to
/// the next vectors, and it can follow this many streams through memory.
const DEPTH: usize = 8;

/// `value`, after steps that lose `loss` of it, plus `addend`.
#[inline(always)]
fn carry<T: Real, S: Simd>(value: Lanes<T, S>, loss: Lanes<T, S>, addend: Lanes<T, S>) -> Lanes<T, S> {
    (-loss).mul_add(value, value + addend)
}

/// What one step loses, `1 - r`, and `r`. The loss is zero for the mean mode of the pressure.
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
    /// An entry further than this from an end adds less than rounding to the sum there.
    reach: usize,
    /// The first line's sweeps are plain running sums: first the slope, then the value.
    pub has_mean_mode: bool,
}

impl<'a, T: Real> UniformLines<'a, T> {
    /// For half as many lines as `space` holds. Without `lambdas` they are all alike.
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
        let digits = if size_of::<T>() == 4 { 26.0 } else { 55.0 } * std::f64::consts::LN_2;
        let reach = if lambdas.is_empty() {
            (digits / (1.0 + args.lambda / 2.0).acosh()).ceil().max(1.0) as usize
        } else {
            usize::MAX
        };
        Self { losses, gains, reach, has_mean_mode: lambdas.first() == Some(&T::of(0.0)) }
    }

    /// Carries `sums` through these entries, which run upwards or downwards. `each` is given a vector of lines, an entry's
    /// place and the sum before it, and returns the sum after it.
    #[inline(always)]
    fn walk<S: Simd>(
        simd: S,
        sums: &mut [T],
        (first, step, len): (usize, isize, usize),
        mut each: impl FnMut(usize, [usize; 2], Lanes<T, S>, isize) -> Lanes<T, S>,
    ) {
        for done in (0..len).step_by(DEPTH) {
            let start = first.wrapping_add_signed(done as isize * step);
            for line in (0..sums.len()).step_by(Lanes::<T, S>::LEN) {
                let sum = each(line, [start + line, DEPTH.min(len - done)], load(simd, sums, line), step);
                store::<T, S>(sums, line, sum);
            }
        }
    }

    #[inline(never)]
    pub fn summarise<S: Simd>(&self, simd: S, data: &[T], segment: Segment, notes: &mut [T]) {
        let (Segment { first, stride, len, .. }, near, losses) = (segment, segment.len.min(self.reach), self.losses);
        let (sums, lost) = notes[..3 * losses.len()].split_at_mut(2 * losses.len());
        sums.fill(T::of(0.0));
        simd.vectorize(
            #[inline(always)]
            || {
                let walks = [
                    (first + near.saturating_sub(1) * stride, -(stride as isize), near),
                    (first + (len - near) * stride, stride as isize, near),
                ];
                for (sums, walk) in sums.chunks_mut(losses.len()).zip(walks).rev() {
                    Self::walk(
                        simd,
                        sums,
                        walk,
                        #[inline(always)]
                        |line, [mut index, count], mut sum, step| {
                            let loss = load(simd, losses, line);
                            for _ in 0..count {
                                sum = carry::<T, S>(sum, loss, load(simd, data, index));
                                index = index.wrapping_add_signed(step);
                            }
                            sum
                        },
                    );
                }
                for line in (0..losses.len()).step_by(Lanes::<T, S>::LEN) {
                    let (loss, mut whole) = (load(simd, losses, line), splat(simd, T::of(0.0)));
                    for bit in (0..usize::BITS - len.leading_zeros()).rev() {
                        whole = carry::<T, S>(whole, whole, whole);
                        if len >> bit & 1 == 1 {
                            whole = carry::<T, S>(whole, loss, loss);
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
    pub fn sweep<S: Simd>(&self, simd: S, data: &mut [T], segment: Segment, notes: &mut [T]) {
        let (Segment { first, stride, len, .. }, Self { losses, gains, .. }) = (segment, *self);
        let (forward, rest) = notes.split_at_mut(losses.len());
        let (backward, means) = rest.split_at_mut(losses.len());
        if self.has_mean_mode {
            (0..len).for_each(|j| data[first + j * stride] -= means[0]);
        }
        simd.vectorize(
            #[inline(always)]
            || {
                Self::walk(
                    simd,
                    forward,
                    (first, stride as isize, len),
                    #[inline(always)]
                    |line, [mut index, count], mut sum, step| {
                        let loss = load(simd, losses, line);
                        for _ in 0..count {
                            sum = carry::<T, S>(sum, loss, load(simd, data, index));
                            store::<T, S>(data, index, sum);
                            index = index.wrapping_add_signed(step);
                        }
                        sum
                    },
                );
                let down = (first + len.saturating_sub(1) * stride, -(stride as isize), len);
                Self::walk(
                    simd,
                    backward,
                    down,
                    #[inline(always)]
                    |line, [mut index, count], mut sum, step| {
                        let (loss, gain) = (load(simd, losses, line), load(simd, gains, line));
                        for _ in 0..count {
                            sum = carry::<T, S>(sum, loss, load(simd, data, index));
                            store::<T, S>(data, index, sum * gain);
                            index = index.wrapping_add_signed(step);
                        }
                        sum
                    },
                );
            },
        );
    }

    /// Solves lines that one thread holds whole, and that all decay.
    #[inline(never)]
    pub fn solve<S: Simd>(&self, simd: S, data: &mut [T], line: Segment, ends: [End; 2], notes: &mut [T]) {
        self.summarise(simd, data, line, notes);
        simd.vectorize(
            #[inline(always)]
            || {
                for first in (0..self.losses.len()).step_by(Lanes::<T, S>::LEN) {
                    let (mut chain, loss) = (
                        Chain { simd, notes, first, strides: [self.losses.len(), 0], count: 1 },
                        load(simd, self.losses, first),
                    );
                    let reaching = beyond::<T, S>(loss, chain.whole(), ends);
                    chain.hand_out(reaching, Some(loss), &mut [T::of(0.0); crate::grid::ROW_ALIGN]);
                }
            },
        );
        self.sweep(simd, data, line, notes);
    }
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
    [echo[0] * (low + echo[1] * kept * high) * repeats, echo[1] * (high + echo[0] * kept * low) * repeats]
}

/// The notes of the segments of one vector of lines.
pub struct Chain<'a, T, S> {
    pub simd: S,
    pub notes: &'a mut [T],
    pub first: usize,
    /// From row to row, and from segment to segment.
    pub strides: [usize; 2],
    pub count: usize,
}

impl<T: Real, S: Simd> Chain<'_, T, S> {
    #[inline(always)]
    pub fn place(&self, segment: usize, row: usize) -> usize {
        self.first + row * self.strides[0] + segment * self.strides[1]
    }

    #[inline(always)]
    fn get(&self, segment: usize, row: usize) -> Lanes<T, S> {
        load(self.simd, self.notes, self.place(segment, row))
    }

    #[inline(always)]
    pub fn whole(&self) -> [Lanes<T, S>; 3] {
        let [mut low, mut high, mut lost] = [splat(self.simd, T::of(0.0)); 3];
        for segment in 0..self.count {
            let own = self.get(segment, 2);
            low = (-lost + T::of(1.0)).mul_add(self.get(segment, 0), low);
            (high, lost) = (carry::<T, S>(high, own, self.get(segment, 1)), carry::<T, S>(lost, own, own));
        }
        [low, high, lost]
    }

    /// Gives each segment the sums that reach it. With the `loss` of a step, the second becomes what starts its backward
    /// sweep. `space` holds a vector for each segment.
    #[inline(always)]
    pub fn hand_out(&mut self, [mut below, mut above]: [Lanes<T, S>; 2], loss: Option<Lanes<T, S>>, space: &mut [T]) {
        let (width, zero) = (Lanes::<T, S>::LEN, splat(self.simd, T::of(0.0)));
        for segment in (0..self.count).rev() {
            store::<T, S>(space, segment * width, above);
            above = carry::<T, S>(above, self.get(segment, 2), self.get(segment, 0));
        }
        for segment in 0..self.count {
            let (end, mut second) = (
                carry::<T, S>(below, self.get(segment, 2), self.get(segment, 1)),
                load(self.simd, space, segment * width),
            );
            if let Some(loss) = loss {
                second = carry::<T, S>(end, loss, second) / (loss * (-loss + T::of(2.0)));
            }
            each_axis!(row < 3 => store::<T, S>(self.notes, self.place(segment, row), [below, second, zero][row]));
            below = end;
        }
    }
}

/// The mean mode of a segment. Its state is the slope and the value before it, and the mean to remove.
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

    /// The state of a whole line.
    pub fn closed(self, ends: [End; 2]) -> [f64; 3] {
        let Self { moment, sum, len } = self;
        match ends {
            [End::Periodic, _] => [(sum * (len + 1.0) / 2.0 - moment) / len, 0.0, sum / len],
            [End::Dirichlet, End::Dirichlet] => [1.0, -0.5, 0.0].map(|share| share * (sum / 2.0 - moment) / len),
            [End::Dirichlet, _] => [-sum, sum / 2.0, 0.0],
            [_, End::Dirichlet] => [0.0, moment - sum / 2.0, 0.0],
            _ => [0.0, 0.0, sum / len],
        }
    }

    /// The state of the next segment.
    pub fn after(self, [slope, value, mean]: [f64; 3]) -> [f64; 3] {
        let Self { moment, sum, len } = self;
        [slope + sum - mean * len, value - (slope * len + moment - mean * len * (len + 1.0) / 2.0), mean]
    }
}
