//! A step allocates nothing of Harlow's own. This is a program of its own, as it counts every thread.

use harlow::internal::between_steps;
use harlow::{Backend, Case, Simulation};
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};
use std::sync::Mutex;

#[global_allocator]
static ALLOCATOR: &StatsAlloc<std::alloc::System> = &INSTRUMENTED_SYSTEM;

/// The allocations in each step of a batch but the last, which ends with a reading.
fn allocations(flow: &mut Simulation) -> Vec<usize> {
    let counts = Mutex::new(Vec::with_capacity(100));
    let count = || counts.lock().unwrap().push(ALLOCATOR.stats().allocations + ALLOCATOR.stats().reallocations);
    between_steps(flow, count).unwrap();
    counts.into_inner().unwrap().windows(2).map(|pair| pair[1] - pair[0]).collect()
}

#[test]
fn a_step_allocates_nothing() {
    let waves = [
        ("boundaries.top.velocity", r#"["1 + 0.1*sin(3*x - t) + 0.1*tanh(x - t) + step(t - 9)", 0]"#),
        ("force", r#"["0.1*y*sin(t)", 0]"#),
        ("output.frames.overlays", r#"["markers"]"#),
    ];
    let swinging = r#"[{ "shape": "circle", "center": [0.5, 0.5], "radius": 0.2, "temperature": 1,
        "motion": { "translate": ["0.1*sin(t)", 0] } }]"#;
    let body = [("temperature", r#"{ "diffusivity": 0.01 }"#), ("obstacles", swinging)];
    let cases: [(_, _, &[_]); 4] = [
        ("cavity", "[16, 16]", &waves),
        ("cavity", "[16, 16]", &body),
        ("cavity-3d", "[8, 8, 8]", &[("turbulence.model", "vreman")]),
        ("channel", "[16, 8]", &[("convection", "upwind")]),
    ];
    // wgpu allocates when it is given a submission, so those are made as rare as they can be. Each case has steps without one.
    for (backend, (name, grid, changes)) in
        [Backend::Cpu, Backend::Gpu].into_iter().flat_map(|backend| cases.map(|case| (backend, case)))
    {
        let fixed = [("grid", grid), ("time.scheme", "kim-moin"), ("time.dt", "0.01")];
        let case = fixed
            .iter()
            .chain(changes)
            .try_fold(Case::builtin(name).unwrap(), |case, (key, value)| case.with(key, value));
        let mut options = harlow::Options::from(backend);
        options.threads = (backend == Backend::Cpu).then_some(1);
        let mut flow = Simulation::new(&case.unwrap(), &options).unwrap();
        flow.step(10).unwrap();
        // A recycled list may still grow once in a while, but not in every batch.
        let batches = [(); 3].map(|()| allocations(&mut flow));
        let is_free = |counts: &Vec<usize>| {
            let counted = if backend == Backend::Cpu { counts.iter().max() } else { counts.iter().min() };
            counts.len() >= 8 && counted == Some(&0)
        };
        assert!(batches.iter().any(is_free), "{name} with {changes:?} on {backend:?}: {batches:?}");
    }
}
