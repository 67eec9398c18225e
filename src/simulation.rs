//! The library's public interface to the solver.

use crate::case::Case;
use crate::case::field::Field;
use crate::error::{Result, refuse};
use crate::output::checkpoint::{self, Checkpoint};
use crate::output::history;
use crate::run::{start, stop, unattended, warnings};
use crate::setup::config::{Config, Options};
use crate::snapshot::Snapshot;
use crate::solver::Solver;
use crate::warning::Warnings;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// Solves a case and writes its run folder, as `harlow run` does. Returns the text of `summary.json`, which has any warnings.
///
/// `out` must be new or empty.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let out = folder.path();
/// let summary = harlow::run(&harlow::Case::builtin("textbook")?, out, &Default::default())?;
/// assert!(summary.contains(r#""status": "finished""#) && out.join("report.html").exists());
/// # Ok::<(), harlow::Error>(())
/// ```
pub fn run(case: &Case, out: impl AsRef<Path>, options: &Options) -> Result<String> {
    Ok(unattended::run(case, Some(out.as_ref()), false, options, &|_| (), &Default::default())?.1)
}

/// How far to step.
#[derive(Debug, Clone, Copy)]
pub enum Goal {
    /// To this count of steps.
    Step(u64),
    /// To exactly this time.
    Time(f64),
    /// To the case's own stop. Its `wall_seconds` count from this instant.
    Stop(Instant),
}

/// A flow being solved, on one device.
///
/// It writes no files unless asked, and takes no notice of the case's frames and snapshots.
///
/// ```
/// use harlow::{Backend, Case, Field, Simulation};
///
/// let options = Backend::Cpu.into();
/// let mut unbroken = Simulation::new(&Case::builtin("textbook")?, &options)?;
/// unbroken.step(75)?;
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("flow.harlow");
/// unbroken.save(&path)?;
/// let mut resumed = Simulation::load(&path, &options)?;
///
/// unbroken.run()?;
/// resumed.run()?;
/// assert_eq!(resumed.steps(), 200);
/// assert_eq!(resumed.snapshot(Field::U)?.values(), unbroken.snapshot(Field::U)?.values());
/// # Ok::<(), harlow::Error>(())
/// ```
pub struct Simulation {
    pub(crate) solver: Solver,
    warnings: Warnings,
    /// A field has been set since the last step.
    is_changed: bool,
    /// The fields have been checked for the warnings that a run gives at its end.
    is_judged: bool,
}

impl Simulation {
    fn of(solver: Solver, mut warnings: Warnings) -> Self {
        let of_bodies = solver.immersed().into_iter().flat_map(|immersed| immersed.warnings.clone());
        warnings.add(solver.config().warnings().into_iter().chain(of_bodies));
        Self { solver, warnings, is_changed: false, is_judged: false }
    }

    /// Sets the flow up at t = 0.
    pub fn new(case: &Case, options: &Options) -> Result<Self> {
        Ok(Self::of(start::solver(case, options)?, Warnings::default()))
    }

    /// Resumes from a file that [`Self::save`] wrote, or from a run's `checkpoint/latest.harlow`.
    pub fn load(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let checkpoint = Checkpoint::open(path.as_ref())?;
        let mut solver = Solver::new(Config::new(&checkpoint.case, options)?)?;
        let warnings = checkpoint.restore(&mut solver)?;
        Ok(Self::of(solver, warnings))
    }

    fn settle(&mut self) -> Result<()> {
        if self.is_changed {
            self.solver.in_pool(Solver::start_afresh)?;
            self.is_changed = false;
        }
        Ok(())
    }

    /// Takes batches of steps while `may_go_on` allows, and returns whether the goal was reached. `stop` cuts a batch short.
    pub(crate) fn pursue(&mut self, goal: Goal, may_go_on: impl Fn() -> bool, stop: &AtomicBool) -> Result<bool> {
        let (end, last_step) = match goal {
            Goal::Step(last) => (f64::INFINITY, last),
            Goal::Time(time) if (self.time()..f64::INFINITY).contains(&time) => (time, u64::MAX),
            Goal::Time(time) => refuse!("cannot advance to t = {time}; give a finite time from {} on", self.time()),
            Goal::Stop(_) => stop::limits(&self.solver),
        };
        let is_reached = |solver: &Solver| match goal {
            Goal::Stop(started) => stop::reached(solver, started).is_some(),
            _ => solver.clock().time >= end || solver.clock().steps >= last_step,
        };
        self.settle()?;
        while !is_reached(&self.solver) {
            self.solver.advance_while(end, last_step, |_| Ok(!stop.load(Ordering::Relaxed)))?;
            warnings::of_reading(&self.solver, false, &mut self.warnings);
            if !is_reached(&self.solver) && !may_go_on() {
                return Ok(false);
            }
        }
        warnings::of_reading(&self.solver, true, &mut self.warnings);
        let is_at_stop = matches!(goal, Goal::Stop(_)) || stop::reached(&self.solver, Instant::now()).is_some();
        if is_at_stop && !self.is_judged {
            self.warnings.add(warnings::of_fields(&mut self.solver)?.0);
            self.is_judged = true;
        }
        Ok(true)
    }

