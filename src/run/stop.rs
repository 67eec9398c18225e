//! When a run ends.

use crate::error::Result;
use crate::solver::Solver;
use std::time::Instant;

#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Stop {
    End,
    Steps,
    Steady,
    WallClock,
    Signal,
}

pub fn is_out_of_time(solver: &Solver, started: Instant) -> bool {
    solver.spec().time.wall_seconds.is_some_and(|seconds| started.elapsed().as_secs_f64() >= seconds)
}

pub fn reached(solver: &Solver, started: Instant) -> Option<Stop> {
    let (time, clock) = (&solver.spec().time, solver.clock());
    let stops = [
        (Stop::Steady, solver.is_steady()),
        (Stop::End, time.end.is_some_and(|end| clock.time >= end * (1.0 - 1e-12))),
        (Stop::Steps, time.steps.is_some_and(|steps| clock.steps >= steps)),
        (Stop::WallClock, is_out_of_time(solver, started)),
    ];
    stops.into_iter().find(|&(_, is_reached)| is_reached).map(|(stop, _)| stop)
}

/// The time and the step that a run must not pass.
pub fn limits(solver: &Solver) -> (f64, u64) {
    let time = &solver.spec().time;
    (time.end.unwrap_or(f64::INFINITY), time.steps.unwrap_or(u64::MAX))
}

/// Runs to the case's stop without writing anything. `observe` sees every reading.
pub fn run_out(solver: &mut Solver, mut observe: impl FnMut(&Solver)) -> Result<Stop> {
    let (started, (end, last_step)) = (Instant::now(), limits(solver));
    loop {
        if let Some(stop) = reached(solver, started) {
            return Ok(stop);
        }
        solver.advance(end, last_step)?;
        observe(solver);
    }
}
