//! Tests of the shaders' memory traffic and dispatch counts on large grids. The CPU runs the flows; no shader is executed.

use super::capacity::Capacity;
use super::dispatch::Dispatcher;
use super::launch::Launch;
use super::translate;
use super::variant::Constant;
use crate::cpu;
use crate::kernel::{CgPhase, Kernel};
use crate::solver::Solver;
use crate::testing::*;
use serde_json::{Value, json};
use std::sync::mpsc;

/// The kernels of one step, each with its dispatches on a card.
fn step(grid: &[usize], sides: &str, changes: Value) -> Vec<(Kernel, Vec<Launch>)> {
    let (case, (sender, kernels)) = (case(grid, sides, changes), mpsc::channel());
    let backend = cpu::backend(case.spec.precision, grid.len(), cpu::cores());
    let watch = move |kernel: &Kernel, _: &mut Team| sender.send(kernel.clone()).unwrap();
    let mut solver = Solver::on(spy(vec![backend], watch), cpu_config(&case)).unwrap();
    solver.start(&[], vec![]).unwrap();
    let mut clock = solver.clock();
    clock.step_limit = 1e-5;
    solver.set_clock(clock);
    kernels.try_iter().count();
    solver.advance(f64::INFINITY, 1).unwrap();
    let dispatcher = Dispatcher { capacity: Capacity::OF_A_CARD, ..Dispatcher::default() };
    let of_step = kernels.try_iter().take_while(|kernel| !matches!(kernel, Kernel::Monitor(_)));
    of_step.map(|kernel| (kernel.clone(), dispatcher.dispatches(&kernel).to_vec())).collect()
}

fn bytes_per_cell(kernels: &[(Kernel, Vec<Launch>)], grid: &[usize]) -> f64 {
    let bytes: u64 = kernels.iter().flat_map(|(_, launches)| launches).map(|launch| launch.bytes).sum();
    bytes as f64 / grid.iter().product::<usize>() as f64
}

fn constant(launch: &Launch, name: &str) -> usize {
    match launch.variant.constants.iter().find(|constant| constant.0.eq_ignore_ascii_case(name)) {
        Some((_, Constant::Integer(value))) => *value as usize,
        _ => panic!("{} has no {name}", launch.variant.kernel),
    }
}

#[test]
fn a_projection_with_fft_stays_within_its_bytes() {
    for (grid, sides, most) in
        [(&[1024, 1024][..], "wwww", 90.0), (&[4096, 4096], "wwww", 90.0), (&[128; 3], "pppppp", 140.0)]
    {
        let bytes = bytes_per_cell(&step(grid, sides, json!({})), grid) / 3.0;
        println!("{grid:?}: {bytes:.1} bytes a cell");
        assert!((80.0..=most).contains(&bytes), "{grid:?}: {bytes}");
    }
}

#[test]
fn line_solves_fill_a_card_and_pass_over_their_data_once() {
    let (grid, walls) = ([1024, 1024], json!({ "fine": "both", "ratio": 4 }));
    let ball = json!([{ "shape": "circle", "center": [0.5, 0.5], "radius": 0.1 }]);
    for (changes, count, most) in [
        (json!({}), 5, 8.0),
        (json!({ "stretch.x": walls }), 5, 12.0),
        (json!({ "stretch.y": walls }), 5, 12.0),
        (json!({ "obstacles": ball }), 4, 16.0),
    ] {
        let mut changes = changes;
        changes["time.scheme"] = json!("kim-moin");
        let launches = step(&grid, "wwww", changes).into_iter().flat_map(|(_, launches)| launches);
        let solves: Vec<Launch> = launches.filter(|launch| launch.variant.shared.contains(&"lines")).collect();
        assert_eq!(solves.len(), count);
        for launch in &solves {
            let threads =
                launch.groups.iter().product::<usize>() * constant(launch, "LINES") * constant(launch, "SEGMENTS");
            // The last line solve of a diffusion also reads the field that it adds.
            let added = launch.variant.bindings.iter().any(|bound| bound.name == "base" && bound.pages[0] > 0);
            let bytes = launch.bytes as f64 / (1024.0 * 1024.0) - if added { 4.0 } else { 0.0 };
            assert!(
                threads >= 65_000 && bytes <= most,
                "{:?}: {threads} threads, {bytes} bytes",
                launch.variant.constants
            );
        }
    }
}

