//! Writes a run's files as the flow advances, and knows how far each has got.

use super::schedule::{self, Schedule};
use super::stop::Stop;
use crate::case::output::View;
use crate::error::{Error, Result};
use crate::output::checkpoint::{self, LATEST, PREVIOUS};
use crate::output::folder::Folder;
use crate::output::frames::{Drawn, FrameWriter};
use crate::output::history::{History, Mark};
use crate::output::names::AVERAGES;
use crate::output::names::{ANIMATIONS, CHECKPOINT, FINAL, FRAMES, LINES, PLOTS, SNAPSHOTS, SPOOL};
use crate::output::queue::FileQueue;
use crate::output::snapshots;
use crate::output::summary::Timing;
use crate::setup::host_memory;
use crate::solver::{Clock, Solver};
use crate::warning::{Warning, Warnings};
use serde_json::{Map, Value, json};

/// Scenes up to this size outlive the run, so that an extended run can still change its colours.
const KEPT_SPOOL_BYTES: u64 = 256 << 20;

/// The state of the outputs, as a checkpoint holds it.
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct Progress {
    history: Mark,
    frames: Vec<Drawn>,
    snapshot_times: Vec<f64>,
    pub timing: Timing,
}

pub struct Recorder<'a> {
    folder: &'a Folder,
    pub files: FileQueue,
    /// Only the process that writes has one.
    history: Option<History>,
    frames: Option<(Schedule, FrameWriter)>,
    frame_times: Vec<f64>,
    snapshots: Option<Schedule>,
    snapshot_times: Vec<f64>,
    /// How far the scheduled outputs had got, once some off the schedule follow. A resumed run drops those.
    scheduled: Option<(Mark, usize, usize)>,
}

impl<'a> Recorder<'a> {
    /// Goes on from `progress`, and removes what was written after it.
    pub fn new(folder: &'a Folder, solver: &mut Solver, progress: Progress) -> Result<Self> {
        let history =
            solver.ranks().writes().then(|| History::open(&folder.path, progress.history, solver)).transpose()?;
        let Progress { frames: drawn, snapshot_times, .. } = progress;
        folder.remove(|subfolder, number| match subfolder {
            FRAMES | SPOOL => number >= Some(drawn.len()),
            SNAPSHOTS => number >= Some(snapshot_times.len()) || snapshot_times.is_empty(),
            CHECKPOINT => false,
            other => [FINAL, AVERAGES, ANIMATIONS, LINES, PLOTS].contains(&other),
        })?;
        // A card leaves the host's memory free to hold a whole checkpoint, so that it need not wait for the disk.
        let spare = solver
            .config()
            .adapter
            .as_ref()
            .filter(|adapter| adapter.has_own_memory())
            .map_or(0.0, |_| host_memory::available(solver.ranks().machine.processes) / 4.0);
        let mut files = FileQueue::holding((spare as u64).min(solver.backend().allocated_bytes() / 2) as usize);
        snapshots::write_index(&mut files, &folder.path, solver, &snapshot_times)?;
        let frame_times = drawn.iter().map(|frame| frame.time).collect();
        let frames = match Schedule::frames(solver.config()).zip(solver.spec().output.frames.as_ref()) {
            Some((schedule, frames)) => {
                let planned = frames.planned(solver.spec().time.end).unwrap_or(f64::INFINITY);
                Some((schedule, FrameWriter::new(&folder.path, solver, frames, drawn, planned)?))
            }
            None => None,
        };
        Ok(Self {
            folder,
            files,
            history,
            frames,
            frame_times,
            snapshots: Schedule::snapshots(solver.config()),
            snapshot_times,
            scheduled: None,
        })
    }

    /// The next time and step at which to pause, within `limits`.
    pub fn next(&self, clock: &Clock, limits: (f64, u64)) -> (f64, u64) {
        let schedules = self.frames.iter().map(|(schedule, _)| schedule).chain(&self.snapshots);
        schedule::next_pause(&schedules.copied().collect::<Vec<_>>(), clock, limits)
    }

    /// How many frames and snapshots there are.
    pub fn written(&self) -> usize {
        self.frame_times.len() + self.snapshot_times.len()
    }

    pub fn frame_times(&self) -> &[f64] {
        &self.frame_times
    }

    fn mark(&self) -> Mark {
        self.history.as_ref().map_or(Mark::default(), |history| history.mark)
    }

    pub fn is_full(&self) -> bool {
        schedule::is_full(&self.frame_times) || schedule::is_full(&self.snapshot_times)
    }

