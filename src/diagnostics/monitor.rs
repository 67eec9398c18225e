//! Launches the measurements of a flow, and turns their totals into a reading.

use super::forces::{MOST_TORQUE_SUMS, bulk_force_name, forces, settle_pressure_weights, torques};
use super::heat_flow::{heat_flow, nusselt};
use super::moving_loads::{self, Load, power_name};
use super::probes::probes;
use super::reading::{Increment, Reading};
use super::sensors::{Sensor, Sensors};
use super::totals::{CUT_CELLS_AT, EXTREMES_AT, MONITOR_AT, SENSORS_AT, SOLID_AT, STEP_CHANGES_AT};
use super::wall_shear;
use crate::case::field::{Field, TEMPERATURE};
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::error::Result;
use crate::fields::arrays::Fields;
use crate::geometry::ImmersedBoundary;
use crate::grid::Location::Centre;
use crate::grid::{Location, Point, padded};
use crate::kernel::{Backend, Buffer, Change, Divergence, FinalReduction, Monitor, StepChange, TOTALS_LEN, Totals};
use crate::ranks::Ranks;
use crate::setup::flow_scales::FlowScales;
use crate::setup::reference_state::ReferenceState;
use crate::vector::hull;

pub struct Diagnostics {
    domain: Domain,
    ranks: Ranks,
    pub sensors: Sensors,
    /// Whether a force depends on the pressure level, which in a closed box costs a sum over the grid.
    pub has_level_in_forces: bool,
    /// The sensors of the torques and then the wall shear, if requested. `load_sums` is the most sums that they need.
    loads: Option<Sensors>,
    load_sums: usize,
    /// The last valid reading.
    pub reading: Reading,
    /// The temperature range against which the pending measurement of the extremes was launched.
    span: [f64; 2],
    /// The length of the step and of its first stage, while a measurement of that stage's changes is pending.
    measured_stage: Option<(f64, f64)>,
}

impl Diagnostics {
    pub fn new(
        backend: &mut dyn Backend,
        spec: &Spec,
        ranks: &Ranks,
        immersed: Option<&ImmersedBoundary>,
    ) -> Result<Self> {
        // The sensors are listed in the order of the history's columns.
        let (domain, mut sensors) = (spec.domain(), vec![]);
        let (block, points): (_, Vec<Point>) =
            (ranks.block(domain), spec.output.probes.iter().map(|point| padded(point, 0.0)).collect());
        let of_field = |field: Field| Ok((field, probes(domain, ranks, immersed, field, &points)?));
        let mut of_fields = Field::of(spec).map(of_field).collect::<Result<Vec<_>>>()?;
        for number in 0..points.len() {
            sensors.extend(of_fields.iter_mut().map(|(field, probes)| Sensor {
                name: format!("probe{number}_{}", field.name()),
                ..std::mem::take(&mut probes[number])
            }));
        }
        sensors.extend(immersed.into_iter().flat_map(|immersed| forces(spec, domain, immersed)));
        let heated = spec.sides().filter(|(_, side)| side.temperature.is_some());
        sensors.extend(heated.map(|(side, _)| nusselt(spec, &block, immersed, side)));
        if let Some(immersed) = immersed {
            let bodies = || spec.obstacles.iter().enumerate();
            sensors
                .extend(bodies().filter(|(_, body)| body.is_heated()).map(|(body, _)| heat_flow(spec, immersed, body)));
            // In a case without motion only sliding or pivoted bodies have torque columns, to keep the history compatible.
            let is_turned = |number: usize| {
                spec.has_motion()
                    || spec.obstacles[number / 3].velocity.is_some()
                    || spec.obstacles[number / 3].pivot.is_some()
            };
            let torques = if (0..3 * spec.obstacles.len()).any(is_turned) { torques(spec, immersed) } else { vec![] };
            sensors.extend(
                torques
                    .into_iter()
                    .enumerate()
                    .filter(|&(number, _)| is_turned(number) && (domain.dim == 3 || number % 3 == 2))
                    .map(|(_, torque)| torque),
            );
            sensors.extend(spec.movers().map(|body| Sensor {
                name: power_name(body),
                totals: moving_loads::totals(spec, body, Load::Power),
                ..Sensor::default()
            }));
        }
        sensors.extend(spec.bulk_velocities().map(|(axis, _)| Sensor {
            name: bulk_force_name(axis),

            ..Sensor::default()
        }));
        let has_level_in_forces = settle_pressure_weights(&mut sensors, domain, ranks)? && !spec.has_open_side();
        let sensors = Sensors::new(backend, &block, &sensors, SENSORS_AT, moving_loads::len(spec))?;
        let mut diagnostics = Self {
            domain: domain.clone(),
            ranks: ranks.clone(),
            sensors,
            has_level_in_forces,
            loads: None,
            load_sums: wall_shear::MOST_SUMS + MOST_TORQUE_SUMS * spec.obstacles.len(),
            reading: Reading::default(),
            span: [0.0; 2],
            measured_stage: None,
        };
        if spec.output.averages.is_some() {
            diagnostics.watch_loads(backend, spec, immersed)?;
        }
        Ok(diagnostics)
    }

