//! Runs studies, and collects what they find.

use super::convergence;
use crate::case::Case;
use crate::case::field::Field;
use crate::error::{Error, Result};
use crate::picture::plot::{Plot, Style};
use crate::run::{start, stop};
use crate::setup::config::{Config, Options};
use crate::solver::Solver;
use serde_json::Value;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Tier {
    Quick,
    Long,
    /// A study that runs only when it is asked for by name.
    Aside,
}

pub struct Study {
    pub name: &'static str,
    pub(super) tier: Tier,
    pub(super) source: &'static str,
    pub(super) run: fn(&mut Lab) -> Result<()>,
}

/// The seeds of the cases to try. Each case depends on its own seed alone.
#[derive(Debug, Clone, Copy)]
pub struct Seeds {
    pub first: u64,
    pub count: u64,
}

impl Seeds {
    pub(super) fn all(self) -> Vec<u64> {
        (0..self.count).map(|number| self.first.wrapping_add(number)).collect()
    }
}

impl Default for Seeds {
    fn default() -> Self {
        Self { first: 0, count: 200 }
    }
}

#[derive(Debug, serde::Serialize)]
pub struct Check {
    pub study: &'static str,
    pub grid: String,
    pub quantity: String,
    pub ours: f64,
    pub published: f64,
    pub source: &'static str,
    pub error: f64,
    pub tolerance: f64,
    /// Whether the error and the tolerance are relative to the published value.
    pub relative: bool,
    pub passed: bool,
}

#[derive(Clone, Copy)]
pub enum Within {
    Absolute(f64),
    Percent(f64),
}

pub struct Lab {
    pub(super) options: Options,
    pub(super) precision: Option<String>,
    pub seeds: Seeds,
    study: &'static str,
    pub(super) source: &'static str,
    /// The grid of the last flow that was set up.
    pub(super) grid: String,
    pub(super) plots: Vec<Plot>,
    pub checks: Vec<Check>,
}

impl Lab {
    pub fn new(options: Options, precision: Option<String>) -> Self {
        Self {
            options,
            precision,
            seeds: Default::default(),
            study: "",
            source: "",
            grid: String::new(),
            plots: vec![],
            checks: vec![],
        }
    }

    pub fn device(&self) -> Result<String> {
        Ok(self.config("cavity", Value::Null)?.device_name())
    }

    /// Runs a study, and returns its plots. A blow-up is recorded as a failed check, so that the other studies still run.
    pub fn conduct(&mut self, study: &Study) -> Result<Vec<Plot>> {
        (self.study, self.source) = (study.name, study.source);
        match (study.run)(self) {
            Err(Error::Diverged(message)) => self.check(message, f64::NAN, 0.0, Within::Absolute(0.0)),
            other => other?,
        }
        Ok(std::mem::take(&mut self.plots))
    }

    /// A built-in case without its output, changed by an object of dotted keys.
    pub(super) fn config(&self, builtin: &str, changes: Value) -> Result<Config> {
        let common = [("output".into(), Value::Null), ("precision".into(), self.precision.clone().into())];
        let changes = changes.as_object().cloned().unwrap_or_default();
        Config::new(&Case::builtin(builtin)?.with_all::<String>(common.into_iter().chain(changes))?, &self.options)
    }

    /// Sets a flow up, from its initial condition or from a coarser solution.
    pub(super) fn begin(&mut self, builtin: &str, changes: Value, coarser: Option<Solver>) -> Result<Solver> {
        let mut solver = Solver::new(self.config(builtin, changes)?)?;
        self.grid = solver.domain().label();
        match coarser {
            Some(mut coarser) => {
                start::begin_from(&mut solver, Field::of(coarser.spec()).rev().map(|field| coarser.snapshot(field)))?
            }
            None => start::begin(&mut solver)?,
        }
        Ok(solver)
    }

