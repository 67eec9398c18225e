//! Plans the next step: where it ends, and the stages that it takes.
//!
//! A step ends on each output and on each event of an expression, so that all is smooth within it.

use super::schemes::{HEUN, IMPLICIT_EULER, Stage};
use crate::case::spec::Scheme;
use crate::kernel::Dither;
use crate::setup::course::SAME_TIME;
use crate::setup::limit::Limit;
use crate::setup::stability::{SLIVER, spread};
use crate::setup::term::Term;
use crate::solver::Solver;

/// The pressure of a step that is shorter than this fraction of the usual one would be mostly rounding, even after a jump.
const BRIEFEST: f64 = 1e-3;

#[derive(Debug, Clone, Copy, Default)]
pub struct Step {
    pub dt: f64,
    /// The times at its ends.
    pub span: [f64; 2],
    /// The ratio of this step's length to the last one's, or zero if the last one's tendency must not be extrapolated.
    pub growth: f64,
    /// What turns a pressure correction into a change of the pressure: `1 / dt`, or less for a sliver.
    pub pressure_gain: f64,
    /// A velocity jumps within it.
    pub has_impulse: bool,
    /// A side's or a body's value, other than such a velocity, jumps at its start and at its end.
    pub value_jumps: [bool; 2],
    /// What set its length.
    pub limit: Limit,
}

impl Step {
    /// The times just inside its ends.
    pub fn inside(&self) -> [f64; 2] {
        let [start, end] = self.span;
        let margin = (SAME_TIME * end).min((end - start) / 2.0);
        [start + margin, end - margin]
    }
}

/// One stage of one step.
#[derive(Debug, Clone, Copy)]
pub struct Substep {
    pub step: Step,
    pub number: usize,
    pub stage: Stage,
    pub dither: Dither,
    pub projection_dither: Dither,
}

impl Substep {
    fn time_at(&self, fraction: f64) -> f64 {
        if fraction == 1.0 { self.step.span[1] } else { self.step.span[0] + fraction * self.step.dt }
    }

    /// The end of the stage, but before a value that jumps at the end of the step.
    pub fn end_time(&self) -> f64 {
        self.time_at(self.stage.end).min(if self.step.value_jumps[1] { self.step.inside()[1] } else { f64::INFINITY })
    }

    /// The start of the stage, but just inside the step, where a force that jumps at either end has this step's own value.
    pub fn force_time(&self) -> f64 {
        let [start, end] = self.step.inside();
        self.time_at(self.stage.start).min(end).max(start)
    }
}

impl Solver {
    /// The next step on the way to `target`.
    pub(in crate::solver) fn plan_step(&self, target: f64) -> Step {
        let (time, last_dt) = (self.clock.time, self.clock.dt);
        let usual = self.clock.step_limit.min(self.stability().longest_before(target));
        let (margin, briefest) = (SAME_TIME * (time + usual.min(target - time)), BRIEFEST * usual);
        // The next predictor applies the pressure of an impulse again, which a longer step would magnify.
        let follows_impulse = self.has_jumped_within(1);
        let longest = if follows_impulse { usual.min(2.0 * last_dt.max(briefest)) } else { usual };
        // Look two steps ahead for an event, and reach it in equal steps. An event just before the target gets no step
        // of its own.
        let event = self.forcing.first_event([time + margin, time + 2.0 * usual], |term, event| {
            event.time < target - if term.displaces_fluid() { briefest.max(margin) } else { margin }
        });
        let goal = event.map_or(target, |(_, event)| event.time);
        let (dt, arrives) = spread(longest, goal - time);
        let span = [time, if arrives { goal } else { time + dt }];

        let jumps_at = |time: f64, kind: fn(&Term) -> bool| {
            self.forcing
                .first_event([time - margin, time + margin], |term, event| event.is_jump && kind(term))
                .is_some()
        };
        let (force_jumps, has_impulse) =
            (jumps_at(time, Term::accelerates_fluid), self.forcing.impulse_within(span).is_some());
        let is_value = |term: &Term| !term.accelerates_fluid() && !term.displaces_fluid();
        let value_jumps = span.map(|end| !has_impulse && jumps_at(end, is_value));
        // The pressure must follow a jump at once. Otherwise a very short step, a sliver, scales the pressure update
        // down in proportion to its length.
        let sliver = if force_jumps || has_impulse { 0.0 } else { SLIVER * last_dt };
        let is_near_event = force_jumps || has_impulse || follows_impulse || event.is_some();
        Step {
            dt,
            span,
            growth: if last_dt > SLIVER * dt && !force_jumps && !value_jumps[0] { dt / last_dt } else { 0.0 },
            pressure_gain: 1.0 / dt.max(sliver).max(if is_near_event { briefest } else { 0.0 }),
            has_impulse,
            value_jumps,
            limit: match event {
                _ if dt > 0.5 * self.clock.step_limit => self.clock.limit,
                None if !follows_impulse => Limit::Output,
                _ => Limit::Expression,
            },
        }
    }

    /// The stages of one field. A step with an impulse avoids Wray's RK3, which puts the impulse in the pressure of a
    /// single stage, so the step would show none of it, or three times as much.
    pub(in crate::solver) fn stages(&self, field: usize, step: &Step) -> impl Iterator<Item = Stage> + use<> {
        let (stability, scheme) = (self.stability(), self.stability().scheme_of(field));
        let instead: &[Stage] = if scheme != Scheme::Rk3 || !step.has_impulse {
            &[]
        } else if self.spec().transported().any(|field| stability.diffuses_implicitly(field, step.dt)) {
            &IMPLICIT_EULER
        } else {
            &HEUN
        };
        instead.iter().copied().chain(scheme.stages(step.growth).filter(|_| instead.is_empty()))
    }

    pub(in crate::solver) fn substep(&self, step: &Step, number: usize, stage: Stage) -> Substep {
        let [dither, projection_dither] =
            [0, 1].map(|half| Dither::new(self.clock.steps, 2 * number as u32 + half).on(&self.block));
        Substep { step: *step, number, stage, dither, projection_dither }
    }

    /// The substeps of a step: one for each stage of the velocity's scheme.
    pub(in crate::solver) fn substeps(&self, step: &Step) -> impl Iterator<Item = Substep> + use<> {
        let mut stages = self.stages(0, step);
        [0, 1, 2].map(|number| Some(self.substep(step, number, stages.next()?))).into_iter().flatten()
    }
}
