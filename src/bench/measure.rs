//! One row of the benchmark.

use crate::case::field::Field;
use crate::case::spec::PressureSolver;
use crate::error::Result;
use crate::kernel::{Activity, Cost, DispatchKind, Duplicate};
use crate::ranks::Ranks;
use crate::run::start;
use crate::setup::config::Config;
use crate::snapshot::Snapshot;
use crate::solver::Solver;
use crate::vector::largest;
use serde_json::json;
use std::collections::BTreeMap;
use std::time::Instant;

/// Batches of steps that compile the shaders and let the interpolated flow settle.
const WARM_UP_BATCHES: usize = 2;
/// The most that the backends' velocities may differ after the warm-up, relative to the largest speed.
const AGREEMENT: f64 = 1e-4;

#[derive(serde::Serialize)]
pub struct Device {
    pub backend: &'static str,
    pub name: String,
    pub copy_bytes_per_second: f64,
}

/// The dispatches of one kind, in a profiled batch.
#[derive(serde::Serialize)]
pub struct Dispatches {
    pub kernel: &'static str,
    pub role: &'static str,
    pub cells: usize,
    pub per_step: f64,
    pub microseconds_each: f64,
    pub ns_per_cell_per_projection: f64,
    pub bandwidth_share: f64,
}

/// With several processes, the times per cell refer to the whole grid, and the memory and kernels to the first block.
#[derive(serde::Serialize)]
pub struct Row {
    pub grid: String,
    pub cells: usize,
    pub solver: PressureSolver,
    pub backend: &'static str,
    pub software: bool,
    /// The settings of `--tuning`.
    pub tuning: String,
    pub ns_per_cell_per_projection: f64,
    pub seconds_per_unit_time: f64,
    pub iterations_per_projection: f64,
    pub max_divergence: f64,
    pub memory_bytes_per_cell: f64,
    pub bandwidth_share: f64,
    /// The time of a projection divided by the time to copy one field of this grid.
    pub copies_per_projection: f64,
    pub bytes_per_cell_per_projection: f64,
    pub bytes_per_step: f64,
    pub dispatches_per_step: f64,
    pub dispatches_per_projection: f64,
    pub host_waits_per_step: f64,
    /// Harlow's own time on the host for one of a GPU's dispatches.
    pub host_ns_per_dispatch: Option<f64>,
    pub ranks: usize,
    /// The messages per step of the process that sends the most.
    pub messages_per_step: f64,
    pub message_bytes_per_step: f64,
    /// The least share of the time that any process spends on messages. The others' shares include waiting for that process.
    pub message_time_share: f64,
    /// Each kernel's time, per cell and projection.
    pub kernel_ns: BTreeMap<&'static str, f64>,
    pub kernel_bytes: BTreeMap<&'static str, f64>,
    pub kernel_bandwidth_share: BTreeMap<&'static str, f64>,
    /// Empty on the CPU.
    pub dispatches: Vec<Dispatches>,
    pub difference_from_cpu: Option<f64>,
}

impl Row {
    pub fn device(&self) -> String {
        let device = format!("{}{}", self.backend, if self.software { " (software)" } else { "" });
        format!("{device} {}", self.tuning).trim_end().into()
    }

    pub fn agrees(&self) -> bool {
        self.difference_from_cpu.is_none_or(|difference| difference <= AGREEMENT)
    }
}

/// The median of at least three samples, and of as many as fit in `seconds`.
fn median(ranks: &Ranks, seconds: f64, mut sample: impl FnMut() -> Result<f64>) -> Result<f64> {
    let (started, mut samples) = (Instant::now(), vec![]);
    while samples.len() < 3 || ranks.any(vec![started.elapsed().as_secs_f64() < seconds])?[0] {
        samples.push(sample()?);
    }
    samples.sort_by(f64::total_cmp);
    Ok(samples[samples.len() / 2])
}

