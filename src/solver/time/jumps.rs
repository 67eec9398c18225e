//! What the last steps met. The flow follows a jump in a velocity at once, so that step's pressure is an impulse over its length.

use crate::setup::stability::CONTROL_INTERVAL;
use crate::setup::term::Term;
use crate::solver::Solver;

impl Solver {
    /// Whether one of the last `steps` steps crossed a jump.
    pub(in crate::solver) fn has_jumped_within(&self, steps: u64) -> bool {
        self.clock.jump.is_some_and(|(step, _)| step + steps > self.clock.steps)
    }

    /// The steps that an impulse lasts. Bodies turn back part of each push that holds a flow rate, so that takes several.
    pub(in crate::solver) fn impulse_steps(&self) -> u64 {
        if self.spec().bulk_velocity.is_some() && self.immersed.is_some() { 2 * CONTROL_INTERVAL } else { 1 }
    }

    pub(in crate::solver) fn is_in_impulse(&self) -> bool {
        self.has_jumped_within(self.impulse_steps())
    }

    pub fn meets_event(&self, span: [f64; 2]) -> bool {
        self.forcing.first_event(span, |_, _| true).is_some()
    }

    /// The key of the velocity whose impulse the last step shows.
    pub fn jumped_key(&self) -> Option<String> {
        let (_, times) = self.clock.jump.filter(|_| self.is_in_impulse())?;
        self.forcing.impulse_within(times).map(|term| term.key())
    }

    /// The key of an expression with a pulse or a swing that the last batch of fixed steps was too long for, and when that was.
    pub fn skipped_pulse(&self) -> Option<(String, [f64; 2])> {
        let dt = self.spec().time.dt.map(|_| self.clock.dt).filter(|&dt| dt > 0.0)?;
        // A brief pulse that a step happens to hit is as wrong as one that it misses, so the middles are tried too.
        let span = |back: f64| {
            [(CONTROL_INTERVAL + 1) as f64, 0.0].map(|steps| (self.clock.time - (steps + back) * dt).max(0.0))
        };
        let is_missed = |Term { course, .. }: &Term| {
            course.hides_pulse(span(0.0), dt) || course.has_hidden_pulse_in_traces(span(0.5), dt)
        };
        // A velocity that displaces fluid changes only over the step after its jump.
        let is_too_brief = |term: &Term| term.displaces_fluid() && term.course.jumps_twice_within(dt, span(0.0));
        self.forcing.followed().find(|term| is_missed(term) || is_too_brief(term)).map(|term| (term.key(), span(0.0)))
    }

    /// How many times the fixed step is longer than one in which implicit diffusion would keep up, at the last control.
    pub fn lag_of_fixed_step(&self) -> f64 {
        self.spec()
            .time
            .dt
            .zip(self.controller.longest_without_lag)
            .map_or(0.0, |(dt, longest)| dt.min(self.clock.dt) / longest)
    }
}
