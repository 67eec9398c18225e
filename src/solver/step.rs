//! One time step.

use super::Solver;
use super::poisson::Poisson;
use super::time::schemes::{Diffusion, EULER, HEUN, Stage};
use crate::case::field::{FIRST_SCALAR, TRANSPORTED};
use crate::case::sides::SideKind;
use crate::case::spec::Scheme;
use crate::fields::arrays::components;
use crate::fields::halos::fill_correction_halos;
use crate::kernel::*;
use crate::setup::stability::SLIVER;
use crate::vector::plus;

impl Solver {
    /// Advances the flow by `dt`, to `end_time`, projecting after every stage.
    pub(super) fn step(&mut self, dt: f64, end_time: f64) {
        let (time, steps, last_dt) = (self.clock.time, self.clock.steps, self.clock.dt);
        let at = |fraction: f64| if fraction == 1.0 { end_time } else { time + fraction * dt };
        let force_time = self.time_of_jumping_forces(end_time);
        if force_time.is_some() {
            self.note_moved_jump(end_time);
        }
        // A tendency from a sliver ago, or from before a jump, cannot be extrapolated. A sliver's pressure correction is mostly rounding.
        let growth = if last_dt > SLIVER * dt && force_time.is_none() { dt / last_dt } else { 0.0 };
        let pressure_gain = 1.0 / dt.max(SLIVER * last_dt);
        let scheme = self.spec().time.scheme;
        let crosses_jump = self.drive.jump_between([time, end_time]).is_some();
        self.carry_markers(dt, false);
        for (number, stage) in (0..).zip(self.stages(0, dt, growth, crosses_jump)) {
            let dither = Dither::new(steps, 2 * number).on(&self.block);
            // While the bodies are still where they were when the scalars and their fluxes had these values.
            let mut carried = [None; TRANSPORTED];
            for field in self.spec().scalars() {
                let own = self.stages(field, dt, growth, crosses_jump).nth(number as usize).unwrap_or(stage);
                carried[field] = Some((field, own, self.carry_scalar(field, &own, dt, growth, dither)));
            }
            self.advance_conditions(at(stage.start), at(stage.end), force_time);
            let viscous = self.diffusion(0, &stage, dt, growth);
            self.predict_velocity(&stage, dt, viscous, dither);
            for (field, own, diffusion) in carried.into_iter().flatten() {
                self.finish_scalar(field, &own, dt, diffusion, dither);
            }
            std::mem::swap(&mut self.fields.current, &mut self.fields.spare);
            let per_divergence = self.close_prediction(&stage, dt, viscous, dither);
            self.hold_bulk_velocity(number as usize, dither);
            self.project(
                pressure_gain / stage.span,
                per_divergence,
                Dither::new(steps, 2 * number + 1).on(&self.block),
            );
            self.clock.projections += 1;
            if number == 0 && (steps + 1).is_multiple_of(self.controller.batch_len()) {
                self.diagnostics.launch_step_changes(
                    &mut *self.backend,
                    &self.config.case.spec,
                    &self.fields,
                    dt,
                    stage.length(),
                );
            }
        }
        for field in self.spec().scalars() {
            if self.stability().scheme_of(field) != scheme {
                let dither = Dither::new(steps, 2).on(&self.block);
                let diffusion = self.carry_scalar(field, &HEUN[1], dt, growth, dither);
                self.finish_scalar(field, &HEUN[1], dt, diffusion, dither);
                std::mem::swap(&mut self.fields.current[field], &mut self.fields.spare[field]);
                self.fill_stage_ghosts();
            }
        }
        self.find_eddy_viscosity();
        self.carry_markers(dt, true);
        (self.clock.steps, self.clock.time, self.clock.dt) = (steps + 1, end_time, dt);
        self.clock.jump = crosses_jump.then_some((steps + 1, [time, end_time])).or(self.clock.jump);
        self.clock.earlier_placing = self.has_motion().then_some(self.moving.times[1]);
    }

    /// Finds the pressure of the flow as it is, by a trial step that is then undone. Implicit viscosity
    /// would otherwise turn part of a force that pressure should bear into a flow.
    pub(super) fn find_pressure(&mut self, dt: f64) {
        let dither = Dither::new(0, 10).on(&self.block);
        self.advance_conditions(self.clock.time, self.clock.time, None);
        self.predict_velocity(&EULER[0], dt, Diffusion::EXPLICIT, dither);
        let swap_velocity =
            |solver: &mut Self| solver.fields.current[..3].swap_with_slice(&mut solver.fields.spare[..3]);
        swap_velocity(self);
        self.close_prediction(&EULER[0], dt, Diffusion::EXPLICIT, dither);
        self.project(1.0 / dt, 0.0, Dither::new(0, 11).on(&self.block));
        swap_velocity(self);
    }

    fn diffusion(&mut self, field: usize, stage: &Stage, dt: f64, growth: f64) -> Diffusion {
        let stability = self.stability();
        let number = stability.diffusion_number(field, dt);
        if !stability.diffuses_implicitly(field, dt) {
            Diffusion::EXPLICIT
        } else if stability.scheme == Scheme::Rk3 {
            Diffusion::three_stage(stage, stability.implicit_axes(field))
        } else if stability.scheme_of(field) != stability.scheme {
            Diffusion::two_stage(number, stage)
        } else {
            let kept = &mut self.clock.kept_diffusion[(field + 1).saturating_sub(FIRST_SCALAR)];
            let diffusion = Diffusion::multistep(number, growth, *kept);
            *kept = diffusion.explicit;
            diffusion
        }
    }