fn copy_seconds(solver: &mut Solver, len: usize) -> Result<f64> {
    /// A sample should last this long, so that the final wait for the device is negligible.
    const SAMPLE_SECONDS: f64 = 0.02;
    solver.in_pool(|solver| {
        let (from, to) = (solver.backend().allocate(len)?, solver.backend().allocate(len)?);
        let mut pairs = 1;
        let seconds = median(&Ranks::default(), 0.1, || {
            let started = Instant::now();
            for _ in 0..pairs {
                solver.backend().launch(Duplicate::first(len, from, to));
                solver.backend().launch(Duplicate::first(len, to, from));
            }
            solver.backend().download(to, 0..1)?;
            let each = started.elapsed().as_secs_f64() / f64::from(2 * pairs);
            pairs = (SAMPLE_SECONDS / (2.0 * each)).clamp(2.0, 1000.0) as u32;
            Ok(each)
        });
        [from, to].into_iter().for_each(|buffer| solver.backend().free(buffer));
        seconds
    })
}

/// Bytes read and written per second, in arrays too large for a cache.
pub fn copy_bandwidth(config: &Config) -> Result<f64> {
    const BYTES: usize = 128 << 20;
    let case = crate::case::Case::builtin("textbook")?.with_all([("precision", json!(config.spec().precision))])?;
    let mut solver =
        Solver::new(Config { case, solver: PressureSolver::Sor, ranks: config.ranks.apart(), ..config.clone() })?;
    Ok(2.0 * BYTES as f64 / copy_seconds(&mut solver, BYTES / config.spec().precision.bytes())?)
}

/// Runs one batch of steps, and returns the seconds per projection.
fn batch(solver: &mut Solver) -> Result<f64> {
    let (started, before) = (Instant::now(), solver.clock().projections);
    solver.advance(f64::INFINITY, u64::MAX)?;
    Ok(started.elapsed().as_secs_f64() / (solver.clock().projections - before) as f64)
}

/// Measures a row for each of the `tunings`. If `reference` is given, this run's `u` is compared with any velocity
/// that it holds, and is then stored in it.
pub fn rows(
    config: Config,
    flow: &[Snapshot],
    device: &Device,
    (seconds, tunings): (f64, &[String]),
    reference: Option<&mut Option<Vec<f64>>>,
) -> Result<Vec<Row>> {
    let mut solver = Solver::new(config)?;
    let ranks = solver.ranks().clone();
    start::begin_from(&mut solver, flow.iter().cloned().map(Ok))?;
    (0..WARM_UP_BATCHES).try_for_each(|_| batch(&mut solver).map(drop))?;
    let mut difference_from_cpu = None;
    if let Some(reference) = reference {
        let u = solver.snapshot(Field::U)?.values;
        difference_from_cpu = reference.as_ref().map(|cpu| {
            largest(cpu.iter().zip(&u).map(|(a, b)| a - b)) / solver.reading().scales.speed.max(f64::MIN_POSITIVE)
        });
        difference_from_cpu = difference_from_cpu.map(|own| ranks.combine(own, f64::max)).transpose()?;
        *reference = Some(u);
    }
    if tunings.is_empty() || solver.config().adapter.is_none() {
        return Ok(vec![Row { difference_from_cpu, ..row(&mut solver, device, seconds)? }]);
    }
    let tuned = |tuning: &String| {
        solver.backend().tune("--tuning", tuning)?;
        batch(&mut solver)?;
        Ok(Row { tuning: tuning.clone(), difference_from_cpu, ..row(&mut solver, device, seconds)? })
    };
    tunings.iter().map(tuned).collect()
}

