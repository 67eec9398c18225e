//! Finds the adapters on this machine.

use super::capacity::Capacity;
use crate::case::precision::Precision;
use crate::error::{Error, Result, refuse};

/// Loops in a shader must stay short, and one dimension of a dispatch below 65,536 workgroups.
pub const MAX_CELLS_PER_AXIS: usize = 24_576;

#[derive(Clone)]
pub struct Adapter {
    pub inner: wgpu::Adapter,
    pub info: wgpu::AdapterInfo,
    /// What a device on it is held to.
    pub limits: wgpu::Limits,
}

impl Adapter {
    /// Every adapter that can run compute shaders, the most capable first.
    pub fn all() -> &'static [Self] {
        static ALL: std::sync::LazyLock<Vec<Adapter>> = std::sync::LazyLock::new(|| {
            let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
            descriptor.flags = wgpu::InstanceFlags::empty();
            let descriptor = descriptor.with_env();
            let backends = descriptor.backends;
            let found = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
            let mut all: Vec<Adapter> = found
                .into_iter()
                .map(|inner| Adapter { info: inner.get_info(), limits: inner.limits(), inner })
                .collect();
            all.sort_by_key(|adapter| (adapter.is_software(), !adapter.has_own_memory()));
            all
        });
        &ALL
    }

    /// The best adapter whose name contains `wanted`, in any letter case, and that has the precision.
    pub fn choose(wanted: Option<&str>, precision: Precision) -> Result<Self> {
        let all = Self::all();
        if all.is_empty() {
            return Err(Error::Device(
                "no GPU adapter was found; install a Vulkan driver (on Debian: mesa-vulkan-drivers and libvulkan1), \
                 or use --backend cpu"
                    .into(),
            ));
        }
        let name = wanted.unwrap_or_default();
        let named: Vec<&Self> = all.iter().filter(|adapter| adapter.is_called(name)).collect();
        if named.is_empty() {
            let labels: Vec<String> = all.iter().map(Self::label).collect();
            refuse!("--adapter is {name:?}, but no adapter has that in its name; choose from: {}", labels.join("; "));
        }
        match named.iter().find(|adapter| adapter.supports(precision)) {
            Some(&adapter) => Ok(adapter.clone()),
            None => Err(lacks_f64(&named[0].label())),
        }
    }

    /// The adapters of its kind, itself among them. One card may appear under several interfaces, so they share its own.
    pub fn peers(&self, wanted: Option<&str>, precision: Precision) -> Vec<&Self> {
        let (name, kind) =
            (wanted.unwrap_or_default(), |adapter: &Self| (adapter.info.device_type, adapter.info.backend));
        let is_peer = |other: &&Self| kind(other) == kind(self) && other.supports(precision) && other.is_called(name);
        Self::all().iter().filter(is_peer).collect()
    }

    fn is_called(&self, name: &str) -> bool {
        self.label().to_lowercase().contains(&name.to_lowercase())
    }

    pub fn is_software(&self) -> bool {
        self.info.device_type == wgpu::DeviceType::Cpu
    }

    pub fn has_own_memory(&self) -> bool {
        self.info.device_type == wgpu::DeviceType::DiscreteGpu
    }

    pub fn supports(&self, precision: Precision) -> bool {
        precision == Precision::F32 || self.inner.features().contains(wgpu::Features::SHADER_F64)
    }

    pub fn max_array_bytes(&self, precision: Precision) -> u64 {
        Capacity::of(&self.limits).largest_array(precision.bytes())
    }

    pub fn label(&self) -> String {
        let note = if self.is_software() { ", software adapter" } else { "" };
        format!("{} [{}{note}]", self.info.name, self.info.backend)
    }
}

/// A device's failure, with what to try.
pub fn failure(adapter: &str, cause: &str) -> Error {
    Error::Device(format!(
        "the GPU, {adapter}, failed: {}. Check it with `harlow devices --test`, update its driver, or use another \
         --adapter or --backend cpu",
        cause.trim()
    ))
}

pub fn lacks_f64(adapter: &str) -> Error {
    Error::Input(format!("precision is f64, but {adapter} has no 64-bit shaders; use --precision f32 or --backend cpu"))
}
