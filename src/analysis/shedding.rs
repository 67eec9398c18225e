//! Force coefficients, and their statistics once vortex shedding has become periodic.

use super::{peak, rising_crossings};
use crate::case::spec::Spec;

/// The last periods, which must agree this closely in length and amplitude.
const PERIODS: usize = 3;
const AGREEMENT: f64 = 0.02;

#[derive(Debug, Clone, Copy, serde::Serialize)]
pub struct Oscillation {
    pub mean: f64,
    pub amplitude: f64,
    pub max: f64,
}

#[derive(Debug, Clone, Copy, serde::Serialize)]
pub struct Shedding {
    pub strouhal: f64,
    pub drag_coefficient: Oscillation,
    pub lift_coefficient: Oscillation,
}

pub fn coefficient(spec: &Spec, force: f64) -> f64 {
    let reference = &spec.reference;
    2.0 * force / (reference.velocity.powi(2) * reference.area.unwrap_or(reference.length.powi(spec.dim() as i32 - 1)))
}

/// The statistics from `start` to `end` of a curve that is linear between its samples.
fn oscillation(samples: &[(f64, f64)], start: f64, end: f64) -> Oscillation {
    let within = &samples[samples.partition_point(|s| s.0 < start)..samples.partition_point(|s| s.0 <= end)];
    let max = peak(within).1;
    let min = -peak(&within.iter().map(|&(time, value)| (time, -value)).collect::<Vec<_>>()).1;
    let area = samples.windows(2).map(|pair| {
        let [(t0, v0), (t1, v1)] = [pair[0], pair[1]];
        let (from, to) = (t0.max(start), t1.min(end));
        if to > from { (to - from) * (v0 + (v1 - v0) * ((from + to) / 2.0 - t0) / (t1 - t0)) } else { 0.0 }
    });
    Oscillation { mean: area.sum::<f64>() / (end - start), amplitude: (max - min) / 2.0, max }
}

/// From (time, force) samples along x and y. `None` while the lift is not periodic.
pub fn analyse(spec: &Spec, forces: [&[(f64, f64)]; 2]) -> Option<Shedding> {
    let [drag, lift] =
        forces.map(|samples| samples.iter().map(|&(time, force)| (time, coefficient(spec, force))).collect::<Vec<_>>());
    let end = lift.last()?.0;
    let crossings = rising_crossings(&lift, oscillation(&lift, end / 2.0, end).mean);
    let crossings = crossings.last_chunk::<{ PERIODS + 1 }>()?;
    let period = (crossings[PERIODS] - crossings[0]) / PERIODS as f64;
    let [drag_coefficient, lift_coefficient] =
        [&drag, &lift].map(|samples| oscillation(samples, crossings[0], crossings[PERIODS]));
    let agrees = |value: f64, typical: f64| (value / typical - 1.0).abs() < AGREEMENT;
    let repeats = crossings.windows(2).all(|cycle| {
        agrees(cycle[1] - cycle[0], period)
            && agrees(oscillation(&lift, cycle[0], cycle[1]).amplitude, lift_coefficient.amplitude)
    });
    let is_current = end - crossings[PERIODS] < 1.5 * period;
    let is_more_than_noise = lift_coefficient.amplitude > 1e-4 * drag_coefficient.max.abs();
    let strouhal = spec.reference.length / (period * spec.reference.velocity);
    (repeats && is_current && is_more_than_noise).then_some(Shedding { strouhal, drag_coefficient, lift_coefficient })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_gives_its_frequency_and_a_growing_one_gives_nothing() {
        let spec = crate::Case::builtin("cylinder").unwrap().spec;
        let sampled = |f: &dyn Fn(f64) -> f64| {
            (0..800).map(|i| 0.01 * f64::from(i)).map(|t| (t, 0.05 * f(t))).collect::<Vec<_>>()
        };
        let wave = |t: f64| (std::f64::consts::TAU * 3.1 * t).sin();
        let drag = sampled(&|t| 3.0 + 0.1 * wave(2.0 * t));
        let found = analyse(&spec, [&drag, &sampled(&|t| 0.2 + wave(t))]).unwrap();
        assert!((found.strouhal - 0.31).abs() < 1e-4);
        assert!((found.lift_coefficient.amplitude - 1.0).abs() < 1e-3);
        assert!((found.lift_coefficient.mean - 0.2).abs() < 1e-3);
        assert!((found.drag_coefficient.max - 3.1).abs() < 1e-3);
        assert!(analyse(&spec, [&drag, &sampled(&|t| (0.3 * t).exp() * wave(t))]).is_none());
        assert!(analyse(&spec, [&drag, &sampled(&|_| 0.3)]).is_none());
    }
}
