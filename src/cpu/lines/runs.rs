//! Line solves whose influence decays below rounding within a run of layers, so a run needs only its two neighbours' sums.
//!
//! A strip of lines is summed, swept up and swept down while it is in the L1 cache. [`Tridiagonal`] has the method.

use super::stretched_lines::Segment;
use super::uniform_lines::{UniformLines, beyond, decay};
use crate::cpu::lanes::*;
use crate::kernel::{End, Tridiagonal};

/// The vectors of lines in a strip. Each step depends on the last, so it takes several to keep the processor busy.
const ABREAST: usize = 4;

#[derive(Clone, Copy)]
pub struct Runs<T: Real, S: Simd> {
    simd: S,
    loss: Lanes<T, S>,
    ratio: Lanes<T, S>,
    gain: Lanes<T, S>,
    /// `1 / (1 - r^2)`, which adds up the upward sweep's tail beyond a run.
    tail: Lanes<T, S>,
    reach: usize,
}

/// What lies above a run.
#[derive(Clone, Copy)]
pub enum Above<'a, T> {
    Run(Segment),
    /// The decayed sums of the run above, saved earlier because another thread may have overwritten its data.
    Sums(&'a [T]),
}

impl<T: Real, S: Simd> Runs<T, S> {
    #[inline(always)]
    pub fn new(simd: S, args: &Tridiagonal) -> Self {
        let [loss, ratio] = decay::<T, S>(splat(simd, T::of(args.lambda)));
        let (gain, tail) = (ratio * T::of(args.scale), (loss * (-loss + T::of(2.0))).recip());
        Self { simd, loss, ratio, gain, tail, reach: UniformLines::<T>::reach(args.lambda) }
    }

    /// Runs the recurrence on `sums` through a segment. With `KEEPS` it stores each sum, times the gain if going `DOWN`.
    #[inline(always)]
    fn walk<const DOWN: bool, const KEEPS: bool, const N: usize>(
        &self,
        strip: &mut [T],
        Segment { first, stride, len, .. }: Segment,
        mut sums: [Lanes<T, S>; N],
    ) -> [Lanes<T, S>; N] {
        let width = Lanes::<T, S>::LEN;
        for done in 0..len {
            let layer = &mut strip[first + stride * if DOWN { len - 1 - done } else { done }..][..N * width];
            for i in 0..N {
                sums[i] = self.ratio.mul_add(sums[i], load(self.simd, layer, i * width));
                if KEEPS {
                    store::<T, S>(layer, i * width, if DOWN { sums[i] * self.gain } else { sums[i] });
                }
            }
        }
        sums
    }

    /// The decayed sums of a strip of a run, as seen from its low or its high end.
    #[inline(always)]
    fn sums<const LOW: bool, const N: usize>(&self, strip: &mut [T], run: Segment) -> [Lanes<T, S>; N] {
        let len = run.len.min(self.reach);
        let first = run.first + if LOW { 0 } else { (run.len - len) * run.stride };
        self.walk::<LOW, false, N>(strip, Segment { first, len, ..run }, [splat(self.simd, T::of(0.0)); N])
    }

    /// Writes the decayed sums of all lines of a run, as seen from its low or its high end.
    #[inline(always)]
    pub fn sum_towards<const LOW: bool>(&self, data: &mut [T], run: Segment, sums: &mut [T]) {
        for line in (0..sums.len()).step_by(Lanes::<T, S>::LEN) {
            store::<T, S>(sums, line, self.sums::<LOW, 1>(&mut data[line..], run)[0]);
        }
    }

    /// Turns the sums at the low and the high ends of whole lines into those that reach them from above and from below.
    pub fn close(self, ends: [End; 2], sums: &mut [T]) {
        let (simd, (low, high)) = (self.simd, sums.split_at_mut(sums.len() / 2));
        simd.vectorize(
            #[inline(always)]
            move || {
                for line in (0..low.len()).step_by(Lanes::<T, S>::LEN) {
                    let whole = [load(simd, low, line), load(simd, high, line), splat(simd, T::of(1.0))];
                    let [below, above] = beyond::<T, S>(self.loss, whole, ends);
                    store::<T, S>(low, line, above);
                    store::<T, S>(high, line, below);
                }
            },
        );
    }

    #[inline(always)]
    fn solve_strip<const N: usize>(&self, data: &mut [T], run: Segment, below: &mut [T], above: Above<T>, line: usize) {
        let (simd, width, strip) = (self.simd, Lanes::<T, S>::LEN, &mut data[line..]);
        let (below, mut upward) = (&mut below[line..][..N * width], self.sums::<false, N>(strip, run));
        let mut downward = upward;
        match above {
            Above::Run(next) => downward = self.sums::<true, N>(strip, next),
            Above::Sums(sums) => {
                for i in 0..N {
                    downward[i] = load(simd, sums, line + i * width);
                }
            }
        }
        for i in 0..N {
            let reaching = load(simd, below, i * width);
            store::<T, S>(below, i * width, std::mem::replace(&mut upward[i], reaching));
        }
        upward = self.walk::<false, true, N>(strip, run, upward);
        for i in 0..N {
            downward[i] = self.ratio.mul_add(upward[i], downward[i]) * self.tail;
        }
        self.walk::<true, true, N>(strip, run, downward);
    }

    /// Solves one run. `below` holds the sums that reach the run from below, and receives those for the next run.
    #[inline(never)]
    pub fn solve(self, data: &mut [T], run: Segment, below: &mut [T], above: Above<T>) {
        self.simd.vectorize(
            #[inline(always)]
            move || {
                let (width, strip) = (Lanes::<T, S>::LEN, ABREAST * Lanes::<T, S>::LEN);
                let in_strips = below.len() / strip * strip;
                for line in (0..in_strips).step_by(strip) {
                    self.solve_strip::<ABREAST>(data, run, below, above, line);
                }
                for line in (in_strips..below.len()).step_by(width) {
                    self.solve_strip::<1>(data, run, below, above, line);
                }
            },
        );
    }
}