    pub fn watch_loads(
        &mut self,
        backend: &mut dyn Backend,
        spec: &Spec,
        immersed: Option<&ImmersedBoundary>,
    ) -> Result<()> {
        if self.loads.is_none() {
            let block = self.ranks.block(&self.domain);
            let sensors: Vec<Sensor> = immersed
                .into_iter()
                .flat_map(|immersed| torques(spec, immersed))
                .chain(wall_shear::sensors(spec, &block, immersed))
                .collect();
            self.loads = Some(Sensors::new(backend, &block, &sensors, self.sensors.end(), 0)?);
        }
        Ok(())
    }

    /// The length of the buffer of scalars.
    pub fn scalar_count(&self) -> usize {
        self.sensors.end() + self.load_sums
    }

    fn monitor(fields: &Fields, slot: usize) -> Monitor {
        Monitor {
            mesh: fields.mesh,
            velocity: fields.velocity(),
            pressure: fields.pressure,
            apertures: fields.sliding_apertures(),
            by_capacity: false,
            located: 0,
            eddy_viscosity: fields.eddy_viscosity,
            scalars: fields.scalars,
            at: MONITOR_AT + slot * TOTALS_LEN,
        }
    }

    /// The centre of the cell in which one of [`Monitor`]'s maxima lies.
    pub fn locate(&self, backend: &mut dyn Backend, fields: &Fields, located: usize) -> Result<Point> {
        backend.launch(Monitor { located, ..Self::monitor(fields, 0) });
        let totals = backend.download(fields.scalars, MONITOR_AT..MONITOR_AT + TOTALS_LEN)?;
        Ok(self.domain.position(Centre, Totals::at(&totals, 0, 0).cell()))
    }

    /// Launches the sums over the flow that also give the pressure level. This may overwrite the first `next` field.
    pub fn launch_flow_totals(backend: &mut dyn Backend, fields: &Fields, slot: usize) {
        backend.launch(Self::monitor(fields, slot));
        // The cells that moving bodies cover have no pressure, so they must not count in its mean.
        if fields.covered_sides.exists() {
            backend.launch(Divergence {
                mesh: fields.mesh,
                velocity: fields.velocity(),
                apertures: fields.mobility,
                window: fields.window,
                keep: false,
                scale: 1.0,
                scalars: fields.scalars,
                final_reduction: Some(FinalReduction::Store(SOLID_AT + slot * TOTALS_LEN)),
                out: fields.next[0],
            });
        }
    }

    /// Launches the reductions for a reading. `span` is a range of temperature that includes the reference state's.
    pub fn launch_totals(&mut self, backend: &mut dyn Backend, fields: &Fields, span: [f64; 2]) {
        let (mesh, temperature, scalars) = (fields.mesh, fields.temperature(), fields.scalars);
        if fields.scalar_apertures.exists() {
            backend.launch(Monitor {
                velocity: fields.carrier(),
                apertures: fields.scalar_apertures,
                by_capacity: true,
                at: CUT_CELLS_AT,
                ..Self::monitor(fields, 0)
            });
        }
        for (number, field) in
            fields.force.into_iter().chain([temperature]).enumerate().filter(|(_, field)| field.exists())
        {
            backend.launch(Change {
                grid: mesh.grid,
                field,
                earlier: Buffer::NONE,
                span,
                scalars,
                at: EXTREMES_AT + number * TOTALS_LEN,
            });
        }
        self.loads
            .iter_mut()
            .for_each(|loads| loads.launch(backend, fields, 0, self.sensors.times[0], self.sensors.steps[0]));
        Self::launch_flow_totals(backend, fields, 0);
        self.span = span;
    }

    /// Measures the change over a step's first stage, of duration `length`. `next` must still hold the fields before it.
    pub fn launch_step_changes(
        &mut self,
        backend: &mut dyn Backend,
        spec: &Spec,
        fields: &Fields,
        dt: f64,
        length: f64,
    ) {
        for field in spec.transported() {
            let (before, after, at) = (fields.next[field], fields.current[field], STEP_CHANGES_AT + field * TOTALS_LEN);
            let open_ends = spec.open_ends(&fields.mesh, field);
            let (mesh, velocity, scalars) = (fields.mesh, fields.velocity(), fields.scalars);
            backend.launch(StepChange { mesh, field, open_ends, velocity, before, after, scalars, at });
        }
        self.measured_stage = Some((dt, length));
    }

