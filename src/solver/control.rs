//! Steps in batches. Between batches the flow is measured and checked, and the step is chosen anew.

use super::driving::{self, Motion};
use super::pressure::Poisson;
use super::step_size::{CONTROL_INTERVAL, spread};
use super::{Reading, Solver};
use crate::error::{Error, Result};
use crate::grid::TEMPERATURE;
use crate::kernel::{Buffer, Change, Duplicate, Monitor, TOTALS_LEN, Weights, slot};

/// Where the monitor, the change of each field and the sensors lie among the scalars.
const MONITOR_AT: usize = slot::TALLY_END;
const CHANGES_AT: usize = MONITOR_AT + TOTALS_LEN;
pub const SENSORS_AT: usize = CHANGES_AT + 4 * TOTALS_LEN;
/// A flow this many times faster than anything that drives it has blown up.
const RUNAWAY: f64 = 1e3;
/// The most that the automatic step grows from one control to the next.
const MAX_GROWTH: f64 = 1.5;

impl Solver {
    /// Steps until the next control, until `last_step`, or until time `target`, whichever is first.
    pub fn advance(&mut self, target: f64, last_step: u64) -> Result<()> {
        let stop = (self.clock.steps + 1).next_multiple_of(CONTROL_INTERVAL).min(last_step);
        if self.clock.steps >= stop || self.clock.time >= target {
            return Ok(());
        }
        self.in_pool(|solver| {
            let scalars = solver.reliably(|solver| {
                while solver.clock.steps < stop && solver.clock.time < target {
                    let (dt, arrives) = spread(solver.clock.step_limit, target - solver.clock.time);
                    solver.step(dt, if arrives { target } else { solver.clock.time + dt });
                }
                solver.launch_measurements();
                if solver.is_steady_check_due() {
                    solver.launch_changes();
                }
            })?;
            let reading = solver.interpret(&scalars);
            solver.accept(reading)?;
            if solver.is_steady_check_due() {
                let changes = solver.spec().transported().map(|field| scalars[CHANGES_AT + field * TOTALS_LEN + 4]);
                solver.clock.change_rate =
                    Some(changes.fold(0.0, f64::max) / (solver.clock.time - solver.clock.earlier_time));
                solver.remember_fields();
            }
            if solver.is_at_control() {
                solver.choose_step();
            }
            Ok(())
        })
    }

    pub fn is_at_control(&self) -> bool {
        self.clock.steps.is_multiple_of(CONTROL_INTERVAL)
    }

    pub fn is_steady(&self) -> bool {
        self.clock.change_rate.zip(self.spec().time.steady).is_some_and(|(rate, steady)| rate < steady)
    }

    /// Runs `work` and returns the scalars after it. If a pressure solve needed more iterations than
    /// were queued, the work is undone and run again with more.
    pub(super) fn reliably(&mut self, work: impl Fn(&mut Self)) -> Result<Vec<f64>> {
        let clock = self.clock;
        self.copy_backup(false);
        loop {
            work(self);
            let scalars = self.backend.download(self.fields.scalars, 0..self.sensors.end())?;
            let Poisson::Iterative(solver) = &mut self.poisson else { return Ok(scalars) };
            let starved = scalars[slot::STARVED] > 0.0;
            solver.adjust_budget(scalars[slot::MOST_ITERATIONS] as u32, starved);
            self.backend.upload(self.fields.scalars, 0, &[0.0; slot::TALLY_END]);
            if !starved {
                self.clock.pressure_iterations += scalars[slot::TOTAL_ITERATIONS] as u64;
                self.clock.unconverged_solves += scalars[slot::UNCONVERGED] as u64;
                return Ok(scalars);
            }
            self.clock = clock;
            self.copy_backup(true);
            self.apply_conditions();
        }
    }

    fn copy_backup(&mut self, restore: bool) {
        for (live, &copy) in self.evolving().zip(&self.backup) {
            self.backend.launch(if restore {
                Duplicate { from: copy, to: live }
            } else {
                Duplicate { from: live, to: copy }
            });
        }
    }

    fn launch_measurements(&mut self) {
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
        if self.immersion.is_some() {
            self.evaluate_force(self.clock.time, false);
            let rates = self.bare_predictor(Weights { slope: 1.0, pressure: 1.0, ..Weights::default() });
            self.backend.launch(rates);
        }
        self.sensors.launch(&mut *self.backend, &fields);
    }

