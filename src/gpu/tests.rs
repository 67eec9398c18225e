//! A step stays within its budget of dispatches, bytes and waits, and a device's failures are errors.

use super::Gpu;
use crate::case::precision::Precision;
use crate::testing::*;
use crate::{Backend, cpu};
use serde_json::json;

impl Gpu {
    /// A backend on a device of its own, which a test may destroy.
    pub fn apart() -> Self {
        let adapter = super::Adapter::choose(None, Precision::F32).unwrap();
        Self::on(super::Connection::open(&adapter).unwrap().into(), &adapter, Precision::F32).unwrap()
    }

    pub fn device(&self) -> wgpu::Device {
        self.device.connection.device.clone()
    }

    /// Does what a driver does when it aborts a command buffer in silence.
    fn lose_queued_work(&mut self) {
        self.receipts.issue(&self.dispatcher);
        self.batch = Default::default();
    }
}

#[test]
fn a_projection_stays_within_its_dispatches_bytes_and_waits() {
    for (grid, sides, solver, most_dispatches, most_bytes) in [
        (&[128, 128][..], "wwww", "fft", 12.0, 100.0),
        (&[48, 48, 32], "pppppp", "fft", 12.0, 150.0),
        (&[128, 128], "wwww", "multigrid", 75.0, 600.0),
    ] {
        let velocity = ["sin(2*pi*x)*cos(2*pi*y)", "-cos(2*pi*x)*sin(2*pi*y)", "0"];
        let case = case(grid, sides, json!({ "pressure.solver": solver, "initial.velocity": velocity[..grid.len()] }));
        let mut solver = crate::run::start::solver(&case, &Backend::Gpu.into()).unwrap();
        solver.advance(f64::INFINITY, 10).unwrap();
        solver.backend().take_activity();
        solver.advance(f64::INFINITY, 20).unwrap();
        let activity = solver.backend().take_activity();
        let (dispatches, bytes) =
            (activity.dispatches as f64 / 30.0, activity.bytes as f64 / 30.0 / solver.domain().cell_count() as f64);
        assert!(
            dispatches <= most_dispatches && (60.0..=most_bytes).contains(&bytes),
            "{grid:?}: {dispatches} dispatches, {bytes} bytes"
        );
        assert_eq!(activity.host_waits, 1);
    }
}

#[test]
fn a_grid_beyond_the_adapters_limits_is_refused_with_one_that_fits() {
    let config = |grid: &[usize]| crate::setup::config::Config::new(&case(grid, "", json!({})), &Backend::Gpu.into());
    let message = config(&[70_000, 35_000]).err().unwrap().to_string();
    let fitting = crate::case::overrides::parse_grid(message.rsplit(' ').next().unwrap()).unwrap();
    assert!(message.contains("GB") && config(&fitting).is_ok(), "{message}");

    let message = config(&[65_536, 32_768]).err().unwrap().to_string();
    let fitting = crate::case::overrides::parse_grid(message.rsplit(' ').next().unwrap()).unwrap();
    assert_eq!(config(&fitting).unwrap().solver, crate::case::spec::PressureSolver::Fft, "{message}");
}

#[test]
fn a_failed_allocation_is_a_device_error() {
    use crate::kernel::Backend;
    let error = modest_gpu(Precision::F32).allocate(1 << 40).unwrap_err();
    assert_eq!(error.exit_code(), 4);
    assert_eq!(cpu::backend(Precision::F32, 2, 1).allocate(1 << 50).unwrap_err().exit_code(), 4);
}

