//! Initial values, forces and the values on the sides: a case's expressions, put on the grid.

use super::{Solver, noise};
use crate::case::expression::{TIME, Tree};
use crate::case::field::{Field, TEMPERATURE};
use crate::error::Result;
use crate::fields::halos::{fill_halos, mirrored};
use crate::fields::transfer;
use crate::grid::Location::Face;
use crate::kernel::{Accumulate, Buffer, Dither, EddyViscosity, Evaluate, Haloed};
use crate::setup::datum::Datum;
use crate::setup::term::{Role, Term};
use crate::snapshot::Snapshot;
use std::sync::Arc;

/// The error in a face's mean that is let pass, over the expression's peak.
const FACE_TOLERANCE: f64 = 1e-5;

/// What is known of the fields that a flow starts from.
struct Given {
    lacks_pressure: bool,
    /// Those that come from a flow round the same bodies.
    fitting: Vec<Field>,
}

impl Solver {
    pub(super) fn set_datum(&mut self, temperature: f64) {
        self.datum = Datum::new(self.spec(), temperature);
        self.drive = super::drive(self.spec(), &self.datum, self.immersed.as_deref());
    }

    /// `tree` is the term's own, or one of its factors.
    fn evaluation(&self, term: &Term, tree: &Arc<Tree>, time: f64, out: Buffer) -> Evaluate {
        // In 2D a steady shape can afford the dense rule on every face, which finds a slot of any width.
        let is_cheap = self.domain.dim == 2 && !tree.uses(TIME);
        let peak = match (tree.varies_in_space(), tree.uses(TIME)) {
            (false, _) => 0.0,
            (true, true) => term.peak(time),
            (true, false) => tree.evaluate(term.strongest, time).abs(),
        };
        Evaluate {
            domain: self.block.clone(),
            mesh: self.fields.mesh,
            tree: tree.clone(),
            field: term.field,
            side: term.side,
            time,
            tolerance: if is_cheap { -1.0 } else { FACE_TOLERANCE * peak },
            shape: Buffer::NONE,
            apertures: if term.role == Role::Value { self.fields.apertures } else { Buffer::NONE },
            out: if term.role == Role::Force { self.fields.force[term.field] } else { out },
        }
    }

    /// Evaluates the terms that are `wanted`. Those of a side go to `side_values`, which start as zeros.
    fn evaluate(&mut self, time: f64, side_values: Buffer, wanted: impl Fn(&Term) -> bool) {
        for term in self.drive.terms.iter().filter(|term| {
            term.body.is_none()
                && term.side.is_none_or(|side| !self.block.is_cut_at(side))
                && wanted(term)
                && (term.tree.constant() != Some(0.0) || term.counts_from_datum())
        }) {
            let evaluate = match term.factors.as_ref().filter(|_| term.side.is_some()) {
                Some([_, signal]) => Evaluate {
                    shape: self.fields.side_shapes,
                    apertures: Buffer::NONE,
                    ..self.evaluation(term, signal, time, side_values)
                },
                None => self.evaluation(term, &term.tree, time, side_values),
            };
            self.backend.launch(evaluate);
        }
    }

    pub(super) fn evaluate_force(&mut self) {
        self.evaluate(self.clock.time, Buffer::NONE, |term| term.is_unsteady && term.role == Role::Force);
    }

    /// Forces and pressures are those of a stage's start, or of `force_time`. Velocities and temperatures are those of its end.
    pub(super) fn advance_conditions(&mut self, start: f64, end: f64, force_time: Option<f64>) {
        if self.fields.side_values[1].exists() {
            self.fields.side_values.swap(0, 1);
        }
        for (time, acts) in [(force_time.unwrap_or(start), true), (end, false)] {
            self.evaluate(time, self.fields.side_values[0], |term| {
                term.is_unsteady && term.accelerates_fluid() == acts
            });
        }
        if end > start {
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
            fill_halos(&mut *self.backend, mesh.grid, std::iter::once(mirrored(&mesh, out)), Buffer::NONE, 1);
        }
    }

    /// Rebuilds all that follows from the fields and the time.
    pub(super) fn apply_conditions(&mut self) {
        for term in &self.drive.terms {
            if let Some([shape, _]) =
                term.factors.as_ref().filter(|_| term.side.is_some_and(|side| !self.block.is_cut_at(side)))
            {
                let evaluate = self.evaluation(term, shape, 0.0, self.fields.side_shapes);
                self.backend.launch(evaluate);
            }
        }
        let [now, earlier] = self.fields.side_values;
        self.evaluate(self.clock.time, now, |_| true);
        self.evaluate(self.clock.time, earlier, |term| earlier.exists() && term.side.is_some());
        self.impose_surfaces();
        self.fill_ghosts();
    }

    /// Starts the flow at t = 0 from the fields in `written`, and the case's expressions for the rest.
    /// `unmasked` has the fields as they were before the bodies were written over them, if they may be this flow's own.
    pub fn start(&mut self, written: &[Field], unmasked: Vec<Snapshot>) -> Result<()> {
        let spec = self.spec();
        let velocity = spec.initial.velocity.iter().flatten().map(|formula| formula.tree.clone()).enumerate();
        let scalars = spec
            .scalars()
            .filter_map(|field| Some((field, Arc::new(self.datum.stored(field, &spec.scalar(field)?.initial.tree)))));
        for (field, tree) in velocity.chain(scalars).collect::<Vec<_>>() {
            if tree.constant() != Some(0.0) && !written.contains(&Field::transported(field)) {
                let apertures = self.fields.apertures;
                self.backend.launch(Evaluate {
                    domain: self.block.clone(),
                    mesh: self.fields.mesh,
                    tree,
                    field,
                    side: None,
                    time: 0.0,
                    tolerance: 0.0,
                    shape: Buffer::NONE,
                    apertures,
                    out: self.fields.current[field],
                });
            }
        }
        if let Some(given) = self.spec().initial.noise {
            self.add_noise(given.amplitude, given.seed)?;
        }
        if self.has_motion() {
            self.check_pockets()?;
        }
        self.seed_markers();
        let fitting = self.fitting_fields(unmasked)?;
        let lacks_pressure = written.contains(&Field::U) && !written.contains(&Field::Pressure);
        self.take_up_fields(Given { lacks_pressure, fitting })?;
        self.clock.pressure_iterations = 0;
        Ok(())
    }

