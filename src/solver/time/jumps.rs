//! Steps across a jump. The flow follows one in a velocity at once, so that step's pressure is an impulse over its length.
//! The pressure follows one in a force at once.

use super::schemes::{HEUN, IMPLICIT_EULER, Stage};
use crate::case::spec::Scheme;
use crate::setup::stability::CONTROL_INTERVAL;
use crate::setup::term::Term;
use crate::solver::Solver;

/// A jump on the boundary of two steps belongs to the later, whichever way the times are rounded. This is a share of a step.
const MARGIN: f64 = 1e-6;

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

    /// The key of the velocity whose impulse the last step shows.
    pub fn jumped_key(&self) -> Option<String> {
        let (_, times) = self.clock.jump.filter(|_| self.is_in_impulse())?;
        self.drive.jump_between(times).map(|term| term.key())
    }

    /// The key of an expression with a pulse or a swing that the last fixed steps were too long for.
    pub fn skipped_pulse(&self) -> Option<String> {
        let dt = self.spec().time.dt?;
        // A brief pulse that a step happens to hit is as wrong as one that it misses, so the middles are tried too.
        let found = [0.0, 0.5].into_iter().find_map(|back| {
            let end = self.clock.time - back * dt;
            let steps = (end / dt).clamp(0.0, (CONTROL_INTERVAL + 1) as f64).ceil();
            let start = (end - steps * dt).max(0.0);
            (steps > 0.0).then(|| self.drive.hidden_pulse(start, end - start, steps as u64)).flatten()
        });
        found.map(|term| term.key())
    }

    /// In any expression, before the next control or just after it.
    pub(in crate::solver) fn is_jump_ahead(&self) -> bool {
        let at = |steps: u64| self.clock.time + steps as f64 * self.clock.step_limit;
        let jumps = |term: &Term| {
            (0..=CONTROL_INTERVAL).any(|steps| term.jumps_between(self.spec().domain(), [at(steps), at(steps + 1)]))
        };
        self.drive.followed().any(jumps)
    }

    /// If a force or a pressure jumps in the step to `end_time`: the time at which all its stages take them. Their usual
    /// times would leave the pressure with none of the jump, or twice as much.
    pub(in crate::solver) fn time_of_jumping_forces(&self, end_time: f64) -> Option<f64> {
        let margin = MARGIN * (end_time - self.clock.time);
        let times = [(self.clock.time - margin).max(0.0), end_time - margin];
        let jumps = self.drive.force_jump_between(times).is_some();
        if self.spec().time.dt.is_none() {
            return jumps.then_some(times[1]);
        }
        // A fixed step is not shortened for a jump, so the jump moves to its nearer end.
        (jumps || self.delayed_force().is_some()).then_some(times[0].midpoint(times[1]))
    }

    /// One within a hundredth of the step's ends hardly moves.
    pub(in crate::solver) fn note_moved_jump(&mut self, end_time: f64) {
        if self.spec().time.dt.is_some() && self.moved_jump.is_none() {
            let (time, near) = (self.clock.time, 0.01 * (end_time - self.clock.time));
            self.moved_jump =
                self.drive.force_jump_between([time + near, end_time - near]).map(|term| (term.key(), time));
        }
    }

    pub fn moved_jump(&self) -> Option<&(String, f64)> {
        self.moved_jump.as_ref()
    }

    /// A force or a pressure that jumped in the second half of the last fixed step, and so acts from the next.
    pub fn delayed_force(&self) -> Option<&Term> {
        let before = |share: f64| (self.clock.time - share * self.clock.dt).max(0.0);
        self.spec().time.dt.and_then(|_| self.drive.force_jump_between([0.5 + 2.0 * MARGIN, MARGIN].map(before)))
    }

    /// Those of a field in a step of `dt`. Wray's stages would leave an impulse in the pressure of the one that it falls in,
    /// so the step would show none of it, or three times as much.
    pub(in crate::solver) fn stages(
        &self,
        field: usize,
        dt: f64,
        growth: f64,
        crosses_jump: bool,
    ) -> impl Iterator<Item = Stage> + use<> {
        let (stability, scheme) = (self.stability(), self.stability().scheme_of(field));
        let instead: &[Stage] = if scheme != Scheme::Rk3 || !crosses_jump {
            &[]
        } else if self.spec().transported().any(|field| stability.diffuses_implicitly(field, dt)) {
            &IMPLICIT_EULER
        } else {
            &HEUN
        };
        instead.iter().copied().chain(scheme.stages(growth).filter(|_| instead.is_empty()))
    }
}
