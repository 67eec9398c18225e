//! The loop that advances, observes and writes.

mod bulletin;
pub mod doubts;
mod earlier;
#[cfg(test)]
mod faulty_device;
pub mod forecast;
mod gaps;
mod recorder;
pub mod resume;
pub mod schedule;
pub mod start;
pub mod stop;
#[cfg(test)]
mod tests;
pub mod unattended;

use crate::case::{Case, MAX_SERIES_LENGTH};
use crate::error::{Error, Result, refuse};
use crate::output::checkpoint::{Checkpoint, LATEST};
use crate::output::folder::Folder;
use crate::output::names::SUMMARY;
use crate::output::summary::{self, Status, Timing};
use crate::output::{averages, files, mean_summary, profiles, report, snapshots};
use crate::picture::layout::Layout;
use crate::setup::config::{Config, Options};
use crate::solver::Solver;
use bulletin::Bulletin;
use forecast::Forecast;
use gaps::GapWatch;
use recorder::{Progress, Recorder};
use schedule::Schedule;
use serde_json::Value;
use std::path::Path;
use std::time::Instant;
use stop::Stop;

/// Whoever is watching a run.
pub trait Watcher {
    fn progress(&mut self, solver: &Solver, forecast: &Forecast);
    fn warn(&mut self, message: &str);
    fn wants_to_stop(&self) -> bool;
}

pub struct Outcome {
    pub summary: Value,
    pub result: Result<Status>,
}

/// Checks what a run's outputs need beyond the case's own checks, and returns its warnings.
pub fn review(config: &Config) -> Result<Vec<String>> {
    let (spec, mut warnings) = (config.spec(), config.warnings());
    warnings.extend(earlier::source(spec)?.and_then(|source| earlier::starting_over(spec, &source)));
    start::given_fields(spec, config.block()).try_for_each(|field| field.map(drop))?;
    if let Some(frames) = spec.output.frames.as_ref().filter(|_| Schedule::frames(config).is_some()) {
        Layout::new(spec.domain(), frames)?;
    }
    let intervals = [("frames", Schedule::frames(config)), ("snapshots", Schedule::snapshots(config))];
    for (name, interval) in intervals.into_iter().filter_map(|(name, schedule)| Some((name, schedule?.interval()?))) {
        if let Some(dt) = spec.time.dt.filter(|&dt| crate::setup::stability::spread(dt, interval).0 != dt) {
            warnings.push(format!("time.dt is {dt}, which does not divide the time between {name}, {interval}; steps are shortened to land on them"));
        }
    }
    Ok(warnings)
}

/// The solver of a new run that will write to `out`, and its warnings.
pub fn prepare(case: &Case, options: &Options, out: Option<&Path>) -> Result<(Solver, Vec<String>)> {
    let real = |path: Option<&Path>| path?.canonicalize().ok();
    if let Some(out) = real(out).filter(|out| real(case.spec.initial.from.as_deref()).as_ref() == Some(out)) {
        refuse!(
            "--out and initial.from are both {}, so the run would remove its own start; choose another --out",
            out.display()
        );
    }
    let config = start::config(case, options)?;
    let warnings = review(&config)?;
    Ok((Solver::new(config)?, warnings))
}

struct Run<'a> {
    folder: &'a Folder,
    solver: &'a mut Solver,
    watcher: &'a mut dyn Watcher,
    warnings: Vec<String>,
    gaps: GapWatch,
    forecast: Forecast,
    bulletin: Bulletin,
    started: Instant,
    /// The wall time here is that of the earlier parts of the run.
    timing: Timing,
}

/// Runs a new solver to its stop, from a checkpoint or from the start, and writes its folder.
pub fn execute(
    folder: &Folder,
    solver: &mut Solver,
    from: Option<Checkpoint>,
    warnings: Vec<String>,
    watcher: &mut dyn Watcher,
) -> Outcome {
    let mut run = Run {
        folder,
        solver,
        watcher,
        warnings,
        gaps: GapWatch::default(),
        forecast: Forecast::default(),
        bulletin: Bulletin::new(),
        started: Instant::now(),
        timing: Timing::default(),
    };
    let mut summary = Value::Null;
    let result = run.complete(from, &mut summary);
    if let Err(error) = &result {
        if summary.is_null() {
            summary = run.summary(Status::Failed, Some(error));
        }
        // The disk may be what failed, and then the first error is the one to report.
        let _ = run.write_summary(&summary);
        let _ = run.write_alone(|path| report::write(path, &run.solver.config().case, &summary, vec![]));
    }
    // Another process's error passes through the first, which would add this a second time.
    let resumable = |message| match run.solver.ranks().writes() {
        true => format!("{message}. Then `harlow resume {}` continues the run", folder.path.display()),
        false => message,
    };
    let result = result.map_err(|error| match error {
        Error::Device(message) => Error::Device(resumable(message)),
        Error::Disk(message) => Error::Disk(resumable(message)),
        other => other,
    });
    Outcome { summary, result }
}

