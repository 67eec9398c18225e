//! Runs one case on several grids, and estimates the error that the finest still has.

use crate::analysis::extrapolation::{Estimate, estimate};
use crate::analysis::{shedding, vortices};
use crate::case::Case;
use crate::case::overrides::proportional_grid;
use crate::case::spec::Spec;
use crate::error::{Result, refuse};
use crate::picture::plot::{Plot, Style};
use crate::run::{start, stop};
use crate::setup::config::{Config, Options};
use crate::solver::Solver;
use crate::vector::largest;
use serde_json::{Value, json};
use std::time::Instant;

/// The least refinement ratio. The results of closer grids differ by less than their noise (Celik et al. advise 1.3).
const LEAST_RATIO: f64 = 1.1;

#[derive(serde::Serialize)]
pub struct Quantity {
    pub name: String,
    /// The quantity's value on each grid, coarse to fine.
    pub values: Vec<f64>,
    #[serde(flatten)]
    pub estimate: Estimate,
}

#[derive(serde::Serialize)]
pub struct Convergence {
    pub grids: Vec<String>,
    pub spacings: Vec<f64>,
    /// The time at which each run stopped.
    pub times: Vec<f64>,
    pub quantities: Vec<Quantity>,
    pub warnings: Vec<String>,
}

/// The configurations of one case, coarse to fine.
pub struct Refinement(Vec<Config>);

/// Each grid's cell size: the geometric mean over the axes that are refined.
fn spacings(configs: &[Config]) -> Vec<f64> {
    let refined =
        |axis: &usize| configs.iter().any(|config| config.spec().grid[*axis] != configs[0].spec().grid[*axis]);
    let axes: Vec<usize> = (0..configs[0].spec().dim()).filter(refined).collect();
    let mean = |config: &Config| {
        axes.iter().map(|&axis| config.spec().domain().spacing()[axis].powf(1.0 / axes.len() as f64)).product()
    };
    configs.iter().map(mean).collect()
}

impl Refinement {
    pub fn new(case: &Case, grids: &[String], options: &Options) -> Result<Self> {
        let time = &case.spec.time;
        if grids.len() < 3 {
            refuse!("--grids is {}; an order of convergence needs three or more, such as 64,128,256", grids.join(","));
        }
        // A limit on steps or wall time would stop each grid at a different time.
        let end =
            time.end.into_iter().chain(time.dt.zip(time.steps).map(|(dt, steps)| dt * steps as f64)).reduce(f64::min);
        if end.or(time.steady).is_none() {
            refuse!(
                "the case stops only on steps or wall_seconds, which is another time on each grid; give --end or time.steady"
            );
        }
        let stops = [("time.end", json!(end)), ("time.steps", Value::Null), ("time.wall_seconds", Value::Null)];
        let bare = [("output.frames", Value::Null), ("output.snapshots", Value::Null)];
        let case = case.with_all(stops.into_iter().chain(bare))?;
        let on = |grid: &String| case.with_all([("grid", json!(proportional_grid(grid, &case.spec.grid)?))]);
        let mut cases: Vec<Case> = grids.iter().map(on).collect::<Result<_>>()?;
        cases.sort_by_key(|case| case.spec.domain().cell_count());
        // Use one time scheme on all grids, or the temporal error would change from grid to grid.
        let coarsest = start::config(&cases[0], options)?;
        let mut settled =
            vec![("time.scheme", json!(if time.steady.is_some() { time.scheme } else { coarsest.spec().time.scheme }))];
        let scalar = if coarsest.spec().is_upwind(crate::case::field::TEMPERATURE) { "upwind" } else { "central" };
        settled.extend(case.spec.temperature.is_some().then(|| ("temperature.convection", json!(scalar))));
        let configs: Vec<Config> =
            cases.iter().map(|case| Config::new(&case.with_all(settled.clone())?, options)).collect::<Result<_>>()?;
        if spacings(&configs).windows(2).any(|pair| pair[0] < LEAST_RATIO * pair[1]) {
            refuse!(
                "--grids is {}; make each at least {LEAST_RATIO} times finer than the last, or better 2",
                grids.join(",")
            );
        }
        Ok(Self(configs))
    }

