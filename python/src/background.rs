//! Work that goes on in a pool while the calling thread stays free, since Python handles signals only there.

use crate::SIGNAL_INTERVAL;
use pyo3::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::channel;

/// Calls `look` now and then, and once more at the end. An error from it leaves the work to end by itself.
pub fn wait_for<R: Send + 'static>(
    py: Python,
    pool: &rayon::ThreadPool,
    work: impl FnOnce() -> R + Send + 'static,
    mut look: impl FnMut(Python) -> PyResult<()> + Send,
) -> PyResult<R> {
    let (sender, outcome) = channel();
    pool.spawn(move || drop(sender.send(catch_unwind(AssertUnwindSafe(work)))));
    py.detach(move || {
        loop {
            let done = outcome.recv_timeout(SIGNAL_INTERVAL);
            Python::attach(&mut look)?;
            if let Ok(done) = done {
                return Ok(done.unwrap_or_else(|panic| resume_unwind(panic)));
            }
        }
    })
}
