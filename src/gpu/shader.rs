//! Puts a shader's text together: a generated header, then files from `wgsl/`.

use super::dispatch::{REDUCTION_THREADS, REDUCTION_X};
use super::launch::{ITEM_THREADS, TILE};
use super::specialise::{unroll, without_dead_branches};
use super::variant::{Binding, Constant, Variant};
use crate::case::field::FIRST_SCALAR;
use crate::case::precision::Precision;
use crate::kernel::{Dither, End, Faces, Halo, MetricRow, Row, Section, StepKind, slot, with_kernels};
use std::borrow::Cow;
use std::fmt::Write;
use std::path::Path;

macro_rules! embedded {
    ($($subject:ident::$name:ident,)*) => {
        &[$(File {
            name: stringify!($name),
            subject: stringify!($subject),
            text: include_str!(concat!("../../wgsl/", stringify!($subject), "/", stringify!($name), ".wgsl")),
        }),*]
    };
}

/// Embeds each kernel's own file, and then the shared files.
macro_rules! all_files {
    ($($kernel:ident => $subject:ident / $name:ident $(as $shape:ident)?,)*) => {
        embedded![
            $($subject::$name,)*
            bodies::diffuse_interface,
            motion::contact,
            motion::entry,
            motion::fixed_part,
            motion::opening,
            motion::profile,
            loads::patches,
            common::each_cell,
            common::each_entry,
            common::each_item,
            common::each_on_side,
            common::four_cells,
            common::lanes,
            common::metric,
            common::one_cell,
            common::prelude,
            common::receipt,
            common::reduce,
            common::reduce_cells,
            common::totals,
            sides::elementary,
            sides::boundary_plane,
            flow::stage,
            flow::upwind,
            lines::held_lines,
            lines::lines,
            lines::link_uniform_lines,
            lines::long_lines,
            lines::interfaces,
            lines::responses,
            lines::short_interfaces,
            lines::stretched_lines,
            lines::tridiagonal,
            motion::pose,
            observe::quantity,
            pressure::butterflies,
            pressure::dense_transform,
            pressure::laplacian,
            pressure::one_level,
            pressure::plain_brick,
            pressure::red_black,
            turbulence::eddy_flux,
            view::hits,
            view::voxels,
        ]
    };
}

pub struct File {
    pub name: &'static str,
    /// The file's folder under `wgsl/`.
    pub subject: &'static str,
    text: &'static str,
}

pub const FILES: &[File] = with_kernels!(all_files);

