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

struct Bound {
    pipeline: Arc<Pipeline>,
    bind_groups: HashMap<Vec<Buffer>, wgpu::BindGroup>,
}

#[derive(Default)]
pub struct Bindings(HashMap<Variant, Bound>);

impl Bindings {
    /// Drops the bind groups that would keep a freed buffer alive.
    pub fn forget(&mut self, buffer: Buffer) {
        self.0.values_mut().for_each(|bound| bound.bind_groups.retain(|key, _| !key.contains(&buffer)));
    }

    /// `buffers` has the pages of each [`Buffer`], and `uniforms` is bound with a dynamic offset.
    pub fn prepare(
        &mut self,
        device: &Device,
        tuning: &Tuning,
        launch: Launch,
        buffers: &[Vec<wgpu::Buffer>],
        uniforms: &wgpu::Buffer,
    ) -> (Arc<Pipeline>, wgpu::BindGroup) {
        let find = |variant: &Variant| Bound {
            pipeline: device.attempt(|inner, _| device.connection.pipelines.find(inner, variant, tuning)),
            bind_groups: HashMap::default(),
        };
        let Bound { pipeline, bind_groups } = self.0.entry(launch.variant).or_insert_with_key(find);
        let bind_group = bind_groups.entry(launch.buffers).or_insert_with_key(|bound| {
            let params =
                wgpu::BufferBinding { buffer: uniforms, offset: 0, size: wgpu::BufferSize::new(UNIFORM_BYTES as u64) };
            let resources = [wgpu::BindingResource::Buffer(params)]
                .into_iter()
                .chain(bound.iter().flat_map(|buffer| &buffers[buffer.0]).map(wgpu::Buffer::as_entire_binding));
            let entries: Vec<_> =
                (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
            let descriptor = wgpu::BindGroupDescriptor { label: None, layout: &pipeline.layout, entries: &entries };
            device.attempt(|device, _| device.create_bind_group(&descriptor))
        });
        (pipeline.clone(), bind_group.clone())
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
