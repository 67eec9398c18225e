//! Everything that is settled before any memory is taken: device, scheme, solver and first step.

use super::driving::{self, Motion};
use super::footprint;
use super::step_size::Stability;
use crate::case::spec::{PressureSolver, Scheme, Spec};
use crate::case::{Case, sample_times};
use crate::error::{Result, refuse};
use crate::gpu::Adapter;
use crate::kernel::radices;

/// The cost of a Kim-Moin step, in projections of an explicit scheme. It includes a premium, since
/// RK3 is the more accurate when the two are close.
const KIM_MOIN_COST: f64 = 2.2;
const MAX_THREADS: usize = 1024;

/// Where a simulation runs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if there is one that has the case's precision, and otherwise the CPU.
    #[default]
    Auto,
    /// Any adapter, a software one too. It never falls back to the CPU.
    Gpu,
    /// The CPU.
    Cpu,
}

/// How to run a case. None of this changes the flow beyond rounding.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The kind of device.
    pub backend: Backend,
    /// Part of the name of the adapter to use. It implies [`Backend::Gpu`].
    pub adapter: Option<String>,
    /// The CPU backend's threads. The default is one per core.
    pub threads: Option<usize>,
}

impl From<Backend> for Options {
    fn from(backend: Backend) -> Self {
        Self { backend, ..Self::default() }
    }
}

#[derive(Clone)]
pub struct Plan {
    /// The case, with its scheme and Courant number settled.
    pub case: Case,
    pub solver: PressureSolver,
    /// The CPU backend has none.
    pub adapter: Option<Adapter>,
    pub threads: Option<usize>,
}

impl Plan {
    pub fn new(case: &Case, options: &Options) -> Result<Self> {
        if let Some(threads) = options.threads.filter(|threads| !(1..=MAX_THREADS).contains(threads)) {
            refuse!("--threads is {threads}; give 1 to {MAX_THREADS}");
        }
        let (mut case, adapter) = (case.clone(), choose_adapter(&case.spec, options)?);
        case.spec.time.scheme = choose_scheme(&case.spec);
        let mut plan =
            Self { solver: choose_solver(&case.spec, adapter.is_some())?, case, adapter, threads: options.threads };
        if plan.spec().time.dt.is_none() {
            let cfl = plan.with_stability(|stability| stability.default_cfl());
            plan.case.spec.time.cfl.get_or_insert(cfl);
        }
        footprint::check(&plan)?;
        Ok(plan)
    }

    pub fn spec(&self) -> &Spec {
        &self.case.spec
    }

    pub fn with_stability<R>(&self, body: impl FnOnce(Stability) -> R) -> R {
        body(Stability { spec: self.spec(), grid: &self.spec().mesh(), scheme: self.spec().time.scheme })
    }

    pub fn first_step(&self) -> f64 {
        let motion = driving::expected(self.spec(), &self.spec().mesh());
        self.spec().time.dt.unwrap_or_else(|| self.with_stability(|stability| stability.automatic(&motion)))
    }

    pub fn backend_name(&self) -> &'static str {
        if self.adapter.is_some() { "gpu" } else { "cpu" }
    }

    pub fn device_name(&self) -> String {
        self.adapter.as_ref().map_or_else(|| cpu_name(self.threads), Adapter::label)
    }
}

pub fn cpu_name(threads: Option<usize>) -> String {
    let system = sysinfo::System::new_with_specifics(
        sysinfo::RefreshKind::nothing().with_cpu(sysinfo::CpuRefreshKind::nothing()),
    );
    let brand = system.iter().flat_map(sysinfo::System::cpus).next().map_or("CPU", |cpu| cpu.brand().trim());
    match threads.unwrap_or_else(crate::cpu::cores) {
        1 => format!("{brand}, 1 thread"),
        threads => format!("{brand}, {threads} threads"),
    }
}

fn choose_adapter(spec: &Spec, options: &Options) -> Result<Option<Adapter>> {
    match (options.backend, options.adapter.as_deref()) {
        (Backend::Cpu, Some(name)) => refuse!("--adapter is {name:?}, but --backend is cpu; drop one of them"),
        (Backend::Cpu, None) => Ok(None),
        (Backend::Auto, None) => Ok(Adapter::all()
            .iter()
            .find(|adapter| !adapter.is_software() && adapter.supports(spec.precision))
            .cloned()),
        (_, name) => Adapter::choose(name, spec.precision).map(Some),
    }
}

/// The flow that a case is likely to develop, from what starts and drives it.
pub fn likely_motion(spec: &Spec) -> Motion {
    let grid = spec.mesh();
    let imposed = sample_times(spec).map(|time| driving::imposed(spec, &grid, time, false));
    let motion = imposed.into_iter().fold(driving::expected(spec, &grid), Motion::max);
    let (length, acceleration) = (spec.reference.length, motion.acceleration(spec));
    // A force drives the flow to free fall or to the speed of a channel, whichever is slower.
    let forced = (acceleration * length).sqrt().min(acceleration * length.powi(2) / (8.0 * spec.nu()));
    let speed = if spec.initial.from.is_some() && motion.speed == 0.0 { spec.reference.velocity } else { forced };
    motion.max(Motion { speed, rate: speed / grid.min_spacing(), ..Motion::default() })
}

fn choose_scheme(spec: &Spec) -> Scheme {
    if spec.time.scheme != Scheme::Auto {
        return spec.time.scheme;
    }
    let (grid, motion) = (spec.mesh(), likely_motion(spec));
    let [explicit, implicit] = [Scheme::Rk3, Scheme::KimMoin].map(|scheme| Stability { spec, grid: &grid, scheme });
    let within_reach = spec.time.cfl.is_none_or(|cfl| cfl < implicit.courant_limit());
    let implicit_wins = match spec.time.dt {
        Some(dt) => dt > explicit.viscous_limit(),
        None => within_reach && KIM_MOIN_COST / implicit.automatic(&motion) < 3.0 / explicit.automatic(&motion),
    };
    // Heun's method is the one here that provably keeps a limited scalar within its bounds.
    if explicit.is_bounded() {
        Scheme::Rk2
    } else if implicit_wins && implicit.is_implicit() {
        Scheme::KimMoin
    } else {
        Scheme::Rk3
    }
}

fn choose_solver(spec: &Spec, on_gpu: bool) -> Result<PressureSolver> {
    let awkward = spec.grid[..spec.dim() - 1].iter().find(|&&count| on_gpu && radices(count).is_none());
    Ok(match (spec.pressure.solver, awkward) {
        (PressureSolver::Auto, _) if !spec.obstacles.is_empty() => PressureSolver::Cg,
        (PressureSolver::Auto, Some(_)) => PressureSolver::Multigrid,
        (PressureSolver::Auto, None) => PressureSolver::Fft,
        (PressureSolver::Fft, Some(&count)) => {
            let next = (count..).find(|&count| radices(count).is_some()).unwrap_or(count);
            refuse!(
                "pressure.solver is fft and grid has {count} cells, but the GPU transforms only products of 2, 3 and 5; use {next} cells, or multigrid"
            )
        }
        (solver, _) => solver,
    })
}
