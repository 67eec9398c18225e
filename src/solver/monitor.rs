//! Measures the flow on the device.

use super::{Reading, Solver};
use crate::case::spec::SideKind;
use crate::error::Result;
use crate::grid::TEMPERATURE;
use crate::kernel::{Buffer, Change, Monitor, TOTALS_LEN, Weights, slot};
use crate::setup::forcing::Motion;
use crate::setup::stability::CONTROL_INTERVAL;

/// Where these lie among the scalars: the monitor; for each field its change since the last check for
/// a steady state, and over a step; the extremes of the force's components and of temperature; the sensors.
pub const MONITOR_AT: usize = slot::TALLY_END;
pub const CHANGES_AT: usize = MONITOR_AT + TOTALS_LEN;
pub const STEP_CHANGES_AT: usize = CHANGES_AT + 4 * TOTALS_LEN;
const EXTREMES_AT: usize = STEP_CHANGES_AT + 4 * TOTALS_LEN;
pub const SENSORS_AT: usize = EXTREMES_AT + 4 * TOTALS_LEN;

/// What a reduction stored.
pub struct Totals {
    pub sums: [f64; 4],
    pub peaks: [f64; 4],
    /// The cell of the first peak.
    pub cell: [isize; 3],
}

impl Totals {
    /// The `number`th from `start` on.
    pub fn at(scalars: &[f64], start: usize, number: usize) -> Self {
        let values = &scalars[start + number * TOTALS_LEN..];
        Self {
            sums: std::array::from_fn(|i| values[i]),
            peaks: std::array::from_fn(|i| values[4 + i]),
            cell: std::array::from_fn(|i| values[8 + i] as isize),
        }
    }
}

impl Solver {
    pub(super) fn launch_measurements(&mut self) {
        let (grid, fields, span) = (self.grid, self.fields, self.clock.peak_driving.warmth);
        let (velocity, temperature, scalars) = (fields.velocity(), fields.temperature(), fields.scalars);
        self.backend.launch(Monitor {
            grid,
            velocity,
            pressure: fields.pressure,
            temperature,
            scalars,
            at: MONITOR_AT,
        });
        self.launch_sensors(0);
        for (number, field) in
            fields.force.into_iter().chain([temperature]).enumerate().filter(|(_, field)| field.exists())
        {
            self.backend.launch(Change {
                grid,
                field,
                earlier: Buffer::NONE,
                span,
                scalars,
                at: EXTREMES_AT + number * TOTALS_LEN,
            });
        }
    }

    /// Reads the sensors into one of their slots. Slot 0 is for the end of a batch, and the others for the steps within it.
    pub(super) fn launch_sensors(&mut self, slot: usize) {
        self.evaluate_force();
        if self.immersion.is_some() {
            let rates = self.bare_predictor(Weights { slope: 1.0, pressure: 1.0, ..Weights::default() });
            self.backend.launch(rates);
        }
        self.sensors.launch(&mut *self.backend, &self.fields, slot, self.clock.time);
    }

    /// `steps` have been taken since the last reading.
    pub(super) fn interpret(&mut self, scalars: &[f64], steps: u64) -> Reading {
        let increments = self.take_increments(scalars);
        let (spec, cells) = (self.spec(), self.grid.cell_count() as f64);
        let Totals { sums: [energy, enstrophy, pressure, broken], peaks: [speed, rate, max_divergence, _], cell } =
            Totals::at(scalars, MONITOR_AT, 0);
        let pressure_level = match &self.immersion {
            _ if spec.has_open_side() => self.datum.pressure,
            Some(immersion) => {
                -pressure / immersion.fluid_cells as f64 - self.datum.head(spec, self.clock.time)(immersion.centroid)
            }
            None => -pressure / cells,
        };
        let force = self.drive.uniform_force()
            + (0..3).map(|axis| Totals::at(scalars, EXTREMES_AT, axis).peaks[0]).sum::<f64>();
        let (extremes, [low, high]) = (Totals::at(scalars, EXTREMES_AT, TEMPERATURE), self.clock.peak_driving.warmth);
        let temperatures = [high - extremes.peaks[2], low + extremes.peaks[1]];
        let sensors = |slot: usize| self.sensors.values(scalars, slot, spec, &self.datum, pressure_level);
        let slots = (1..steps.min(CONTROL_INTERVAL) as usize).chain([0]).filter(|_| self.immersion.is_some());
        let mut forces = Vec::with_capacity(slots.clone().count() * (1 + self.sensors.forces.len()));
        for slot in slots {
            forces.push(self.sensors.times[slot]);
            forces.extend(sensors(slot).skip(self.sensors.forces.start).take(self.sensors.forces.len()));
        }
        Reading {
            kinetic_energy: energy / cells,
            enstrophy: enstrophy / cells,
            max_divergence,
            motion: Motion { speed, rate, warmth: crate::setup::forcing::hull(temperatures, [0.0; 2]), force },
            sensors: sensors(0).collect(),
            forces,
            temperatures,
            pressure_level,
            is_finite: broken == 0.0 && energy.is_finite(),
            fastest_place: self.grid.position(TEMPERATURE, cell),
            warmest_place: self.grid.position(TEMPERATURE, extremes.cell),
            increments,
        }
    }

    pub(super) fn measure(&mut self) -> Result<Reading> {
        self.launch_measurements();
        let scalars = self.backend.download(self.fields.scalars, 0..self.sensors.end())?;
        Ok(self.interpret(&scalars, 0))
    }

    /// Measures the flow as it is.
    pub(super) fn refresh(&mut self) -> Result<()> {
        let reading = self.measure()?;
        self.accept(reading)
    }

    /// The largest speed and the widest range of temperature that the flow has had, or has been driven to.
    pub fn scales(&self) -> [f64; 2] {
        let peak = self.clock.peak_flow.max(self.clock.peak_driving).max(self.reading.motion);
        [peak.speed.max(self.clock.speed_scale), peak.temperature_spread()]
    }

    /// Whether a closed box is fed more than it loses. The projection spreads the excess over all cells.
    pub fn is_overfed(&self) -> bool {
        let (spec, length) = (self.spec(), self.grid.longest_side());
        let explained = 1e-3 + 2.0 * self.noise() * length / self.grid.min_spacing();
        spec.has_side(SideKind::Inflow)
            && !spec.has_open_side()
            && self.clock.unconverged_solves == 0
            && self.reading.max_divergence * length > explained * self.clock.speed_scale.max(self.reading.motion.speed)
    }

    /// The error that rounding and the pressure solve leave in a value, relative to the largest.
    pub(super) fn noise(&self) -> f64 {
        32.0 * self.spec().precision.epsilon() + self.poisson.tolerance()
    }
}
