//! Compiled shaders and their bind groups, each made once.

use super::launch::{Launch, Variant};
use super::shader;
use crate::kernel::Buffer;
use std::collections::HashMap;

/// The most that one dispatch's `params` take, which is for the levels of the longest expression.
pub const UNIFORM_BYTES: usize = 16 << 10;
/// Each dispatch's `params` start at a multiple of this, and so of every device's offset alignment.
pub const UNIFORM_STRIDE: usize = 512;

struct Compiled {
    pipeline: wgpu::ComputePipeline,
    layout: wgpu::BindGroupLayout,
    bind_groups: HashMap<Vec<Buffer>, wgpu::BindGroup>,
}

#[derive(Default)]
pub struct Pipelines(HashMap<Variant, Compiled>);

impl Pipelines {
    /// Drops the bind groups that would keep a freed buffer alive.
    pub fn forget(&mut self, buffer: Buffer) {
        self.0.values_mut().for_each(|compiled| compiled.bind_groups.retain(|bound, _| !bound.contains(&buffer)));
    }

    /// `buffers` has the pages of each [`Buffer`], and `uniforms` is bound with a dynamic offset.
    pub fn prepare(
        &mut self,
        device: &wgpu::Device,
        launch: Launch,
        buffers: &[Vec<wgpu::Buffer>],
        uniforms: &wgpu::Buffer,
    ) -> (wgpu::ComputePipeline, wgpu::BindGroup) {
        let Compiled { pipeline, layout, bind_groups } =
            self.0.entry(launch.variant).or_insert_with_key(|variant| compile(device, variant));
        let bind_group = bind_groups.entry(launch.buffers).or_insert_with_key(|bound| {
            let params =
                wgpu::BufferBinding { buffer: uniforms, offset: 0, size: wgpu::BufferSize::new(UNIFORM_BYTES as u64) };
            let resources = [wgpu::BindingResource::Buffer(params)]
                .into_iter()
                .chain(bound.iter().flat_map(|buffer| &buffers[buffer.0]).map(wgpu::Buffer::as_entire_binding));
            let entries: Vec<_> =
                (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
            device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
        });
        (pipeline.clone(), bind_group.clone())
    }
}

fn compile(device: &wgpu::Device, variant: &Variant) -> Compiled {
    let label = Some(variant.kernel);
    let storage = variant.bindings.iter().flat_map(|binding| {
        let kind = wgpu::BufferBindingType::Storage { read_only: !binding.writable };
        std::iter::repeat_n(kind, binding.pages.iter().sum())
    });
    let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset: binding == 0, min_binding_size: None },
        count: None,
    };
    let entries: Vec<_> = (0..).zip([wgpu::BufferBindingType::Uniform].into_iter().chain(storage)).map(entry).collect();
    let layout = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &entries });
    let source = wgpu::ShaderSource::Wgsl(shader::source(variant, device.adapter_info().backend).into());
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout: Some(&device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label,
            bind_group_layouts: &[Some(&layout)],
            immediate_size: 0,
        })),
        module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source }),
        entry_point: Some("main"),
        // Every kernel writes its workgroup memory before it reads it.
        compilation_options: wgpu::PipelineCompilationOptions {
            constants: &[],
            zero_initialize_workgroup_memory: false,
        },
        cache: None,
    });
    Compiled { pipeline, layout, bind_groups: HashMap::new() }
}
