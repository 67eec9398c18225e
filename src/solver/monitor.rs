//! Has the diagnostics measure the solver's flow.

use super::Solver;
use super::time::plan::Substep;
use crate::case::field::TEMPERATURE;
use crate::case::sides::SideKind;
use crate::diagnostics::monitor::Diagnostics;
use crate::diagnostics::reading::Reading;
use crate::error::Result;
use crate::grid::Point;
use crate::kernel::{Monitor, Predict, Transport, Weights};
use crate::setup::limit::Limit;
use crate::setup::reference_state::ambient_pressure;
use crate::setup::stability::CONTROL_INTERVAL;

impl Solver {
    pub(super) fn launch_measurements(&mut self) {
        self.launch_sensors(0);
        self.diagnostics.launch_totals(
            &mut *self.backend,
            &self.fields,
            self.controller.peak_driving.temperature_range,
        );
    }

    /// Reads the sensors into one of their slots. Slot 0 is for the end of a batch, and the others for the steps within it.
    pub(super) fn launch_sensors(&mut self, slot: usize) {
        self.evaluate_force();
        let moment = self.recall_surfaces();
        self.launch_tendencies();
        self.diagnostics.sensors.launch(&mut *self.backend, &self.fields, slot, self.clock.time, moment);
        self.launch_moving_loads(self.diagnostics.sensors.slot_start(slot));
        if slot > 0 && self.diagnostics.has_level_in_forces {
            Diagnostics::launch_flow_totals(&mut *self.backend, &self.fields, slot);
        }
    }

    /// Puts in `next` what the fluid would gain in the cells round the bodies, from which their loads follow.
    pub(super) fn launch_tendencies(&mut self) {
        let (cells, weights) =
            (Some(self.fields.window), Weights { tendency: 1.0, pressure: 1.0, ..Weights::default() });
        if !self.fields.window.is_empty() {
            self.backend.launch(Predict { cells, ..self.bare_predictor(weights) });
            (0..self.domain.dim).for_each(|field| self.sever_links(field, &weights));
            self.drop_contact();
            if self.fields.friction[TEMPERATURE].exists() {
                self.backend.launch(Transport { cells, ..self.bare_transport(TEMPERATURE, weights) });
            }
        }
    }

    /// The first stage of a batch's last step shows how fast the flow changes, from which the error of a step follows.
    pub(super) fn measure_change(&mut self, substep: &Substep) {
        if substep.number == 0 && (self.clock.steps + 1).is_multiple_of(self.controller.batch_len()) {
            let (spec, dt, length) = (&self.config.case.spec, substep.step.dt, substep.stage.length());
            self.diagnostics.launch_step_changes(&mut *self.backend, spec, &self.fields, dt, length);
        }
    }

    /// `steps` have been taken since the last reading.
    pub(super) fn interpret(&mut self, scalars: &mut [f64], steps: u64) -> Result<Reading> {
        (0..steps.max(1) as usize)
            .filter(|_| self.has_motion())
            .for_each(|slot| self.add_exact_buoyancy(scalars, slot));
        if steps > 0 {
            self.clock.last_bulk_force = Some(self.bulk_force(scalars, self.clock.steps));
        }
        let within = (1..steps).map(|step| self.bulk_force(scalars, self.clock.steps - steps + step));
        let bulk_forces: Vec<_> =
            [self.clock.last_bulk_force.unwrap_or(self.clock.bulk_force)].into_iter().chain(within).collect();
        self.diagnostics.interpret(
            &self.config.case.spec,
            &self.reference_state,
            self.immersed.as_deref(),
            scalars,
            &bulk_forces,
        )
    }

    pub(super) fn measure(&mut self) -> Result<Reading> {
        self.launch_measurements();
        let mut scalars = self.backend.download(self.fields.scalars, 0..self.diagnostics.scalar_count())?;
        self.interpret(&mut scalars, 0)
    }

    /// A reading that also has the shear on the walls and the torques on the bodies.
    pub fn full_reading(&mut self) -> Result<Reading> {
        self.diagnostics.watch_loads(&mut *self.backend, &self.config.case.spec, self.immersed.as_deref())?;
        self.in_pool(Self::measure)
    }

