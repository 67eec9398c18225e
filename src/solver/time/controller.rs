//! Chooses the step for the next batch, from the measured flow and from what is about to drive it.

use super::error::{Accuracy, SPLITTING_TOLERANCE};
use crate::case::spec::Scheme;
use crate::grid::TEMPERATURE;
use crate::setup::forcing::Motion;
use crate::setup::stability::CONTROL_INTERVAL;
use crate::setup::warnings;
use crate::solver::{Clock, Solver};

/// Nothing is known of the first steps' error, so they are this much shorter than a stable one, and
/// have at most this diffusion number, at which the shortest wave decays as it should.
const START: f64 = 8.0;
const START_DIFFUSION: f64 = 0.125;
/// The most that the automatic step grows from one control to the next.
const MAX_GROWTH: f64 = 2.5;
/// Under an unsteady drive the step stays below this share of the time so far, as the drive is watched at few points.
const UNSTEADY_SHARE: f64 = 0.02;
/// The most that the step shrinks to follow an expression, so that a jump cannot stop the clock.
const MAX_REFINEMENT: f64 = 256.0;
/// At a third of the stable step, the error in time is below that in space for every wave.
const MAX_TRUNCATION_CUT: f64 = 3.0;
/// The pressure lags by part of a step. That lag is held to this phase of an unsteady drive, in radians.
const PRESSURE_LAG: f64 = 0.02;

/// No solve is asked to resolve a flow far below this share of the reference speed, whose squares would underflow.
const FAINTEST_SPEED: f64 = 1e-9;

impl Solver {
    pub fn choose_step(&mut self) {
        let (spec, clock, measured) = (self.spec(), &self.clock, self.reading.motion);
        let is_unsteady = self.drive.unsteady().next().is_some();
        // A flow that is speeding up is taken to go on doing so until the next control.
        let growth = if clock.last_rate > 0.0 { (measured.rate / clock.last_rate).clamp(1.0, 2.0) } else { 1.0 };
        let expected = Motion { speed: measured.speed * growth, rate: measured.rate * growth, ..measured };
        let (step_limit, imposed, coming) = if is_unsteady {
            let (step, imposed) = self.step_under_unsteady_drive(expected);
            (step, imposed, measured.max(imposed))
        } else {
            let mut coming = expected.max(self.imposed_at_start);
            // What viscosity and pressure already take up of a steady force accelerates nothing.
            if let Some([velocity, _]) = self.reading.increments {
                coming.force = coming.force.min(2.0 * velocity.size / velocity.dt);
            }
            let step = spec
                .time
                .dt
                .unwrap_or_else(|| self.accurate_step(self.stability().automatic(&coming), self.accuracy()));
            (step, self.imposed_at_start, Motion { force: coming.force, ..measured.max(self.imposed_at_start) })
        };
        let speed_scale = coming.speed + self.stability().acceleration(&coming) * step_limit;
        let speed_scale = speed_scale.max(FAINTEST_SPEED * spec.reference.velocity);
        let driving = if clock.steps == 0 {
            measured.max(self.imposed_at_start)
        } else {
            Motion { force: measured.force, ..Motion::default() }
        };
        let peak_driving = clock.peak_driving.max(driving).max(imposed);
        let peak_flow = clock.peak_flow.max(measured);
        self.watches_each_step = warnings::is_far_unstable(self.stability(), &coming);
        self.clock = Clock { step_limit, last_rate: measured.rate, speed_scale, peak_driving, peak_flow, ..self.clock };
    }

    pub(in crate::solver) fn first_step(&self) -> f64 {
        self.stability().at_diffusion_number(START_DIFFUSION)
    }

    /// The longest step up to `stable` that is accurate.
    fn accurate_step(&self, stable: f64, accuracy: Accuracy) -> f64 {
        if self.clock.steps == 0 {
            return (stable / START).min(self.first_step());
        }
        let truncation = accuracy.truncation_step.max(stable / MAX_TRUNCATION_CUT);
        let splitting = accuracy.splitting_step.max(self.first_step());
        stable.min(truncation).min(splitting).min(MAX_GROWTH * self.clock.step_limit)
    }

    /// The step, and the most that the drive imposes until the next control.
    fn step_under_unsteady_drive(&self, expected: Motion) -> (f64, Motion) {
        let (spec, clock, stability, drive) = (self.spec(), &self.clock, self.stability(), &self.drive);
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
        let accuracy = self.accuracy();
        let longest = match clock.steps {
            0 => self.first_step(),
            _ => clock.step_limit.max(UNSTEADY_SHARE * clock.time) * (1.0 + UNSTEADY_SHARE * CONTROL_INTERVAL as f64),
        };
        let longest = longest.min(stability.automatic(&expected));
        let imposed = ahead(longest);
        let stable = stability.automatic(&expected.max(imposed));
        let mut step = longest.min(self.accurate_step(stable, accuracy));
        let shortest =
            (if clock.steps == 0 { step } else { stable.min(clock.time) } / MAX_REFINEMENT).min(self.first_step());

        // Implicit diffusion lags in proportion to its number and to the drive's change in a step. The
        // last step tells the factor, which is at most 1.
        let strain = |time: f64, dt: f64, steps: u64| {
            dt / stability.at_diffusion_number(1.0) * drive.change_per_step(time, dt, steps)
        };
        let factor = (accuracy.splitting_error / strain(clock.time - clock.dt, clock.dt, 1)).min(1.0);
        let phase = PRESSURE_LAG * if stability.scheme == Scheme::Rk3 { 6.0 } else { 2.0 };
        let follows = |dt: f64| {
            let lags = stability.is_implicit()
                && dt > self.first_step()
                && factor * strain(clock.time, dt, CONTROL_INTERVAL) > SPLITTING_TOLERANCE;
            !lags
                && drive.is_resolved(clock.time, dt, CONTROL_INTERVAL, phase)
                && !drive.hides_pulse(clock.time, CONTROL_INTERVAL as f64 * dt, CONTROL_INTERVAL)
        };
        // A jump is crossed at the shortest step, which must also be short beside a pulse that it begins or ends.
        let is_near_pulse = |reach: f64| drive.hides_pulse((clock.time - reach).max(0.0), 2.0 * reach, 1);
        let may_shrink = |dt: f64| {
            dt > 2.0 * shortest || (dt > 1e-9 * clock.time.max(longest) && is_near_pulse(MAX_REFINEMENT * dt))
        };
        while !follows(step) && may_shrink(step) {
            step /= std::f64::consts::SQRT_2;
        }
        (step, imposed)
    }
}
