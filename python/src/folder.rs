//! Runs a case to a folder, while Python hears its warnings and can stop it.

use crate::background::wait_for;
use crate::{Device, GivenCase, raised, workers};
use harlow::internal::{self, Supervision};
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::channel;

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
    let (options, supervision, (sender, warnings)) = (device.options()?, Arc::new(Supervision::default()), channel());
    let (pool, watched, mut heard) = (workers(&options)?, supervision.clone(), None);
    let work = move || {
        let tell = |warning: &str| sender.send(warning.to_owned()).unwrap_or(());
        internal::run(&case.checked()?, out.as_deref(), overwrite, &options, &tell, &supervision)
    };
    let exception = &mut heard;
    let outcome = wait_for(py, &pool, work, move |py| {
        if exception.is_none() {
            let told = warnings.try_iter().try_for_each(|text| warn.call1(py, (text,)).map(drop));
            *exception = told.and_then(|()| py.check_signals()).err();
            watched.stop.store(exception.is_some(), Ordering::Relaxed);
        }
        watched.verdict().map_or(Ok(()), |error| Err(raised(error)))
    });
    heard.map_or(Ok(()), Err)?;
    outcome?.map_err(raised)
}
