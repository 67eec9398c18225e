//! Force coefficients, and their statistics once vortex shedding has become periodic.

use super::{peak, rising_crossings};
use crate::case::expression::Formula;
use crate::case::sample_times;
use crate::case::sides::SideKind;
use crate::case::spec::Spec;

/// This many periods at the end of a run must agree in length and amplitude, to the relative tolerance `AGREEMENT`.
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

/// Appends to one time series per force. Each of `rows` holds a time and then every force.
pub fn append(series: &mut [Vec<(f64, f64)>], rows: &[f64]) {
    for row in rows.chunks(1 + series.len()) {
        series.iter_mut().zip(&row[1..]).for_each(|(samples, &force)| samples.push((row[0], force)));
    }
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

/// The streamwise axis: the one along which the sides, the body force or the initial velocity drive the fluid.
pub fn stream_axis(spec: &Spec) -> usize {
    let is_passable = |side: usize| spec.side(side).kind == SideKind::Inflow || spec.side(side).kind.is_open();
    let centre = spec.domain().at_cells(spec.domain().cells.map(|count| count as f64 / 2.0));
    let size = |formula: Option<&Formula>| {
        formula.map_or(0.0, |formula| {
            sample_times(spec)
                .map(|time| formula.expression.evaluate(centre, time).abs())
                .into_iter()
                .fold(0.0, f64::max)
        })
    };
    let strength = |axis: usize| {
        let ends = [2 * axis, 2 * axis + 1];
        let inflow = ends.map(|side| size(spec.side_value(axis, side))).into_iter().sum::<f64>();
        let start = size(spec.initial.velocity.as_ref().and_then(|velocity| velocity.get(axis)));
        (
            inflow,
            ends.map(|side| spec.side(side).kind == SideKind::Inflow).contains(&true),
            ends.into_iter().all(is_passable),
            spec.bulk_velocities().any(|(held, speed)| held == axis && speed != 0.0),
            if spec.is_hydrostatic(axis) { 0.0 } else { size(spec.force.get(axis)) },
            start,
        )
    };
    (1..spec.dim()).fold(0, |best, axis| if strength(axis) > strength(best) { axis } else { best })
}

/// Finds the shedding statistics from (time, force) samples along each axis. The period is taken from the lift, since the
/// drag oscillates at twice the frequency. The error says why no period was found.
pub fn analyse(spec: &Spec, forces: &[Vec<(f64, f64)>]) -> Result<Shedding, &'static str> {
    const TOO_SHORT: &str = "the force across the stream has not swung through three periods";
    let coefficients: Vec<Vec<(f64, f64)>> = forces
        .iter()
        .map(|samples| samples.iter().map(|&(time, force)| (time, spec.coefficient(force))).collect())
        .collect();
    let (stream, end) = (stream_axis(spec), coefficients[0].last().ok_or(TOO_SHORT)?.0);
    let late = |axis: usize| oscillation(&coefficients[axis], end / 2.0, end);
    let across = (0..forces.len())
        .filter(|&axis| axis != stream)
        .max_by(|&a, &b| late(a).amplitude.total_cmp(&late(b).amplitude))
        .ok_or(TOO_SHORT)?;
    let lift = &coefficients[across];
    // The force on a body that only spins is rounding error, so amplitudes below this floor are ignored.
    let least = 1e-4
        * spec.coefficient(spec.nu() * spec.reference.velocity * spec.reference.length.powi(spec.dim() as i32 - 2));
    let is_noise =
        |lift: Oscillation| lift.amplitude <= (1e-4 * late(stream).mean.abs().max(lift.mean.abs())).max(least);
    if is_noise(oscillation(lift, 0.75 * end, end)) {
        let has_stream = (0..spec.dim()).any(|axis| spec.is_through(axis)) || spec.has_side(SideKind::Inflow);
        return Err(match has_stream {
            true => "the force across the stream is steady; if the wake should shed, run longer or add initial.noise",
            false => "no stream passes through the box, and the force across the flow is steady",
        });
    }
    let crossings = rising_crossings(lift, late(across).mean);
    let crossings = crossings.last_chunk::<{ PERIODS + 1 }>().ok_or(TOO_SHORT)?;
    let period = (crossings[PERIODS] - crossings[0]) / PERIODS as f64;
    let [drag_coefficient, lift_coefficient, swing] =
        [0, 1, across].map(|axis| oscillation(&coefficients[axis], crossings[0], crossings[PERIODS]));
    let agrees = |value: f64, typical: f64| (value / typical - 1.0).abs() < AGREEMENT;
    let repeats = crossings.windows(2).all(|cycle| {
        agrees(cycle[1] - cycle[0], period) && agrees(oscillation(lift, cycle[0], cycle[1]).amplitude, swing.amplitude)
    });
    let is_current = end - crossings[PERIODS] < 1.5 * period;

    let strouhal = spec.reference.length / (period * spec.reference.velocity);
    let shedding = (repeats && is_current).then_some(Shedding { strouhal, drag_coefficient, lift_coefficient });
    shedding.ok_or("the last three periods of the force across the stream differ by more than 2%; if they are still settling, run longer")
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
        let found = analyse(&spec, &[drag.clone(), sampled(&|t| 0.2 + wave(t))]).unwrap();
        assert!((found.strouhal - 0.31).abs() < 1e-4);
        assert!((found.lift_coefficient.amplitude - 1.0).abs() < 1e-3);
        assert!((found.lift_coefficient.mean - 0.2).abs() < 1e-3);
        assert!((found.drag_coefficient.max - 3.1).abs() < 1e-3);
        assert!(analyse(&spec, &[drag.clone(), sampled(&|t| (0.3 * t).exp() * wave(t))]).is_err());
        assert!(analyse(&spec, &[drag.clone(), sampled(&|_| 0.3)]).is_err());
    }
}