    /// Writes the whole state to one file, atomically. That includes the obstacles' files and the warnings so far.
    pub fn save(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.settle()?;
        let mut queue = crate::output::queue::FileQueue::default();
        checkpoint::write(&mut queue, path.as_ref(), None, &mut self.solver, &self.warnings, serde_json::Value::Null)?;
        queue.wait()
    }

    /// Takes `count` steps, whatever the case says about stopping. Several at once are faster than
    /// one at a time, as each call waits for the device.
    pub fn step(&mut self, count: u64) -> Result<()> {
        self.pursue(Goal::Step(self.steps().saturating_add(count)), || true, &false.into()).map(drop)
    }

    /// Steps to exactly `time`, whatever the case says about stopping.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        self.pursue(Goal::Time(time), || true, &false.into()).map(drop)
    }

    /// Steps until the first of the case's `end`, `steps`, `steady` and `wall_seconds`.
    pub fn run(&mut self) -> Result<()> {
        self.pursue(Goal::Stop(Instant::now()), || true, &false.into()).map(drop)
    }

    /// The simulated time.
    pub fn time(&self) -> f64 {
        self.solver.clock().time
    }

    /// The steps taken since t = 0.
    pub fn steps(&self) -> u64 {
        self.solver.clock().steps
    }

    /// How many pressure solves stopped at `pressure.max_iterations`, short of their tolerance. If
    /// this is not zero, the velocity may not be free of divergence.
    pub fn unconverged_solves(&self) -> u64 {
        self.solver.clock().unconverged_solves
    }

    /// Copies one field from the device.
    pub fn snapshot(&mut self, field: Field) -> Result<Snapshot> {
        self.solver.snapshot(field)
    }

    /// Replaces a field by values laid out like its [`Snapshot`]'s. Values that the sides and the bodies prescribe are kept.
    ///
    /// The velocity is projected before the next step or save, so its components can be set one after another. The steps
    /// then start short again, as they do at t = 0.
    ///
    /// ```
    /// use harlow::{Case, Field, Simulation};
    ///
    /// let mut flow = Simulation::new(&Case::builtin("taylor-green")?, &Default::default())?;
    /// let shear: Vec<f64> = flow.snapshot(Field::U)?.positions().map(|[_, y, _]| 2.0 * y.sin()).collect();
    /// flow.set_field(Field::U, &shear)?;
    /// flow.set_field(Field::V, &vec![0.0; shear.len()])?;
    /// flow.step(1)?;
    /// let (_, energy) = flow.diagnostics().into_iter().find(|(name, _)| name == "kinetic_energy").unwrap();
    /// assert!((energy - 1.0).abs() < 1e-3);
    /// # Ok::<(), harlow::Error>(())
    /// ```
    pub fn set_field(&mut self, field: Field, values: &[f64]) -> Result<()> {
        let (name, shape) = (field.name(), self.solver.domain().shape(field.location()));
        if !Field::of(self.solver.spec()).any(|own| own == field) {
            let names: Vec<&str> = Field::of(self.solver.spec()).map(Field::name).collect();
            refuse!("{name} cannot be set in this case; choose from: {}", names.join(", "));
        }
        if values.len() != shape.iter().product::<usize>() {
            refuse!("{name} is given {} values; give one for each entry of the shape {shape:?}", values.len());
        }
        // Beyond this a square overflows in f32.
        if let Some(place) = values.iter().position(|value| !(-1e18..1e18).contains(value)) {
            refuse!("{name} has {:e} as its value number {place}; give finite numbers, below 1e18", values[place]);
        }
        (self.is_changed, self.is_judged) = (true, false);
        self.solver.in_pool(|solver| solver.replace_field(field, values.to_vec()))
    }

    /// The flow's totals, probes and forces as they are now, named and ordered like the columns of `history.csv`.
    /// `pressure_iterations` is the mean since t = 0.
    pub fn diagnostics(&self) -> Vec<(String, f64)> {
        history::named_row(&self.solver)
    }

    /// The warnings so far. The fields are checked for grid-scale noise on reaching the case's own stop,
    /// and checked again if a field has been set since.
    pub fn warnings(&self) -> &[String] {
        self.warnings.messages()
    }
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Simulation")
            .field("steps", &self.steps())
            .field("time", &self.time())
            .finish_non_exhaustive()
    }
}
