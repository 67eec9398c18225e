//! The limited upwind flux that the predictor and the temperature transport share.

use crate::cpu::lanes::*;
use crate::cpu::rows::Pack;

/// The flux that `carrier` takes from the entries at `low` to those one `step` further (Leonard 1979, with a limiter):
///
/// ```text
/// carrier (upstream + minmod(3/8 ahead + 1/8 behind, ahead, behind))
/// ```
#[inline(always)]
pub fn upwind_flux<T: Real, S: Simd>(
    cell: &Pack<T, S>,
    field: &[T],
    low: isize,
    step: isize,
    carrier: Lanes<T, S>,
) -> Lanes<T, S> {
    let (here, next) = (cell.at(field, low), cell.at(field, low + step));
    let forward = carrier.simd_ge(cell.constant(0.0));
    let upstream = forward.select(here, next);
    let ahead = forward.select(next, here) - upstream;
    let behind = upstream - forward.select(cell.at(field, low - step), cell.at(field, low + 2 * step));
    // QUICK's correction, held within both differences so that it makes no new extremum.
    let quick = ahead * T::of(0.375) + behind * T::of(0.125);
    let zero = cell.constant(0.0);
    let correction = quick.min(ahead.min(behind).max(zero)).max(ahead.max(behind).min(zero));
    carrier * (upstream + correction)
}