    /// The predictor without forces, history or dither: `spare` gets the bare increment.
    pub(super) fn bare_predictor(&self, weights: Weights) -> Predict {
        Predict {
            mesh: self.fields.mesh,
            convection: self.spec().convection,
            viscosity: self.spec().nu(),
            weights,
            velocity: self.fields.velocity(),
            pressure: self.fields.pressure,
            history: Default::default(),
            uniform_force: [0.0; 3],
            force: Default::default(),
            buoyancy: [0.0; 3],
            temperature: Buffer::NONE,
            eddy_viscosity: self.fields.eddy_viscosity,
            dither: None,
            out: components(self.fields.spare),
        }
    }

    /// Puts the velocity at the end of the stage, with the last pressure, in `spare`.
    fn predict_velocity(&mut self, stage: &Stage, dt: f64, diffusion: Diffusion, dither: Dither) {
        let weights = stage.weights(dt, diffusion);
        let (offset, spec, fields) = (self.bulk_force_offset(&weights), self.spec(), self.fields);
        // Line solves act on the increment before it is added.
        let is_deferred = diffusion.theta > 0.0;
        let predict = Predict {
            history: components(fields.history),
            uniform_force: plus(self.datum.driving_force(spec), 1.0, offset),
            force: fields.force,
            buoyancy: spec.buoyancy(),
            temperature: fields.temperature(),
            dither: (!is_deferred).then_some(dither),
            ..self.bare_predictor(weights)
        };
        self.backend.launch(predict);
        if diffusion.theta > 0.0 {
            self.couple_open_sides(&weights, diffusion.theta * dt, dither);
        }
        for field in 0..self.domain.dim {
            self.guard_intakes(field, &weights);
            self.finish_prediction(field, stage, dt, diffusion, dither);
        }
    }

    /// Its counterpart for a scalar.
    pub(super) fn bare_transport(&self, field: usize, weights: Weights) -> Transport {
        let (spec, fields) = (self.spec(), self.fields);
        Transport {
            mesh: self.fields.mesh,
            upwind: spec.is_upwind(field),
            compensated: (spec.has_side(SideKind::Inflow) && !spec.has_open_side())
                || spec.has_sliding_body()
                || self.has_motion(),
            masks_velocity: spec.has_sliding_body() && !self.has_motion(),
            diffusivity: spec.diffusivity(field),
            weights,
            velocity: fields.carrier(),
            field,
            scalar: fields.current[field],
            history: Buffer::NONE,
            apertures: fields.scalar_apertures,
            eddy_viscosity: fields.eddy_viscosity,
            prandtl: spec.turbulence.unwrap_or_default().prandtl,
            has_given_flux: std::array::from_fn(|side| {
                spec.side_flux(field, side).is_some() && !self.block.is_cut_at(side)
            }),
            dither: None,
            out: fields.spare[field],
        }
    }

    /// The explicit part of a scalar's stage. Returns how its diffusion was split.
    fn carry_scalar(&mut self, field: usize, stage: &Stage, dt: f64, growth: f64, dither: Dither) -> Diffusion {
        let diffusion = self.diffusion(field, stage, dt, growth);
        let (fields, weights) = (self.fields, stage.weights(dt, diffusion));
        let is_deferred = diffusion.theta > 0.0;
        let transport = Transport {
            history: fields.history[field],
            dither: (!is_deferred).then_some(dither),
            ..self.bare_transport(field, weights)
        };
        self.backend.launch(transport);
        self.guard_intakes(field, &weights);
        diffusion
    }

    fn finish_scalar(&mut self, field: usize, stage: &Stage, dt: f64, diffusion: Diffusion, dither: Dither) {
        self.finish_prediction(field, stage, dt, diffusion, dither);
        self.continue_into_bodies(field, stage.length() * dt);
    }

    /// Leaves the new field in `spare`, after wall friction and implicit diffusion.
    fn finish_prediction(&mut self, field: usize, stage: &Stage, dt: f64, diffusion: Diffusion, dither: Dither) {
        let seed = dither.of_field(field);
        if diffusion.theta == 0.0 {
            return self.immerse(field, stage, dt, diffusion, Some(!seed));
        }
        if stage.length() > 0.0 {
            self.add_side_changes(field, diffusion, dt);
        }
        self.immerse(field, stage, dt, diffusion, None);
        self.diffuse(field, diffusion, dt, stage.length() > 0.0, seed);
    }

    /// Gives the predicted velocity its values on the sides, and the pressure the part of its change
    /// that implicit viscosity hides from the pressure correction: `-theta nu div u*`. Returns that factor if
    /// this is left to the direct solve, which finds the same divergence.
    fn close_prediction(&mut self, stage: &Stage, dt: f64, diffusion: Diffusion, dither: Dither) -> f64 {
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
                conclusion: None,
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

    fn carry_markers(&mut self, dt: f64, after_step: bool) {
        let (spec, count) = (self.config.spec(), self.spec().output.marker_count());
        if count > 0 {
            let is_passable = |side: usize| !matches!(spec.side(side).kind, SideKind::Wall | SideKind::Slip);
            let wraps = std::array::from_fn(|axis| is_passable(2 * axis) || is_passable(2 * axis + 1));
            let (velocity, positions) = (self.fields.velocity(), self.fields.markers);
            self.backend.launch(Markers { mesh: self.fields.mesh, velocity, count, dt, after_step, wraps, positions });
            let start = if after_step { 0 } else { 3 * count };
            self.backend.share(Sharing::AddUp { buffer: positions, range: start..start + 3 * count });
        }
    }
}
