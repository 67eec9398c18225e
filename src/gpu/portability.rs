//! Every shader variant suits Vulkan, Metal and Direct3D.

use super::capacity::Capacity;
use super::dispatch::Dispatcher;
use super::launch::Launch;
use super::receipts::{self, Receipts};
use super::variant::Variant;
use super::{shader, translate};
use crate::case::Case;
use crate::case::precision::Precision;
use crate::cpu;
use crate::kernel::{Backend, Buffer, Kernel};
use crate::solver::Solver;
use crate::testing::*;
use naga::back::hlsl::ShaderModel;
use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::{Arc, LazyLock, Mutex};

/// One launch of each shader variant that `run` reaches on these cases, on each of these devices.
fn launches_of(
    devices: &[(Precision, Capacity)],
    cases: impl IntoIterator<Item = Case>,
    run: impl Fn(Box<dyn Backend>, &Case) -> crate::Result<()>,
) -> Vec<(Launch, Capacity)> {
    let found = Arc::new(Mutex::new(HashMap::new()));
    for case in cases {
        let (found, devices, own) = (found.clone(), devices.to_vec(), Buffer(usize::MAX));
        let of_case = case.clone();
        let watch = move |kernel: &Kernel, team: &mut Team| {
            for &(precision, mut capacity) in &devices {
                let wanted = crate::self_test::page_bytes(&of_case, precision).filter(|_| capacity.most_pages() >= 3);
                capacity.page_bytes = wanted.unwrap_or(capacity.page_bytes);
                let pages = |&(buffer, len): &(Buffer, usize)| {
                    (buffer, (len * precision.bytes()).div_ceil(capacity.page_bytes))
                };
                let paged = team.arrays.iter().map(pages).collect();
                for launch in
                    (Dispatcher { precision, capacity, paged, partials: own, sizes: own, ..Dispatcher::default() })
                        .dispatches(kernel)
                        .drain(..)
                {
                    found.lock().unwrap().insert((launch.variant.clone(), capacity.threads), (launch, capacity));
                }
            }
        };
        run(spy(vec![cpu::backend(Precision::F32, case.spec.dim(), 1)], watch), &case).unwrap();
    }
    found.lock().unwrap().values().cloned().collect()
}

/// One launch of each shader variant that the twin tests use, with the least capacity that has it.
static LAUNCHES: LazyLock<Vec<(Launch, Capacity)>> = LazyLock::new(|| {
    let devices = [Precision::F32, Precision::F64]
        .map(|precision| [(precision, Capacity::default()), (precision, Capacity::OF_A_CARD)]);
    let mut launches = launches_of(devices.as_flattened(), crate::self_test::cases(Precision::F32).unwrap(), exercise);
    launches.push((Receipts { completed: Buffer(1), issued: 0 }.issue(&Dispatcher::default()), Capacity::default()));
    launches.sort_by_key(|(_, capacity)| capacity.threads);
    let mut known = HashSet::new();
    launches.retain(|(launch, _)| known.insert(launch.variant.clone()));
    launches
});

fn check_limits_and_layout(launch: &Launch, capacity: &Capacity, module: &naga::Module) {
    let name = launch.variant.kernel;
    let size = |ty: naga::Handle<naga::Type>| module.types[ty].inner.size(module.to_ctx());
    let globals = |space| {
        module.global_variables.iter().filter(move |(_, global)| global.space == space).map(|(_, global)| global.ty)
    };
    let pages: usize = launch.variant.bindings.iter().flat_map(|binding| binding.pages).sum();
    assert!(pages <= capacity.buffers, "{name}");
    assert!(module.entry_points[0].workgroup_size.iter().product::<u32>() as usize <= capacity.threads, "{name}");
    assert!(
        globals(naga::AddressSpace::WorkGroup).map(size).sum::<u32>() as usize <= capacity.workgroup_bytes,
        "{name}"
    );
    let params = globals(naga::AddressSpace::Uniform).next().unwrap();
    let naga::TypeInner::Struct { members, .. } = &module.types[params].inner else { panic!("params is a struct") };
    let last = members.last().unwrap();
    assert_eq!((last.offset + size(last.ty)) as usize, launch.uniform.len(), "{name}");
    assert!(size(params) as usize <= super::UNIFORM_BYTES, "{name}");
}

/// naga writes its helpers once for each spelling of a type, such as `complex` and `vec2<real>`.
fn check_no_function_is_defined_twice(hlsl: &str, kernel: &str) {
    let mut defined = HashSet::new();
    for line in hlsl.lines().filter(|line| line.starts_with(char::is_alphabetic) && line.ends_with(") {")) {
        assert!(defined.insert(line), "{kernel} defines this twice; spell its type one way: {line}");
    }
}

