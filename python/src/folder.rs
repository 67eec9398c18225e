//! Runs a case to a folder, while Python hears its warnings and can stop it.

use crate::{Device, GivenCase, SIGNAL_INTERVAL, raised, workers};
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};

/// Returns the folder and the summary. An exception from `warn` or from a signal stops the run at a checkpoint.
#[pyfunction]
pub fn run(
    py: Python,
    case: GivenCase,
    device: Device,
    out: Option<PathBuf>,
    overwrite: bool,
    warn: Py<PyAny>,
) -> PyResult<(PathBuf, String)> {
    let (options, stop) = (device.options()?, AtomicBool::new(false));
    let (pool, mut outcome, mut heard) = (workers(&options)?, None, Ok(()));
    py.detach(|| {
        pool.in_place_scope(|scope| {
            let (sender, warnings) = channel();
            let (outcome, stop) = (&mut outcome, &stop);
            scope.spawn(move |_| {
                let tell = |warning: &str| sender.send(warning.to_owned()).unwrap_or(());
                let run = |case| harlow::internal::run(&case, out.as_deref(), overwrite, &options, &tell, stop);
                *outcome = Some(case.checked().and_then(run));
            });
            // Python handles signals only on the thread that called.
            while let news @ (Ok(_) | Err(RecvTimeoutError::Timeout)) = warnings.recv_timeout(SIGNAL_INTERVAL) {
                if heard.is_ok() {
                    heard = Python::attach(|py| {
                        news.map_or(Ok(()), |text| warn.call1(py, (text,)).map(drop)).and_then(|()| py.check_signals())
                    });
                    stop.store(heard.is_err(), Ordering::Relaxed);
                }
            }
        });
    });
    heard?;
    outcome.expect("a scope waits for its work").map_err(raised)
}