fn row(solver: &mut Solver, device: &Device, seconds: f64) -> Result<Row> {
    let (ranks, cells, memory) =
        (solver.ranks().clone(), solver.block().cell_count(), solver.backend().allocated_bytes());
    solver.backend().take_activity();
    ranks.take_traffic();
    let (before, started) = (solver.clock(), Instant::now());
    let per_projection = median(&ranks, seconds, || batch(solver))?;
    let traffic = ranks.take_traffic();
    let own = (traffic.messages, traffic.bytes, traffic.seconds / started.elapsed().as_secs_f64());
    let (messages, sent, message_time_share) =
        ranks.combine(own, |low, high| (low.0.max(high.0), low.1.max(high.1), low.2.min(high.2)))?;
    let (Activity { dispatches, host_waits, launch_seconds, .. }, after) =
        (solver.backend().take_activity(), solver.clock());
    let (steps, projections) = ((after.steps - before.steps) as f64, (after.projections - before.projections) as f64);

    solver.backend().set_profiling(true);
    batch(solver)?;
    solver.backend().set_profiling(false);
    let profiled = (solver.clock().projections - after.projections) as f64 * cells as f64;
    // Take the bytes from the profiled batch: it queues no spare solver iterations, whose bytes would never be moved.
    let profile = solver.backend().take_activity();
    let bytes = profile.bytes as f64 / profiled * projections * cells as f64;
    let fraction = |cost: &Cost| cost.bytes as f64 / cost.seconds / device.copy_bytes_per_second;
    let mut kernels = BTreeMap::<&'static str, Cost>::new();
    profile.costs.iter().for_each(|(kind, &cost)| *kernels.entry(kind.kernel).or_default() += cost);
    let profiled_steps = (solver.clock().steps - after.steps) as f64;
    let of_kind = |(&DispatchKind { kernel, role, cells }, cost): (&DispatchKind, &Cost)| Dispatches {
        kernel,
        role,
        cells,
        per_step: cost.count as f64 / profiled_steps,
        microseconds_each: 1e6 * cost.seconds / cost.count as f64,
        ns_per_cell_per_projection: 1e9 * cost.seconds / profiled,
        bandwidth_share: fraction(cost),
    };
    Ok(Row {
        grid: solver.domain().label(),
        cells: solver.domain().cell_count(),
        solver: solver.config().solver,
        backend: device.backend,
        software: solver.config().adapter.as_ref().is_some_and(|adapter| adapter.is_software()),
        tuning: String::new(),
        ns_per_cell_per_projection: 1e9 * per_projection / solver.domain().cell_count() as f64,
        seconds_per_unit_time: per_projection * projections / (after.time - before.time),
        iterations_per_projection: (after.pressure_iterations - before.pressure_iterations) as f64 / projections,
        max_divergence: solver.reading().max_divergence,
        memory_bytes_per_cell: memory as f64 / cells as f64,
        bandwidth_share: bytes / projections / per_projection / device.copy_bytes_per_second,
        bytes_per_cell_per_projection: bytes / projections / cells as f64,
        bytes_per_step: bytes / steps,
        dispatches_per_step: dispatches as f64 / steps,
        dispatches_per_projection: dispatches as f64 / projections,
        host_waits_per_step: host_waits as f64 / steps,
        host_ns_per_dispatch: launch_seconds.map(|seconds| 1e9 * seconds),
        ranks: ranks.count(),
        messages_per_step: messages as f64 / steps,
        message_bytes_per_step: sent as f64 / steps,
        message_time_share,
        kernel_ns: kernels.iter().map(|(&name, cost)| (name, 1e9 * cost.seconds / profiled)).collect(),
        kernel_bytes: kernels.iter().map(|(&name, cost)| (name, cost.bytes as f64 / profiled)).collect(),
        kernel_bandwidth_share: (kernels.iter().filter(|(_, cost)| cost.seconds > 0.0 && cost.bytes > 0))
            .map(|(&name, cost)| (name, fraction(cost)))
            .collect(),
        dispatches: profile.costs.iter().filter(|_| solver.config().adapter.is_some()).map(of_kind).collect(),
        copies_per_projection: per_projection / copy_seconds(solver, cells)?,
        difference_from_cpu: None,
    })
}
