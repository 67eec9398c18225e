//! Every kernel gives the same result on the GPU and on the CPU, from the same random input.

use super::{Backend, Kernel};
use crate::case::spec::Precision;
use crate::cpu;
use crate::grid::indices;
use crate::testing::*;
use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

/// Compares all arrays after a kernel, then makes them equal again for the next.
fn compare(kernel: &Kernel, team: &mut Team, tolerance: f64) {
    // Line solves leave working values outside their cells.
    let (lines, scratch) = match kernel {
        Kernel::Tridiagonal(lines) => (Some(lines), None),
        Kernel::FftSolve(solve) => (None, Some(solve.spare)),
        _ => (None, None),
    };
    let (first, others) = team.backends.split_first_mut().unwrap();
    for &(buffer, len) in &team.arrays {
        let expected = first.download(buffer, 0..len).unwrap();
        for other in others.iter_mut() {
            let found = other.download(buffer, 0..len).unwrap();
            if found == expected {
                continue;
            }
            let compared: Vec<usize> = match lines {
                Some(lines) => indices(lines.grid.cells).map(|cell| lines.grid.index(cell)).collect(),
                None if scratch == Some(buffer) => vec![],
                None => (0..len).collect(),
            };
            let error = largest(compared.iter().map(|&i| found[i] - expected[i]));
            let scale = largest(compared.iter().map(|&i| expected[i]));
            assert!(error <= tolerance * scale, "{buffer:?} differs by {error:e} of {scale:e} after {kernel:?}");
            other.upload(buffer, 0, &expected);
        }
    }
}

/// Returns the names of the kernels that ran.
fn compare_everywhere(
    precision: Precision,
    tolerance: f64,
    team: impl Fn(usize) -> Vec<Box<dyn Backend>>,
) -> BTreeSet<&'static str> {
    let seen = Arc::new(Mutex::new(BTreeSet::new()));
    for case in scenarios() {
        let (case, seen) = (case.with("precision", &precision.to_string()).unwrap(), seen.clone());
        let watch = move |kernel: &Kernel, team: &mut Team| {
            seen.lock().unwrap().insert(kernel.name());
            compare(kernel, team, tolerance);
        };
        exercise(spy(team(case.spec.dim()), watch), &case);
    }
    seen.lock().unwrap().clone()
}

fn gpu_matches_cpu(precision: Precision, tolerance: f64) {
    let seen = compare_everywhere(precision, tolerance, |dim| {
        let mut cpu = cpu::backend(precision, dim, 1);
        for _ in 0..crate::gpu::Gpu::OWN_ARRAYS {
            cpu.allocate(1).unwrap();
        }
        vec![cpu, Box::new(modest_gpu(precision))]
    });
    assert_eq!(seen, Kernel::NAMES.iter().copied().collect());
}

/// Residuals cancel most of their digits, so it is the f64 test that pins the formulas.
#[test]
fn each_shader_matches_its_twin_in_f32() {
    gpu_matches_cpu(Precision::F32, 1e-4);
}

#[test]
fn each_shader_matches_its_twin_in_f64() {
    gpu_matches_cpu(Precision::F64, 1e-11);
}

#[test]
fn every_vector_width_gives_the_same() {
    for (precision, tolerance) in [(Precision::F32, 1e-4), (Precision::F64, 1e-11)] {
        let seen = compare_everywhere(precision, tolerance, |dim| cpu::backends(precision, dim, 1).collect());
        assert_eq!(seen.len(), Kernel::NAMES.len());
    }
}