    /// The increments of the velocity and of the temperature, if a step has been measured since the last call.
    fn take_increments(&mut self, spec: &Spec, scalars: &[f64]) -> Option<[Increment; 2]> {
        let ((dt, length), domain) = (self.measured_stage.take()?, &self.domain);
        let mut increments = [Increment { dt, ..Increment::default() }; 2];
        for field in spec.transported().filter(|&field| field <= TEMPERATURE) {
            let totals = Totals::at(scalars, STEP_CHANGES_AT, field);
            let [size, carried, laplacian, sharpest] = totals.peaks.map(|peak| peak / length);
            let most = &mut increments[usize::from(field == TEMPERATURE)];
            if size > most.size {
                (most.size, most.field, most.place) =
                    (size, field, domain.position(Location::of(field), totals.cell()));
            }
            if totals.sums[0] > 0.0 {
                let narrower = domain.width_beside(2 * field).min(domain.width_beside(2 * field + 1));
                let faces = (domain.cell_count() / domain.cells[field]) as f64;
                most.at_open_sides[field] = (totals.sums[0] / faces).sqrt() / (length * narrower);
            }
            (most.carried, most.laplacian, most.sharpest) =
                (most.carried.max(carried), most.laplacian.max(laplacian), most.sharpest.max(sharpest));
        }
        Some(increments)
    }

    /// Turns `scalars` into a reading. `bulk_forces` has, for each filled slot of the sensors, the preceding step's force.
    pub fn interpret(
        &mut self,
        spec: &Spec,
        reference_state: &ReferenceState,
        immersed: Option<&ImmersedBoundary>,
        scalars: &[f64],
        bulk_forces: &[Point],
    ) -> Result<Reading> {
        let bulk_force = bulk_forces[0];
        let (increments, cells) = (self.take_increments(spec, scalars), self.domain.cell_count() as f64);
        let flow @ Totals {
            sums: [energy, enstrophy, _, broken], peaks: [speed, rate, max_divergence, eddy_rate], ..
        } = Totals::at(scalars, MONITOR_AT, 0);
        // A cut cell has a smaller capacity, so a scalar passes through it faster.
        let rate = rate.max(Totals::at(scalars, CUT_CELLS_AT, 0).peaks[1]);
        let level_in = |slot: usize| {
            let slot = if self.has_level_in_forces { slot } else { 0 };
            let pressure = Totals::at(scalars, MONITOR_AT, slot).sums[2];
            match immersed {
                _ if spec.has_open_side() => reference_state.pressure,
                Some(immersed) => {
                    let volume = if spec.has_motion() {
                        cells - Totals::at(scalars, SOLID_AT, slot).sums[1]
                    } else {
                        immersed.fluid_volume
                    };
                    -pressure / volume.max(f64::MIN_POSITIVE)
                        - reference_state.head(spec, self.sensors.times[slot])(immersed.centroid)
                }
                None => -pressure / cells,
            }
        };
        let pressure_level = level_in(0);
        let force = reference_state.driving_acceleration(spec)
            + (0..3).map(|axis| Totals::at(scalars, EXTREMES_AT, axis).peaks[0]).sum::<f64>();
        let (extremes, [low, high]) = (Totals::at(scalars, EXTREMES_AT, TEMPERATURE), self.span);
        let temperatures = [high - extremes.peaks[2], low + extremes.peaks[1]];
        // The force that holds the bulk velocity acts on the bodies too, like the uniform force in the predictor.
        let reference_states: Vec<ReferenceState> =
            bulk_forces.iter().map(|&bulk_force| ReferenceState { bulk_force, ..*reference_state }).collect();
        let sensors = |slot: usize| self.sensors.values(scalars, slot, spec, &reference_states[slot], level_in(slot));
        let slots = (1..reference_states.len()).chain([0]).filter(|_| immersed.is_some());
        let mut forces = Vec::with_capacity(slots.clone().count() * (1 + self.sensors.forces.len()));
        for slot in slots {
            forces.push(if self.ranks.rank == 0 { self.sensors.times[slot] } else { 0.0 });
            forces.extend(sensors(slot).skip(self.sensors.forces.start).take(self.sensors.forces.len()));
        }
        let held = || spec.bulk_velocities().map(|(axis, _)| bulk_force[axis]);
        let loads: Vec<f64> = self
            .loads
            .iter()
            .flat_map(|loads| loads.values(scalars, 0, spec, &reference_states[0], pressure_level))
            .collect();
        let (forces, loads, mut sensors) =
            (self.ranks.sum(forces)?, self.ranks.sum(loads)?, self.ranks.sum(sensors(0).collect())?);
        sensors.truncate(sensors.len() - held().count());
        sensors.extend(held());
        let (torques, stresses) = loads.as_chunks().0.split_at_checked(spec.obstacles.len()).unwrap_or_default();
        Ok(Reading {
            wall_shear: wall_shear::walls(spec).zip(stresses.iter().copied()).collect(),
            torques: torques.into(),
            bulk_force,
            kinetic_energy: energy / cells,
            enstrophy: enstrophy / cells,
            max_divergence,
            scales: FlowScales { speed, rate, temperature_range: hull(temperatures, [0.0; 2]), force, eddy_rate },
            sensors,
            forces,
            temperatures,
            pressure_level,
            is_finite: broken + extremes.sums[0] == 0.0 && energy.is_finite(),
            fastest_place: self.domain.position(Centre, flow.cell()),
            warmest_place: self.domain.position(Centre, extremes.cell()),
            increments,
        })
    }
}