    /// Where the limit that has set most steps is tightest now. Some limits have no place.
    pub fn place_of_step_limit(&mut self) -> Result<Option<Point>> {
        let peak = match self.clock.main_limit().map(|(limit, _)| limit) {
            Some(Limit::Convection | Limit::Waves) => Monitor::RATE,
            Some(Limit::EddyDiffusion) => Monitor::EDDY_RATE,
            Some(Limit::Diffusion) => return Ok(self.domain.is_stretched().then(|| self.domain.smallest_cell())),
            Some(Limit::Truncation | Limit::Lag) => return Ok(self.clock.most_changed),
            _ => return Ok(None),
        };
        self.locate(peak).map(Some)
    }

    /// Where one of [`Monitor`]'s maxima lies.
    pub fn locate(&mut self, peak: usize) -> Result<Point> {
        self.in_pool(|solver| solver.diagnostics.locate(&mut *solver.backend, &solver.fields, peak))
    }

    /// It is zero for a fixed body that is wet all over.
    pub fn force_of_unit_pressure(&self, body: usize, axis: usize) -> f64 {
        self.diagnostics.sensors.force_of_unit_pressure(body * self.domain.dim + axis)
    }

    /// The part of a body's force along an axis that the ambient pressure exerts, and that its coefficients leave out.
    pub fn ambient_force(&self, body: usize, axis: usize, time: f64) -> f64 {
        match self.force_of_unit_pressure(body, axis) {
            0.0 => 0.0,
            area => area * ambient_pressure(self.spec(), time),
        }
    }

    /// A body's present force coefficient along an axis.
    pub fn coefficient(&self, body: usize, axis: usize) -> f64 {
        let force = self.reading().sensors[self.diagnostics.sensors.forces.start + body * self.domain.dim + axis];
        self.spec().coefficient(force - self.ambient_force(body, axis, self.clock.time))
    }

    /// Measures the flow as it is.
    pub(super) fn refresh(&mut self) -> Result<()> {
        let reading = self.measure()?;
        self.accept(reading)
    }

    /// The largest speed and the widest range of temperature that the flow has had, or has been driven to.
    pub fn scales(&self) -> [f64; 2] {
        self.controller.scales(self.reading())
    }

    pub fn peak_speed(&self) -> f64 {
        self.controller.peak_speed(self.reading())
    }

    /// The largest speed, against which a flaw in the flow counts. One that has all but died away is judged against what it was.
    pub fn judging_speed(&self) -> f64 {
        self.reading().scales.speed.max(0.01 * self.scales()[0])
    }

    /// What the last pressure solve's errors count against. A flow that has just been stopped keeps the rounding of that.
    pub(super) fn solved_speed(&self) -> f64 {
        let speed = self.controller.speed_scale.max(self.reading().scales.speed);
        if self.has_jumped_within(CONTROL_INTERVAL) { self.scales()[0] } else { speed }
    }

    /// Whether rounding defeated a solve that saw no fault in itself, as it can where cells are very long.
    pub fn is_left_divergent(&self) -> bool {
        let allowed = (10.0 * self.poisson.tolerance()).max(1e-2) * self.solved_speed() / self.domain.min_spacing();
        self.reading().max_divergence > allowed && self.clock.unconverged_solves == 0 && !self.has_mass_imbalance()
    }

    /// Whether a closed box is fed more than it loses. The projection spreads the excess over all cells.
    pub fn has_mass_imbalance(&self) -> bool {
        let (spec, length) = (self.spec(), self.domain.longest_side());
        let explained = 1e-3 + 2.0 * self.noise() * length / self.domain.min_spacing();
        spec.has_side(SideKind::Inflow)
            && !spec.has_open_side()
            && self.clock.unconverged_solves == 0
            && self.reading().max_divergence * length > explained * self.solved_speed()
    }

    /// The error that rounding and the pressure solve leave in a value, relative to the largest.
    pub(super) fn noise(&self) -> f64 {
        32.0 * self.spec().precision.epsilon() + self.poisson.tolerance()
    }
}
