//! Shows a run's progress, and prints how it ended.

use super::console;
use super::exit::{self, ExitCode};
use super::flags::Verbosity;
use super::watchdog::next_log_line;
use crate::error::{Result, short};
use crate::output::folder::Folder;
use crate::output::names::REPORT;
use crate::output::summary::{Status, flattened};
use crate::run::forecast::Forecast;
use crate::run::prepare::Ready;
use crate::run::supervision::Supervision;
use crate::run::{self, Watcher};
use crate::solver::Solver;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::time::{Duration, Instant};

const BAR_STEPS: f64 = 1000.0;

struct Terminal {
    bar: Option<ProgressBar>,
    quiet: bool,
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
        line += &format!(", dt {:.1e} ({})", solver.clock().dt, solver.clock().limit);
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
            self.next_line = next_log_line(elapsed);
        }
    }

    fn warn(&mut self, message: &str) {
        match &self.bar {
            Some(bar) => bar.suspend(|| console::warn(message)),
            None => console::warn(message),
        }
    }
}

pub fn follow(folder: &Folder, mut ready: Ready, supervision: &Supervision, verbosity: &Verbosity) -> Result<ExitCode> {
    let solver = &ready.solver;
    let (config, spec, shown) = (solver.config(), solver.spec(), folder.path.display());
    let processes =
        if config.ranks.is_alone() { String::new() } else { format!(" of each of {} processes", config.ranks.count()) };
    verbosity.progress(format!(
        "{}: {} cells, {} with {} in {}, on the {} ({}){processes}",
        spec.name,
        solver.domain().label(),
        spec.time.scheme,
        config.solver,
        spec.precision,
        config.backend_name().to_uppercase(),
        config.device_name()
    ));
    verbosity.progress(format!("follow it in {}", folder.join(REPORT).display()));
    let style =
        ProgressStyle::with_template("[{bar:30}] {percent:>3}% {wide_msg}").map(|style| style.progress_chars("=> "));
    let bar = style
        .ok()
        .filter(|_| !verbosity.quiet && !console::is_mute() && std::io::stderr().is_terminal())
        .map(|style| ProgressBar::new(BAR_STEPS as u64).with_style(style));
    let mut terminal = Terminal { bar, quiet: verbosity.quiet, started: Instant::now(), next_line: Duration::ZERO };
    let run::Outcome { summary, result } = run::execute(folder, &mut ready, &mut terminal, supervision);
    terminal.bar.inspect(ProgressBar::finish_and_clear);

    if verbosity.json {
        console::print_json(&summary)?;
    }
    let status = result?;
    if !verbosity.json {
        let (clock, seconds) = (ready.solver.clock(), summary["wall_seconds"].as_f64().unwrap_or(0.0));
        console::print(format!(
            "{status} at t = {} after {} steps, in {seconds:.1} s",
            short(clock.time),
            clock.steps
        ))?;
        let is_headline = |key: &str| {
            ["max_divergence", "vortices[0]", "obstacles", "nusselt", "bulk_force", "averages", "frames.count"]
                .iter()
                .any(|start| key.starts_with(start))
                || (key.starts_with("wall_shear") && !ready.solver.spec().is_closed())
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
