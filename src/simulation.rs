//! The library's face of the solver.

use crate::case::Case;
use crate::case::field::Field;
use crate::error::{Result, refuse};
use crate::output::checkpoint::{self, Checkpoint};
use crate::run::{start, stop};
use crate::setup::config::{Config, Options};
use crate::snapshot::Snapshot;
use crate::solver::Solver;
use std::path::Path;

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
pub struct Simulation(Solver);

impl Simulation {
    /// Sets the flow up at t = 0.
    pub fn new(case: &Case, options: &Options) -> Result<Self> {
        start::solver(case, options).map(Self)
    }

    /// Goes on from a file that [`Self::save`] wrote, or from a run's `checkpoint/latest.harlow`.
    pub fn load(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let checkpoint = Checkpoint::open(path.as_ref())?;
        let mut solver = Solver::new(Config::new(&checkpoint.case, options)?)?;
        checkpoint.restore(&mut solver)?;
        Ok(Self(solver))
    }

    /// Writes the whole state to one file, atomically.
    pub fn save(&mut self, path: impl AsRef<Path>) -> Result<()> {
        checkpoint::write(path.as_ref(), None, &mut self.0, serde_json::Value::Null)
    }

    /// Takes `count` steps, whatever the case says about stopping. Several at once are faster than
    /// one at a time, as each call waits for the device.
    pub fn step(&mut self, count: u64) -> Result<()> {
        let last = self.steps().saturating_add(count);
        while self.steps() < last {
            self.0.advance(f64::INFINITY, last)?;
        }
        Ok(())
    }

    /// Steps to exactly `time`, whatever the case says about stopping.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        if !(self.time()..f64::INFINITY).contains(&time) {
            refuse!("cannot advance to t = {time}; give a finite time from {} on", self.time());
        }
        while self.time() < time {
            self.0.advance(time, u64::MAX)?;
        }
        Ok(())
    }

    /// Steps until the first of the case's `end`, `steps`, `steady` and `wall_seconds`.
    pub fn run(&mut self) -> Result<()> {
        stop::run_out(&mut self.0, |_| ()).map(drop)
    }

    /// The simulated time.
    pub fn time(&self) -> f64 {
        self.0.clock().time
    }

    /// The steps taken since t = 0.
    pub fn steps(&self) -> u64 {
        self.0.clock().steps
    }

    /// How many pressure solves stopped at `pressure.max_iterations`, short of their tolerance. If
    /// this is not zero, the velocity may not be free of divergence.
    pub fn unconverged_solves(&self) -> u64 {
        self.0.clock().unconverged_solves
    }

    /// Copies one field from the device.
    pub fn snapshot(&mut self, field: Field) -> Result<Snapshot> {
        self.0.snapshot(field)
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
