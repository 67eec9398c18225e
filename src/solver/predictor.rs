//! The predictor: convection, diffusion and forces advance each transported field into its `next` array.

use super::Solver;
use super::time::plan::{Step, Substep};
use super::time::schemes::{Diffusion, HEUN};
use crate::case::field::{FIRST_SCALAR, TRANSPORTED};
use crate::case::sides::SideKind;
use crate::case::spec::Scheme;
use crate::fields::arrays::components;
use crate::kernel::{Buffer, Predict, Transport, Weights};
use crate::vector::plus;

/// A scalar whose explicit part has been taken.
pub(super) struct Carried {
    field: usize,
    substep: Substep,
    diffusion: Diffusion,
}

impl Solver {
    /// How a stage splits a field's diffusion into an explicit and an implicit part.
    pub(super) fn split_diffusion(&mut self, field: usize, substep: &Substep) -> Diffusion {
        let Substep { ref stage, step: Step { dt, growth, .. }, .. } = *substep;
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

    /// The predictor without forces, history or dither: `next` gets the bare increment.
    pub(super) fn bare_predictor(&self, weights: Weights) -> Predict {
        Predict {
            mesh: self.fields.mesh,
            cells: None,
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
            out: components(self.fields.next),
        }
    }

    /// Puts the velocity at the end of the stage, with the last pressure, in `next`.
    pub(super) fn predict_velocity(&mut self, substep: &Substep, diffusion: Diffusion) {
        let Substep { stage, step: Step { dt, .. }, dither, .. } = *substep;
        let weights = stage.weights(dt, diffusion);
        let (offset, spec, fields) = (self.bulk_force_offset(&weights), self.spec(), self.fields);
        // Line solves act on the increment before it is added.
        let is_deferred = diffusion.theta > 0.0;
        let predict = Predict {
            history: components(fields.history),
            uniform_force: plus(self.reference_state.driving_force(spec), 1.0, offset),
            force: fields.force,
            buoyancy: spec.buoyancy(),
            temperature: fields.temperature(),
            dither: (!is_deferred).then_some(dither),
            ..self.bare_predictor(weights)
        };
        self.backend.launch(predict);
        (0..self.domain.dim).for_each(|field| self.sever_links(field, &weights));
        if diffusion.theta > 0.0 {
            self.couple_open_sides(&weights, diffusion.theta * dt, dither);
        }
        for field in 0..self.domain.dim {
            self.stabilise_backflow(field, &weights);
            self.finish_prediction(field, substep, diffusion);
        }
    }

    /// The transport of a scalar without history or dither: `next` gets the bare increment.
    pub(super) fn bare_transport(&self, field: usize, weights: Weights) -> Transport {
        let (spec, fields) = (self.spec(), self.fields);
        Transport {
            mesh: self.fields.mesh,
            cells: None,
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
                spec.side_flux(field, side).is_some() && !self.block.is_decomposed_at(side)
            }),
            dither: None,
            out: fields.next[field],
        }
    }

    /// The explicit part of a scalar's stage.
    fn carry_scalar(&mut self, field: usize, substep: Substep) -> Carried {
        let diffusion = self.split_diffusion(field, &substep);
        let (fields, weights) = (self.fields, substep.stage.weights(substep.step.dt, diffusion));
        let is_deferred = diffusion.theta > 0.0;
        let transport = Transport {
            history: fields.history[field],
            dither: (!is_deferred).then_some(substep.dither),
            ..self.bare_transport(field, weights)
        };
        self.backend.launch(transport);
        self.stabilise_backflow(field, &weights);
        Carried { field, substep, diffusion }
    }

    pub(super) fn begin_scalars(&mut self, substep: &Substep) -> [Option<Carried>; TRANSPORTED] {
        let mut carried = [const { None }; TRANSPORTED];
        for field in self.spec().scalars() {
            let stage = self.stages(field, &substep.step).nth(substep.number).unwrap_or(substep.stage);
            carried[field] = Some(self.carry_scalar(field, Substep { stage, ..*substep }));
        }
        carried
    }

    pub(super) fn finish_scalars(&mut self, carried: impl IntoIterator<Item = Option<Carried>>) {
        for Carried { field, substep, diffusion } in carried.into_iter().flatten() {
            self.finish_prediction(field, &substep, diffusion);
            self.extrapolate_into_bodies(field, substep.stage.length() * substep.step.dt);
        }
    }

    /// Beside Adams-Bashforth, a limited scalar takes Heun's method. Its second stage needs the new velocity.
    pub(super) fn correct_limited_scalars(&mut self, step: &Step) {
        for field in self.spec().scalars() {
            if self.stability().scheme_of(field) != self.spec().time.scheme {
                let carried = self.carry_scalar(field, self.substep(step, 1, HEUN[1]));
                self.finish_scalars([Some(carried)]);
                std::mem::swap(&mut self.fields.current[field], &mut self.fields.next[field]);
                self.fill_stage_ghosts();
            }
        }
    }

    /// Leaves the new field in `next`, after wall friction and implicit diffusion.
    fn finish_prediction(&mut self, field: usize, substep: &Substep, diffusion: Diffusion) {
        let Substep { ref stage, step: Step { dt, .. }, dither, .. } = *substep;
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
}