impl Run<'_> {
    fn timing(&self) -> Timing {
        Timing { wall_seconds: self.timing.wall_seconds + self.started.elapsed().as_secs_f64(), ..self.timing }
    }

    fn warn(&mut self, message: String) {
        self.watcher.warn(&message);
        self.warnings.push(message);
    }

    fn summary(&self, status: Status, error: Option<&Error>) -> Value {
        let mut summary = summary::basics(self.solver, status, self.timing());
        summary["warnings"] = self.warnings.clone().into();
        if let Some(error) = error {
            summary["error"] = error.to_string().into();
        }
        summary
    }

    fn write_summary(&self, summary: &Value) -> Result<()> {
        self.write_alone(|run| files::write_text(&run.join(SUMMARY), &format!("{summary:#}\n")))
    }

    fn publish_news(&mut self, frame_times: Option<&[f64]>) -> Result<()> {
        if !self.solver.ranks().writes() || !self.bulletin.is_due() {
            return Ok(());
        }
        let summary = self.summary(Status::Interrupted, None);
        self.bulletin.publish(&self.folder.path, self.solver, summary, &self.forecast, frame_times)
    }

    /// For the files that need nothing of the other processes.
    fn write_alone(&self, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        if self.solver.ranks().writes() { write(&self.folder.path) } else { Ok(()) }
    }

    fn complete(&mut self, from: Option<Checkpoint>, summary: &mut Value) -> Result<Status> {
        let progress = from
            .as_ref()
            .map_or(Ok(Progress::default()), |checkpoint| serde_json::from_value(checkpoint.run().clone()));
        let progress = progress.map_err(|cause| {
            Error::reading(&self.folder.join(LATEST), format!("it holds no state of a run ({cause})"))
        })?;
        self.timing = progress.timing;
        // If the run is killed, this is what `resume` finds.
        self.write_summary(&self.summary(Status::Interrupted, None))?;
        self.write_alone(|run| crate::output::geometry::write_case(run, &self.solver.config().case))?;
        self.publish_news(None)?;
        let begun = match from {
            Some(checkpoint) => resume::restore(checkpoint, self.solver),
            None => start::begin(self.solver),
        };
        if let Err(error @ Error::Diverged(_)) = &begun {
            *summary = self.summary(Status::Diverged, Some(error));
        }
        begun?;
        self.solver
            .immersed()
            .iter()
            .flat_map(|immersed| immersed.warnings.clone())
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|warning| self.warn(warning));
        let mut recorder = Recorder::new(self.folder, self.solver, progress)?;
        match self.advance(&mut recorder) {
            Ok(stop) => {
                let (status, finished) = self.conclude(&mut recorder, stop)?;
                *summary = finished;
                Ok(status)
            }
            Err(error @ Error::Diverged(_)) => {
                *summary = self.summary(Status::Diverged, Some(&error));
                summary["frames"] = recorder.settle_frames(self.solver)?;
                Err(error)
            }
            Err(error) => Err(error),
        }
    }

    fn advance(&mut self, recorder: &mut Recorder) -> Result<Stop> {
        let (mut last_checkpoint, mut written) = (Instant::now(), recorder.written());
        let (mut watch, mut was_full) = (doubts::Watch::default(), false);
        loop {
            let clock = self.solver.clock();
            let stop =
                stop::reached(self.solver, self.started).or(self.watcher.wants_to_stop().then_some(Stop::Signal));
            let is_due = last_checkpoint.elapsed().as_secs_f64() >= self.solver.spec().output.checkpoint_seconds;
            // Each process has a clock and signals of its own.
            let (stop, is_due) =
                self.solver.ranks().combine((stop, is_due), |low, high| (low.0.or(high.0), low.1 || high.1))?;
            // An overshoot that no file shows has done no harm.
            let is_shown = std::mem::replace(&mut written, recorder.written()) < written || stop.is_some();
            watch.news(self.solver, is_shown).into_iter().for_each(|doubt| self.warn(doubt));
            if recorder.is_full() && !std::mem::replace(&mut was_full, true) {
                self.warn(format!("a series has reached its limit of {MAX_SERIES_LENGTH} files, and gets no more"));
            }
            if let Some(stop) = stop {
                return Ok(stop);
            }
            if is_due {
                recorder.checkpoint(self.solver, self.timing())?;
                last_checkpoint = Instant::now();
            }
            let ((target, last_step), stepping) = (recorder.next(&clock, stop::limits(self.solver)), Instant::now());
            let stepped = self.solver.advance(target, last_step);
            self.timing.solve_seconds += stepping.elapsed().as_secs_f64();
            stepped?;
            recorder.observe(self.solver, &clock)?;
            self.gaps.during_run(self.solver)?.into_iter().for_each(|doubt| self.warn(doubt));
            self.forecast.update(self.solver, self.started);
            self.watcher.progress(self.solver, &self.forecast);
            // On Windows a browser that is reading the news holds their file. That must not end a run.
            if let Err(error) = self.publish_news(Some(recorder.frame_times())) {
                self.watcher.warn(&format!("the report may lag behind the run: {error}"));
            }
        }
    }

    /// Warns of what is suspect in the result. It comes last, since it may disturb the flow.
    fn judge(&mut self) -> Result<()> {
        let gap = self.gaps.look(self.solver)?;
        let ((found, is_symmetric), mut unsteady) =
            (doubts::of_fields(self.solver)?, doubts::loose_threshold(self.solver));
        if is_symmetric {
            let (clock, watcher) = (self.solver.clock(), &*self.watcher);
            let trial = doubts::instability(self.solver, || watcher.wants_to_stop());
            self.solver.set_clock(clock);
            let unstable = match trial {
                Err(Error::Diverged(_)) => Some(
                    "the steady state is unstable: a small trial disturbance of it blew up; refine the grid".into(),
                ),
                other => other?,
            };
            unsteady = unstable.or(unsteady);
        }
        found.into_iter().chain(gap).chain(unsteady).for_each(|doubt| self.warn(doubt));
        Ok(())
    }

    fn conclude(&mut self, recorder: &mut Recorder, stop: Stop) -> Result<(Status, Value)> {
        let run = &self.folder.path;
        recorder.close(self.solver, stop)?;
        if stop == Stop::Signal {
            recorder.checkpoint(self.solver, self.timing())?;
        }
        let frames = recorder.settle_frames(self.solver)?;
        recorder.doubt_of_frames()?.into_iter().for_each(|doubt| self.warn(doubt));
        let status = match stop {
            Stop::Signal => Status::Interrupted,
            Stop::Steady => Status::Steady,
            Stop::End | Stop::Steps | Stop::WallClock => Status::Finished,
        };
        let mut plots = vec![];
        if stop != Stop::Signal {
            recorder.checkpoint(self.solver, self.timing())?;
            snapshots::write_final(run, self.solver)?;
            plots = averages::write(run, self.solver)?;
            plots.extend(profiles::write(run, self.solver)?);
        }
        if !matches!(stop, Stop::Signal | Stop::WallClock) {
            recorder.release_large_spool()?;
        }
        if let Some(steady) = self.solver.spec().time.steady.filter(|_| status == Status::Finished) {
            self.warn(format!("the run stopped before du/dt was seen to fall below time.steady, {steady:e}; `harlow resume` with a later --end continues it, and with --precision f64 sees a small rate sooner"));
        }
        if let Some(end) = self.solver.spec().time.end.filter(|_| stop == Stop::WallClock) {
            self.warn(format!(
                "time.wall_seconds ran out at t = {}, short of time.end, {end}; `harlow resume` continues the run",
                crate::error::short(self.solver.clock().time)
            ));
        }
        let mut summary = self.summary(status, None);
        summary::add_findings(&mut summary, run, self.solver)?;
        summary["frames"] = frames;
        let (averages, doubt) = mean_summary::describe(self.solver);
        if !averages.is_null() {
            summary["averages"] = averages;
        }
        doubt.filter(|_| stop != Stop::Signal).into_iter().for_each(|doubt| self.warn(doubt));
        let case = self.solver.config().case.clone();
        if stop != Stop::Signal {
            self.judge()?;
        }
        summary["warnings"] = self.warnings.clone().into();
        self.write_alone(|run| report::write(run, &case, &summary, plots))?;
        summary["wall_seconds"] = self.timing().wall_seconds.into();
        self.write_summary(&summary)?;
        Ok((status, summary))
    }
}
