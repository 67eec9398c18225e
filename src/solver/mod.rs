//! The numerical method, written once over the [`Backend`] trait.

mod averaging;
mod blow_up;
mod boundaries;
mod bulk;
mod device_check;
mod diffusion;
mod initial;
mod isosurface;
mod lines;
mod markers;
mod monitor;
mod motion;
mod moving;
mod noise;
mod open_sides;
mod phases;
mod poisson;
mod predictor;
mod readout;
mod restart;
mod scattered;
mod skins;
mod step;
mod surfaces;
#[cfg(test)]
mod tests;
mod time;
pub mod view;

pub use time::clock::Clock;
pub use time::progress::Progress;

use crate::case::spec::Spec;
use crate::diagnostics::averages::Means;
use crate::diagnostics::monitor::Diagnostics;
use crate::diagnostics::reading::{Onset, Reading};
use crate::domain::Domain;
use crate::error::{Result, refuse};
use crate::exchange::Exchange;
use crate::fields::arrays::Fields;
use crate::fields::declared::{self, Array, Life};
use crate::geometry::{Bodies, ImmersedBoundary};
use crate::kernel::{Backend, Buffer, InterfaceCoefficients};
use crate::ranks::Ranks;
use crate::setup::config::Config;
use crate::setup::forcing::Forcing;
use crate::setup::reference_state::ReferenceState;
use crate::setup::stability::Stability;
use crate::{cpu, gpu};
use lines::DiffusionTables;
use poisson::Poisson;
use std::sync::Arc;
use time::controller::StepController;

pub struct Solver {
    config: Config,
    domain: Domain,
    /// This process's part of it, on which the kernels work.
    block: Domain,
    backend: Box<dyn Backend>,
    immersed: Option<Arc<ImmersedBoundary>>,
    arrays: Vec<Array>,
    fields: Fields,
    poisson: Poisson,
    diffusion_tables: DiffusionTables,
    scattered: scattered::Scattered,
    moving: moving::Moving,
    /// They are made when first needed.
    skins: Option<scattered::Skins>,
    reference_state: ReferenceState,
    forcing: Forcing,
    clock: Clock,
    controller: StepController,
    diagnostics: Diagnostics,
    means: Means,
    onset: Onset,
    /// A copy of each evolving array, for a backend whose iterations are queued ahead.
    backup: Vec<Buffer>,
    pool: Option<Arc<rayon::ThreadPool>>,
}

fn forcing(spec: &Spec, reference_state: &ReferenceState, immersed: Option<&ImmersedBoundary>) -> Forcing {
    Forcing::new(spec, reference_state, usize::MAX, |body| {
        immersed.map_or(vec![], |immersed| immersed.surface_points[body].clone())
    })
}

impl Solver {
    /// A solver whose fields are zero. [`Self::start`] or [`Self::resume`] must follow.
    pub fn new(config: Config) -> Result<Self> {
        let spec = config.spec();
        if let Some(adapter) = &config.adapter {
            let backend = Box::new(gpu::Gpu::new(adapter, spec.precision)?);
            return Self::on(backend, config);
        }
        let pool = Arc::new(cpu::thread_pool(config.threads)?);
        let backend = cpu::backend(spec.precision, spec.dim(), pool.current_num_threads());
        pool.clone().install(|| Ok(Self { pool: Some(pool), ..Self::on(backend, config)? }))
    }

