//! Chooses the step for the next batch, from the measured flow and from what is about to drive it.

use super::error::{Accuracy, SPLITTING_TOLERANCE, Situation};
use crate::case::field::TEMPERATURE;
use crate::case::spec::Scheme;
use crate::diagnostics::reading::Reading;
use crate::setup::peaks::Motion;
use crate::setup::stability::CONTROL_INTERVAL;
use crate::setup::warnings::is_far_unstable;

/// Nothing is known of the first steps' error, so they are this much shorter than a stable one.
const START: f64 = 8.0;
/// The most that the automatic step grows from one control to the next.
const MAX_GROWTH: f64 = 2.5;
/// Under an unsteady drive the step stays below this share of the time so far, as the drive is watched at few points.
const UNSTEADY_SHARE: f64 = 0.02;
/// The most that the step shrinks to follow an expression, so that a jump cannot stop the clock.
const MAX_REFINEMENT: f64 = 256.0;
/// At a third of the stable step, the error in time is below that in space for every wave.
const MAX_TRUNCATION_CUT: f64 = 3.0;
/// For convection by RK3 that holds at the whole stable step. So its cut fades out between these cell Reynolds numbers.
const CONVECTIVE_CELLS: [f64; 2] = [40.0, 80.0];

/// What one choice of the step leaves for the next. Its fields are keys of a checkpoint.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct StepController {
    last_rate: f64,
    /// What the tolerance of a pressure solve counts against.
    pub speed_scale: f64,
    /// The most that the start, the sides and the force have imposed, and that the flow has reached.
    pub peak_driving: Motion,
    #[serde(default)]
    peak_flow: Motion,
    #[serde(skip)]
    is_far_unstable: bool,
}

impl StepController {
    /// A step far past its limit overflows within a batch, which would hide where that began.
    pub fn batch_len(&self) -> u64 {
        if self.is_far_unstable { 1 } else { CONTROL_INTERVAL }
    }

    /// The most that the flow has had, or has been driven to.
    pub fn peak(&self) -> Motion {
        self.peak_flow.max(self.peak_driving)
    }

    /// The largest speed and the widest range of temperature so far.
    pub fn scales(&self, reading: &Reading) -> [f64; 2] {
        let peak = self.peak().max(reading.motion);
        [peak.speed.max(self.speed_scale), peak.temperature_spread()]
    }

    /// The longest step until the next control.
    pub fn choose(&mut self, now: &Situation) -> f64 {
        let Situation { stability, drive, clock, reading, .. } = *now;
        let (spec, measured, accuracy) =
            (stability.spec, reading.motion, now.accuracy(self.scales(reading), self.speed_scale));
        let is_unsteady = drive.followed().next().is_some();
        // A flow that is speeding up is taken to go on doing so until the next control.
        let growth = if self.last_rate > 0.0 { (measured.rate / self.last_rate).clamp(1.0, 2.0) } else { 1.0 };
        let expected = Motion {
            speed: measured.speed * growth,
            rate: measured.rate * growth,
            eddy_rate: measured.eddy_rate * growth,
            ..measured
        };
        let (step_limit, imposed, coming) = if is_unsteady {
            let (step, imposed) = now.step_under_unsteady_drive(expected, accuracy);
            (step, imposed, measured.max(imposed))
        } else {
            let mut coming = expected.max(drive.at_start);
            // What viscosity and pressure already take up of a steady force accelerates nothing.
            if let Some([velocity, _]) = reading.increments {
                coming.force = coming.force.min(2.0 * velocity.size / velocity.dt);
            }
            let step = spec.time.dt.unwrap_or_else(|| now.accurate_step(stability.automatic(&coming), accuracy));
            (step, drive.at_start, Motion { force: coming.force, ..measured.max(drive.at_start) })
        };
        let speed_scale = coming.speed + stability.acceleration(&coming) * step_limit;
        let speed_scale = speed_scale.max(spec.reference.faintest_speed());
        let driving = if clock.is_at_start() {
            measured.max(drive.at_start)
        } else {
            Motion { force: measured.force, ..Motion::default() }
        };
        *self = Self {
            last_rate: measured.rate,
            speed_scale,
            peak_driving: self.peak_driving.max(driving).max(imposed),
            peak_flow: self.peak_flow.max(measured),
            is_far_unstable: is_far_unstable(stability, &coming),
        };
        step_limit
    }
}

