//! Chooses the step for the next batch, from the measured flow and from what is about to drive it.

use super::driving::{self, Motion};
use super::step_size::CONTROL_INTERVAL;
use super::{Clock, Solver};

/// The most that the automatic step grows from one control to the next. Under an unsteady drive
/// this keeps it below a fiftieth of the time so far, so that it does not leap over a late pulse.
const MAX_GROWTH: f64 = 1.5;
const MAX_UNSTEADY_GROWTH: f64 = 1.2;
/// The most that the step shrinks to follow an expression, so that a jump cannot stop the clock.
const MAX_REFINEMENT: f64 = 256.0;

impl Solver {
    pub fn choose_step(&mut self) {
        let (spec, clock, measured) = (self.spec(), &self.clock, self.reading.motion);
        // A flow that is speeding up is taken to go on doing so until the next control.
        let growth = if clock.last_rate > 0.0 { (measured.rate / clock.last_rate).clamp(1.0, 2.0) } else { 1.0 };
        let expected = Motion { speed: measured.speed * growth, rate: measured.rate * growth, ..measured };
        let (step_limit, imposed) = if driving::unsteady(spec).next().is_some() {
            self.step_under_unsteady_drive(expected)
        } else {
            let limit = self.stability().automatic(&expected.max(self.imposed_at_start));
            (
                spec.time.dt.unwrap_or(if clock.steps == 0 { limit } else { limit.min(MAX_GROWTH * clock.step_limit) }),
                self.imposed_at_start,
            )
        };
        let both = measured.max(imposed);
        let speed_scale = both.speed + both.acceleration(spec) * step_limit;
        let peak_driving = clock.peak_driving.max(if clock.steps == 0 {
            both.max(self.imposed_at_start)
        } else {
            Motion { force: both.force, ..imposed }
        });
        self.clock = Clock { step_limit, last_rate: measured.rate, speed_scale, peak_driving, ..self.clock };
    }

    /// The step, and the most that the drive imposes until the next control.
    fn step_under_unsteady_drive(&self, expected: Motion) -> (f64, Motion) {
        let (spec, grid, clock, stability) = (self.spec(), &self.grid, &self.clock, self.stability());
        let ahead = |dt: f64| {
            let samples =
                (0..=CONTROL_INTERVAL).map(|step| driving::imposed(spec, grid, clock.time + step as f64 * dt, false));
            samples.fold(Motion::default(), Motion::max)
        };
        if let Some(dt) = spec.time.dt {
            return (dt, ahead(dt));
        }
        let speed = spec.reference.velocity;
        let longest = match clock.steps {
            0 => stability.automatic(&Motion { speed, rate: speed / grid.min_spacing(), ..Motion::default() }),
            _ => MAX_UNSTEADY_GROWTH * clock.step_limit,
        };
        let longest = longest.min(stability.automatic(&expected));
        let imposed = ahead(longest);
        let stable = stability.automatic(&expected.max(imposed));
        let mut step = longest.min(stable);
        let shortest = if clock.steps == 0 { step } else { stable.min(clock.time) } / MAX_REFINEMENT;
        while step > 2.0 * shortest && !driving::is_resolved(spec, grid, clock.time, step, CONTROL_INTERVAL) {
            step /= 2.0;
        }
        (step, imposed)
    }
}
