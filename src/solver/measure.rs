//! Measures the flow on the device, and judges whether it has blown up or become steady.

use super::driving::{self, Motion};
use super::pressure::Poisson;
use super::{Reading, Solver};
use crate::case::spec::SideKind;
use crate::error::{Error, Result};
use crate::grid::TEMPERATURE;
use crate::kernel::{Buffer, Change, Duplicate, Monitor, TOTALS_LEN, Weights, slot};

/// Where the monitor, the change of each field, each component of the force and the sensors lie
/// among the scalars.
const MONITOR_AT: usize = slot::TALLY_END;
const CHANGES_AT: usize = MONITOR_AT + TOTALS_LEN;
const FORCES_AT: usize = CHANGES_AT + 4 * TOTALS_LEN;
pub const SENSORS_AT: usize = FORCES_AT + 3 * TOTALS_LEN;
/// A flow this many times faster than anything that drives it has blown up.
const RUNAWAY: f64 = 1e3;

/// The first maximum of the `number`th totals from `start` on.
fn first_peak(scalars: &[f64], start: usize, number: usize) -> f64 {
    scalars[start + number * TOTALS_LEN + 4]
}

impl Solver {
    pub(super) fn launch_measurements(&mut self) {
        let (grid, fields) = (self.grid, self.fields);
        let (velocity, temperature) = (fields.velocity(), fields.temperature());
        self.backend.launch(Monitor {
            grid,
            velocity,
            pressure: fields.pressure,
            temperature,
            scalars: fields.scalars,
            at: MONITOR_AT,
        });
        self.evaluate_force(self.clock.time, false);
        for (axis, field) in fields.force.into_iter().enumerate().filter(|(_, force)| force.exists()) {
            self.backend.launch(Change {
                grid,
                field,
                earlier: Buffer::NONE,
                scalars: fields.scalars,
                at: FORCES_AT + axis * TOTALS_LEN,
            });
        }
        if self.immersion.is_some() {
            let rates = self.bare_predictor(Weights { slope: 1.0, pressure: 1.0, ..Weights::default() });
            self.backend.launch(rates);
        }
        self.sensors.launch(&mut *self.backend, &fields);
    }

    pub(super) fn interpret(&self, scalars: &[f64]) -> Reading {
        let totals = &scalars[MONITOR_AT..MONITOR_AT + TOTALS_LEN];
        let cells = self.grid.cell_count() as f64;
        let fluid_cells = self.immersion.as_ref().map_or(cells, |immersion| immersion.fluid_cells as f64);
        let has_level = self.spec().has_side(SideKind::Outflow);
        let pressure_offset = if has_level { 0.0 } else { totals[2] / fluid_cells };
        let force =
            (0..3).map(|axis| first_peak(scalars, FORCES_AT, axis) + self.spec().uniform_force()[axis].abs()).sum();
        Reading {
            kinetic_energy: totals[0] / cells,
            enstrophy: totals[1] / cells,
            pressure_offset,
            is_finite: totals[3] == 0.0 && totals[0].is_finite(),
            motion: Motion { speed: totals[4], rate: totals[5], temperature: totals[7], force },
            max_divergence: totals[6],
            fastest_place: self.grid.position(TEMPERATURE, std::array::from_fn(|a| totals[8 + a] as isize)),
            sensors: self.sensors.values(scalars, pressure_offset),
        }
    }

    pub(super) fn measure(&mut self) -> Result<Reading> {
        self.launch_measurements();
        let scalars = self.backend.download(self.fields.scalars, 0..self.sensors.end())?;
        Ok(self.interpret(&scalars))
    }

    /// Measures the flow as it is.
    pub(super) fn refresh(&mut self) -> Result<()> {
        let reading = self.measure()?;
        self.accept(reading)
    }