#[test]
fn one_lost_submission_fails_every_later_download() {
    use crate::kernel::{Backend, Duplicate};
    let mut concrete = modest_gpu(Precision::F32);
    let (name, gpu): (_, &mut dyn Backend) = (concrete.device().adapter_info().name, &mut concrete);
    let [from, to] = [(); 2].map(|()| gpu.allocate(2).unwrap());
    gpu.upload(from, 0, &[1.0, 2.0]);
    gpu.run(&Duplicate::first(2, from, to).into());
    assert_eq!(gpu.download(to, 0..2).unwrap(), [1.0, 2.0]);

    gpu.run(&Duplicate::first(2, from, to).into());
    concrete.lose_queued_work();
    let gpu: &mut dyn Backend = &mut concrete;
    // Later submissions that do run must not hide the lost one.
    (0..2 * super::MAX_DISPATCHES_PER_SUBMISSION).for_each(|_| gpu.run(&Duplicate::first(2, from, to).into()));
    for _ in 0..2 {
        let error = gpu.download(to, 0..2).unwrap_err();
        let message = error.to_string();
        assert_eq!(error.exit_code(), 4);
        assert!(["did not run", &name, "devices --test"].iter().all(|part| message.contains(part)), "{message}");
    }
}

/// The twin tests wait after every kernel, which would hide a missing barrier. `tests/drivers/run.sh` runs
/// this one under the validation layer.
#[test]
#[ignore = "tests/drivers/run.sh runs it, under the validation layer"]
fn every_scenario_runs_without_waits_between_its_kernels() {
    for case in scenarios() {
        let case = case.with("precision", "f32").unwrap();
        exercise(Box::new(modest_gpu(Precision::F32)), &case)
            .unwrap_or_else(|error| panic!("{:?}: {error}", case.spec.grid));
    }
}

/// With `carry` regrouped around `1 - loss`, as fast math may do, this divergence grows without end.
#[test]
fn line_solves_that_barely_decay_stay_accurate() {
    let inflow = json!([0, "1 + sin(4e-5*x)"]);
    let changes = json!({ "size": [1e5, 24_576], "boundaries.bottom.velocity": inflow, "time.dt": 0.01 });
    let mut solver = crate::run::start::solver(&case(&[4, 24_576], "ssio", changes), &Backend::Gpu.into()).unwrap();
    solver.advance(f64::INFINITY, 10).unwrap();
    assert!(solver.reading().max_divergence < 1e-5, "{:e}", solver.reading().max_divergence);
}

#[test]
fn a_freed_buffer_gives_its_memory_back_after_the_work_that_reads_it() {
    use crate::kernel::Duplicate;
    for mut backend in [cpu::backend(Precision::F32, 2, 1), Box::new(modest_gpu(Precision::F32))] {
        let (from, to) = (backend.allocate_with(&[7.0; 1000]).unwrap(), backend.allocate(1000).unwrap());
        backend.launch(Duplicate::first(1000, from, to));
        let before = backend.allocated_bytes();
        backend.free(from);
        assert_eq!(before - backend.allocated_bytes(), 4000);
        assert_eq!(backend.download(to, 999..1000).unwrap(), [7.0]);
    }
}

