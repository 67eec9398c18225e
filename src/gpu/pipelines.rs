//! Compiled shaders, each made once for a device, on threads of their own.

use super::errors::attempt;
use super::shader;
use super::tuning::Tuning;
use super::variant::Variant;
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// The stack of a compiling thread, as large as a main thread's, since shader compilers recurse through long expressions.
const STACK_BYTES: usize = 8 << 20;

pub struct Pipeline {
    pub layout: wgpu::BindGroupLayout,
    device: wgpu::Device,
    variant: Variant,
    tuning: Tuning,
    compiled: OnceLock<Result<wgpu::ComputePipeline, String>>,
}

impl Pipeline {
    /// Waits for the compilation. The error is the compiler's message.
    pub fn compiled(&self) -> &Result<wgpu::ComputePipeline, String> {
        self.compiled.get_or_init(|| {
            let (compiled, error) = attempt(&self.device, || compile(self));
            error.map_or(compiled, Err)
        })
    }
}

/// A variant, with the folder of its files.
type Key = (Variant, Option<PathBuf>);

#[derive(Default)]
pub struct Pipelines(Mutex<HashMap<Key, Arc<Pipeline>>>);

impl Pipelines {
    /// Finds or creates a pipeline. A new one compiles in the background, so a submission's shaders compile in parallel.
    pub fn find(&self, device: &wgpu::Device, variant: &Variant, tuning: &Tuning) -> Arc<Pipeline> {
        let begin = || {
            let pipeline = Arc::new(Pipeline {
                layout: layout(device, variant),
                device: device.clone(),
                variant: variant.clone(),
                tuning: tuning.clone(),
                compiled: OnceLock::new(),
            });
            // If no thread can be started, the first submission that needs the pipeline compiles it.
            let ahead = pipeline.clone();
            drop(std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || ahead.compiled().is_ok()));
            pipeline
        };
        let key = (variant.clone(), tuning.shaders.clone());
        self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(key).or_insert_with(begin).clone()
    }
}

fn module(device: &wgpu::Device, variant: &Variant, tuning: &Tuning) -> std::io::Result<wgpu::ShaderModule> {
    let text = shader::source_from(tuning.shaders.as_deref(), variant, device.adapter_info().backend)?;
    let descriptor =
        wgpu::ShaderModuleDescriptor { label: Some(variant.kernel), source: wgpu::ShaderSource::Wgsl(text.into()) };
    Ok(device.create_shader_module(descriptor))
}

fn layout(device: &wgpu::Device, variant: &Variant) -> wgpu::BindGroupLayout {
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
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: Some(variant.kernel), entries: &entries })
}

fn compile(Pipeline { layout, device, variant, tuning, .. }: &Pipeline) -> Result<wgpu::ComputePipeline, String> {
    let label = Some(variant.kernel);
    Ok(device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout: Some(&device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label,
            bind_group_layouts: &[Some(layout)],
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
    }))
}
