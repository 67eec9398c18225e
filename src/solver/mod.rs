//! The numerical method, written once over the [`Backend`] trait.

mod advice;
mod conditions;
mod control;
mod dense;
mod driving;
mod fields;
pub mod footprint;
pub mod instruments;
mod measure;
mod observe;
mod pace;
pub mod plan;
mod pressure;
mod probe;
mod scheme;
mod sensors;
mod state;
mod step;
pub mod step_size;
#[cfg(test)]
mod tests;
mod transfer;

use crate::case::spec::Spec;
use crate::error::Result;
use crate::geometry::Immersion;
use crate::grid::{Grid, Point};
use crate::kernel::{Backend, Buffer};
use crate::{cpu, gpu};
use driving::Motion;
use fields::Fields;
use plan::Plan;
use pressure::Poisson;
use sensors::Sensors;
use std::sync::Arc;
use step_size::Stability;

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
    peak_driving: Motion,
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
    /// What the stored pressure has over the one that users see.
    pressure_offset: f64,
    is_finite: bool,
    fastest_place: Point,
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
    imposed_at_start: Motion,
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
        let sensors = Sensors::new(&mut *backend, &instruments::all(spec, immersion.as_ref()), measure::SENSORS_AT)?;
        let fields = Fields::new(&mut *backend, spec, immersion.as_ref(), sensors.end())?;
        let poisson = Poisson::new(&mut *backend, &plan, &fields, immersion.as_ref())?;
        let (imposed_at_start, immersion) = (driving::imposed(spec, &grid, 0.0, true), immersion.map(Arc::new));
        let (clock, reading, backup) = Default::default();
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
            imposed_at_start,
            backup,
            pool: None,
        };
        if matches!(solver.poisson, Poisson::Iterative(_)) && solver.backend.peek(fields.scalars, 0).is_none() {
            for buffer in solver.evolving() {
                let len =
                    if buffer == fields.markers { 6 * solver.spec().output.marker_count() } else { grid.buffer_len() };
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