    /// Solves a flow until it stops. A flow that should become steady and does not is recorded as a failed check.
    pub(super) fn solve(&mut self, builtin: &str, changes: Value, coarser: Option<Solver>) -> Result<Solver> {
        let mut solver = self.begin(builtin, changes, coarser)?;
        stop::run_out(&mut solver, |_| ())?;
        if let Some(steady) = solver.spec().time.steady.filter(|_| !solver.is_steady()) {
            self.check(
                "du/dt at the end",
                solver.clock().change_rate.unwrap_or(f64::NAN),
                0.0,
                Within::Absolute(steady),
            );
        }
        Ok(solver)
    }

    pub(super) fn check(&mut self, quantity: impl Into<String>, ours: f64, published: f64, within: Within) {
        let (error, tolerance, relative) = match within {
            Within::Absolute(tolerance) => ((ours - published).abs(), tolerance, false),
            Within::Percent(percent) => ((ours / published - 1.0).abs(), percent / 100.0, true),
        };
        let (study, source, grid, passed) = (self.study, self.source, self.grid.clone(), error <= tolerance);
        self.checks.push(Check {
            study,
            grid,
            quantity: quantity.into(),
            ours,
            published,
            source,
            error,
            tolerance,
            relative,
            passed,
        });
    }

    /// Checks the worst point of a velocity component on the centreline along `axis`, and plots them all.
    pub(super) fn check_centreline(
        &mut self,
        solver: &mut Solver,
        field: Field,
        axis: usize,
        published: &[(f64, f64)],
        tolerance: f64,
    ) -> Result<()> {
        let curve = crate::output::profiles::points(&crate::output::profiles::centreline(solver, axis));
        let stations =
            published.iter().map(|&(along, _)| std::array::from_fn(|a| if a == axis { along } else { curve[0][a] }));
        let values = solver.sample(field, &stations.chain(curve.iter().copied()).collect::<Vec<_>>())?;
        let (ours, smooth) = values.split_at(published.len());
        let error = |station: &usize| (ours[*station] - published[*station].1).abs();
        let worst = (0..published.len()).max_by(|a, b| error(a).total_cmp(&error(b))).unwrap_or(0);
        let (name, along) = (field.name(), crate::grid::AXIS_NAMES[axis]);
        self.check(
            format!("{name}, worst at {along} = {:.4}", published[worst].0),
            ours[worst],
            published[worst].1,
            Within::Absolute(tolerance),
        );
        let smooth = curve.iter().map(|point| point[axis]).zip(smooth.iter().copied()).collect();
        let plot = Plot::new(format!("{}: {name} on the centreline", self.study), along).with(
            format!("Harlow, {}", self.grid),
            Style::Line,
            smooth,
        );
        self.plots.push(plot.with(self.source, Style::Points, published.to_vec()));
        Ok(())
    }

    /// Checks that errors on grids of (spacing, error) fall at second order, and plots them.
    pub(super) fn check_order(&mut self, quantity: &str, errors: Vec<(f64, f64)>, slack: f64) {
        let ((h0, e0), (h1, e1)) = (errors[0], errors[errors.len() - 1]);
        self.check(format!("order of {quantity}"), (e0 / e1).ln() / (h0 / h1).ln(), 2.0, Within::Absolute(slack));
        self.plots.push(convergence::error_plot(format!("{}: error in {quantity}", self.study), errors));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_miss_a_nan_and_an_unsteady_flow_all_fail() {
        let mut lab = Lab::new(crate::Backend::Cpu.into(), None);
        lab.check("near", 1.004, 1.0, Within::Percent(0.5));
        lab.check("far", 0.994, 1.0, Within::Percent(0.5));
        lab.check("nan", f64::NAN, 1.0, Within::Absolute(1.0));
        lab.solve("cavity", serde_json::json!({ "grid": [16, 16], "time": { "end": 2, "steady": 1e-5 } }), None)
            .unwrap();
        assert_eq!(lab.checks.iter().map(|check| check.passed).collect::<Vec<_>>(), [true, false, false, false]);
    }
}
