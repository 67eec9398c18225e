//! A simulation's shaders and their bind groups, each looked up or made once.

use super::device::Device;
use super::launch::Launch;
use super::pipelines::Pipeline;
use super::tuning::Tuning;
use super::variant::Variant;
use crate::kernel::Buffer;
use foldhash::HashMap;
use std::sync::Arc;

/// The largest size of one dispatch's `params`, set by the table of levels of the longest expression.
pub const UNIFORM_BYTES: usize = 16 << 10;
/// Each dispatch's `params` start at a multiple of this, and so of every device's offset alignment.
pub const UNIFORM_STRIDE: usize = 512;

/// A launch's shader and bind group.
pub struct Prepared {
    pub pipeline: Arc<Pipeline>,
    pub bind_group: wgpu::BindGroup,
}

struct Bound {
    pipeline: Arc<Pipeline>,
    /// By the buffers that they bind.
    prepared: HashMap<Vec<Buffer>, Arc<Prepared>>,
}

#[derive(Default)]
pub struct Bindings(HashMap<Variant, Bound>);

impl Bindings {
    /// Drops the bind groups that would keep a freed buffer alive.
    pub fn forget(&mut self, buffer: Buffer) {
        self.0.values_mut().for_each(|bound| bound.prepared.retain(|key, _| !key.contains(&buffer)));
    }

    pub fn find(&self, launch: &Launch) -> Option<Arc<Prepared>> {
        self.0.get(&launch.variant)?.prepared.get(&launch.buffers).cloned()
    }

    /// `buffers` has the pages of each [`Buffer`], and `uniforms` is bound with a dynamic offset.
    pub fn prepare(
        &mut self,
        device: &Device,
        tuning: &Tuning,
        launch: &Launch,
        buffers: &[Vec<wgpu::Buffer>],
        uniforms: &wgpu::Buffer,
    ) -> Arc<Prepared> {
        let find = |variant: &Variant| Bound {
            pipeline: device.attempt(|inner, _| device.connection.pipelines.find(inner, variant, tuning)),
            prepared: HashMap::default(),
        };
        let Bound { pipeline, prepared } = self.0.entry(launch.variant.clone()).or_insert_with_key(find);
        let params =
            wgpu::BufferBinding { buffer: uniforms, offset: 0, size: wgpu::BufferSize::new(UNIFORM_BYTES as u64) };
        let resources = [wgpu::BindingResource::Buffer(params)]
            .into_iter()
            .chain(launch.buffers.iter().flat_map(|buffer| &buffers[buffer.0]).map(wgpu::Buffer::as_entire_binding));
        let entries: Vec<_> =
            (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
        let descriptor = wgpu::BindGroupDescriptor { label: None, layout: &pipeline.layout, entries: &entries };
        let bind_group = device.attempt(|device, _| device.create_bind_group(&descriptor));
        let found = Arc::new(Prepared { pipeline: pipeline.clone(), bind_group });
        prepared.insert(launch.buffers.clone(), found.clone());
        found
    }
}

/// Waits for the compilations, since a driver that is still compiling when the process ends may crash it.
impl Drop for Bindings {
    fn drop(&mut self) {
        for bound in self.0.values() {
            bound.pipeline.compiled();
        }
    }
}
