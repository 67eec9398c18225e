//! The loop that advances, observes and writes.

mod bulletin;
mod earlier;
#[cfg(test)]
mod faulty_device;
pub mod forecast;
mod gaps;
pub mod prepare;
mod recorder;
pub mod resume;
pub mod schedule;
pub mod start;
pub mod stop;
pub mod supervision;
#[cfg(test)]
mod tests;
pub mod unattended;
pub mod warnings;

use crate::case::MAX_SERIES_LENGTH;
use crate::case::precision::Precision;
use crate::error::{Error, Result};
use crate::output::folder::Folder;
use crate::output::names::SUMMARY;
use crate::output::summary::{self, Status, Timing};
use crate::output::{averages, files, inputs, mean_summary, profiles, report, snapshots};
use crate::setup::stability::CONTROL_INTERVAL;
use crate::solver::Solver;
use crate::warning::{Code, Warning, Warnings, warning};
use bulletin::Bulletin;
use forecast::Forecast;
use gaps::GapWatch;
use prepare::Ready;
use recorder::{Progress, Recorder};
use serde_json::Value;
use std::path::Path;
use std::time::{Duration, Instant};
use stop::Stop;
use supervision::Supervision;

/// After a batch of steps this long, all processes wait for each step of the next, and may stop there.
const SLOW_BATCH: Duration = Duration::from_millis(500);

/// Whoever is watching a run.
pub trait Watcher {
    fn progress(&mut self, solver: &Solver, forecast: &Forecast);
    fn warn(&mut self, message: &str);
}

pub struct Outcome {
    pub summary: Value,
    pub result: Result<Status>,
}

struct Run<'a> {
    folder: &'a Folder,
    solver: &'a mut Solver,
    watcher: &'a mut dyn Watcher,
    supervision: &'a Supervision,
    warnings: &'a mut Warnings,
    /// How many of them the watcher has heard.
    told: usize,
    gaps: GapWatch,
    forecast: Forecast,
    bulletin: Bulletin,
    /// The wall time here is that of the earlier parts of the run.
    timing: Timing,
}

