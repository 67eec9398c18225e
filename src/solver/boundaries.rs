//! Forces and the values on the sides: a case's expressions, put on the grid.

use super::Solver;
use crate::case::expression::{Expression, TIME};
use crate::fields::halos::{fill_halos, mirrored};
use crate::kernel::{BoundaryPlane, Buffer, EddyViscosity, Evaluate, Haloed, Superpose};
use crate::numerics::face_mean::Quadrature;
use crate::recycled::List;
use crate::setup::reference_state::ReferenceState;
use crate::setup::term::{Role, Term};
use std::sync::Arc;

/// The error in a face's mean that is let pass, over the expression's peak.
const FACE_TOLERANCE: f64 = 1e-5;

impl Solver {
    pub(super) fn set_reference_state(&mut self, temperature: f64) {
        self.reference_state = ReferenceState::new(self.spec(), temperature);
        self.forcing = super::forcing(self.spec(), &self.reference_state, self.immersed.as_deref());
        self.evaluate_shapes();
        self.find_own_values();
    }

    /// The terms that act in this process's block, by their numbers. With each comes its first boundary plane in `side_shapes`, if it is put
    /// together from shapes.
    fn placed_terms(&self) -> impl Iterator<Item = (usize, &Term, Option<usize>)> {
        let is_here =
            |term: &Term| term.body().is_none() && term.side().is_none_or(|side| !self.block.is_decomposed_at(side));
        self.forcing.terms.iter().enumerate().filter(move |(_, term)| is_here(term)).scan(
            0,
            |planes, (number, term)| {
                let shapes = if term.is_unsteady && term.side().is_some() { term.expansion.products.len() } else { 0 };
                let first = (shapes > 0).then(|| std::mem::replace(planes, *planes + 1 + shapes));
                Some((number, term, first.map(|first| first * BoundaryPlane::len(&self.block))))
            },
        )
    }

    /// Of a term, or of a part of it whose size is `peak`.
    fn evaluation(&self, term: &Term, expression: &Arc<Expression>, peak: f64, time: f64, out: Buffer) -> Evaluate {
        // In 2D one steady shape can afford the dense rule on every face, which finds a slot of any width.
        let is_steady = !expression.uses(TIME);
        let is_dense = self.domain.dim == 2
            && is_steady
            && (term.expansion.products.len() == 1 || !expression.is_smooth_in_space());
        let quadrature = match is_dense {
            true => Quadrature { tolerance: -1.0, is_smooth: false },
            false => Quadrature {
                tolerance: FACE_TOLERANCE * peak,
                is_smooth: peak > 0.0 && expression.is_smooth_in_space(),
            },
        };
        Evaluate {
            domain: self.block.clone(),
            mesh: self.fields.mesh,
            expression: expression.clone(),
            field: term.field,
            side: term.side(),
            time,
            quadrature,
            plane_start: term.side().map_or(0, |side| BoundaryPlane::start(&self.block, term.field, side)),
            apertures: if term.role == Role::Value { self.fields.apertures } else { Buffer::NONE },
            out: if term.role == Role::Force { self.fields.force[term.field] } else { out },
        }
    }

    /// Puts the steady shapes of the unsteady sides on the grid. The first of each is 1, for its level.
    pub(super) fn evaluate_shapes(&mut self) {
        let (mut launches, one) = (vec![], Arc::new(Expression::number(1.0)));
        for (_, term, first) in self.placed_terms() {
            let Some(first) = first else { continue };
            let shapes = term.expansion.products.iter().map(|product| (&product.shape, product.size));
            launches.extend([(&one, 1.0)].into_iter().chain(shapes).enumerate().map(|(number, (shape, size))| {
                Evaluate {
                    plane_start: first + number * BoundaryPlane::len(&self.block),
                    ..self.evaluation(term, shape, size, 0.0, self.fields.side_shapes)
                }
            }));
        }
        launches.into_iter().for_each(|evaluate| self.backend.launch(evaluate));
    }

