//! Tests an adapter: from the same random input, each shader must give the result of the matching CPU kernel.

mod compare;

pub use compare::{Findings, compare};

use crate::case::Case;
use crate::case::precision::Precision;
use crate::cpu;
use crate::error::{Error, Result};
use crate::gpu::{Adapter, Gpu, MAX_CELLS_PER_AXIS};
use crate::kernel::{Backend, Kernel};
use crate::testing::{case, scenarios};
use serde_json::json;
use std::sync::{Mutex, mpsc};

/// Cases run in parallel on one device, since the driver's shader compilation takes most of the time.
const MAX_THREADS: usize = 8;

pub fn tolerance(precision: Precision) -> f64 {
    if precision == Precision::F32 { 1e-4 } else { 1e-11 }
}

/// Cases with one long axis, at the lengths where drivers differ most. An outflow parallel to a long row keeps
/// the pressure solve from magnifying rounding error in its longest waves.
fn long_lines() -> [Case; 9] {
    let stretched = |grid: &[usize], sides, axis: &str| {
        case(grid, sides, json!({ "time.scheme": "euler", "stretch": { axis: { "fine": "low", "ratio": 3 } } }))
    };
    let implicit = |grid: &[usize], sides, mut changes: serde_json::Value| {
        (changes["time.scheme"], changes["viscosity"]) = (json!("kim-moin"), json!(1));
        case(grid, sides, changes)
    };
    let case = |grid: &[usize], sides, size: &[f64]| case(grid, sides, json!({ "time.scheme": "euler", "size": size }));
    [
        // The longest row that fits in every device's workgroup memory.
        case(&[2048, 8], "wwwo", &[256.0, 1.0]),
        // Longer rows may go through a storage buffer: many rows at once, rows along y, and the longest row allowed.
        case(&[3000, 32], "ioow", &[60.0, 1.0]),
        case(&[4, 2560, 4], "ppwwoo", &[1.0, 640.0, 1.0]),
        case(&[MAX_CELLS_PER_AXIS, 4], "wwoo", &[6000.0, 1.0]),
        // Line solves in the most segments, and those of each kind that are too long for the registers.
        case(&[8, 4096], "wopp", &[1.0, 512.0]),
        implicit(&[4500, 4], "wwwo", json!({ "size": [1000, 1], "stretch.x": { "fine": "low", "ratio": 3 } })),
        implicit(
            &[8, 1100],
            "wopp",
            json!({ "size": [1, 137.5], "obstacles": [{ "shape": "circle", "center": [0.5, 3], "radius": 0.3 }], "pressure.max_iterations": 1 }),
        ),
        // Axes long enough to be transposed to the last position for their line solves.
        stretched(&[200, 5, 4], "woppww", "x"),
        stretched(&[6, 110, 5], "ppwoww", "y"),
    ]
}

/// Small stand-ins for grids whose arrays exceed one GPU binding. Each is named by the number of pages that a field takes.
fn in_pages() -> [Case; 3] {
    let ball = |center: &[f64]| json!({ "shape": if center.len() == 2 { "circle" } else { "sphere" }, "center": center, "radius": 0.2 });
    let mut moving = ball(&[0.4, 0.5, 0.5]);
    moving["motion"] = json!({ "translate": ["t", 0, 0] });
    let round = |body, pages: &str| json!({ "name": pages, "time.scheme": "euler", "obstacles": [body], "pressure.max_iterations": 1 });
    [
        case(&[24, 20, 18], "pppppp", json!({ "name": "2.5 pages", "turbulence": {} })),
        case(&[200, 160], "iopp", round(ball(&[0.4, 0.6]), "1.4 pages")),
        case(&[20, 16, 16], "iossss", round(moving, "0.3 pages")),
    ]
}

/// The smallest grid with a brick that touches no side, for the sweeps of `plain_brick.wgsl`.
fn with_inner_brick() -> Case {
    let solver = json!({ "solver": "multigrid", "max_iterations": 1 });
    case(&[67, 19, 19], "ppwopp", json!({ "time.scheme": "euler", "pressure": solver }))
}

/// The size of a page, if the case's name asks for one.
pub fn page_bytes(case: &Case, precision: Precision) -> Option<usize> {
    let pages: f64 = case.spec.name.strip_suffix(" pages")?.parse().ok()?;
    Some(((case.spec.domain().buffer_len() * precision.bytes()) as f64 / pages) as usize / 256 * 256)
}

/// A GPU backend for this case, with the page size that the case asks for if the adapter can bind enough pages.
fn gpu_for(case: &Case, adapter: &Adapter) -> Result<Gpu> {
    let (mut adapter, precision) = (adapter.clone(), case.spec.precision);
    if let Some(bytes) = page_bytes(case, precision).filter(|_| adapter.most_pages() >= 3) {
        adapter.limits.max_storage_buffer_binding_size = bytes as u64;
    }
    Gpu::new(&adapter, precision)
}

pub fn cases(precision: Precision) -> Result<Vec<Case>> {
    scenarios()
        .into_iter()
        .chain(long_lines())
        .chain(in_pages())
        .chain([with_inner_brick()])
        .map(|case| case.with("precision", &precision.to_string()))
        .collect()
}

/// A CPU backend followed by `gpu`, set up so that both give the same handles to the same arrays.
pub fn beside_cpu(gpu: Gpu, case: &Case) -> Result<Vec<Box<dyn Backend>>> {
    let mut cpu = cpu::backend(case.spec.precision, case.spec.dim(), 1);
    for _ in 0..Gpu::OWN_ARRAYS {
        cpu.allocate(1)?;
    }
    Ok(vec![cpu, Box::new(gpu)])
}

/// Compares the adapter with the CPU on every case. A device failure is recorded in the findings, not returned as an error.
pub fn run(adapter: &Adapter, precision: Precision) -> Result<Findings> {
    let test = |case: &Case| match gpu_for(case, adapter).and_then(|gpu| beside_cpu(gpu, case)) {
        Ok(backends) => compare(backends, case),
        Err(error) => Findings { failures: [error.to_string()].into(), ..Findings::default() },
    };
    let (waiting, (sender, each)) = (Mutex::new(cases(precision)?.into_iter()), mpsc::channel());
    // Avoid the CPU backend's threads: they flush denormals to zero, which a driver's compiler does not expect.
    std::thread::scope(|scope| {
        for _ in 0..cpu::cores().min(MAX_THREADS) {
            scope.spawn(|| {
                let next = || waiting.lock().ok()?.next();
                std::iter::from_fn(next).try_for_each(|case| sender.send(test(&case)).ok())
            });
        }
    });
    let mut findings = Findings::default();
    each.try_iter().for_each(|found| findings.merge(found));
    Ok(findings)
}

/// Compares all the CPU's instruction sets, in f32 and in f64. Gives each kernel's error over the tolerance.
pub fn across_vector_widths() -> Result<Vec<(&'static str, f64)>> {
    let mut errors = vec![];
    for precision in [Precision::F32, Precision::F64] {
        let mut findings = Findings::default();
        for case in cases(precision)? {
            findings.merge(compare(cpu::backends(precision, case.spec.dim(), 1).collect(), &case));
        }
        findings.failures.pop_first().map_or(Ok(()), |failure| Err(Error::Device(failure)))?;
        let error = |name| findings.kernels.get(name).map_or(f64::INFINITY, |finding| finding.error);
        errors.extend(Kernel::NAMES.iter().map(|name| (*name, error(name) / tolerance(precision))));
    }
    Ok(errors)
}
