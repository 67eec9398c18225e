//! The bodies' own velocities, temperatures and heat fluxes, put on the grid.

use super::Solver;
use super::time::schemes::{Diffusion, Stage};
use crate::case::field::{FIRST_SCALAR, Field};
use crate::error::Result;
use crate::kernel::{Buffer, EvaluateAt, Immerse, Impose, Sever, Weights};
use crate::snapshot::Snapshot;
use crate::vector::{NO_VALUES, hull, largest};

impl Solver {
    /// Zeroes the eddy viscosity in the fixed bodies and beside their thin parts, through which it would carry momentum.
    pub(super) fn clear_eddies_in_bodies(&mut self) {
        if let Some((sites, expression)) = self.scattered.without_eddies.clone() {
            let (domain, out) = (self.domain.clone(), self.fields.eddy_viscosity);
            self.backend.launch(EvaluateAt { domain, expression, time: 0.0, sites, out });
        }
    }

    /// Corrects a prediction with these weights for the viscous links that thin parts sever.
    pub(super) fn sever_links(&mut self, field: usize, weights: &Weights) {
        let Some(&Some(links)) = self.scattered.severed.get(field) else { return };
        let (fields, (kept_weight, in_increment)) = (self.fields, weights.split_diffusion(self.spec().nu()));
        self.backend.launch(Sever {
            links,
            field: fields.current[field],
            weight: weights.tendency * kept_weight + in_increment,
            kept_weight,
            history: if weights.keeps_tendency { fields.history[field] } else { Buffer::NONE },
            out: fields.next[field],
        });
    }

    /// Evaluates the surface conditions into the present (`age` 0) or the earlier (1) arrays, where a field has those.
    pub(super) fn evaluate_surfaces(&mut self, time: f64, age: usize, with_steady: bool) {
        for (term, &sites) in self.forcing.terms.iter().filter(|term| term.body().is_some()).zip(&self.scattered.sites)
        {
            let out = self.fields.surface_values[age][term.field];
            if (with_steady || term.is_unsteady) && out.exists() && sites.count > 0 {
                self.backend.launch(EvaluateAt {
                    domain: self.domain.clone(),
                    expression: term.expression.clone(),
                    time,
                    sites,
                    out,
                });
            }
        }
    }

    /// Advances the bodies' positions and surface values to `time`, the end of a stage.
    pub(super) fn advance_surfaces(&mut self, time: f64) {
        if self.has_motion() {
            return self.move_bodies(time);
        }
        let [now, before] = &mut self.fields.surface_values;
        now.iter_mut()
            .zip(before)
            .filter(|(_, before)| before.exists())
            .for_each(|(now, before)| std::mem::swap(now, before));
        self.evaluate_surfaces(time, 0, false);
    }

    /// Evaluates the earlier surface values a short interval ago, for the sensors' rates of change, and returns the interval.
    /// A whole step would lag, and a far shorter interval would give only rounding error, or miss a jump.
    pub(super) fn recall_surfaces(&mut self) -> f64 {
        let moment = if self.has_motion() || self.has_jumped_within(1) { self.clock.dt } else { self.clock.dt / 8.0 };
        self.evaluate_surfaces(self.clock.time - moment, 1, false);
        moment
    }

    /// Gives the entries in the bodies their values at this time.
    pub(super) fn impose_surfaces(&mut self, time: f64) {
        if self.has_motion() {
            let earlier = self.clock.earlier_placing.unwrap_or(time - self.clock.dt);
            [earlier, time].into_iter().for_each(|time| self.move_bodies(time));
            self.cover_sides();
        } else {
            (0..2).for_each(|age| self.evaluate_surfaces(time, age, true));
        }
        self.spec().transported().for_each(|field| self.impose(field, f32::MAX.into()));
    }

    /// Those of the `given` fields that the bodies and the sides do not change, as when a run goes on from another's end.
    /// The cut entries of such a flow are right as they are, though they may hold more than a start allows them.
    pub(super) fn fitting_fields(&mut self, given: Vec<Snapshot>) -> Result<Vec<Field>> {
        if given.iter().filter(|given| Field::VELOCITY.contains(&given.field)).count() < self.domain.dim {
            return Ok(vec![]);
        }
        self.apply_conditions();
        let (mut found, mut speed) = (vec![], 0.0_f64);
        for Snapshot { field, values, .. } in given {
            let imposed = self.snapshot(field)?.values;
            let change = self.ranks().combine(largest(imposed.iter().zip(values).map(|(a, b)| a - b)), f64::max)?;
            let range =
                self.ranks().combine(imposed.into_iter().map(|value| [value; 2]).fold(NO_VALUES, hull), hull)?;
            speed = speed.max(if field == Field::Temperature { 0.0 } else { largest(range) });
            found.push((field, change, range[1] - range[0]));
        }
        let fits = |&(field, change, spread): &(Field, f64, f64)| {
            change <= 1e-3 * if field == Field::Temperature { spread } else { speed }
        };
        let is_same_flow = found.iter().all(|own| own.0 == Field::Temperature || fits(own));
        Ok(found.into_iter().filter(|own| is_same_flow && fits(own)).map(|own| own.0).collect())
    }

    /// Imposes the bodies' values on a field. A cut entry may differ from the body's value by its mobility times `limit`.
    pub(super) fn impose(&mut self, field: usize, limit: f64) {
        let immersion = self.fields.immersion(field, 0);
        if immersion.friction.exists() && !immersion.window.is_empty() {
            self.backend.launch(Impose { grid: self.block.grid, immersion, limit, field: self.fields.current[field] });
        }
    }

    /// Adds the wall friction and surface sources of a stage. With a `seed`, `next` holds the new field, not its increment.
    pub(super) fn immerse(&mut self, field: usize, stage: &Stage, dt: f64, diffusion: Diffusion, seed: Option<u32>) {
        let (fields, weights, diffusivity) =
            (self.fields, stage.weights(dt, diffusion), self.spec().diffusivity(field));
        let age = usize::from(stage.length() > 0.0);
        let ([after, before], (in_tendency, in_increment)) =
            ([0, age].map(|age| fields.immersion(field, age)), weights.split_diffusion(diffusivity));
        if (after.friction.exists() || after.surface.exists()) && !after.window.union(before.window).is_empty() {
            self.backend.launch(Immerse {
                grid: self.block.grid,
                before,
                after,
                moves: self.has_motion() && age == 1,
                field: fields.current[field],
                drag: weights.tendency * in_tendency + in_increment,
                implicit_drag: diffusion.theta * dt * diffusivity,
                kept_drag: in_tendency,
                history: if weights.keeps_tendency { fields.history[field] } else { Buffer::NONE },
                duration: if field < FIRST_SCALAR { 0.0 } else { stage.length() * dt },
                seed,
                out: fields.next[field],
            });
        }
    }
}