#[test]
fn an_iteration_stays_within_its_bytes_and_dispatches() {
    let ball = json!({ "shape": "circle", "center": [0.5, 0.5], "radius": 0.1 });
    let tank = json!({ "shape": "circle", "center": [0.5, 0.5], "radius": 0.49, "invert": true });
    for (grid, sides, body) in [([2048, 2048], "pppp", ball), ([1024, 1024], "wwww", tank)] {
        let pressure = json!({ "max_iterations": 2, "tolerance": 1e-30 });
        let kernels = step(
            &grid,
            sides,
            json!({ "time.scheme": "euler", "obstacles": [body], "force": ["1e5*y", 0], "pressure": pressure }),
        );
        let ends_one =
            |kernel: &Kernel| matches!(kernel, Kernel::Cg(cg) if matches!(cg.phase, CgPhase::UpdateSolution(Some(_))));
        let second = kernels.split_inclusive(|(kernel, _)| ends_one(kernel)).nth(1).unwrap();
        assert!(ends_one(&second[second.len() - 1].0));
        let cycle = second.iter().take_while(|(kernel, _)| !matches!(kernel, Kernel::Cg(_)));
        let (bytes, dispatches) =
            (bytes_per_cell(second, &grid), cycle.map(|(_, launches)| launches.len()).sum::<usize>());
        println!("{grid:?}: {bytes:.1} bytes a cell, and {dispatches} dispatches in the cycle");
        assert!(
            (100.0..=150.0).contains(&bytes) && dispatches <= 50,
            "{grid:?}: {bytes} bytes, {dispatches} dispatches"
        );
    }
}

#[test]
fn the_largest_grids_fill_a_card_and_stay_within_its_limits() {
    use crate::kernel::{Average, Buffer, Mesh};
    let dispatcher = Dispatcher { capacity: Capacity::OF_A_CARD, partials: Buffer(9), ..Dispatcher::default() };
    let grid = crate::grid::Grid { dim: 3, cells: [1024; 3], ..Default::default() };
    let mesh = Mesh { grid, spacing: [1.0; 3], metrics: Buffer::NONE };
    for over in [&[0, 1, 2][..], &[0, 2], &[1, 2]] {
        let (kept, first) = (grid.collapsed(|axis| over.contains(&axis)), Default::default());
        let phase = crate::kernel::Phase::Whole;
        let average = Average { mesh, kept, fraction: 1.0, first, second: None, phase, out: [Buffer(1), Buffer(2)] };
        assert!(dispatcher.dispatches(&average.into())[0].groups.iter().product::<usize>() >= 1024, "{over:?}");
    }
    let [across, up, _] = dispatcher.gridless("evaluate_at", &[]).each_item(i32::MAX as usize).groups;
    assert!(
        across.max(up) <= super::launch::MAX_GROUPS && across * up * super::launch::ITEM_THREADS >= i32::MAX as usize
    );
}

/// `tests/drivers/run.sh table` compiles these for real cards: of each kind of dispatch, the one that moves the most.
#[test]
#[ignore = "tests/drivers/run.sh runs it"]
fn export_the_main_dispatches() {
    let (folder, mut listed) = (std::path::PathBuf::from(std::env::var_os("HARLOW_EXPORT_SHADERS").unwrap()), vec![]);
    let ball = json!([{ "shape": "circle", "center": [0.5, 0.5], "radius": 0.1 }]);
    for (grid, sides, changes) in [
        (&[1024, 1024][..], "wwww", json!({ "time.scheme": "kim-moin" })),
        (
            &[1024, 1024],
            "wwww",
            json!({ "time.scheme": "kim-moin", "obstacles": ball, "force": ["1e5*y", 0], "pressure.max_iterations": 2, "pressure.tolerance": 1e-30 }),
        ),
        (&[4096, 4096], "wwww", json!({})),
        (&[256; 3], "pppppp", json!({})),
    ] {
        let size = format!("{}^{}", grid[0], grid.len());
        for launch in step(grid, sides, changes).into_iter().flat_map(|(_, launches)| launches) {
            let has =
                |name: &str| launch.variant.constants.iter().any(|constant| constant.0.eq_ignore_ascii_case(name));
            let along = if has("AXIS") {
                format!("_along_{}", crate::grid::AXIS_NAMES[constant(&launch, "AXIS")])
            } else {
                String::new()
            };
            let bytes = launch.bytes as f64 / grid.iter().product::<usize>() as f64;
            listed.push((format!("{size}_{}{along}", launch.variant.kernel), bytes, launch));
        }
    }
    listed.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
    listed.dedup_by(|a, b| a.0 == b.0);
    for (name, bytes, launch) in listed.into_iter().filter(|listed| listed.1 >= 4.0) {
        let (variant, groups) = (launch.variant.clone(), launch.groups);
        let threads: u32 =
            translate::module(&variant, wgpu::Backend::Vulkan).0.entry_points[0].workgroup_size.iter().product();
        let facts = format!("{bytes:.1} bytes a cell, {} threads", threads as usize * groups.iter().product::<usize>());
        std::fs::write(folder.join(format!("{name}.main")), bytemuck::cast_slice(&translate::spirv(&variant))).unwrap();
        std::fs::write(folder.join(format!("{name}.facts")), facts).unwrap();
    }
}
