//! Initial conditions: the fields that a flow starts from, made to fit its sides, its bodies and continuity.

use super::{Solver, noise};
use crate::case::field::{Field, TEMPERATURE};
use crate::error::Result;
use crate::fields::transfer;
use crate::grid::Location::Face;
use crate::kernel::{Accumulate, Dither, Evaluate};
use crate::snapshot::Snapshot;
use std::sync::Arc;

/// What is known of the fields that a flow starts from.
struct Given {
    lacks_pressure: bool,
    /// The fields that come from a flow round the same bodies, and so already satisfy their surface conditions.
    fitting: Vec<Field>,
}

impl Solver {
    /// Starts the flow at t = 0 from the fields in `written`, and the case's expressions for the rest.
    /// `unmasked` has the fields as they were before the bodies were written over them, if they may be this flow's own.
    pub fn start(&mut self, written: &[Field], unmasked: Vec<Snapshot>) -> Result<()> {
        let spec = self.spec();
        let velocity = spec.initial.velocity.iter().flatten().map(|formula| formula.expression.clone()).enumerate();
        let scalars = spec.scalars().filter_map(|field| {
            Some((field, Arc::new(self.reference_state.stored(field, &spec.scalar(field)?.initial.expression))))
        });
        for (field, expression) in velocity.chain(scalars).collect::<Vec<_>>() {
            if expression.constant() != Some(0.0) && !written.contains(&Field::transported(field)) {
                let apertures = self.fields.apertures;
                self.backend.launch(Evaluate {
                    domain: self.block.clone(),
                    mesh: self.fields.mesh,
                    expression,
                    field,
                    side: None,
                    time: 0.0,
                    quadrature: Default::default(),
                    plane_start: 0,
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

    /// Replaces a field in mid-run by values as the outputs give them. Call [`Self::start_afresh`] before the next step.
    pub fn replace_field(&mut self, field: Field, values: Vec<f64>) -> Result<()> {
        // The reference state can change only before the first step, since the means and the peaks are relative to it.
        if field == Field::Temperature && self.clock.steps == 0 {
            let pressure = self.snapshot(Field::Pressure)?.values;
            self.fit_reference_state(values.iter().copied());
            self.write_field(Field::Pressure, self.clock.time, pressure)?;
        }
        self.write_field(field, self.clock.time, values)?;
        self.apply_conditions();
        self.diagnostics.reading = self.measure()?;
        Ok(())
    }

    /// Restarts time stepping from the present fields, discarding the history of earlier steps.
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
            let motion = self.measure()?.scales;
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
                let speed = reading.scales.speed.max(self.spec().reference.faintest_speed());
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
            transfer::write(&mut *self.backend, &grid, fields.next[axis], Face(axis), &values);
            let seed = Dither::new(0, 12).on(&self.block).of_field(axis);
            self.backend.launch(Accumulate { grid, field: fields.next[axis], seed, increment: fields.current[axis] });
        }
        Ok(())
    }
}
