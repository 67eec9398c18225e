//! A GPU that computes wrongly ends its run, and a sound one is never blamed.

use super::tests::{Saboteur, run_in};
use super::{resume, start};
use crate::case::precision::Precision;
use crate::kernel::Kernel;
use crate::output::folder::Folder;
use crate::setup::config::{Backend, Config};
use crate::solver::Solver;
use crate::testing::*;
use serde_json::json;

#[test]
fn a_wrong_projection_is_exit_4_and_the_last_good_checkpoint_stays() {
    for (sides, solver) in [("wwww", "fft"), ("ioww", "fft"), ("ppww", "multigrid"), ("wwww", "cg")] {
        let changes = json!({ "time": { "steps": 60, "scheme": "euler" }, "pressure.solver": solver, "boundaries.top.velocity": [1, 0], "output.checkpoint_seconds": 1e-9 });
        let config = Config::new(&case(&[16, 16], sides, changes), &Backend::Gpu.into()).unwrap();
        let (place, mut steps) = (tempfile::tempdir().unwrap(), 0);
        // From step 25 on, each projection leaves one face off by 0.2% of the lid's speed.
        let spoil = move |kernel: &Kernel, team: &mut Team| {
            let gpu = &mut team.backends[0];
            match kernel {
                Kernel::Predict(_) => steps += 1,
                Kernel::Project(project) if steps >= 25 => {
                    let (face, cell) = (project.velocity[0], project.mesh.index([8, 8, 0]));
                    let speed = gpu.download(face, cell..cell + 1).unwrap()[0];
                    gpu.upload(face, cell, &[speed + 2e-3]);
                }
                _ => {}
            }
        };
        let solver = Solver::on(spy(vec![Box::new(modest_gpu(Precision::F32))], spoil), config.clone()).unwrap();
        let folder = Folder::named(place.path(), false, &[]).unwrap();
        let (outcome, solver) = run_in(&folder, solver, None, Saboteur(None));

        let error = outcome.result.unwrap_err();
        assert_eq!((error.exit_code(), &outcome.summary["status"]), (4, &json!("failed")), "{error}");
        for part in ["divergence", &config.device_name(), "devices --test", "harlow resume"] {
            assert!(error.to_string().contains(part), "{error}");
        }
        let checkpoint = resume::checkpoint(&folder, &mut drop).unwrap();
        assert_eq!(checkpoint.as_ref().unwrap().clock().steps, solver.clock().steps - 10);
        run_in(&folder, Solver::new(config).unwrap(), checkpoint, Saboteur(None)).0.result.unwrap();
    }
}

#[test]
fn a_sound_device_is_not_blamed_for_a_divergence_that_has_its_reason() {
    let sudden = "step(t - 1.95)";
    for (grid, sides, changes) in [
        // The inflow has no way out.
        (&[8, 8], "iwww", json!({ "boundaries.left.velocity": [sudden, 0] })),
        (&[8, 8], "iwww", json!({ "boundaries.left.velocity": [sudden, 0], "pressure.solver": "cg" })),
        // The solve is cut short, or asked for little.
        (
            &[32, 32],
            "ioww",
            json!({ "size": [32, 32], "boundaries.left.velocity": [sudden, 0], "pressure": { "solver": "sor", "max_iterations": 2 } }),
        ),
        (
            &[32, 32],
            "ioww",
            json!({ "size": [32, 32], "boundaries.left.velocity": [1, 0], "pressure": { "solver": "multigrid", "tolerance": 0.01 } }),
        ),
        // One step starts a long column of fluid, which takes a huge potential.
        (&[4096, 4], "ioss", json!({ "size": [4096, 4], "boundaries.left.velocity": [sudden, 0] })),
        (
            &[4, 4096],
            "ssio",
            json!({ "size": [4096, 4096], "boundaries.bottom.velocity": [0, "step(t - 1.95)*(1 + sin(x/1000))"] }),
        ),
        // The first projection leaves nothing of the flow but its own rounding.
        (&[4, 4096], "wwww", json!({ "size": [40_960, 4096], "initial.velocity": [0, "1 + sin(x/1e4)*sin(y/100)"] })),
        // The flow is down among the denormal numbers.
        (&[8, 8], "pppp", json!({ "initial.velocity": ["1e-37*sin(2*pi*(x + y))", 0] })),
    ] {
        let case = case(grid, sides, changes).with("time", r#"{ "steps": 1, "dt": 0.1, "scheme": "euler" }"#).unwrap();
        let mut solver = start::solver(&case, &Backend::Gpu.into()).unwrap();
        for step in 1..=21 {
            solver.advance(f64::INFINITY, step).unwrap_or_else(|error| panic!("{grid:?} {sides}: {error}"));
        }
        assert_eq!((solver.clock().steps, solver.has_mass_imbalance()), (21, sides == "iwww"));
    }
}

#[test]
fn a_device_that_always_asks_for_more_iterations_is_exit_4() {
    let changes =
        json!({ "pressure": { "solver": "multigrid", "max_iterations": 8 }, "boundaries.top.velocity": [1, 0] });
    let (config, mut batches) = (Config::new(&case(&[8, 8], "", changes), &Backend::Gpu.into()).unwrap(), 0);
    let starve = move |kernel: &Kernel, team: &mut Team| {
        if let Kernel::Monitor(monitor) = kernel {
            batches += 1;
            assert!(batches < 20, "the same steps are repeated for ever");
            team.backends[0].upload(monitor.scalars, crate::kernel::slot::STARVED, &[1.0]);
        }
    };
    let mut solver = Solver::on(spy(vec![Box::new(modest_gpu(Precision::F32))], starve), config).unwrap();
    start::begin(&mut solver).unwrap();
    assert_eq!(solver.advance(f64::INFINITY, 1).unwrap_err().exit_code(), 4);
}