    fn interpret(&self, scalars: &[f64]) -> Reading {
        let totals = &scalars[MONITOR_AT..MONITOR_AT + TOTALS_LEN];
        let cells = self.grid.cell_count() as f64;
        let fluid_cells = self.immersion.as_ref().map_or(cells, |immersion| immersion.fluid_cells as f64);
        let has_level = self.spec().has_side(crate::case::spec::SideKind::Outflow);
        let pressure_offset = if has_level { 0.0 } else { totals[2] / fluid_cells };
        Reading {
            kinetic_energy: totals[0] / cells,
            enstrophy: totals[1] / cells,
            pressure_offset,
            is_finite: totals[3] == 0.0 && totals[0].is_finite(),
            motion: Motion { speed: totals[4], rate: totals[5], temperature: totals[7], force: 0.0 },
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
    fn accept(&mut self, reading: Reading) -> Result<()> {
        let (spec, clock, driven) = (self.spec(), &self.clock, self.clock.peak_driving);
        let plausible = driven.speed + driven.acceleration(spec) * clock.time;
        let has_run_away = |value: f64, scale: f64| clock.steps > 0 && scale > 0.0 && value > RUNAWAY * scale;
        if reading.is_finite
            && !has_run_away(reading.motion.speed, plausible)
            && !has_run_away(reading.motion.temperature, driven.temperature)
        {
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

    pub fn choose_step(&mut self) {
        let (spec, grid, clock, stability) = (self.spec(), &self.grid, &self.clock, self.stability());
        let measured = self.reading.motion;
        // A flow that is speeding up is taken to go on doing so until the next control.
        let growth = if clock.last_rate > 0.0 { (measured.rate / clock.last_rate).clamp(1.0, 2.0) } else { 1.0 };
        let expected = Motion { speed: measured.speed * growth, rate: measured.rate * growth, ..measured };
        let is_unsteady = driving::unsteady(spec).next().is_some();
        let mut imposed = if is_unsteady { driving::imposed(spec, grid, clock.time) } else { self.imposed_at_start };
        let mut limit = spec.time.dt.unwrap_or_else(|| {
            let limit = stability.automatic(&expected.max(imposed));
            if clock.steps == 0 { limit } else { limit.min(MAX_GROWTH * clock.step_limit) }
        });
        if is_unsteady {
            // The bound on halving keeps a jump in an expression from stopping the clock.
            let shortest = stability.automatic(&expected.max(imposed)) / if clock.steps == 0 { 1024.0 } else { 256.0 };
            while spec.time.dt.is_none()
                && limit > 2.0 * shortest
                && !driving::is_resolved(spec, grid, clock.time, limit, CONTROL_INTERVAL)
            {
                limit /= 2.0;
            }
            let ahead = [0.27, 0.61, 1.0]
                .map(|part| driving::imposed(spec, grid, clock.time + part * limit * CONTROL_INTERVAL as f64));
            imposed = ahead.into_iter().fold(imposed, Motion::max);
            if spec.time.dt.is_none() {
                limit = limit.min(stability.automatic(&expected.max(imposed)));
            }
        }
        let both = measured.max(imposed);
        let speed_scale = both.speed + both.acceleration(spec) * limit;
        let peak_driving = clock.peak_driving.max(if clock.steps == 0 { both } else { imposed });
        self.clock =
            super::Clock { step_limit: limit, last_rate: measured.rate, speed_scale, peak_driving, ..self.clock };
    }

    /// The change is taken over a time long enough for it to stand out from rounding.
    fn is_steady_check_due(&self) -> bool {
        let Some(steady) = self.spec().time.steady else { return false };
        let solve_error = if let Poisson::Iterative(solver) = &self.poisson { solver.tolerance() } else { 0.0 };
        let noise = (32.0 * self.spec().precision.epsilon() + solve_error)
            * self.clock.speed_scale.max(self.clock.peak_driving.temperature);
        self.is_at_control() && self.clock.time - self.clock.earlier_time > noise / steady
    }

    fn remembered(&self) -> impl Iterator<Item = (usize, Buffer, Buffer)> + use<> {
        let fields = self.fields;
        (0..4)
            .map(move |field| (field, fields.current[field], fields.earlier[field]))
            .filter(|(.., earlier)| earlier.exists())
    }

    fn launch_changes(&mut self) {
        for (number, field, earlier) in self.remembered() {
            let at = CHANGES_AT + number * TOTALS_LEN;
            self.backend.launch(Change { grid: self.grid, field, earlier, scalars: self.fields.scalars, at });
        }
    }

    pub(super) fn remember_fields(&mut self) {
        self.remembered().for_each(|(_, from, to)| self.backend.launch(Duplicate { from, to }));
        self.clock.earlier_time = self.clock.time;
    }
}