    /// Evaluates the terms that are `wanted`. Those of a side go to `side_values`, which start as zeros.
    fn evaluate(&mut self, time: f64, side_values: Buffer, wanted: impl Fn(&Term) -> bool) {
        let is_needed =
            |term: &Term| wanted(term) && (term.expression.constant() != Some(0.0) || term.counts_from_reference());
        let needed = self.placed_terms().filter(|(_, term, _)| is_needed(term));
        for &(number, first_shape) in needed.map(|(number, _, first)| (number, first)).collect::<List<_>>().iter() {
            let (term, len) = (&self.forcing.terms[number], BoundaryPlane::len(&self.block));
            let direct = if first_shape.is_some() { term.expansion.rest.as_ref() } else { Some(&term.expression) };
            if let Some(expression) = direct {
                let peak =
                    if expression.varies_in_space() && term.side().is_some() { term.course.peak(time) } else { 0.0 };
                let evaluate = self.evaluation(term, expression, peak, time, side_values);
                self.backend.launch(evaluate);
            }
            if let Some((first, side)) = first_shape.zip(term.side()) {
                let signals = term.expansion.products.iter().map(|product| &product.signal);
                self.backend.launch(Superpose {
                    len,
                    weights: [&term.expansion.level].into_iter().chain(signals).map(|signal| signal.at(time)).collect(),
                    shapes: self.fields.side_shapes,
                    starts: [first, BoundaryPlane::start(&self.block, term.field, side)],
                    keep: direct.is_some(),
                    out: side_values,
                });
            }
        }
    }

    pub(super) fn evaluate_force(&mut self) {
        self.evaluate(self.clock.time, Buffer::NONE, |term| term.is_unsteady && term.role == Role::Force);
    }

    /// Forces and pressures are taken at `force_time`, and velocities and temperatures at the `end` of the stage. The bodies stay
    /// where they are in a stage that takes no time.
    pub(super) fn apply_boundary_conditions(&mut self, force_time: f64, end: f64, takes_time: bool) {
        if self.fields.side_values[1].exists() {
            self.fields.side_values.swap(0, 1);
        }
        for (time, acts) in [(force_time, true), (end, false)] {
            self.evaluate(time, self.fields.side_values[0], |term| {
                term.is_unsteady && term.accelerates_fluid() == acts
            });
        }
        if takes_time {
            self.advance_surfaces(end);
        }
        self.cover_sides();
        self.balance_outflows();
    }

    pub(super) fn fill_halos(&mut self, depth: usize) {
        let values = if self.has_motion() { self.fields.covered_sides } else { self.fields.side_values[0] };
        let fields =
            self.arrays.iter().filter_map(|array| Some(Haloed { buffer: array.buffer(&self.fields), ..array.halos? }));
        fill_halos(&mut *self.backend, self.block.grid, fields, values, depth);
    }

    /// Brings the ghosts, and with them the eddy viscosity, up to date with the fields.
    pub(super) fn fill_ghosts(&mut self) {
        self.fill_stage_ghosts();
        self.find_eddy_viscosity();
    }

    /// Within a step, which keeps the eddy viscosity of its start.
    pub(super) fn fill_stage_ghosts(&mut self) {
        // Dither must not move what a resumed run would set afresh.
        for field in self.spec().transported() {
            if self.fields.surface_values[0][field].exists() {
                self.impose(field, f32::MAX.into());
            }
        }
        let spec = self.spec();
        self.fill_halos(if spec.transported().any(|field| spec.is_upwind(field)) { 2 } else { 1 });
        self.find_fluid_flux();
    }

    pub(super) fn find_eddy_viscosity(&mut self) {
        if let Some(turbulence) = self.spec().turbulence {
            let (mesh, velocity, out) = (self.fields.mesh, self.fields.velocity(), self.fields.eddy_viscosity);
            self.backend.launch(EddyViscosity {
                mesh,
                model: turbulence.model,
                constant: turbulence.constant(),
                velocity,
                out,
            });
            self.clear_eddies_in_bodies();
            fill_halos(&mut *self.backend, mesh.grid, std::iter::once(mirrored(&mesh, out)), Buffer::NONE, 1);
        }
    }

    /// Rebuilds all that follows from the fields and the time.
    pub(super) fn apply_conditions(&mut self) {
        self.apply_conditions_at(self.clock.time);
    }

    /// The same for a time just after a jump, so that the first stage of a step has the new values.
    pub(super) fn apply_conditions_at(&mut self, time: f64) {
        let [now, earlier] = self.fields.side_values;
        self.evaluate(time, now, |_| true);
        self.evaluate(time, earlier, |term| earlier.exists() && term.side().is_some());
        self.impose_surfaces(time);
        self.fill_ghosts();
    }
}