impl Situation<'_> {
    fn most_cut(&self) -> f64 {
        let (motion, [from, to]) = (self.reading.motion, CONVECTIVE_CELLS);
        let reynolds = motion.speed.powi(2) / (motion.rate * self.stability.spec.nu());
        let fading = if self.stability.scheme == Scheme::Rk3 && reynolds > from {
            ((reynolds - from) / (to - from)).min(1.0)
        } else {
            0.0
        };
        MAX_TRUNCATION_CUT - fading * (MAX_TRUNCATION_CUT - 1.0)
    }

    /// The longest step up to `stable` that is accurate.
    fn accurate_step(&self, stable: f64, accuracy: Accuracy) -> f64 {
        if self.clock.is_at_start() {
            return (stable / START).min(self.stability.first_step());
        }
        let truncation = accuracy.truncation_step.max(stable / self.most_cut());
        let splitting = accuracy.splitting_step.max(self.stability.longest_without_lag());
        stable.min(truncation).min(splitting).min(MAX_GROWTH * self.clock.step_limit)
    }

    /// The step, and the most that the drive imposes until the next control.
    fn step_under_unsteady_drive(&self, expected: Motion, accuracy: Accuracy) -> (f64, Motion) {
        let Self { stability, drive, clock, .. } = *self;
        let spec = stability.spec;
        let ahead = |dt: f64| {
            // The sides' temperatures bound the flow's, so no hot spot may be missed.
            let at = |step: u64| {
                drive.imposed(spec, clock.time + step as f64 * dt, |term| step == 0 && term.field == TEMPERATURE)
            };
            (0..=CONTROL_INTERVAL).map(at).fold(Motion::default(), Motion::max)
        };
        if let Some(dt) = spec.time.dt {
            return (dt, ahead(dt));
        }

        let longest = match clock.is_at_start() {
            true => self.stability.first_step(),
            false => {
                clock.step_limit.max(UNSTEADY_SHARE * clock.time) * (1.0 + UNSTEADY_SHARE * CONTROL_INTERVAL as f64)
            }
        };
        let longest = longest.min(stability.automatic(&expected));
        let imposed = ahead(longest);
        let stable = stability.automatic(&expected.max(imposed));
        let mut step = longest.min(self.accurate_step(stable, accuracy));
        let shortest = (if clock.is_at_start() { step } else { stable.min(clock.time) } / MAX_REFINEMENT)
            .min(self.stability.first_step() / START);

        // Implicit diffusion lags in proportion to its number and to the drive's change in a step. The
        // last step tells the factor, which is at most 1.
        let strain = |time: f64, dt: f64, steps: u64| {
            dt / stability.at_diffusion_number(1.0) * drive.change_per_step(time, dt, steps)
        };
        let factor = (accuracy.splitting_error / strain(clock.time - clock.dt, clock.dt, 1)).min(1.0);
        let phase = stability.phase_per_step();
        let follows = |dt: f64| {
            let lags = stability.is_implicit()
                && dt > stability.longest_without_lag()
                && factor * strain(clock.time, dt, CONTROL_INTERVAL) > SPLITTING_TOLERANCE;
            !lags
                && drive.is_resolved(clock.time, dt, CONTROL_INTERVAL, phase)
                && drive.hidden_pulse(clock.time, CONTROL_INTERVAL as f64 * dt, CONTROL_INTERVAL).is_none()
        };
        // A jump is crossed at the shortest step, which must also be short beside a pulse that it begins or ends.
        let is_near_pulse = |reach: f64| drive.hidden_pulse((clock.time - reach).max(0.0), 2.0 * reach, 1).is_some();
        let may_shrink = |dt: f64| {
            dt > 2.0 * shortest || (dt > 1e-9 * clock.time.max(longest) && is_near_pulse(MAX_REFINEMENT * dt))
        };
        while !follows(step) && may_shrink(step) {
            step /= std::f64::consts::SQRT_2;
        }
        (step, imposed)
    }
}