    /// Writes what is due after a batch of steps that began at `before`.
    pub fn observe(&mut self, solver: &mut Solver, before: &Clock) -> Result<()> {
        self.files.check()?;
        if let Some(history) = &mut self.history {
            history.record_forces(solver)?;
            if solver.is_at_control() {
                history.record(solver)?;
            }
        }
        let now = solver.clock();
        self.write_series(solver, |schedule, written| schedule.is_due(before, &now, written))
    }

    fn write_series(&mut self, solver: &mut Solver, is_due: impl Fn(&Schedule, &[f64]) -> bool) -> Result<()> {
        if let Some((_, writer)) = self.frames.as_mut().filter(|(schedule, _)| is_due(schedule, &self.frame_times)) {
            writer.capture(solver)?;
            self.frame_times.push(solver.clock().time);
        }
        if self.snapshots.is_some_and(|schedule| is_due(&schedule, &self.snapshot_times)) {
            let number = self.snapshot_times.len();
            solver.in_pool(|solver| snapshots::write(&mut self.files, &self.folder.path, solver, number))?;
            self.snapshot_times.push(solver.clock().time);
            // The index is rewritten whole, so a long series updates it less often.
            if number.is_multiple_of(number / 100 + 1) {
                snapshots::write_index(&mut self.files, &self.folder.path, solver, &self.snapshot_times)?;
            }
        }
        Ok(())
    }

    /// Records the last state, which may be off the schedule.
    pub fn close(&mut self, solver: &mut Solver, stop: Stop) -> Result<()> {
        self.scheduled = Some((self.mark(), self.frame_times.len(), self.snapshot_times.len()));
        if let Some(history) = self.history.as_mut().filter(|history| history.mark.step != solver.clock().steps) {
            history.record(solver)?;
        }
        let now = solver.clock();
        self.write_series(solver, |schedule, written| schedule.wants_closing(stop, &now, written))
    }

    pub fn checkpoint(&mut self, solver: &mut Solver, warnings: &Warnings, timing: Timing) -> Result<()> {
        let mut frames = self.frames.as_mut().map_or(Ok(vec![]), |(_, writer)| writer.flush())?;
        let (history, frame_count, snapshot_count) =
            self.scheduled.unwrap_or((self.mark(), frames.len(), self.snapshot_times.len()));
        frames.truncate(frame_count);
        self.history.iter().try_for_each(History::sync)?;
        snapshots::write_index(&mut self.files, &self.folder.path, solver, &self.snapshot_times)?;
        let progress =
            Progress { history, frames, snapshot_times: self.snapshot_times[..snapshot_count].to_vec(), timing };
        let progress =
            serde_json::to_value(progress).map_err(|cause| Error::writing(&self.folder.join(LATEST), cause))?;
        checkpoint::write(
            &mut self.files,
            &self.folder.join(LATEST),
            Some(self.folder.join(PREVIOUS)),
            solver,
            warnings,
            progress,
        )
    }

    /// Gives the frames one colour range, for as long as `has_time` says. Describes them for the summary, and says
    /// whether all have that range.
    pub fn settle_frames(&mut self, solver: &Solver, has_time: &(dyn Fn() -> bool + Sync)) -> Result<(Value, bool)> {
        let (Some((_, writer)), Some(frames), true) =
            (&mut self.frames, &solver.spec().output.frames, solver.ranks().writes())
        else {
            return Ok((Value::Null, true));
        };
        let ((ranges, are_settled), times) = (writer.finish(has_time)?, &self.frame_times);
        let named: Map<String, Value> =
            frames.fields.iter().zip(&ranges).map(|(field, range)| (field.to_string(), json!(range))).collect();
        let mut described = json!({ "count": times.len(), "ranges": named, "times": times });
        if frames.view.is_some() {
            described["ranges"][View::NAME] = json!(ranges.last());
            described["levels"] = writer.flush()?.iter().map(|frame| frame.level).collect();
        }
        Ok((described, are_settled))
    }

    pub fn warning_of_frames(&mut self) -> Result<Option<Warning>> {
        self.frames.as_mut().map_or(Ok(None), |(_, writer)| writer.warning())
    }

    /// No file may be on its way, since this also removes unfinished ones.
    pub fn release_large_spool(&mut self) -> Result<()> {
        let bytes = self.frames.as_mut().map_or(Ok(0), |(_, writer)| writer.spooled_bytes())?;
        self.folder.remove(|subfolder, _| subfolder == SPOOL && bytes > KEPT_SPOOL_BYTES)
    }
}