    /// Keeps a reading, unless it shows a blow-up.
    pub(super) fn accept(&mut self, reading: Reading) -> Result<()> {
        let (spec, clock) = (self.spec(), &self.clock);
        let driven = clock.peak_driving.max(Motion { force: reading.motion.force, ..Motion::default() });
        let plausible = driven.speed + driven.acceleration(spec) * clock.time;
        // Samples may miss a small, brief drive, so a scale is never taken to be below the case's unit.
        let has_run_away = reading.motion.speed > RUNAWAY * plausible.max(spec.reference.velocity)
            || reading.motion.temperature > RUNAWAY * driven.temperature.max(1.0)
            || clock.step_limit < 1e-12 * clock.time;
        if reading.is_finite && (clock.steps == 0 || !has_run_away) {
            self.reading = reading;
            return Ok(());
        }
        let located = if reading.is_finite && reading.motion.speed > 0.0 { &reading } else { &self.reading };
        let place: Vec<String> =
            located.fastest_place[..self.grid.dim].iter().map(|along| format!("{along:.4}")).collect();
        let sign = if reading.is_finite { "it runs away near" } else { "it is not finite, and was last fastest near" };
        Err(Error::Diverged(format!(
            "the flow blew up by step {} (t = {:.6}): {sign} ({}). Likely cause: {}",
            clock.steps,
            clock.time,
            place.join(", "),
            self.plan.diagnosis(&self.reading.motion, clock.unconverged_solves)
        )))
    }

    /// The change is taken over a time long enough for it to stand out from rounding.
    pub(super) fn is_steady_check_due(&self) -> bool {
        let Some(steady) = self.spec().time.steady else { return false };
        let noise = self.noise() * self.clock.speed_scale.max(self.clock.peak_driving.temperature);
        self.is_at_control() && self.clock.time - self.clock.earlier_time > noise / steady
    }

    fn remembered(&self) -> impl Iterator<Item = (usize, Buffer, Buffer)> + use<> {
        let fields = self.fields;
        (0..4)
            .map(move |field| (field, fields.current[field], fields.earlier[field]))
            .filter(|(.., earlier)| earlier.exists())
    }

    pub(super) fn launch_changes(&mut self) {
        for (number, field, earlier) in self.remembered() {
            let at = CHANGES_AT + number * TOTALS_LEN;
            self.backend.launch(Change { grid: self.grid, field, earlier, scalars: self.fields.scalars, at });
        }
    }

    pub(super) fn remember_fields(&mut self) {
        self.remembered().for_each(|(_, from, to)| self.backend.launch(Duplicate { from, to }));
        self.clock.earlier_time = self.clock.time;
    }

    pub(super) fn note_change_rate(&mut self, scalars: &[f64]) {
        let (spec, clock) = (self.spec(), &self.clock);
        let change = spec.transported().map(|field| first_peak(scalars, CHANGES_AT, field)).fold(0.0, f64::max);
        let coming = driving::coming_change(spec, &self.grid, clock.time, clock.dt);
        self.clock.change_rate = Some((change / (clock.time - clock.earlier_time)).max(coming));
        self.remember_fields();
    }

    /// Whether a closed box is fed more than it loses. The projection spreads the excess over all cells.
    pub fn is_overfed(&self) -> bool {
        let (spec, length) = (self.spec(), self.grid.longest_side());
        let explained = 1e-3 + 2.0 * self.noise() * length / self.grid.min_spacing();
        spec.has_side(SideKind::Inflow)
            && !spec.has_side(SideKind::Outflow)
            && self.clock.unconverged_solves == 0
            && self.reading.max_divergence * length > explained * self.clock.speed_scale.max(self.reading.motion.speed)
    }

    /// The error that rounding and the pressure solve leave in a value, relative to the largest.
    fn noise(&self) -> f64 {
        let solve_error = if let Poisson::Iterative(solver) = &self.poisson { solver.tolerance() } else { 0.0 };
        32.0 * self.spec().precision.epsilon() + solve_error
    }
}
