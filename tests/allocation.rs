//! A step on the CPU allocates nothing. This is a program of its own, as it counts every thread.

use harlow::{Backend, Case, Simulation};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<std::alloc::System> = &INSTRUMENTED_SYSTEM;

#[test]
fn ten_steps_allocate_no_more_than_one() {
    for (name, key, value) in [
        ("cavity", "time.scheme", "kim-moin"),
        ("cavity-3d", "time.scheme", "rk3"),
        ("cylinder", "convection", "upwind"),
    ] {
        let mut simulation =
            Simulation::new(&Case::builtin(name).unwrap().with(key, value).unwrap(), &Backend::Cpu.into()).unwrap();
        simulation.step(30).unwrap();
        let mut allocations = |steps: u64| {
            let region = Region::new(ALLOCATOR);
            simulation.step(steps).unwrap();
            region.change().allocations + region.change().reallocations
        };
        // What is left is the reading that follows each batch of steps.
        let (ten, one) = (allocations(10), allocations(1));
        assert!(ten <= one + 1 && one < 8, "{name}: {ten} against {one}");
    }
}
