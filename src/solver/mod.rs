//! The numerical method, written once over the [`Backend`] trait.

mod blow_up;
mod boundaries;
mod device_check;
mod monitor;
mod noise;
mod open_sides;
mod poisson;
mod readout;
mod restart;
mod step;
#[cfg(test)]
mod tests;
mod time;

use crate::case::spec::Spec;
use crate::diagnostics::sensors::Sensors;
use crate::error::Result;
use crate::fields::arrays::Fields;
use crate::geometry::Immersion;
use crate::grid::{Grid, Point};
use crate::kernel::{Backend, Buffer};
use crate::setup::config::Plan;
use crate::setup::datum::Datum;
use crate::setup::forcing::{Drive, Motion};
use crate::setup::stability::Stability;
use crate::{cpu, gpu};
use poisson::Poisson;
use std::sync::Arc;

/// All of a simulation's state that is not an array. Time stays in f64 in every precision.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct Clock {
    pub steps: u64,
    pub time: f64,
    /// The last step taken.
    pub dt: f64,
    /// The longest step allowed until the next control.
    pub step_limit: f64,
    pub projections: u64,
    pub pressure_iterations: u64,
    pub unconverged_solves: u64,
    /// The largest du/dt at the last check for a steady state, and the time of that check.
    pub change_rate: Option<f64>,
    earlier_time: f64,
    last_rate: f64,
    speed_scale: f64,
    /// The most that the start, the sides and the force have imposed, and that the flow has reached.
    peak_driving: Motion,
    #[serde(default)]
    peak_flow: Motion,
    /// For the velocity and for the temperature: the share of diffusion in the kept rate.
    #[serde(default)]
    kept_diffusion: [f64; 2],
    #[serde(default)]
    decays: [time::steady::Decay; 2],
}

/// The flow as it was last measured.
#[derive(Debug, Clone, Default)]
pub struct Reading {
    pub kinetic_energy: f64,
    pub enstrophy: f64,
    pub max_divergence: f64,
    pub motion: Motion,
    /// In the order of [`Solver::sensor_names`].
    pub sensors: Vec<f64>,
    /// With bodies: the time and then the forces, for each step since the last reading.
    pub forces: Vec<f64>,
    /// The least and the most, counted from the datum.
    pub temperatures: [f64; 2],
    /// What users' pressure has over the stored one, at the datum's anchor.
    pressure_level: f64,
    is_finite: bool,
    fastest_place: Point,
    /// Where the temperature is furthest from the datum.
    warmest_place: Point,
    increments: Option<[time::error::Increment; 2]>,
}

pub struct Solver {
    pub plan: Plan,
    pub grid: Grid,
    pub backend: Box<dyn Backend>,
    pub clock: Clock,
    pub reading: Reading,
    pub immersion: Option<Arc<Immersion>>,
    fields: Fields,
    poisson: Poisson,
    sensors: Sensors,
    pub datum: Datum,
    drive: Drive,
    imposed_at_start: Motion,
    /// The step and the length of its first stage, if their changes are on the way.
    measured_stage: Option<(f64, f64)>,
    /// A step far past its limit overflows within a batch, which would hide where that began.
    watches_each_step: bool,
    onset: blow_up::Onset,
    /// A copy of [`Self::evolving`], for a backend whose iterations are queued ahead.
    backup: Vec<Buffer>,
    pool: Option<Arc<rayon::ThreadPool>>,
}

impl Solver {
    /// A solver whose fields are zero. [`Self::start`] or [`Self::resume`] must follow.
    pub fn new(plan: Plan) -> Result<Self> {
        let spec = plan.spec();
        if let Some(adapter) = &plan.adapter {
            let backend = Box::new(gpu::Gpu::new(adapter, spec.precision)?);
            return Self::on(backend, plan);
        }
        let pool = Arc::new(cpu::thread_pool(plan.threads)?);
        let backend = cpu::backend(spec.precision, spec.dim(), pool.current_num_threads());
        pool.clone().install(|| Ok(Self { pool: Some(pool), ..Self::on(backend, plan)? }))
    }

    pub fn on(mut backend: Box<dyn Backend>, plan: Plan) -> Result<Self> {
        let (spec, grid) = (plan.spec(), plan.spec().mesh());
        let immersion = Immersion::of(spec)?;
        let sensors = Sensors::new(
            &mut *backend,
            &crate::diagnostics::forces::all(spec, immersion.as_ref()),
            monitor::SENSORS_AT,
        )?;
        let fields = Fields::new(&mut *backend, spec, immersion.as_ref(), sensors.end())?;
        let poisson = Poisson::new(&mut *backend, &plan, &fields, immersion.as_ref())?;
        let (datum, immersion) = (Datum::of(spec), immersion.map(Arc::new));
        let drive = Drive::new(spec, &datum, usize::MAX);
        let imposed_at_start = drive.imposed(spec, 0.0, |_| true);
        let (clock, reading, backup, measured_stage, watches_each_step, onset) = Default::default();
        let mut solver = Self {
            plan,
            grid,
            backend,
            clock,
            reading,
            immersion,
            fields,
            poisson,
            sensors,
            datum,
            drive,
            imposed_at_start,
            measured_stage,
            watches_each_step,
            onset,
            backup,
            pool: None,
        };
        if matches!(solver.poisson, Poisson::Iterative(_)) && solver.backend.peek(fields.scalars, 0).is_none() {
            for (_, len) in solver.evolving() {
                solver.backup.push(solver.backend.allocate(len)?);
            }
        }
        Ok(solver)
    }

    pub fn spec(&self) -> &Spec {
        self.plan.spec()
    }

    pub fn scalars(&self) -> Buffer {
        self.fields.scalars
    }

    pub fn sensor_names(&self) -> &[String] {
        &self.sensors.names
    }

    /// The names of the columns of [`Reading::forces`], after the time.
    pub fn force_names(&self) -> &[String] {
        &self.sensors.names[self.sensors.forces.clone()]
    }

    /// The last value of the sensor of this name.
    pub fn sensor(&self, name: &str) -> Option<f64> {
        self.sensor_names().iter().zip(&self.reading.sensors).find(|(known, _)| *known == name).map(|(_, &value)| value)
    }

    fn stability(&self) -> Stability<'_> {
        Stability { spec: self.spec(), grid: &self.grid, scheme: self.spec().time.scheme }
    }

    /// Runs `work` on the CPU backend's own threads. Entering them once for many kernels is cheaper.
    pub fn in_pool<R: Send>(&mut self, work: impl FnOnce(&mut Self) -> R + Send) -> R {
        match self.pool.clone() {
            Some(pool) => pool.install(|| work(self)),
            None => work(self),
        }
    }
}
