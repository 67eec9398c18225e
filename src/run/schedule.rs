//! When the frames or the snapshots of a run are due.

use super::stop::Stop;
use crate::case::MAX_SERIES_LENGTH;
use crate::error::{Result, refuse, short};
use crate::setup::config::Config;
use crate::setup::course::SAME_TIME;
use crate::setup::stability::SLIVER;
use crate::solver::Clock;

#[derive(Debug, Clone, Copy)]
pub struct Schedule {
    /// Steps land on the multiples of this time.
    interval: Option<f64>,
    end: f64,
    /// A `count` and `time.steps`. The files follow whichever stop is nearer, so they come to that count.
    by_steps: Option<(u64, u64)>,
    is_counted: bool,
}

impl Schedule {
    pub fn frames(config: &Config) -> Option<Self> {
        config.spec().output.frames.as_ref().and_then(|frames| Self::new(config, frames.count, frames.every))
    }

    pub fn snapshots(config: &Config) -> Option<Self> {
        config
            .spec()
            .output
            .snapshots
            .as_ref()
            .and_then(|snapshots| Self::new(config, snapshots.count, snapshots.every))
    }

    fn new(config: &Config, count: Option<u64>, every: Option<f64>) -> Option<Self> {
        let time = &config.spec().time;
        let end = time.end.unwrap_or(f64::INFINITY);
        let interval = time.interval(count, every);
        (count != Some(0)).then_some(Self {
            interval,
            end,
            by_steps: count.zip(time.steps.filter(|&steps| steps > 0)),
            is_counted: count.is_some(),
        })
    }

    /// Refuses a series that `time.steps` would take past its limit. The case's own checks know only `time.end`.
    pub fn check_lengths(config: &Config) -> Result<()> {
        let time = &config.spec().time;
        let Some(steps) = time.steps.filter(|&steps| steps > MAX_SERIES_LENGTH && time.end.is_none()) else {
            return Ok(());
        };
        for (name, every) in config.spec().output.intervals(time) {
            let files = (steps as f64 / (every / config.likely_step().0.0).ceil().max(1.0)).floor();
            if files > MAX_SERIES_LENGTH as f64 {
                let least = short(steps.div_ceil(MAX_SERIES_LENGTH) as f64 * config.likely_step().0.0);
                refuse!(
                    "output.{name}.every is {every}, which makes about {files} files in {steps} steps; the limit is {MAX_SERIES_LENGTH}, so raise it to {least} or more"
                );
            }
        }
        Ok(())
    }

    pub fn interval(&self) -> Option<f64> {
        self.interval
    }

    /// How many of the files' moments have passed, by time and by steps.
    fn passed(&self, clock: &Clock) -> (u128, u128) {
        let by_time = self.interval.map_or(0, |interval| (clock.time / interval * (1.0 + SAME_TIME)) as u128);
        let by_steps =
            self.by_steps.map_or(0, |(count, steps)| u128::from(clock.steps) * u128::from(count) / u128::from(steps));
        (by_time, by_steps)
    }

    /// The next time and step at which to pause.
    fn next(&self, clock: &Clock) -> (f64, u64) {
        let (by_time, by_steps) = self.passed(clock);
        let time = self.interval.map_or(f64::INFINITY, |interval| (by_time as f64 + 1.0) * interval);
        let step = self
            .by_steps
            .map_or(u64::MAX, |(count, steps)| ((by_steps + 1) * u128::from(steps)).div_ceil(count.into()) as u64);
        (if time > self.end * (1.0 - SAME_TIME) { self.end } else { time }, step)
    }

    /// Whether a file is due after a batch of steps that began at `before`.
    pub fn is_due(&self, before: &Clock, now: &Clock, written: &[f64]) -> bool {
        let [before, now] =
            [before, now].map(|clock| self.passed(clock)).map(|(by_time, by_steps)| by_time.max(by_steps));
        now > before && !is_full(written)
    }

    /// Whether a run that stops off the schedule should add a file of its last state.
    pub fn wants_closing(&self, stop: Stop, now: &Clock, written: &[f64]) -> bool {
        let is_wanted = self.is_counted || stop == Stop::Steady || written.is_empty();
        is_wanted && stop != Stop::Signal && written.last() != Some(&now.time) && !is_full(written)
    }
}

/// The next time and step at which a run pauses, within `limits`.
///
/// A file that is due just before another pause waits for that one, so that no step is a sliver.
pub fn next_pause(schedules: &[Schedule], clock: &Clock, limits: (f64, u64)) -> (f64, u64) {
    let pauses = || schedules.iter().map(|schedule| schedule.next(clock)).chain([limits]);
    let sliver =
        SLIVER * schedules.iter().filter_map(Schedule::interval).fold(clock.step_limit.max(clock.dt), f64::min);
    let first = pauses().map(|pause| pause.0).fold(f64::INFINITY, f64::min);
    let joined =
        |time: f64, _| pauses().map(|pause| pause.0).filter(|&other| other < time + sliver).fold(time, f64::max);
    (schedules.iter().fold(first, joined), pauses().map(|pause| pause.1).min().unwrap_or(u64::MAX))
}

pub fn is_full(written: &[f64]) -> bool {
    written.len() as u64 >= MAX_SERIES_LENGTH
}