/// The reference is a spied-on backend, which runs each kernel whole once its halos have arrived.
#[test]
fn halos_that_travel_beside_the_interior_change_no_bit() {
    use crate::case::field::Field;
    use crate::setup::config::{Config, Options};
    let start = json!(["sin(2*pi*y)", "cos(2*pi*x)", "x*z"]);
    let heat = json!({ "diffusivity": 1e-3, "initial": "y", "buoyancy": [0, 1] });
    for case in [
        case(
            &[12, 8, 35],
            "wwpppp",
            json!({ "initial.velocity": start, "convection": "upwind", "force": ["t", 0, 0] }),
        ),
        case(&[20, 37], "ioww", json!({ "temperature": heat, "pressure.solver": "multigrid", "time.scheme": "euler" })),
        // The body lies across the blocks' border, so its force needs the halos.
        case(&[20, 37], "ioww", json!({ "obstacles": [{ "shape": "circle", "center": [0.4, 0.5], "radius": 0.15 }] })),
    ] {
        let on_two = |is_spied_on: bool| {
            let outcomes = crate::ranks::threads::on_threads(2, |ranks| {
                let gpu: Box<dyn crate::kernel::Backend> = Box::new(modest_gpu(Precision::F32));
                let config = Config::new(&case, &Options { ranks: ranks.clone(), ..Backend::Cpu.into() })?;
                let mut solver =
                    crate::solver::Solver::on(if is_spied_on { spy(vec![gpu], |_, _| ()) } else { gpu }, config)?;
                solver.start(&[], vec![])?;
                solver.backend().take_activity();
                solver.advance(f64::INFINITY, 4)?;
                let dispatches = solver.backend().take_activity().dispatches;
                let forces = Ok(solver.reading().forces.clone());
                let fields = Field::of(&case.spec).map(|field| Ok(solver.snapshot(field)?.values));
                Ok((fields.chain([forces]).collect::<crate::Result<Vec<_>>>()?, dispatches))
            });
            outcomes.into_iter().map(Result::unwrap).unzip::<_, _, Vec<_>, Vec<_>>()
        };
        let (whole, in_parts) = (on_two(true), on_two(false));
        assert!(whole.0 == in_parts.0, "{:?}", case.spec.grid);
        // The extra dispatches come from splitting each projection, and the stencil that starts the next stage.
        assert!(in_parts.1[0] >= whole.1[0] + 7, "{:?} against {:?}", in_parts.1, whole.1);
    }
}

#[test]
fn arrays_in_pages_give_the_same_flow_as_whole_ones() {
    use crate::case::field::Field;
    let ball = json!([{ "shape": "circle", "center": [0.4, 0.6], "radius": 0.1 }]);
    for changes in [json!({ "time.scheme": "kim-moin" }), json!({ "time.scheme": "euler", "obstacles": ball })] {
        let case = case(&[160, 130], "iopp", changes);
        // A field takes two pages, and the apertures three. Their seams lie within rows.
        let [whole, paged] = [1 << 27, 65 << 10].map(|max_storage_buffer_binding_size| {
            let mut adapter = super::Adapter::choose(None, Precision::F32).unwrap();
            adapter.limits.max_storage_buffer_binding_size = max_storage_buffer_binding_size;
            let gpu = Box::new(Gpu::new(&adapter, Precision::F32).unwrap());
            let mut solver = crate::solver::Solver::on(gpu, cpu_config(&case)).unwrap();
            solver.start(&[], vec![]).unwrap();
            solver.advance(f64::INFINITY, 3).unwrap();
            solver.snapshot(Field::U).unwrap().values
        });
        // Pages make other shaders, which a compiler may round differently.
        assert!(largest(whole.clone()) > 0.1 && difference(&whole, &paged) < 1e-6, "{:e}", difference(&whole, &paged));
    }
}

#[test]
fn spare_iterations_get_no_workgroups_and_change_nothing() {
    use crate::case::field::Field;
    use crate::kernel::{Backend, Buffer};
    let case = case(&[96, 64], "iopp", json!({ "pressure.solver": "multigrid", "time.scheme": "euler" }));
    // A profile asks the device after each iteration, and so queues no spare one.
    let [(queued, sizes), (asked, _)] = [false, true].map(|is_profiled| {
        let mut gpu = modest_gpu(Precision::F32);
        gpu.set_profiling(is_profiled);
        let table: Buffer = gpu.dispatcher.sizes;
        let mut solver = crate::solver::Solver::on(Box::new(gpu), cpu_config(&case)).unwrap();
        solver.start(&[], vec![]).unwrap();
        solver.advance(f64::INFINITY, 5).unwrap();
        let mut sizes: Vec<[u32; 4]> = vec![];
        solver.backend().read(table, 0..400, &mut |bytes| sizes = bytemuck::pod_collect_to_vec(bytes)).unwrap();
        (solver.snapshot(Field::U).unwrap().values, sizes)
    });
    assert!(queued == asked);
    assert!(sizes.iter().filter(|size| size[3] > 0).count() >= 3 && sizes.iter().all(|size| size[0] == 0), "{sizes:?}");
}

