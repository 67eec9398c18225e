//! A shader in each system's language, with the options that wgpu gives naga there.

use super::shader;
use super::variant::Variant;
use crate::case::precision::Precision;
use naga::back::{hlsl, msl, spv};
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};

pub fn module(variant: &Variant, backend: wgpu::Backend) -> (naga::Module, ModuleInfo) {
    let source = shader::source(variant, backend);
    let module =
        naga::front::wgsl::parse_str(&source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
    let mut capabilities = Capabilities::empty();
    capabilities.set(Capabilities::FLOAT64, variant.precision == Precision::F64);
    capabilities.set(Capabilities::MEMORY_DECORATION_COHERENT, !shader::coherence(backend).is_empty());
    let info = Validator::new(ValidationFlags::all(), capabilities).validate(&module).unwrap();
    (module, info)
}

/// For a device that checks the bounds of buffers itself, as current cards do.
pub fn spirv(variant: &Variant) -> Vec<u32> {
    let (module, info) = module(variant, wgpu::Backend::Vulkan);
    let options = spv::Options {
        lang_version: (1, 6),
        flags: spv::WriterFlags::empty(),
        bounds_check_policies: BoundsCheckPolicies { index: BoundsCheckPolicy::Restrict, ..Default::default() },
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
        ..Default::default()
    };
    spv::write_vec(&module, &info, &options, None).unwrap()
}

pub fn metal(variant: &Variant) -> String {
    let (module, info) = module(variant, wgpu::Backend::Metal);
    let (text, translated) = msl::write_string(&module, &info, &Default::default(), &Default::default()).unwrap();
    assert!(translated.entry_point_names.iter().all(Result::is_ok));
    text
}

pub fn hlsl(variant: &Variant, shader_model: hlsl::ShaderModel) -> String {
    let (module, info) = module(variant, wgpu::Backend::Dx12);
    let bindings = module.global_variables.iter().filter_map(|(_, global)| global.binding);
    let target = |register| hlsl::BindTarget { register, restrict_indexing: register == 0, ..Default::default() };
    let options = hlsl::Options {
        shader_model,
        binding_map: bindings.map(|binding| (binding, target(binding.binding))).collect(),
        fake_missing_bindings: false,
        // `num_workgroups` comes from here.
        special_constants_binding: Some(target(1)),
        zero_initialize_workgroup_memory: false,
        ..Default::default()
    };
    let mut text = String::new();
    let written = hlsl::Writer::new(&mut text, &options, &Default::default()).write(&module, &info, None).unwrap();
    assert!(written.entry_point_names.iter().all(Result::is_ok));
    text
}
