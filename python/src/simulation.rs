//! A simulation that works without the GIL, and listens for Ctrl-C while it is set up and between its steps.

use crate::background::wait_for;
use crate::{Device, GivenCase, SIGNAL_INTERVAL, raised, workers};
use harlow::internal::{self, Goal};
use harlow::{Options, Result};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

#[pyclass(frozen, module = "harlow._native")]
pub struct Simulation {
    flow: Arc<Mutex<harlow::Simulation>>,
    pool: rayon::ThreadPool,
}

impl Simulation {
    fn made(
        py: Python,
        device: Device,
        make: impl FnOnce(&Options) -> Result<harlow::Simulation> + Send + 'static,
    ) -> PyResult<Self> {
        let options = device.options()?;
        let pool = workers(&options)?;
        let flow = wait_for(py, &pool, move || make(&options), |py| py.check_signals())?.map_err(raised)?;
        Ok(Self { flow: Arc::new(flow.into()), pool })
    }

    /// The lock is taken only without the GIL, so threads that share a simulation cannot block each other for good.
    fn with<R: Send>(&self, py: Python, work: impl FnOnce(&mut harlow::Simulation) -> Result<R> + Send) -> PyResult<R> {
        let done = py.detach(|| {
            let flow = &mut *self.flow.lock().unwrap_or_else(PoisonError::into_inner);
            self.pool.install(|| work(flow))
        });
        done.map_err(raised)
    }

    /// It lets go of the flow now and then, so that other threads can read it.
    fn pursue(&self, py: Python, goal: Goal) -> PyResult<()> {
        let (stop, mut signal) = (Arc::new(AtomicBool::new(false)), None);
        loop {
            let (flow, heard, pause) = (self.flow.clone(), stop.clone(), Instant::now() + SIGNAL_INTERVAL);
            let work = move || {
                let flow = &mut *flow.lock().unwrap_or_else(PoisonError::into_inner);
                internal::pursue(flow, goal, || Instant::now() < pause && !heard.load(Ordering::Relaxed), &heard)
            };
            let is_reached = wait_for(py, &self.pool, work, |py| {
                signal = signal.take().or_else(|| py.check_signals().err());
                stop.store(signal.is_some(), Ordering::Relaxed);
                Ok(())
            })?;
            signal.take().map_or(Ok(()), Err)?;
            if is_reached.map_err(raised)? {
                return Ok(());
            }
        }
    }
}

#[pymethods]
impl Simulation {
    #[new]
    fn new(py: Python, case: GivenCase, device: Device) -> PyResult<Self> {
        Self::made(py, device, move |options| harlow::Simulation::new(&case.checked()?, options))
    }

    #[staticmethod]
    fn load(py: Python, path: PathBuf, device: Device) -> PyResult<Self> {
        Self::made(py, device, move |options| harlow::Simulation::load(path, options))
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.with(py, |flow| flow.save(path))
    }

    fn step(&self, py: Python, count: u64) -> PyResult<()> {
        self.pursue(py, Goal::Step(self.clock(py)?.0.saturating_add(count)))
    }

    fn advance_to(&self, py: Python, time: f64) -> PyResult<()> {
        self.pursue(py, Goal::Time(time))
    }

    fn run(&self, py: Python) -> PyResult<()> {
        self.pursue(py, Goal::Stop(Instant::now()))
    }

    fn clock(&self, py: Python) -> PyResult<(u64, f64)> {
        self.with(py, |flow| Ok((flow.steps(), flow.time())))
    }

    /// The case's text, and the coordinates of the faces along each axis.
    fn describe(&self, py: Python) -> PyResult<(String, Vec<Vec<f64>>)> {
        self.with(py, |flow| Ok(internal::describe(flow)))
    }

    fn field<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyByteArray>> {
        let snapshot = self.with(py, |flow| flow.snapshot(internal::field_named(flow, name)?))?;
        PyByteArray::new_with(py, size_of_val(snapshot.values()), |bytes| {
            bytes
                .as_chunks_mut()
                .0
                .iter_mut()
                .zip(snapshot.values())
                .for_each(|(bytes, value)| *bytes = value.to_ne_bytes());
            Ok(())
        })
    }

    fn shape(&self, py: Python, name: &str) -> PyResult<Vec<usize>> {
        self.with(py, |flow| Ok(internal::shape(flow, internal::field_named(flow, name)?)))
    }

    fn set_field(&self, py: Python, name: &str, bytes: &[u8]) -> PyResult<()> {
        self.with(py, |flow| {
            let values: Vec<f64> = bytes.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes)).collect();
            flow.set_field(internal::field_named(flow, name)?, &values)
        })
    }

    fn diagnostics(&self, py: Python) -> PyResult<Vec<(String, f64)>> {
        self.with(py, |flow| Ok(flow.diagnostics()))
    }

    fn warnings(&self, py: Python) -> PyResult<Vec<String>> {
        self.with(py, |flow| Ok(flow.warnings().to_vec()))
    }
}
