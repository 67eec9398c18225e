//! How far a run has got, and how long it has left.

use crate::solver::Solver;
use std::time::{Duration, Instant};

#[derive(Debug, Clone, Copy, Default)]
pub struct Forecast {
    /// The fraction of the run that is done, by the nearest of its stops that can be foreseen.
    pub done: f64,
    pub left: Option<Duration>,
    /// When progress was first seen, and how much was done then. Setting up says nothing of the pace.
    first_seen: Option<(Instant, f64)>,
}

impl Forecast {
    pub fn update(&mut self, solver: &Solver, started: Instant) {
        let (time, clock) = (&solver.spec().time, solver.clock());
        let by_steps = time.steps.map(|steps| clock.steps as f64 / steps as f64);
        let by_wall = time.wall_seconds.map(|seconds| started.elapsed().as_secs_f64() / seconds);
        self.done = [time.end.map(|end| clock.time / end), by_steps, by_wall]
            .into_iter()
            .flatten()
            .fold(0.0, f64::max)
            .min(1.0);
        let (since, done_then) = *self.first_seen.get_or_insert((Instant::now(), self.done));
        self.left =
            Duration::try_from_secs_f64(since.elapsed().as_secs_f64() * (1.0 - self.done) / (self.done - done_then))
                .ok();
    }
}
