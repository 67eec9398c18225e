//! A simulation's shaders and their bind groups, each looked up or made once.

use super::device::Device;
use super::launch::{Launch, Variant};
use super::pipelines::{Compiled, compile};
use super::tuning::Tuning;
use crate::kernel::Buffer;
use std::collections::HashMap;

/// The most that one dispatch's `params` take, which is for the levels of the longest expression.
pub const UNIFORM_BYTES: usize = 16 << 10;
/// Each dispatch's `params` start at a multiple of this, and so of every device's offset alignment.
pub const UNIFORM_STRIDE: usize = 512;

struct Bound {
    compiled: Compiled,
    bind_groups: HashMap<Vec<Buffer>, wgpu::BindGroup>,
}

/// A shader that does not compile has nothing.
#[derive(Default)]
pub struct Bindings(HashMap<Variant, Option<Bound>>);

impl Bindings {
    /// Drops the bind groups that would keep a freed buffer alive.
    pub fn forget(&mut self, buffer: Buffer) {
        self.0.values_mut().flatten().for_each(|bound| bound.bind_groups.retain(|key, _| !key.contains(&buffer)));
    }

    /// `buffers` has the pages of each [`Buffer`], and `uniforms` is bound with a dynamic offset. A failure stays with the device.
    pub fn prepare(
        &mut self,
        device: &Device,
        tuning: &Tuning,
        launch: Launch,
        buffers: &[Vec<wgpu::Buffer>],
        uniforms: &wgpu::Buffer,
    ) -> Option<(wgpu::ComputePipeline, wgpu::BindGroup)> {
        let find = |variant: &Variant| {
            let outcome = device.connection.pipelines.get_or_compile(variant, tuning, || {
                let (compiled, error) = device.connection.attempt(|device, _| compile(device, variant, tuning));
                error.map_or(compiled, Err)
            });
            Some(Bound { compiled: outcome.map_err(|cause| device.fail(cause)).ok()?, bind_groups: HashMap::new() })
        };
        let Bound { compiled: Compiled { pipeline, layout }, bind_groups } =
            self.0.entry(launch.variant).or_insert_with_key(find).as_mut()?;
        let bind_group = bind_groups.entry(launch.buffers).or_insert_with_key(|bound| {
            let params =
                wgpu::BufferBinding { buffer: uniforms, offset: 0, size: wgpu::BufferSize::new(UNIFORM_BYTES as u64) };
            let resources = [wgpu::BindingResource::Buffer(params)]
                .into_iter()
                .chain(bound.iter().flat_map(|buffer| &buffers[buffer.0]).map(wgpu::Buffer::as_entire_binding));
            let entries: Vec<_> =
                (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
            let descriptor = wgpu::BindGroupDescriptor { label: None, layout, entries: &entries };
            device.attempt(|device, _| device.create_bind_group(&descriptor))
        });
        Some((pipeline.clone(), bind_group.clone()))
    }
}
