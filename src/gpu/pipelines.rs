//! Compiled shaders, each made once for a device.

use super::launch::Variant;
use super::shader;
use super::tuning::Tuning;
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

#[derive(Clone)]
pub struct Compiled {
    pub pipeline: wgpu::ComputePipeline,
    pub layout: wgpu::BindGroupLayout,
}

/// A shader, or why there is none.
type Outcome = Result<Compiled, String>;
/// A variant, with the folder of its files and its guards.
type Key = (Variant, Option<PathBuf>, bool);

#[derive(Default)]
pub struct Pipelines(Mutex<HashMap<Key, Arc<OnceLock<Outcome>>>>);

impl Pipelines {
    /// Threads compile different shaders side by side, and wait for each other over the same one.
    pub fn get_or_compile(&self, variant: &Variant, tuning: &Tuning, compile: impl FnOnce() -> Outcome) -> Outcome {
        let key = (variant.clone(), tuning.shaders.clone(), tuning.guards == 1);
        let place = self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(key).or_default().clone();
        place.get_or_init(compile).clone()
    }
}

#[allow(unsafe_code)]
fn module(device: &wgpu::Device, variant: &Variant, tuning: &Tuning) -> std::io::Result<wgpu::ShaderModule> {
    let text = shader::source_from(tuning.shaders.as_deref(), variant, device.adapter_info().backend)?;
    let descriptor =
        wgpu::ShaderModuleDescriptor { label: Some(variant.kernel), source: wgpu::ShaderSource::Wgsl(text.into()) };
    // SAFETY: to be stated.
    Ok(unsafe { device.create_shader_module_trusted(descriptor, wgpu::ShaderRuntimeChecks::all(tuning.guards == 1)) })
}

pub fn compile(device: &wgpu::Device, variant: &Variant, tuning: &Tuning) -> Outcome {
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
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout: Some(&device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label,
            bind_group_layouts: &[Some(&layout)],
            immediate_size: 0,
        })),
        module: &module(device, variant, tuning).map_err(|cause| format!("a shader cannot be read ({cause})"))?,
        entry_point: Some("main"),
        // Every kernel writes its workgroup memory before it reads it.
        compilation_options: wgpu::PipelineCompilationOptions {
            constants: &[],
            zero_initialize_workgroup_memory: false,
        },
        cache: None,
    });
    Ok(Compiled { pipeline, layout })
}
