//! The one open device of each adapter, which all simulations of a process share, with its compiled shaders.
//!
//! A device stays open until the process ends. NVIDIA's driver is reported to crash when threads open and close devices at the
//! same time, and each opening takes a good part of a second.

use super::adapter::Adapter;
use super::errors::describe;
use super::pipelines::Pipelines;
use super::shader;
use crate::error::{Error, Result};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub struct Connection {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub pipelines: Pipelines,
    /// The reason why the device was lost, which wgpu reports through a callback.
    loss: Arc<OnceLock<String>>,
}

impl Connection {
    /// The adapter's shared connection. It is opened on first use, and again if the device was lost.
    pub fn to(adapter: &Adapter) -> Result<Arc<Self>> {
        static OPEN: Mutex<Vec<(wgpu::Adapter, Arc<Connection>)>> = Mutex::new(vec![]);
        let mut open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
        open.retain(|(_, connection)| connection.loss().is_none());
        if let Some((_, connection)) = open.iter().find(|(known, _)| *known == adapter.inner) {
            return Ok(connection.clone());
        }
        let connection = Arc::new(Self::open(adapter)?);
        open.push((adapter.inner.clone(), connection.clone()));
        Ok(connection)
    }

    pub fn open(adapter: &Adapter) -> Result<Self> {
        let optional = wgpu::Features::TIMESTAMP_QUERY | wgpu::Features::SHADER_F64;
        let descriptor = wgpu::DeviceDescriptor {
            required_features: (adapter.inner.features() & optional) | shader::coherence(adapter.info.backend),
            required_limits: adapter.inner.limits(),
            // By default an array of 130 MB takes a block of 256 MB, which no estimate would foresee.
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.inner.request_device(&descriptor)).map_err(|cause| {
            Error::Device(format!("cannot open {}: {cause}; update its driver or use --backend cpu", adapter.label()))
        })?;
        let loss = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (loss.clone(), loss.clone());
        device.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| describe(error));
        }));
        device.set_device_lost_callback(move |reason, message| {
            on_loss.get_or_init(|| format!("the device was lost ({reason:?}) {message}"));
        });
        Ok(Self { device, queue, pipelines: Pipelines::default(), loss })
    }

    pub fn loss(&self) -> Option<&String> {
        self.loss.get()
    }

    /// Marks the device as lost, and returns the first recorded cause.
    pub fn lose(&self, cause: String) -> &String {
        self.loss.get_or_init(|| cause)
    }
}