/// Numbers that host and shaders must agree on, so they are stated only on the host.
const SHARED_CONSTANTS: &[(&str, usize)] = &[
    ("TILE_X", TILE[0]),
    ("TILE_Y", TILE[1]),
    ("ITEM_THREADS", ITEM_THREADS),
    ("REDUCTION_X", REDUCTION_X),
    ("REDUCTION_THREADS", REDUCTION_THREADS),
    ("GHOSTS", crate::grid::GHOSTS),
    ("LATTICE_POINTS", crate::numerics::face_mean::LATTICE_POINTS),
    ("LATTICE_STRIDE", crate::numerics::face_mean::LATTICE_STRIDE),
    ("DITHER_PER_ENTRY", Dither::PER_ENTRY as usize),
    ("SLOT_DONE", slot::DONE),
    ("SLOT_MEAN", slot::MEAN),
    ("SLOT_CG_ALPHA", slot::CG_ALPHA),
    ("SLOT_CG_BETA", slot::CG_BETA),
    ("SLOT_CG_CURVATURE", slot::CG_CURVATURE),
    ("SLOT_TOTAL_ITERATIONS", slot::TOTAL_ITERATIONS),
    ("SLOT_MOST_ITERATIONS", slot::MOST_ITERATIONS),
    ("SLOT_UNCONVERGED", slot::UNCONVERGED),
    ("SLOT_STARVED", slot::STARVED),
    ("FIRST_SCALAR", FIRST_SCALAR),
    ("METRIC_MARGIN", crate::grid::ROW_ALIGN),
    ("METRIC_INVERSE_WIDTH", MetricRow::InverseWidth as usize),
    ("METRIC_INVERSE_GAP", MetricRow::InverseGap as usize),
    ("METRIC_RELATIVE_WIDTH", MetricRow::RelativeWidth as usize),
    ("METRIC_DISTANCE", MetricRow::Distance as usize),
    ("METRIC_WEIGHT_BELOW", MetricRow::WeightBelow as usize),
    ("METRIC_FILTER", MetricRow::Filter as usize),
    ("FACTOR_ROWS", crate::kernel::Factors::ROWS),
    ("ROW_BELOW", Row::Below as usize),
    ("ROW_ABOVE", Row::Above as usize),
    ("ROW_RELAX", Row::Relax as usize),
    ("ROW_RESTRICT", Row::Restrict as usize),
    ("ROW_PROLONG_BELOW", Row::ProlongBelow as usize),
    ("ROW_PROLONG_ABOVE", Row::ProlongAbove as usize),
    ("ROW_PARENT", Row::Parent as usize),
    ("ROW_FIRST_CHILD", Row::FirstChild as usize),
    ("ROW_WIDTH", Row::Width as usize),
    ("ROW_STIFFNESS", Row::Stiffness as usize),
    ("SECTION_FRICTION", Section::Friction as usize),
    ("SECTION_OWNER", Section::Owner as usize),
    ("SECTION_DISTANCE", Section::Distance as usize),
    ("SECTION_EARLIER_FRICTION", Section::EarlierFriction as usize),
    ("SECTION_EARLIER_MOBILITY", Section::EarlierMobility as usize),
    ("SECTION_FIXED_FRICTION", Section::FixedFriction as usize),
    ("SECTION_FIXED_IMMOBILITY", Section::FixedImmobility as usize),
    ("SECTION_FIXED_BLOCKAGE", Section::FixedBlockage as usize),
    ("SECTION_FIXED_COVER", Section::FixedCover as usize),
    ("SECTION_FIXED_NEARNESS", Section::FixedNearness as usize),
    ("PATCH_STRIDE", crate::kernel::Patches::STRIDE),
    ("PATCH_SUMS", crate::kernel::SampleSurface::SUMS),
    ("ON_SURFACE_COUNT", crate::kernel::OnSurface::COUNT),
    ("FACES_OPEN", Faces::Open as usize),
    ("FACES_CUT", Faces::Cut as usize),
    ("FACES_PER_WORD", Faces::PER_WORD),
    ("STEP_RELAX", StepKind::Relax as usize),
    ("STEP_RESTRICT", StepKind::Restrict as usize),
    ("STEP_PROLONG", StepKind::Prolong as usize),
    ("STEP_SOLVE", StepKind::Solve as usize),
    ("FAR", Section::FAR as usize),
    ("HALO_KEPT", Halo::Kept as usize),
    ("HALO_PERIODIC", Halo::Periodic as usize),
    ("HALO_DIRICHLET", Halo::Dirichlet as usize),
    ("HALO_GRADIENT", Halo::Gradient as usize),
    ("END_PERIODIC", End::Periodic as usize),
    ("END_DIRICHLET", End::Dirichlet as usize),
    ("END_DIRICHLET_ON_FACE", End::DirichletOnFace as usize),
];

/// Buffers that shared files name even if a kernel lacks them. The first three apply to all kernels, the rest to wide ones.
const OPTIONAL: [(&str, &str, bool); 6] = [
    ("gate", "real", false),
    ("apertures", "real", false),
    ("velocity", "lanes", true),
    ("scalar", "lanes", false),
    ("phi", "lanes", false),
    ("wide_apertures", "lanes", false),
];

/// Appends a line. Writing to a string cannot fail.
macro_rules! emit {
    ($text:expr, $($line:tt)*) => {{
        let _ = writeln!($text, $($line)*);
    }};
}

/// On Vulkan and Direct3D a barrier orders writes to a buffer, but may leave them in a cache that only part
/// of the workgroup sees. Metal's barrier makes them visible, and only its newest versions have `coherent`.
pub fn coherence(backend: wgpu::Backend) -> wgpu::Features {
    if backend == wgpu::Backend::Metal { wgpu::Features::empty() } else { wgpu::Features::MEMORY_DECORATION_COHERENT }
}

/// The text of a file, from `folder` if that has one at its path.
fn file(folder: Option<&Path>, name: &str) -> std::io::Result<Cow<'static, str>> {
    let File { subject, text, .. } =
        FILES.iter().find(|file| file.name == name).expect("every shader file is embedded");
    match folder.map(|folder| folder.join(format!("{subject}/{name}.wgsl"))).filter(|path| path.exists()) {
        Some(path) => std::fs::read_to_string(path).map(Cow::from),
        None => Ok(Cow::from(*text)),
    }
}