#[test]
fn every_shader_translates_for_vulkan_metal_and_direct3d_and_fits_its_devices_limits() {
    let mut files = HashSet::from(["prelude"]);
    for (launch, capacity) in &*LAUNCHES {
        let variant = &launch.variant;
        check_limits_and_layout(launch, capacity, &translate::module(variant, wgpu::Backend::Vulkan).0);
        assert!(!translate::spirv(variant).is_empty());
        // Metal and Direct3D have no f64.
        if variant.precision == Precision::F32 {
            let (metal, direct3d) = (translate::metal(variant), translate::hlsl(variant, ShaderModel::V5_1));
            assert!(metal.contains("kernel void") && !metal.contains("coherent"));
            assert!(direct3d.contains("numthreads"));
            check_no_function_is_defined_twice(&direct3d, variant.kernel);
        }
        files.extend(variant.shared.iter().chain([&variant.kernel]));
    }
    assert!(LAUNCHES.iter().any(|(launch, _)| launch.variant.page_bytes > 0));
    assert_eq!(files, shader::FILES.iter().map(|file| file.name).collect());
}

#[test]
fn rows_too_long_for_workgroup_memory_pass_through_a_coherent_buffer() {
    let spills = |variant: &&Variant| variant.bindings.iter().any(|bound| bound.name == "spill" && bound.pages[0] > 0);
    let in_f32 =
        LAUNCHES.iter().map(|(launch, _)| &launch.variant).filter(|variant| variant.precision == Precision::F32);
    let spilling: Vec<&Variant> = in_f32.filter(spills).collect();
    assert!(!spilling.is_empty());
    for variant in spilling {
        let (module, _) = translate::module(variant, wgpu::Backend::Vulkan);
        let (_, spill) =
            module.global_variables.iter().find(|(_, global)| global.name.as_deref() == Some("spill_0_0")).unwrap();
        assert!(spill.memory_decorations.contains(naga::MemoryDecorations::COHERENT));
        assert!(translate::hlsl(variant, ShaderModel::V5_1).contains("globallycoherent RWByteAddressBuffer spill"));
    }
}

#[test]
fn each_kernel_has_a_cpu_twin_at_the_same_path() {
    let kernels: HashSet<&str> = LAUNCHES.iter().map(|(launch, _)| launch.variant.kernel).collect();
    for file in shader::FILES.iter().filter(|file| kernels.contains(file.name) && file.name != receipts::KERNEL) {
        let twin = format!("{}/src/cpu/{}/{}.rs", env!("CARGO_MANIFEST_DIR"), file.subject, file.name);
        assert!(std::path::Path::new(&twin.replace("/common/", "/")).exists(), "{twin}");
    }
}

/// One launch of each variant that the built-in cases use on their own grids.
fn built_in_launches() -> Vec<(Launch, Capacity)> {
    let cases = crate::case::builtin::CASES.iter().map(|(name, _)| Case::builtin(name).unwrap());
    launches_of(&[(Precision::F32, Capacity::OF_A_CARD)], cases, |backend, case| {
        let mut solver = Solver::on(backend, cpu_config(case))?;
        solver.start(&[], vec![])?;
        solver.advance(f64::INFINITY, 1)
    })
}

/// `tests/drivers/run.sh` hands these files to real compilers. A kernel's longest variant is numbered 0.
#[test]
#[ignore = "tests/drivers/run.sh runs it"]
fn every_variant_can_be_exported() {
    let (folder, built_in) = (PathBuf::from(std::env::var_os("HARLOW_EXPORT_SHADERS").unwrap()), built_in_launches());
    let mut by_name = HashMap::<String, Vec<_>>::new();
    for variant in LAUNCHES.iter().chain(&built_in).map(|(launch, _)| launch.variant.clone()) {
        let text = shader::source(&variant, wgpu::Backend::Vulkan);
        by_name.entry(format!("{}-{}", variant.kernel, variant.precision)).or_default().push((text, variant));
    }
    for (name, mut variants) in by_name {
        variants.sort_by(|(a, _), (b, _)| (b.len(), b).cmp(&(a.len(), a)));
        variants.dedup_by(|(a, _), (b, _)| a == b);
        for (number, (text, variant)) in variants.iter().enumerate() {
            let write =
                |kind, bytes: &[u8]| std::fs::write(folder.join(format!("{name}-{number}.{kind}")), bytes).unwrap();
            write("wgsl", text.as_bytes());
            write("spv", bytemuck::cast_slice(&translate::spirv(variant)));
            if variant.precision == Precision::F32 {
                write("fxc", translate::hlsl(variant, ShaderModel::V5_1).as_bytes());
                write("dxc", translate::hlsl(variant, ShaderModel::V6_0).as_bytes());
            }
        }
    }
    for first in ["fft_solve-f32-0.fxc", "fft_solve-f32-0.dxc", "fft_solve-f64-0.spv"] {
        assert!(folder.join(first).exists(), "{first}");
    }
}
