//! An open device: its buffers, transfers and failures.

use super::adapter::{Adapter, failure, lacks_f64};
use super::shader;
use crate::case::precision::Precision;
use crate::error::{Error, Result};
use std::cell::Cell;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock};

thread_local! {
    static IS_WAITING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread, now, becomes a device's error.
pub fn catches_panics() -> bool {
    IS_WAITING.get()
}

pub struct Device {
    pub inner: wgpu::Device,
    pub queue: wgpu::Queue,
    /// The first thing that went wrong. wgpu reports failures through callbacks.
    failure: Arc<OnceLock<String>>,
    label: String,
    staging: Option<wgpu::Buffer>,
}

impl Device {
    pub fn open(adapter: &Adapter, precision: Precision) -> Result<Self> {
        if !adapter.supports(precision) {
            return Err(lacks_f64(&adapter.label()));
        }
        let mut required_features = adapter.inner.features() & wgpu::Features::TIMESTAMP_QUERY;
        required_features |= shader::coherence(adapter.info.backend);
        required_features.set(wgpu::Features::SHADER_F64, precision == Precision::F64);
        let descriptor = wgpu::DeviceDescriptor {
            required_features,
            required_limits: adapter.limits.clone(),
            // By default an array of 130 MB takes a block of 256 MB, which no estimate would foresee.
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (inner, queue) = pollster::block_on(adapter.inner.request_device(&descriptor)).map_err(|cause| {
            Error::Device(format!("cannot open {}: {cause}; update its driver or use --backend cpu", adapter.label()))
        })?;
        let failure = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (failure.clone(), failure.clone());
        inner.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => "it ran out of memory; a smaller grid may fit".into(),
                other => other.to_string(),
            });
        }));
        inner.set_device_lost_callback(move |reason, message| {
            on_loss.get_or_init(|| format!("the device was lost ({reason:?}) {message}"));
        });
        Ok(Self { inner, queue, failure, label: adapter.label(), staging: None })
    }

    pub fn health(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |cause| Err(self.fail(cause.clone())))
    }

    /// Marks the device as failed for good, and returns its first failure.
    pub fn fail(&self, cause: String) -> Error {
        failure(&self.label, self.failure.get_or_init(|| cause))
    }

    fn lost<T>(&self, cause: impl std::fmt::Display) -> Result<T> {
        Err(self.fail(format!("the device was lost ({cause})")))
    }

    pub fn buffer(&self, bytes: usize, usage: wgpu::BufferUsages) -> wgpu::Buffer {
        self.inner.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: bytes as u64,
            usage,
            mapped_at_creation: false,
        })
    }

    /// Waits for all submitted work.
    pub fn wait(&self) -> Result<()> {
        // wgpu panics if the driver resets the device during the wait, or reports a fence that cannot be.
        let wait = AssertUnwindSafe(|| self.inner.poll(wgpu::PollType::Wait { submission_index: None, timeout: None }));
        IS_WAITING.set(true);
        let outcome = std::panic::catch_unwind(wait);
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
        let mut encoder = self.inner.create_command_encoder(&Default::default());
        let mut offset = 0;
        for &(ref source, start, len) in parts {
            encoder.copy_buffer_to_buffer(source, start as u64, &staging, offset, len as u64);
            offset += len as u64;
        }
        self.queue.submit([encoder.finish()]);
        // A mapping that fails shows below, as a range that cannot be had.
        staging.map_async(wgpu::MapMode::Read, ..len as u64, drop);
        self.wait()?;
        let result = match staging.get_mapped_range(..len as u64) {
            Ok(bytes) => decode(&bytes),
            Err(cause) => return self.lost(cause),
        };
        staging.unmap();
        self.staging = Some(staging);
        Ok(result)
    }
}