/// Runs a flow to its stop, and writes its folder. Only now does an earlier run there make way.
pub fn execute(folder: &Folder, ready: &mut Ready, watcher: &mut dyn Watcher, supervision: &Supervision) -> Outcome {
    let (Ready { solver, warnings, earlier_warnings, progress }, mut summary) = (ready, Value::Null);
    let (is_new, progress) = (progress.is_none(), progress.take().unwrap_or_default());
    for message in &warnings.messages()[..*earlier_warnings] {
        watcher.warn(&format!("before the run was resumed: {message}"));
    }
    let mut run = Run {
        folder,
        solver,
        watcher,
        supervision,
        warnings,
        told: *earlier_warnings,
        gaps: GapWatch::default(),
        forecast: Forecast::default(),
        bulletin: Bulletin::new(),
        timing: Timing {
            setup_seconds: progress.timing.setup_seconds + supervision.started.elapsed().as_secs_f64(),
            ..progress.timing
        },
    };
    run.warn(None);
    if let Err(error) = run.write_alone(|_| inputs::write_case(folder, &run.solver.config().case, is_new)) {
        return Outcome { summary: run.summary(Status::Failed, Some(&error)), result: Err(error) };
    }
    let result = run.complete(progress, &mut summary);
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
        Timing {
            wall_seconds: self.timing.wall_seconds + self.supervision.started.elapsed().as_secs_f64(),
            ..self.timing
        }
    }

    /// Also tells the watcher of any that have been added since it last heard.
    fn warn(&mut self, messages: impl IntoIterator<Item = Warning>) {
        self.warnings.add(messages);
        let told = std::mem::replace(&mut self.told, self.warnings.messages().len());
        self.warnings.messages()[told..].iter().for_each(|message| self.watcher.warn(message));
    }

    fn summary(&self, status: Status, error: Option<&Error>) -> Value {
        let mut summary = summary::basics(self.solver, status, self.timing());
        self.warnings.describe(&mut summary);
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

    fn complete(&mut self, progress: Progress, summary: &mut Value) -> Result<Status> {
        // If the run is killed, this is what `resume` finds.
        self.write_summary(&self.summary(Status::Interrupted, None))?;
        self.publish_news(None)?;
        let (mut recorder, supervision) = (Recorder::new(self.folder, self.solver, progress)?, self.supervision);
        match self.advance(&mut recorder) {
            Ok(stop) => {
                let (status, finished) = self.conclude(&mut recorder, stop)?;
                *summary = finished;
                Ok(status)
            }
            Err(error @ Error::Diverged(_)) => {
                *summary = self.summary(Status::Diverged, Some(&error));
                summary["frames"] = recorder.settle_frames(self.solver, &|| supervision.has_time())?.0;
                Err(error)
            }
            Err(error) => Err(error),
        }
    }

    /// A batch of steps, which a signal may cut short. That changes no bit of the flow.
    fn take_steps(&mut self, (target, last_step): (f64, u64), is_slow: bool) -> Result<Duration> {
        let (supervision, started) = (self.supervision, Instant::now());
        let stepped = self.solver.advance_while(target, last_step, |solver| {
            if !is_slow {
                return Ok(!solver.ranks().is_alone() || !supervision.wants_to_stop());
            }
            solver.wait()?;
            let must_stop = supervision.wants_to_stop() || stop::is_out_of_time(solver, supervision.started);
            Ok(!solver.ranks().any(vec![must_stop])?[0])
        });
        self.timing.solve_seconds += started.elapsed().as_secs_f64();
        stepped.map(|()| started.elapsed())
    }

    fn advance(&mut self, recorder: &mut Recorder) -> Result<Stop> {
        let (mut last_checkpoint, mut written, mut is_slow) = (Instant::now(), recorder.written(), true);
        loop {
            let (clock, supervision) = (self.solver.clock(), self.supervision);
            let stop =
                stop::reached(self.solver, supervision.started).or(supervision.wants_to_stop().then_some(Stop::Signal));
            let is_due = last_checkpoint.elapsed().as_secs_f64() >= self.solver.spec().output.checkpoint_seconds;
            // Each process has a clock and signals of its own.
            let (stop, is_due, was_slow) = (self.solver.ranks())
                .combine((stop, is_due, is_slow), |low, high| (low.0.or(high.0), low.1 || high.1, low.2 || high.2))?;
            // An overshoot that no file shows has done no harm.
            let is_shown = std::mem::replace(&mut written, recorder.written()) < written;
            warnings::of_reading(self.solver, is_shown, self.warnings);
            let is_full = || {
                warning!(SeriesFull, "a series has reached its limit of {MAX_SERIES_LENGTH} files, and gets no more")
            };
            self.warn(recorder.is_full().then(is_full));
            if let Some(stop) = stop {
                return Ok(stop);
            }
            if clock.steps > 0 {
                self.gaps.during_run(self.solver, self.warnings)?;
            }
            if is_due {
                recorder.checkpoint(self.solver, self.warnings, self.timing())?;
                last_checkpoint = Instant::now();
            }
            let taken = self.take_steps(recorder.next(&clock, stop::limits(self.solver)), was_slow)?;
            is_slow = taken * CONTROL_INTERVAL as u32 > SLOW_BATCH * (self.solver.clock().steps - clock.steps) as u32;
            recorder.observe(self.solver, &clock)?;
            self.forecast.update(self.solver, supervision.started);
            self.watcher.progress(self.solver, &self.forecast);
            // On Windows a browser that is reading the news holds their file. That must not end a run.
            if let Err(error) = self.publish_news(Some(recorder.frame_times())) {
                self.watcher.warn(&format!("the report may lag behind the run: {error}"));
            }
        }
    }

    /// Warns of what is suspect in the result. It comes last, since it may disturb the flow.
    fn judge(&mut self, stop: Stop) -> Result<()> {
        if matches!(stop, Stop::End | Stop::Steady) {
            self.warn(None);
            self.told -= self.warnings.revise(&Code::OF_RESOLUTION, warnings::of_resolution(self.solver)?);
        }
        self.solver.in_pool(|solver| GapWatch::look(solver, self.warnings))?;
        let ((found, is_symmetric), mut unsteady) =
            (self.solver.in_pool(warnings::of_fields)?, warnings::loose_threshold(self.solver));
        if is_symmetric {
            let (clock, supervision) = (self.solver.clock(), self.supervision);
            let trial = warnings::instability(self.solver, || supervision.wants_to_stop());
            self.solver.set_clock(clock);
            let unstable = match trial {
                Err(Error::Diverged(_)) => Some(warning!(
                    UnstableSteady,
                    "the steady state is unstable: a small trial disturbance of it blew up; refine the grid"
                )),
                other => other?,
            };
            unsteady = unstable.or(unsteady);
        }
        self.warn(found.into_iter().chain(unsteady));
        Ok(())
    }

    /// What is found after the last checkpoint is not kept in it, since a run that goes on is judged at its own end.
    fn conclude(&mut self, recorder: &mut Recorder, mut stop: Stop) -> Result<(Status, Value)> {
        let (run, supervision, is_signalled) = (&self.folder.path, self.supervision, stop == Stop::Signal);
        recorder.close(self.solver, stop)?;
        if is_signalled {
            recorder.checkpoint(self.solver, self.warnings, self.timing())?;
            recorder.files.wait()?;
        }
        let (frames, are_settled) = recorder.settle_frames(self.solver, &|| supervision.has_time())?;
        if !is_signalled {
            recorder.checkpoint(self.solver, self.warnings, self.timing())?;
            recorder.files.wait()?;
            self.write_summary(&self.summary(Status::Interrupted, None))?;
        }
        if self.solver.ranks().any(vec![!are_settled])?[0] {
            stop = Stop::Signal;
        }
        supervision.conclude(self.solver.ranks(), run)?;
        self.warn(recorder.warning_of_frames()?);
        let status = match stop {
            Stop::Signal => Status::Interrupted,
            Stop::Steady => Status::Steady,
            Stop::End | Stop::Steps | Stop::WallClock => Status::Finished,
        };
        if !matches!(stop, Stop::Signal | Stop::WallClock) {
            recorder.release_large_spool()?;
        }
        let mut plots = vec![];
        if stop != Stop::Signal {
            warnings::of_reading(self.solver, true, self.warnings);
            plots = self.solver.in_pool(|solver| -> Result<Vec<_>> {
                snapshots::write_final(&mut recorder.files, run, solver)?;
                let of_averages = averages::write(&mut recorder.files, run, solver)?;
                Ok(of_averages.into_iter().chain(profiles::write(run, solver)?).collect())
            })?;
        }
        if let Some(steady) = self.solver.spec().time.steady.filter(|_| status == Status::Finished) {
            let further = match stop {
                Stop::Steps => " with more time.steps",
                Stop::End => " with a later --end",
                _ => "",
            };
            let sooner = if self.solver.spec().precision == Precision::F32 {
                ", and with --precision f64 sees a small rate sooner"
            } else {
                ""
            };
            self.warn([warning!(NotSteady, "the run stopped before du/dt was seen to fall below time.steady, {steady:e}; `harlow resume`{further} continues it{sooner}")]);
        }
        if let Some(end) = self.solver.spec().time.end.filter(|_| stop == Stop::WallClock) {
            self.warn([warning!(
                OutOfTime,
                "time.wall_seconds ran out at t = {}, short of time.end, {end}; `harlow resume` continues the run",
                crate::error::short(self.solver.clock().time)
            )]);
        }
        let mut summary = self.summary(status, None);
        summary::add_findings(&mut summary, run, self.solver)?;
        summary["frames"] = frames;
        let (averages, warning) = mean_summary::describe(self.solver);
        if !averages.is_null() {
            summary["averages"] = averages;
        }
        self.warn(warning.filter(|_| stop != Stop::Signal));
        let case = self.solver.config().case.clone();
        if stop != Stop::Signal {
            self.solver
                .in_pool(|solver| crate::output::surfaces::write(&mut recorder.files, run, solver, &mut summary))?;
            self.judge(stop)?;
        }
        recorder.files.wait()?;
        self.warnings.describe(&mut summary);
        self.write_alone(|run| report::write(run, &case, &summary, plots))?;
        self.timing().describe(&mut summary);
        self.write_summary(&summary)?;
        Ok((status, summary))
    }
}
