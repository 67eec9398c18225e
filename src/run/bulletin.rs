//! Keeps the report up to date while a run goes on.

use super::forecast::Forecast;
use crate::error::Result;
use crate::output::report::{self, News};
use crate::solver::Solver;
use serde_json::{Value, json};
use std::path::Path;
use std::time::{Duration, Instant};

const LEAST_PAUSE: Duration = Duration::from_secs(1);
/// The history grows, and with it the work of reading it. The pauses are this many times as long as that work.
const PAUSE_PER_WORK: u32 = 100;

pub struct Bulletin {
    due: Instant,
    has_failed: bool,
}

impl Bulletin {
    pub fn new() -> Self {
        Self { due: Instant::now(), has_failed: false }
    }

    pub fn is_due(&self) -> bool {
        Instant::now() >= self.due
    }

    /// There are no `frame_times` until the outputs are open. Only the first failure is returned.
    pub fn publish(
        &mut self,
        run: &Path,
        solver: &Solver,
        mut summary: Value,
        forecast: &Forecast,
        frame_times: Option<&[f64]>,
    ) -> Result<()> {
        let (started, spec) = (Instant::now(), solver.spec());
        summary["status"] = "running".into();
        if solver.clock().steps > 0 {
            let describe = |body: usize| {
                let [drag, lift] = [0, 1].map(|axis| solver.coefficient(body, axis));
                json!({ "name": spec.obstacles[body].name, "drag_coefficient": drag, "lift_coefficient": lift })
            };
            summary["obstacles"] = (0..spec.obstacles.len()).map(describe).collect();
            crate::output::summary::add_nusselt(&mut summary, solver);
        }
        let (Forecast { done, left, .. }, has_history) = (*forecast, frame_times.is_some());
        let news = News { summary, frame_times: frame_times.unwrap_or_default(), done, left, has_history };
        let written = report::write_news(run, &solver.config().case, &news);
        self.due = Instant::now() + LEAST_PAUSE.max(PAUSE_PER_WORK * started.elapsed());
        written.or_else(|error| if std::mem::replace(&mut self.has_failed, true) { Ok(()) } else { Err(error) })
    }
}
