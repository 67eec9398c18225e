//! One time step of the projection method.

use super::Solver;
use super::poisson::Poisson;
use super::time::plan::{Step, Substep};
use super::time::schemes::{Diffusion, EULER};
use crate::fields::halos::fill_correction_halos;
use crate::kernel::{Dither, Divergence, Project};

impl Solver {
    /// Each stage predicts a velocity `u*` with the last pressure, and projects it onto the fields without divergence:
    ///
    /// ```text
    /// u* = u + dt (-div(u u) + nu lap u + f - grad p),     lap phi = div u*,     u = u* - grad phi,     p += phi / dt
    /// ```
    pub(super) fn step(&mut self, step: &Step) {
        if step.value_jumps[0] {
            self.apply_conditions_at(step.inside()[0]);
        }
        for substep in self.substeps(step) {
            // Advect the scalars before the bodies move, so that the geometry matches the present fluxes.
            let scalars = self.begin_scalars(&substep);
            self.apply_boundary_conditions(substep.force_time(), substep.end_time(), substep.stage.length() > 0.0);
            let viscous = self.split_diffusion(0, &substep);
            self.predict_velocity(&substep, viscous);
            self.finish_scalars(scalars);
            std::mem::swap(&mut self.fields.current, &mut self.fields.next);
            let per_divergence = self.close_prediction(&substep, viscous);
            self.hold_bulk_velocity(&substep);
            self.project(step.pressure_gain / substep.stage.span, per_divergence, substep.projection_dither);
            self.clock.projections += 1;
            self.measure_change(&substep);
        }
        self.correct_limited_scalars(step);
        self.find_eddy_viscosity();
        self.clock.advance(step, self.has_motion().then_some(self.moving.times[1]));
    }

    /// Finds the pressure of the flow as it is, by a trial step that is then undone. Implicit viscosity
    /// would otherwise turn part of a force that pressure should bear into a flow.
    pub(super) fn find_pressure(&mut self, dt: f64) {
        let trial = self.substep(&Step { dt, ..Step::default() }, 5, EULER[0]);
        let swap_velocity =
            |solver: &mut Self| solver.fields.current[..3].swap_with_slice(&mut solver.fields.next[..3]);
        self.apply_boundary_conditions(self.clock.time, self.clock.time, false);
        self.predict_velocity(&trial, Diffusion::EXPLICIT);
        swap_velocity(self);
        self.close_prediction(&trial, Diffusion::EXPLICIT);
        self.project(1.0 / dt, 0.0, trial.projection_dither);
        swap_velocity(self);
    }

    /// Gives the predicted velocity its values on the sides, and the pressure the part of its change
    /// that implicit viscosity hides from the pressure correction: `-theta nu div u*`. Returns that factor if
    /// the direct solve is to add the term, since it computes the same divergence, and otherwise zero.
    fn close_prediction(&mut self, substep: &Substep, diffusion: Diffusion) -> f64 {
        let Substep { stage, step: Step { dt, .. }, dither, .. } = *substep;
        let weights = stage.weights(dt, diffusion);
        self.predict_open_sides(&weights, diffusion.theta * dt, dither);
        self.fill_halos(0);
        let (fields, scale) = (self.fields, -diffusion.theta / stage.span * self.spec().nu());
        if matches!(self.poisson, Poisson::Direct(_)) && !self.spec().has_open_side() {
            return scale;
        }
        if diffusion.theta > 0.0 {
            self.backend.launch(Divergence {
                mesh: self.fields.mesh,
                apertures: fields.sliding_apertures(),
                window: fields.window,
                velocity: fields.velocity(),
                keep: true,
                scale,
                scalars: fields.scalars,
                final_reduction: None,
                out: fields.pressure,
            });
            self.push_open_sides(&weights, dither);
        }
        0.0
    }

    /// Makes the velocity free of divergence, and adds `pressure_gain` times the pressure correction to the pressure.
    /// The direct solve also adds `per_divergence` times the divergence.
    pub(super) fn project(&mut self, pressure_gain: f64, per_divergence: f64, dither: Dither) {
        let fields = self.fields;
        self.poisson.solve(&mut *self.backend, &fields, self.controller.speed_scale, per_divergence);
        fill_correction_halos(&mut *self.backend, self.block.grid, fields.correction);
        let (correction, velocity) = (fields.correction, fields.velocity());
        self.backend.launch(Project {
            mesh: self.fields.mesh,
            correction,
            apertures: fields.mobility,
            window: fields.window,
            pressure_gain,
            dither,
            velocity,
            pressure: fields.pressure,
        });
        self.project_open_sides(dither);
        self.fill_stage_ghosts();
    }
}