    /// Replaces a field in mid-run by the values that users see. [`Self::start_afresh`] must come before the next step.
    pub fn replace_field(&mut self, field: Field, values: Vec<f64>) -> Result<()> {
        // Later, the means and the peaks count from the datum too.
        if field == Field::Temperature && self.clock.steps == 0 {
            let pressure = self.snapshot(Field::Pressure)?.values;
            self.fit_datum(values.iter().copied());
            self.write_field(Field::Pressure, self.clock.time, pressure)?;
        }
        self.write_field(field, self.clock.time, values)?;
        self.apply_conditions();
        self.diagnostics.reading = self.measure()?;
        Ok(())
    }

    /// Goes on from fields that owe nothing to the steps before.
    pub fn start_afresh(&mut self) -> Result<()> {
        let (unconverged, clock) = (self.clock.unconverged_solves, &mut self.clock);
        (clock.first_step, clock.dt, clock.change_rate, clock.decays) = (clock.steps, 0.0, None, Default::default());
        (clock.unconverged_solves, clock.last_bulk_force) = (0, None);
        if clock.steps == 0 {
            self.controller = Default::default();
        }
        self.take_up_fields(Given { lacks_pressure: false, fitting: vec![] })?;
        self.clock.unconverged_solves += unconverged;
        Ok(())
    }

    /// Makes given fields fit the sides, the bodies and continuity, and chooses their first step.
    fn take_up_fields(&mut self, Given { lacks_pressure, fitting }: Given) -> Result<()> {
        self.apply_conditions();
        if self.immersed.is_some() {
            let motion = self.measure()?.motion;
            (0..self.domain.dim)
                .filter(|&axis| !fitting.contains(&Field::VELOCITY[axis]))
                .for_each(|axis| self.impose(axis, motion.speed));
            // As a cell is uncovered, its difference from the body grows with its mobility, and would leave the bounds.
            if self.has_motion() && !fitting.contains(&Field::Temperature) {
                self.impose(TEMPERATURE, motion.temperature_spread());
            }
            self.fill_ghosts();
        }
        self.remove_divergence()?;
        self.reach_bulk_velocity()?;
        self.remember_fields();
        self.refresh()?;
        self.choose_step();
        if lacks_pressure
            || (self.stability().is_implicit() && self.controller.peak_driving.acceleration(self.spec()) > 0.0)
        {
            let dt = self.clock.step_limit.min(self.stability().first_step());
            self.with_rollback(|solver| solver.find_pressure(dt))?;
            self.refresh()?;
        }
        Ok(())
    }

    pub(super) fn remove_divergence(&mut self) -> Result<()> {
        // This pressure correction is far larger than a step's. A second pass removes what its rounding left.
        for pass in 0..2 {
            let reading = self.measure()?;
            if reading.max_divergence > 0.0 {
                let speed = reading.motion.speed.max(self.spec().reference.faintest_speed());
                (self.controller.speed_scale, self.clock.unconverged_solves) = (speed, 0);
                self.with_rollback(|solver| solver.project(0.0, 0.0, Dither::new(0, 8 + pass).on(&solver.block)))?;
                self.find_eddy_viscosity();
            }
        }
        Ok(())
    }

    pub(super) fn add_noise(&mut self, amplitude: f64, seed: u64) -> Result<()> {
        let (grid, fields) = (self.block.grid, self.fields);
        for (axis, values) in noise::velocity(&self.domain, &self.config.ranks, amplitude, seed)?.enumerate() {
            transfer::write(&mut *self.backend, &grid, fields.spare[axis], Face(axis), &values);
            let seed = Dither::new(0, 12).on(&self.block).of_field(axis);
            self.backend.launch(Accumulate { grid, field: fields.spare[axis], seed, increment: fields.current[axis] });
        }
        Ok(())
    }

    /// Spreads the markers evenly over the plane of the frames, by an additive recurrence.
    pub(super) fn seed_markers(&mut self) {
        let (domain, count) = (&self.domain, self.spec().output.marker_count());
        let (normal, at) = self.spec().output.frames.as_ref().map_or((2, 0.0), |frames| frames.plane());
        let [across, up] = crate::grid::other_axes(normal);
        let candidates = (1..100 * count).map(|number| {
            let mut point = [at; 3];
            for (axis, step) in [(across, 0.754_877_666_246_692_7), (up, 0.569_840_290_998_053_2)] {
                point[axis] = domain.origin[axis] + (number as f64 * step).fract() * domain.size()[axis];
            }
            point
        });
        let in_fluid = candidates
            .filter(|&point| self.immersed.as_ref().is_none_or(|immersed| immersed.bodies.distance(point) > 0.0));
        let positions: Vec<f64> = in_fluid.take(count).flat_map(|point| domain.in_cells(point)).collect();
        if count > 0 {
            self.backend.upload(self.fields.markers, 0, &positions);
        }
    }
}
