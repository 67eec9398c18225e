//! The benchmark: each backend on each grid with each solver, on a developed flow.

mod measure;
mod replay;

pub use measure::{Device, Row};
pub use replay::KernelReplay;

use crate::case::Case;
use crate::case::field::Field;
use crate::case::spec::{PressureSolver, Scheme};
use crate::error::{Result, refuse};
use crate::gpu::{Adapter, Tuning};
use crate::picture::plot::{Plot, Style};
use crate::run::{start, stop};
use crate::setup::config::{Backend, Config, Options};
use crate::snapshot::Snapshot;
use serde_json::{Value, json};

/// The flow develops on a grid of about this many cells, and is then interpolated to each benchmark grid.
const DEVELOPING_CELLS: f64 = 32_768.0;

/// What to measure, beside the case. An empty list stands for the default.
#[derive(Debug, Clone)]
pub struct Plan {
    pub grids: Vec<String>,
    pub solvers: Vec<String>,
    /// Each tuning adds a GPU row for every grid and solver.
    pub tunings: Vec<String>,
    /// The least time to spend timing each row.
    pub seconds: f64,
    /// The number of steps in which the flow develops. With 0, it starts from the case's initial condition.
    pub developing_steps: u64,
}

#[derive(serde::Serialize)]
pub struct Results {
    version: u32,
    case: String,
    pub devices: Vec<Device>,
    pub rows: Vec<Row>,
}

pub struct Bench {
    case: Case,
    /// For each grid and solver, a configuration for each backend, the CPU first.
    configs: Vec<Vec<Config>>,
    plan: Plan,
}

impl Bench {
    pub fn new(case: &Case, plan: Plan, options: &Options) -> Result<Self> {
        let Plan { grids, solvers, tunings, seconds, developing_steps } = &plan;
        tunings.iter().try_for_each(|tuning| Tuning::default().with("--tuning", tuning).map(drop))?;
        if !(0.0..=3600.0).contains(seconds) {
            refuse!("--seconds is {seconds}; give 0 to 3600");
        }
        let spec = &case.spec;
        let scheme = if spec.time.scheme == Scheme::Auto { Scheme::Rk3 } else { spec.time.scheme };
        let case = case.with_all([
            ("output", Value::Null),
            ("time.steady", Value::Null),
            ("time.steps", json!(developing_steps.max(&1))),
            ("time.scheme", json!(scheme)),
        ])?;
        let has_gpu =
            options.adapter.is_some() || Adapter::all().iter().any(|adapter| adapter.supports(spec.precision));
        let cpu = Options { backend: Backend::Cpu, adapter: None, ..options.clone() };
        let backends = match options.backend {
            Backend::Auto if has_gpu => vec![cpu, Options { backend: Backend::Gpu, ..options.clone() }],
            Backend::Auto => vec![cpu],
            _ => vec![options.clone()],
        };
        let on_software =
            Config::new(&case, &backends[backends.len() - 1])?.adapter.is_some_and(|adapter| adapter.is_software());
        let default_grids = match (spec.dim(), on_software) {
            _ if spec.grid.iter().any(|&count| count != spec.grid[0]) => &[spec.domain().label()][..],
            (2, true) => &["128", "256", "512"].map(String::from),
            (2, false) => &["256", "512", "1024", "2048", "4096"].map(String::from),
            (_, true) => &["32", "64"].map(String::from),
            (_, false) => &["64", "128", "256"].map(String::from),
        };
        let default_solvers = match spec.pressure.solver {
            PressureSolver::Auto if spec.obstacles.is_empty() => vec!["fft".into(), "multigrid".into()],
            PressureSolver::Auto => vec!["cg".into(), "multigrid".into()],
            solver => vec![solver.to_string()],
        };
        let mut configs = vec![];
        for grid in if grids.is_empty() { default_grids } else { grids } {
            for solver in if solvers.is_empty() { &default_solvers } else { solvers } {
                let case = case.with_all([
                    ("grid", json!(crate::case::overrides::proportional_grid(grid, &spec.grid)?)),
                    ("pressure.solver", json!(solver)),
                ])?;
                configs.push(backends.iter().map(|options| Config::new(&case, options)).collect::<Result<_>>()?);
            }
        }
        Ok(Self { case, configs, plan })
    }

    fn developed_flow(&self) -> Result<Vec<Snapshot>> {
        if self.plan.developing_steps == 0 {
            return Ok(vec![]);
        }
        let spec = &self.case.spec;
        // A case with bodies keeps its grid, since a coarser one may not resolve them.
        let shrink = (DEVELOPING_CELLS / spec.domain().cell_count() as f64).powf(1.0 / spec.dim() as f64).min(1.0);
        let grid: Vec<usize> = spec
            .grid
            .iter()
            .map(|&count| if spec.obstacles.is_empty() { ((count as f64 * shrink) as usize).max(4) } else { count })
            .collect();
        let mut solver = start::solver(
            &self.case.with_all([("grid", json!(grid)), ("pressure", Value::Null)])?,
            &Backend::Cpu.into(),
        )?;
        stop::run_out(&mut solver, |_| ())?;
        Field::of(spec).rev().map(|field| solver.snapshot(field)).collect()
    }

    pub fn run(self, progress: impl Fn(String)) -> Result<Results> {
        progress("developing the flow".into());
        let flow = self.developed_flow()?;
        let describe = |config: &Config| {
            Ok(Device {
                backend: config.backend_name(),
                name: config.device_name(),
                copy_bytes_per_second: measure::copy_bandwidth(config)?,
            })
        };
        let devices: Vec<Device> = self.configs[0].iter().map(describe).collect::<Result<_>>()?;
        let mut rows = vec![];
        for configs in self.configs {
            let (mut reference, compares) = (None, configs.len() > 1);
            for (config, device) in configs.into_iter().zip(&devices) {
                progress(format!("{} {} on the {}", config.spec().domain().label(), config.solver, device.backend));
                let timing = (self.plan.seconds, &self.plan.tunings[..]);
                rows.extend(measure::rows(config, &flow, device, timing, compares.then_some(&mut reference))?);
            }
        }
        Ok(Results { version: 1, case: self.case.spec.name, devices, rows })
    }
}

impl Results {
    pub fn plot(&self) -> Plot {
        let mut plot = Plot { logarithmic: [true; 2], ..Plot::new("ns per cell per projection", "cells") };
        for row in &self.rows {
            let (label, point) =
                (format!("{}, {}", row.device(), row.solver), (row.cells as f64, row.ns_per_cell_per_projection));
            match plot.series.iter_mut().find(|series| series.label == label) {
                Some(series) => series.points.push(point),
                None => plot = plot.with(label, Style::Both, vec![point]),
            }
        }
        plot
    }
}