#[cfg(test)]
pub fn source(variant: &Variant, backend: wgpu::Backend) -> String {
    source_from(None, variant, backend).unwrap()
}

pub fn source_from(folder: Option<&Path>, variant: &Variant, backend: wgpu::Backend) -> std::io::Result<String> {
    let mut text = String::new();
    let single = variant.precision == Precision::F32;
    if !single {
        emit!(text, "enable wgpu_f64;");
    }
    emit!(text, "alias real = {};\nconst SINGLE_PRECISION = {single};", variant.precision);
    for (name, value) in SHARED_CONSTANTS {
        emit!(text, "const {name} = {value};");
    }
    for (name, value) in &variant.constants {
        let name = name.to_uppercase();
        match value {
            Constant::Flag(flag) => emit!(text, "const {name} = {flag};"),
            Constant::Integer(integer) => emit!(text, "const {name} = {integer};"),
        }
    }
    let members: Vec<String> = variant.params.iter().map(|(name, kind)| format!("{name}: {}", kind.wgsl())).collect();
    emit!(text, "struct Params {{ {} }}\n@group(0) @binding(0) var<uniform> params: Params;", members.join(", "));

    let is_wide = variant.shared.contains(&"lanes");
    let optional = &OPTIONAL[..if is_wide { OPTIONAL.len() } else { 3 }];
    let absent = optional.iter().filter(|(name, ..)| variant.bindings.iter().all(|binding| binding.name != *name));
    let absent = absent.map(|&(name, element, per_axis)| Binding {
        name,
        element: if is_wide { element } else { "real" },
        per_axis,
        ..Binding::default()
    });
    let mut number = 0;
    for binding in variant.bindings.iter().copied().chain(absent) {
        declare(&mut text, &binding, &mut number, variant, backend);
    }
    text += &variant.generated;
    for name in ["prelude", variant.kernel].iter().chain(&variant.shared) {
        let file = file(folder, name)?;
        let lines = without_dead_branches(&file, &text);
        unroll(&mut text, &lines, variant);
    }
    Ok(text)
}

fn element_bytes(element: &str, precision: Precision) -> usize {
    match element {
        "real" => precision.bytes(),
        "complex" => 2 * precision.bytes(),
        "lanes" | "vec4<real>" => 4 * precision.bytes(),
        _ => size_of::<u32>(),
    }
}

/// Declares a binding's buffers, and the functions through which kernels use them.
fn declare(text: &mut String, binding: &Binding, number: &mut usize, variant: &Variant, backend: wgpu::Backend) {
    let Binding { name, element, per_axis, writable, exchanged, pages } = *binding;
    let decoration = if exchanged && !coherence(backend).is_empty() { "@coherent " } else { "" };
    let (mut reads, mut writes, mut tests) = (String::new(), String::new(), String::from("false"));
    let index = if element == "lanes" { "(index >> 2u)" } else { "index" };
    let per_page = variant.page_bytes / element_bytes(element, variant.precision);
    for axis in (0..pages.len()).filter(|&axis| pages[axis] > 0) {
        let chosen = if per_axis { format!("axis == {axis}") } else { "true".into() };
        for page in 0..pages[axis] {
            *number += 1;
            let (array, access) = (format!("{name}_{axis}_{page}"), if writable { "read_write" } else { "read" });
            emit!(text, "{decoration}@group(0) @binding({number}) var<storage, {access}> {array}: array<{element}>;");
            let holds =
                if page + 1 < pages[axis] { format!(" && {index} < {}", (page + 1) * per_page) } else { String::new() };
            let entry =
                if page > 0 { format!("{array}[{index} - {}]", page * per_page) } else { format!("{array}[{index}]") };
            reads += &format!("if ({chosen}{holds}) {{ return {entry}; }} ");
            if writable {
                writes += &format!("if ({chosen}{holds}) {{ {entry} = value; return; }} ");
            }
        }
        tests += &format!(" || {chosen}");
    }
    let axis = if per_axis { "axis: i32, " } else { "" };
    emit!(text, "fn {name}({axis}index: i32) -> {element} {{ {reads}return {element}(); }}");
    emit!(text, "fn set_{name}({axis}index: i32, value: {element}) {{ {writes}}}");
    if per_axis {
        emit!(text, "fn has_{name}(axis: i32) -> bool {{ return {tests}; }}");
    } else {
        emit!(text, "const HAS_{} = {};", name.to_uppercase(), pages[0] > 0);
    }
}
