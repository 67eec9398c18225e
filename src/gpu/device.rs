//! One simulation's use of a device: its buffers, transfers and failures.

use super::adapter::failure;
use super::connection::Connection;
use super::errors::attempt;
use crate::error::{Error, Result};
use std::cell::Cell;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock, mpsc};

thread_local! {
    static IS_WAITING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread would now be caught and turned into a device error.
pub fn catches_panics() -> bool {
    IS_WAITING.get()
}

pub struct Device {
    pub connection: Arc<Connection>,
    /// The first thing that went wrong for this simulation.
    failure: OnceLock<String>,
    label: String,
    staging: Option<wgpu::Buffer>,
    last_submission: Option<wgpu::SubmissionIndex>,
}

impl Device {
    pub fn new(connection: Arc<Connection>, label: String) -> Self {
        Self { connection, failure: OnceLock::new(), label, staging: None, last_submission: None }
    }

    pub fn health(&self) -> Result<()> {
        self.failure.get().or(self.connection.loss()).map_or(Ok(()), |cause| Err(self.fail(cause.clone())))
    }

    /// Marks the simulation as failed for good, and returns its first failure.
    pub fn fail(&self, cause: String) -> Error {
        failure(&self.label, self.failure.get_or_init(|| cause))
    }

    fn lost<T>(&self, cause: impl std::fmt::Display) -> Result<T> {
        Err(self.fail(self.connection.lose(format!("the device was lost ({cause})")).clone()))
    }

    /// Makes calls to wgpu. Their errors count against this simulation, and not against others on the same device.
    pub fn attempt<R>(&self, calls: impl FnOnce(&wgpu::Device, &wgpu::Queue) -> R) -> R {
        let Connection { device, queue, .. } = &*self.connection;
        let (result, error) = attempt(device, || calls(device, queue));
        error.map(|cause| self.fail(cause));
        result
    }

    pub fn buffer(&self, bytes: usize, usage: wgpu::BufferUsages) -> wgpu::Buffer {
        let descriptor = wgpu::BufferDescriptor { label: None, size: bytes as u64, usage, mapped_at_creation: false };
        self.attempt(|device, _| device.create_buffer(&descriptor))
    }

    /// Queues a write, which takes effect before the next submission runs.
    pub fn write(&self, buffer: &wgpu::Buffer, start: usize, bytes: &[u8]) {
        self.attempt(|_, queue| queue.write_buffer(buffer, start as u64, bytes));
    }

    pub fn submit(&mut self, record: impl FnOnce(&mut wgpu::CommandEncoder)) {
        self.last_submission = self.attempt(|device, queue| {
            let mut encoder = device.create_command_encoder(&Default::default());
            record(&mut encoder);
            queue.submit([encoder.finish()])
        });
    }

    /// Waits for all work that this simulation has submitted.
    pub fn wait(&self) -> Result<()> {
        self.health()?;
        let until = wgpu::PollType::Wait { submission_index: self.last_submission.clone(), timeout: None };
        // wgpu panics if the driver resets the device during the wait, or reports an impossible fence value.
        IS_WAITING.set(true);
        let outcome = std::panic::catch_unwind(AssertUnwindSafe(|| self.connection.device.poll(until)));
        IS_WAITING.set(false);
        match outcome {
            Ok(Ok(_)) => self.health(),
            Ok(Err(cause)) => self.lost(cause),
            Err(panic) => self.lost(panic.downcast_ref::<String>().map_or("the wait failed", String::as_str)),
        }
    }

    /// Waits for all submitted work, and hands `decode` the bytes of each (buffer, start, length), end to end.
    pub fn read<R>(&mut self, parts: &[(wgpu::Buffer, usize, usize)], decode: impl FnOnce(&[u8]) -> R) -> Result<R> {
        self.health()?;
        let len: usize = parts.iter().map(|(.., len)| len).sum();
        let usage = wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST;
        let staging = self
            .staging
            .take()
            .filter(|staging| staging.size() >= len as u64)
            .unwrap_or_else(|| self.buffer(len, usage));
        self.submit(|encoder| {
            let mut offset = 0;
            for &(ref source, start, len) in parts {
                encoder.copy_buffer_to_buffer(source, start as u64, &staging, offset, len as u64);
                offset += len as u64;
            }
        });
        let (sender, mapped) = mpsc::channel();
        self.attempt(|_, _| {
            staging.map_async(wgpu::MapMode::Read, ..len as u64, move |result| drop(sender.send(result)))
        });
        self.wait()?;
        // Another thread's wait may be the one that maps the buffer. A failed mapping shows as an error from `get_mapped_range`.
        drop(mapped.recv());
        let result = match staging.get_mapped_range(..len as u64) {
            Ok(bytes) => decode(&bytes),
            Err(cause) => return self.lost(cause),
        };
        staging.unmap();
        self.staging = Some(staging);
        Ok(result)
    }
}

/// The device outlives the simulation, and frees its buffers only when it is polled.
impl Drop for Device {
    fn drop(&mut self) {
        self.staging = None;
        self.submit(|_| ());
        drop(self.wait());
    }
}
