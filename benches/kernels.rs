//! The time of each kernel of a real step, on each backend: `cargo bench --bench kernels -- cpu/cavity/fft`.

use criterion::{Criterion, Throughput};
use harlow::internal::KernelReplay;
use harlow::{Backend, Case};
use std::time::{Duration, Instant};

fn main() -> harlow::Result<()> {
    let brief = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(300));
    let mut criterion = brief.measurement_time(Duration::from_secs(1)).configure_from_args();
    for (device, backend) in [("cpu", Backend::Cpu), ("gpu", Backend::Gpu)] {
        for (name, grid, solver, scheme) in [
            ("cavity", &[512, 512][..], "fft", "kim-moin"),
            ("cavity", &[512, 512], "cg", "rk3"),
            ("taylor-green-3d", &[64, 64, 64], "fft", "rk3"),
        ] {
            let case = Case::builtin(name)?.with("grid", &format!("{grid:?}"))?;
            let case = case.with("pressure.solver", solver)?.with("time.scheme", scheme)?;
            let mut replay = match KernelReplay::new(&case, &backend.into()) {
                Err(harlow::Error::Device(reason)) => {
                    eprintln!("leaving out {device}/{name}/{solver}: {reason}");
                    continue;
                }
                other => other?,
            };
            let mut group = criterion.benchmark_group(format!("{device}/{name}/{solver}"));
            group.throughput(Throughput::Elements(grid.iter().product()));
            for (number, kernel) in replay.names().into_iter().enumerate() {
                group.bench_function(kernel, |bencher| {
                    bencher.iter_custom(|repeats| {
                        let started = Instant::now();
                        replay.run(number, repeats).expect("the device works");
                        started.elapsed()
                    });
                });
            }
        }
    }
    criterion.final_summary();
    Ok(())
}