#[test]
fn the_device_gets_work_before_the_host_waits() {
    use crate::kernel::{Backend, Duplicate};
    let mut gpu = modest_gpu(Precision::F32);
    let [from, to] = [(); 2].map(|()| gpu.allocate(2).unwrap());
    (0..20).for_each(|_| gpu.run(&Duplicate::first(2, from, to).into()));
    assert!(gpu.in_flight >= 15 && gpu.activity.host_waits == 0);
}

#[test]
fn simulations_share_one_device_and_not_their_failures() {
    use crate::kernel::{Backend, Duplicate};
    let [mut sound, mut failing] = [Precision::F32, Precision::F64].map(modest_gpu);
    assert!(sound.device() == failing.device());
    // A dispatch may not read a buffer through one binding and write it through another.
    let both = failing.allocate(2).unwrap();
    failing.run(&Duplicate::first(2, both, both).into());
    assert_eq!(failing.read(both, 0..1, &mut |_| ()).unwrap_err().exit_code(), 4);
    let sound: &mut dyn Backend = &mut sound;
    let values = sound.allocate_with(&[1.0, 2.0]).unwrap();
    assert_eq!(sound.download(values, 0..2).unwrap(), [1.0, 2.0]);
}

/// There are more rows than one dimension of a dispatch has workgroups, and then sums too long for one workgroup.
#[test]
fn sums_of_any_count_and_length_are_gathered() {
    use crate::kernel::{Backend, Buffer, Gather};
    let gpu: &mut dyn Backend = &mut modest_gpu(Precision::F32);
    let source = gpu.allocate_with(&[1.0, 2.0, 4.0]).unwrap();
    for lengths in [(0..70_000).map(|row| row % 3).collect(), vec![90_001, 0, 5]] {
        let rows: Vec<Vec<(usize, f64)>> =
            lengths.iter().map(|&len| (0..len).map(|term| (term % 3, 0.5)).collect()).collect();
        let (sums, _) = crate::fields::transfer::allocate_sums(gpu, rows.iter(), &[]).unwrap();
        let scalars = gpu.allocate(rows.len()).unwrap();
        gpu.launch(Gather { sums, source, factor: Buffer::NONE, scalars, at: 0 });
        let exact = lengths.iter().map(|len| 3.5 * (len / 3) as f64 + [0.0, 0.5, 1.5][len % 3]);
        assert!(gpu.download(scalars, 0..rows.len()).unwrap().into_iter().eq(exact));
    }
}

#[test]
fn other_launch_shapes_give_the_same_flow_and_other_shaders_another() {
    use crate::case::field::Field;
    let folder = tempfile::tempdir().unwrap();
    let upended = include_str!("../../wgsl/flow/predict.wgsl").replace("params.uniform_force[component] +", "1.0 +");
    std::fs::create_dir(folder.path().join("flow")).unwrap();
    std::fs::write(folder.path().join("flow/predict.wgsl"), upended).unwrap();
    let start = json!(["sin(2*pi*y)", "cos(2*pi*x)", "x*z"]);
    let case = case(
        &[32, 16, 12],
        "ppwwpp",
        json!({ "initial.velocity": start, "time": { "steps": 1, "dt": 1e-3, "scheme": "euler" } }),
    );
    let shapes = "tile_x=4,tile_y=2,tile_z=4,fft_radix=4,fft_batch=1,fft_row_values=64,lines=8,line_entries=4,reduction_groups=3";
    let [usual, shaped, edited] = ["", shapes, &format!("shaders={}", folder.path().display())].map(|settings| {
        let mut solver = crate::run::start::solver(&case, &Backend::Gpu.into()).unwrap();
        solver.backend().tune("the test", settings).unwrap();
        solver.advance(f64::INFINITY, 2).unwrap();
        solver.snapshot(Field::U).unwrap().values
    });
    assert!(difference(&usual, &shaped) < 1e-6 && difference(&usual, &edited) > 1e-3);
}
