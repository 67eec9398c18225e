//! Listens for a signal to stop, and watches the phases of a run that cannot stop by themselves.

use super::console;
use super::exit;
use super::flags::Verbosity;
use crate::run::supervision::Supervision;
use signal_hook::consts::{SIGINT, SIGTERM};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Weak};
use std::time::Duration;

const LOOK_INTERVAL: Duration = Duration::from_millis(50);

/// When the next progress line is due. The interval grows with the elapsed time, to keep a long run's log short.
pub fn next_log_line(elapsed: Duration) -> Duration {
    elapsed + (elapsed / 10).clamp(Duration::from_secs(2), Duration::from_secs(300))
}

fn watch(supervision: &Weak<Supervision>, is_quiet: bool) {
    let mut next_line = next_log_line(Duration::ZERO);
    while let Some(supervision) = supervision.upgrade() {
        if let Some(error) = supervision.verdict() {
            console::report(&error);
            // Exit without running the libraries' exit handlers, since another thread is still using those libraries.
            signal_hook::low_level::exit(error.exit_code().into());
        }
        let elapsed = supervision.started.elapsed();
        if let Some(task) = supervision.task().filter(|_| !is_quiet && elapsed >= next_line) {
            console::note(format!("setting up for {:.0} s: {task}", elapsed.as_secs_f64()));
            next_line = next_log_line(elapsed);
        }
        drop(supervision);
        std::thread::sleep(LOOK_INTERVAL);
    }
}

/// Starts the watchdog, which runs until the result is dropped. A second Ctrl-C exits without waiting for a checkpoint.
pub fn supervise(verbosity: &Verbosity) -> Arc<Supervision> {
    let (supervision, interrupted) = (Arc::new(Supervision::default()), Arc::new(AtomicBool::new(false)));
    let (watched, is_quiet) = (Arc::downgrade(&supervision), verbosity.quiet);
    // If the thread or a handler cannot be set up, a signal ends the run at once. The run can still be resumed.
    if std::thread::Builder::new().spawn(move || watch(&watched, is_quiet)).is_ok() {
        let _ = signal_hook::flag::register_conditional_shutdown(SIGINT, exit::INTERRUPTED.into(), interrupted.clone());
        for (signal, flag) in [(SIGINT, &interrupted), (SIGINT, &supervision.stop), (SIGTERM, &supervision.stop)] {
            let _ = signal_hook::flag::register(signal, flag.clone());
        }
    }
    supervision
}