    pub fn on(device: Box<dyn Backend>, config: Config) -> Result<Self> {
        let (spec, domain, block, ranks) =
            (config.spec(), config.spec().domain().clone(), config.block(), &config.ranks);
        if let [true, true] = ranks.any(vec![config.adapter.is_some(), config.adapter.is_none()])?[..] {
            refuse!("some processes have found a GPU and others have not; give --backend gpu or --backend cpu");
        }
        let mut backend = Exchange::over(device, ranks);
        let immersed = ImmersedBoundary::of(spec, ranks)?;
        let diagnostics = Diagnostics::new(&mut *backend, spec, ranks, immersed.as_ref())?;
        let arrays = declared::arrays(spec, config.solver, &block);
        let mut fields = declared::allocate(&mut *backend, &block, &arrays, diagnostics.scalar_count())?;
        fields.interfaces =
            InterfaceCoefficients { rank: ranks.rank, ranks: ranks.count(), ..InterfaceCoefficients::default() };
        if block.is_decomposed() {
            fields.interfaces.buffer = backend.allocate(InterfaceCoefficients::buffer_len(&block, ranks.count()))?;
        }
        immersed.iter().try_for_each(|immersed| fields.immerse(&mut *backend, &block, immersed))?;
        let poisson = Poisson::new(&mut *backend, &config, &fields, immersed.as_ref())?;
        let diffusion_tables = DiffusionTables::new(&mut *backend, config.stability(), block.grid)?;
        let scattered = immersed.as_ref().map(|immersed| scattered::Scattered::new(&mut *backend, spec, immersed));
        let scattered = scattered.transpose()?.unwrap_or_default();
        let moving = moving::Moving::new(&mut *backend, immersed.as_ref())?;
        let (reference_state, immersed) = (ReferenceState::of(spec), immersed.map(Arc::new));
        let forcing = forcing(spec, &reference_state, immersed.as_deref());
        let (clock, controller, means, onset, backup) = Default::default();
        let mut solver = Self {
            config,
            domain,
            block,
            backend,
            immersed,
            arrays,
            fields,
            poisson,
            diffusion_tables,
            scattered,
            moving,
            skins: None,
            reference_state,
            forcing,
            clock,
            controller,
            diagnostics,
            means,
            onset,
            backup,
            pool: None,
        };
        if matches!(solver.poisson, Poisson::Iterative(_)) && solver.backend.peek(fields.scalars, 0).is_none() {
            let evolving = solver.arrays.iter().filter(|array| array.life == Life::Evolving);
            solver.backup = evolving.map(|array| solver.backend.allocate(array.len)).collect::<Result<_>>()?;
        }
        solver.evaluate_shapes();
        solver.find_own_values();
        solver.prepare_surface_means()?;
        Ok(solver)
    }

    pub fn spec(&self) -> &Spec {
        self.config.spec()
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    pub fn domain(&self) -> Domain {
        self.domain.clone()
    }

    pub fn block(&self) -> &Domain {
        &self.block
    }

    pub fn ranks(&self) -> &Ranks {
        &self.config.ranks
    }

    pub fn clock(&self) -> Clock {
        self.clock
    }

    pub fn reading(&self) -> &Reading {
        &self.diagnostics.reading
    }

    pub fn reference_state(&self) -> ReferenceState {
        self.reference_state
    }

    pub fn immersed(&self) -> Option<&Arc<ImmersedBoundary>> {
        self.immersed.as_ref()
    }

    /// Where they are now.
    pub fn bodies(&self) -> Option<Bodies> {
        self.immersed.as_ref().map(|immersed| immersed.bodies.at(self.clock.time))
    }

    pub fn backend(&mut self) -> &mut dyn Backend {
        &mut *self.backend
    }

    pub fn scalars(&self) -> Buffer {
        self.fields.scalars
    }

    pub fn sensor_names(&self) -> &[String] {
        &self.diagnostics.sensors.names
    }

    /// The names of the columns of [`Reading::forces`], after the time.
    pub fn force_names(&self) -> &[String] {
        &self.diagnostics.sensors.names[self.diagnostics.sensors.forces.clone()]
    }

    /// The last value of the sensor of this name.
    pub fn sensor(&self, name: &str) -> Option<f64> {
        self.sensor_names()
            .iter()
            .zip(&self.reading().sensors)
            .find(|(known, _)| *known == name)
            .map(|(_, &value)| value)
    }

    pub fn stability(&self) -> Stability<'_> {
        self.config.stability()
    }

    /// Runs `work` on the CPU backend's own threads. Entering them once for many kernels is cheaper.
    pub fn in_pool<R: Send>(&mut self, work: impl FnOnce(&mut Self) -> R + Send) -> R {
        match self.pool.clone() {
            Some(pool) => pool.install(|| work(self)),
            None => work(self),
        }
    }
}
