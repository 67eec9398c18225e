//! Shows a run's progress, listens for a signal to stop, and prints how it ended.

use super::console;
use super::exit::{self, ExitCode};
use super::flags::Verbosity;
use crate::error::{Result, short};
use crate::output::checkpoint::Checkpoint;
use crate::output::folder::Folder;
use crate::output::names::REPORT;
use crate::output::summary::{Status, flattened};
use crate::run::forecast::Forecast;
use crate::run::{self, Watcher};
use crate::solver::Solver;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const BAR_STEPS: f64 = 1000.0;

struct Terminal {
    bar: Option<ProgressBar>,
    quiet: bool,
    stop: Arc<AtomicBool>,
    started: Instant,
    next_line: Duration,
}

impl Watcher for Terminal {
    fn progress(&mut self, solver: &Solver, &Forecast { done, left, .. }: &Forecast) {
        let elapsed = self.started.elapsed();
        if self.quiet || elapsed < self.next_line {
            return;
        }
        let mut line = format!("t = {}, step {}", short(solver.clock().time), solver.clock().steps);
        if let Some(rate) = solver.clock().change_rate {
            line += &format!(", du/dt {rate:.1e}");
        }
        if let Some(left) = left {
            line += &format!(", {} left", HumanDuration(left));
        }
        if let Some(bar) = &self.bar {
            bar.set_position((done * BAR_STEPS) as u64);
            bar.set_message(line);
            self.next_line = elapsed + Duration::from_millis(100);
        } else {
            console::note(format!("{:3.0}% {line}", 100.0 * done));
            // A log gets fewer lines as the run grows long.
            self.next_line = elapsed + (elapsed / 10).clamp(Duration::from_secs(2), Duration::from_secs(300));
        }
    }

    fn warn(&mut self, message: &str) {
        match &self.bar {
            Some(bar) => bar.suspend(|| console::warn(message)),
            None => console::warn(message),
        }
    }

    fn wants_to_stop(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}

/// A flag that SIGINT and SIGTERM set. A second Ctrl-C does not wait for the checkpoint.
pub fn stop_on_signal() -> Arc<AtomicBool> {
    let (stop, interrupted) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicBool::new(false)));
    // Without handlers a signal ends the run at once, and it can still be resumed.
    let _ = signal_hook::flag::register_conditional_shutdown(SIGINT, exit::INTERRUPTED.into(), interrupted.clone());
    for (signal, flag) in [(SIGINT, &interrupted), (SIGINT, &stop), (SIGTERM, &stop)] {
        let _ = signal_hook::flag::register(signal, flag.clone());
    }
    stop
}

pub fn follow(
    folder: &Folder,
    mut solver: Solver,
    from: Option<Checkpoint>,
    warnings: Vec<String>,
    stop: Arc<AtomicBool>,
    verbosity: &Verbosity,
) -> Result<ExitCode> {
    let (config, spec, shown) = (solver.config(), solver.spec(), folder.path.display());
    let processes =
        if config.ranks.is_alone() { String::new() } else { format!(" of each of {} processes", config.ranks.count()) };
    verbosity.progress(format!(
        "{}: {} cells, {} with {} in {}, on the {} ({}){processes}",
        spec.name.escape_debug(),
        solver.domain().label(),
        spec.time.scheme,
        config.solver,
        spec.precision,
        config.backend_name().to_uppercase(),
        config.device_name()
    ));
    verbosity.progress(format!("follow it in {}", folder.join(REPORT).display()));
    warnings.iter().for_each(|warning| console::warn(warning));
    let style =
        ProgressStyle::with_template("[{bar:30}] {percent:>3}% {wide_msg}").map(|style| style.progress_chars("=> "));
    let bar = style
        .ok()
        .filter(|_| !verbosity.quiet && !console::is_mute() && std::io::stderr().is_terminal())
        .map(|style| ProgressBar::new(BAR_STEPS as u64).with_style(style));
    let mut terminal =
        Terminal { bar, quiet: verbosity.quiet, stop, started: Instant::now(), next_line: Duration::ZERO };
    let run::Outcome { summary, result } = run::execute(folder, &mut solver, from, warnings, &mut terminal);
    terminal.bar.inspect(ProgressBar::finish_and_clear);

    if verbosity.json {
        console::print_json(&summary)?;
    }
    let status = result?;
    if !verbosity.json {
        let (clock, seconds) = (solver.clock(), summary["wall_seconds"].as_f64().unwrap_or(0.0));
        console::print(format!(
            "{status} at t = {} after {} steps, in {seconds:.1} s",
            short(clock.time),
            clock.steps
        ))?;
        let is_headline = |key: &str| {
            ["max_divergence", "vortices[0]", "obstacles", "nusselt", "bulk_force", "averages", "frames.count"]
                .iter()
                .any(|start| key.starts_with(start))
                || (key.starts_with("wall_shear") && !solver.spec().is_closed())
        };
        let headlines = flattened(&summary, "")
            .into_iter()
            .filter(|(key, value)| is_headline(key) || (key == "unconverged_solves" && value != "0"));
        console::print_table(&[], headlines.take(40).map(|(key, value)| [format!("  {key}"), value]))?;
        console::print(format!("wrote {shown}; open {}", folder.join(REPORT).display()))?;
    }
    if status == Status::Interrupted {
        console::note(format!("interrupted; `harlow resume {shown}` continues the run"));
        return Ok(exit::INTERRUPTED);
    }
    Ok(exit::DONE)
}