    pub fn run(self, progress: impl Fn(String)) -> Result<Convergence> {
        let (spec, spacings) = (self.0[0].spec().clone(), spacings(&self.0));
        let mut study = Convergence { grids: vec![], spacings, times: vec![], quantities: vec![], warnings: vec![] };
        if let Some(dt) = spec.time.dt.filter(|_| spec.time.steady.is_none()) {
            study
                .warnings
                .push(format!("time.dt is {dt} on every grid, so the error bars leave out the error of the time step"));
        }
        let finest = &self.0[self.0.len() - 1].spec().grid;
        let ratios = || finest.iter().zip(&spec.grid).map(|(&fine, &coarse)| fine as f64 / coarse as f64);
        if ratios().fold(0.0, f64::max) > LEAST_RATIO * ratios().fold(f64::INFINITY, f64::min) {
            study.warnings.push(
                "the axes are not refined alike, so the error bars may leave out the error along the least refined"
                    .into(),
            );
        }
        let (mut findings, mut speed) = (vec![], 0.0);
        for config in self.0 {
            let label = config.spec().domain().label();
            progress(format!("solving on {label}"));
            study.warnings.extend(config.warnings().into_iter().map(|warning| warning.message));
            let mut solver = Solver::new(config)?;
            findings.push(measure(&mut solver, &progress)?);
            if spec.time.steady.is_some() && !solver.is_steady() {
                study.warnings.push(format!(
                    "{label} was not steady by t = {}; raise --end, or the values are those of that time",
                    solver.clock().time
                ));
            }
            if solver.clock().unconverged_solves > 0 {
                study
                    .warnings
                    .push(format!("{label} had {} unconverged pressure solves", solver.clock().unconverged_solves));
            }
            study.grids.push(label);
            study.times.push(solver.clock().time);
            speed = solver.reading().scales.speed;
        }
        for (name, _) in &findings[0] {
            let on_grid =
                |found: &Vec<(String, f64)>| found.iter().find(|(other, _)| other == name).map(|&(_, value)| value);
            let Some(values) = findings.iter().map(on_grid).collect::<Option<Vec<f64>>>() else { continue };
            let finest = std::array::from_fn(|i| (study.spacings[values.len() - 3 + i], values[values.len() - 3 + i]));
            // A probed velocity that is zero by symmetry still has rounding noise on the scale of the flow's speed.
            let scale = finest[2].1.abs().max(if name.starts_with("probe") { speed } else { 0.0 });
            let estimate = match negligible_load(&spec, &findings[findings.len() - 1], name) {
                Some(bound) if largest(&values) < bound => Estimate {
                    order: None,
                    extrapolated: None,
                    error_bar: Some(bound),
                    note: Some("nothing beside the body's other loads"),
                },
                _ => estimate(finest, 20.0 * spec.precision.epsilon() * scale),
            };
            study.quantities.push(Quantity { name: name.clone(), estimate, values });
        }
        Ok(study)
    }
}

/// If `name` is a force, a torque or a coefficient: the size below which it is solver noise beside the body's other loads.
fn negligible_load(spec: &Spec, found: &[(String, f64)], name: &str) -> Option<f64> {
    const SHARE: f64 = 1e-4;
    let (body, kind) = name.split_once('_').filter(|(body, _)| body.starts_with("obstacle"))?;
    let per_force = |kind: &str| match kind {
        "fx" | "fy" | "fz" => Some(1.0),
        "drag_coefficient" | "lift_coefficient" => Some(spec.coefficient(1.0)),
        _ => kind.starts_with("torque").then_some(spec.reference.length),
    };
    let as_forces = found
        .iter()
        .filter_map(|(other, value)| Some(value / per_force(other.strip_prefix(body)?.strip_prefix('_')?)?));
    Some(SHARE * largest(as_forces) * per_force(kind)?)
}

/// Solves a flow, and returns its results by name.
fn measure(solver: &mut Solver, progress: &impl Fn(String)) -> Result<Vec<(String, f64)>> {
    start::begin(solver)?;
    let mut forces = vec![vec![]; solver.force_names().len()];
    let mut last_report = Instant::now();
    stop::run_out(solver, |solver| {
        if last_report.elapsed().as_secs() >= 5 {
            progress(format!("  t = {:.4}, step {}", solver.clock().time, solver.clock().steps));
            last_report = Instant::now();
        }
        shedding::append(&mut forces, &solver.reading().forces);
    })?;
    let mut found = vec![("kinetic_energy".into(), solver.reading().kinetic_energy)];
    found.extend(vortices::find(solver)?.iter().flatten().take(1).map(|primary| ("psi".into(), primary.psi)));
    found.extend(
        solver
            .sensor_names()
            .iter()
            .cloned()
            .zip(solver.reading().sensors.iter().copied())
            .filter(|(_, value)| !value.is_nan()),
    );
    for (body, forces) in forces.chunks(solver.domain().dim).enumerate() {
        for (axis, name) in ["drag", "lift"].into_iter().enumerate() {
            found.push((format!("obstacle{body}_{name}_coefficient"), solver.coefficient(body, axis)));
        }
        let Ok(shedding) = shedding::analyse(solver.spec(), forces) else { continue };
        let statistics = [
            ("strouhal", shedding.strouhal),
            ("mean_drag_coefficient", shedding.drag_coefficient.mean),
            ("lift_amplitude", shedding.lift_coefficient.amplitude),
        ];
        found.extend(statistics.map(|(name, value)| (format!("obstacle{body}_{name}"), value)));
    }
    Ok(found)
}

/// Errors against spacing, with a line of second order through the last.
pub fn error_plot(title: String, errors: Vec<(f64, f64)>) -> Plot {
    let (finest, error) = errors[errors.len() - 1];
    let ideal = errors.iter().map(|&(spacing, _)| (spacing, error * (spacing / finest).powi(2))).collect();
    Plot { logarithmic: [true; 2], ..Plot::new(title, "cell size") }.with("Harlow", Style::Both, errors).with(
        "second order",
        Style::Line,
        ideal,
    )
}

pub fn plots(study: &Convergence) -> Vec<Plot> {
    let plot = |quantity: &Quantity| {
        let points = study.spacings.iter().copied().zip(quantity.values.iter().copied());
        match quantity.estimate.extrapolated {
            Some(limit) => error_plot(
                format!("{}: distance from the extrapolated value", quantity.name),
                points.map(|(h, value)| (h, (value - limit).abs())).collect(),
            ),
            None => Plot::new(&quantity.name, "cell size").with("", Style::Both, points.collect()),
        }
    };
    study.quantities.iter().take(50).map(plot).collect()
}
