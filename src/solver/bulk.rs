//! Holds the mean velocity along periodic axes. docs/turbulence.md has the method.

use super::Solver;
use super::time::plan::{Step, Substep};
use crate::diagnostics::totals::BULK_AT;
use crate::error::{Result, refuse};
use crate::grid::{AXIS_NAMES, Point};
use crate::kernel::{BulkExcess, BulkPush, Dither, TOTALS_LEN, Weights};
use crate::setup::stability::CONTROL_INTERVAL;
use crate::vector::plus;

/// Where the scalars buffer holds the excess bulk velocity of one stage and axis, in the step after `steps` steps.
fn place(steps: u64, stage: usize, axis: usize) -> usize {
    BULK_AT + (9 * (steps % CONTROL_INTERVAL) as usize + 3 * stage + axis) * TOTALS_LEN
}

impl Solver {
    /// The fraction of the box that is fluid, summed over the control volumes of the faces normal to `axis`.
    fn volume_of_fluid(&self, axis: usize) -> f64 {
        self.immersed.as_ref().map_or(1.0, |immersed| immersed.box_fractions[axis]) - self.moving_fraction(axis).0
    }

    /// The factor that turns the summed excess velocity into its mean over the fluid.
    fn per_excess(&self, axis: usize) -> f64 {
        1.0 / (self.domain.cell_count() as f64 * self.volume_of_fluid(axis))
    }

    fn measure_excess(&mut self, stage: usize, axis: usize, speed: f64) {
        let (fields, target) = (self.fields, speed * self.volume_of_fluid(axis) + self.moving_fraction(axis).1);
        self.backend.launch(BulkExcess {
            mesh: fields.mesh,
            axis,
            wanted: target,
            field: fields.current[axis],
            scalars: fields.scalars,
            at: place(self.clock.steps, stage, axis),
        });
    }

    /// Subtracts `fraction` of the measured excess bulk velocity from every face.
    fn push(&mut self, stage: usize, axis: usize, fraction: f64, dither: Dither) {
        let (fields, gain) = (self.fields, -fraction * self.per_excess(axis));
        self.backend.launch(BulkPush {
            grid: self.block.grid,
            axis,
            gain,
            scalars: fields.scalars,
            at: place(self.clock.steps, stage, axis),
            apertures: fields.mobility,
            seed: !dither.of_field(axis),
            field: fields.current[axis],
        });
    }

    /// The correction that makes a stage apply exactly the present bulk force. That force jumps whenever it is updated,
    /// and Adams-Bashforth would extrapolate the jump.
    pub(super) fn bulk_force_offset(&mut self, weights: &Weights) -> Point {
        let (force, kept) = (self.clock.bulk_force, self.clock.kept_bulk_force);
        let offset = [0, 1, 2].map(|axis| weights.history / weights.tendency * (force[axis] - kept[axis]));
        if weights.keeps_tendency {
            self.clock.kept_bulk_force = plus(force, 1.0, offset);
        }
        offset
    }

    /// Restores the bulk velocity by a uniform correction, between a stage's predictor and its projection.
    pub(super) fn hold_bulk_velocity(&mut self, &Substep { number: stage, dither, .. }: &Substep) {
        for (axis, speed) in self.spec().bulk_velocities() {
            self.measure_excess(stage, axis, speed);
            self.push(stage, axis, 1.0, dither);
        }
        if self.spec().bulk_velocity.is_some() {
            self.fill_halos(0);
        }
    }

    /// The total bulk force of a step in the last batch: what the predictor applied, plus the corrections after it.
    pub(super) fn bulk_force(&self, scalars: &[f64], step: u64) -> Point {
        let mut force = self.clock.bulk_force;
        for (axis, _) in self.spec().bulk_velocities() {
            let has_impulse = self.clock.jump.is_some_and(|jump| jump.0 == step);
            let stages = self.stages(0, &Step { dt: self.clock.dt, has_impulse, ..Step::default() }).enumerate();
            force[axis] -= stages.map(|(stage, _)| scalars[place(step - 1, stage, axis)]).sum::<f64>()
                * self.per_excess(axis)
                / self.clock.dt;
        }
        force
    }

    /// Sets the initial bulk velocity. With bodies the projection undoes part of a correction; the first pass measures how much.
    pub(super) fn reach_bulk_velocity(&mut self) -> Result<()> {
        const PASSES: u32 = 12;
        let others = self.reference_state.driving_force(self.spec());
        for (axis, _) in self.spec().bulk_velocities() {
            self.clock.bulk_force[axis] -= others[axis];
        }
        self.reference_state.bulk_force = self.clock.bulk_force;
        let mut responses = [1.0; 3];
        for (pass, (axis, speed)) in
            (0..PASSES).flat_map(|pass| self.spec().bulk_velocities().map(move |held| (pass, held))).collect::<Vec<_>>()
        {
            let excess = |solver: &mut Self| -> Result<f64> {
                solver.measure_excess(0, axis, speed);
                let at = place(solver.clock.steps, 0, axis);
                Ok(solver.backend.download(solver.fields.scalars, at..at + 1)?[0] * solver.per_excess(axis))
            };
            let before = excess(self)?;
            if before.abs() <= 10.0 * self.noise() * speed.abs().max(self.controller.speed_scale) {
                continue;
            }
            self.push(0, axis, 1.0 / responses[axis], Dither::new(pass.into(), 13).on(&self.block));
            self.fill_ghosts();
            self.remove_divergence()?;
            if pass == 0 {
                responses[axis] = 1.0 - excess(self)? / before;
            }
            if responses[axis] < 1e-3 {
                refuse!(
                    "bulk_velocity.{} is {speed}, but obstacles block that axis; leave a gap of a few cells",
                    AXIS_NAMES[axis]
                );
            }
        }
        Ok(())
    }
}
