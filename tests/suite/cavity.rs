//! The lid-driven cavity against values that were computed elsewhere, and the limits of f32.

use crate::support::*;
use harlow::{Backend, Case, Field, Simulation};
use serde_json::json;

#[test]
fn the_textbook_case_matches_an_octave_solution() {
    // u at (x, y) indices, and v likewise, from an independent implementation in GNU Octave.
    let u =
        [(4, 0, -3.695932138390e-2), (5, 4, -1.916817404054e-1), (8, 7, -1.959681147394e-2), (5, 8, 6.662151724429e-1)];
    let v = [(0, 8, 2.630187718942e-1), (4, 5, 1.157238343029e-2), (7, 7, -3.051332425015e-1)];
    for backend in BACKENDS {
        for (precision, tolerance) in [("f32", 1e-5), ("f64", 1e-9)] {
            let case = Case::builtin("textbook").unwrap().with("precision", precision).unwrap();
            let mut simulation = Simulation::new(&case, &backend.into()).unwrap();
            simulation.run().unwrap();
            for (field, width, expected) in [(Field::U, 10, &u[..]), (Field::V, 9, &v)] {
                let found = values(&mut simulation, field);
                assert!(
                    largest(expected.iter().map(|(x, y, value)| found[x + width * y] - value)) < tolerance,
                    "{backend:?} {precision}"
                );
            }
        }
    }
}

#[test]
fn the_steady_cavity_reaches_the_schemes_exact_state() {
    for (backend, cells, reynolds, psi, u_min) in [
        (Backend::Gpu, 64, 100, -0.103180, -0.212791),
        (Backend::Cpu, 64, 100, -0.103180, -0.212791),
        (Backend::Cpu, 64, 1000, -0.113602, -0.366140),
        (Backend::Cpu, 128, 1000, -0.117512, -0.382486),
    ] {
        let u = values(
            &mut solve(&cavity(cells, json!({ "reynolds": reynolds, "time": { "steady": 2e-6 } })), backend),
            Field::U,
        );
        let column = |x: usize| u.iter().skip(x).step_by(cells + 1).copied();
        let stream =
            |x: usize| column(x).scan(0.0, |psi, u| Some(*psi + u / cells as f64).inspect(|next| *psi = *next));
        assert!(((0..cells).flat_map(stream).fold(0.0, f64::min) - psi).abs() < 5e-5);
        assert!((column(cells / 2).fold(0.0, f64::min) - u_min).abs() < 5e-5);
    }
}

#[test]
fn after_200_steps_the_gpu_is_within_2e_5_of_the_cpu_in_f64() {
    for solver in ["multigrid", "fft"] {
        let case = cavity(
            0,
            json!({ "grid": [75, 37], "reynolds": 400, "time": { "steps": 200, "scheme": "rk3" }, "pressure.solver": solver }),
        );
        let exact = velocity(&mut solve(&changed(case.clone(), json!({ "precision": "f64" })), Backend::Cpu));
        assert!(difference(&velocity(&mut solve(&case, Backend::Gpu)), &exact) < 2e-5, "{solver}");
    }
}

#[test]
fn a_developed_cavity_takes_few_cycles_and_is_free_of_divergence() {
    let sandbox =
        Sandbox::with(&cavity(128, json!({ "reynolds": 1000, "time.end": 5, "pressure.solver": "multigrid" })));
    let summary = sandbox.json("run case.json --backend cpu --out run");
    assert!(number(&summary["pressure_iterations"]) <= 3.0 * number(&summary["projections"]));
    assert!(largest(sandbox.column("run/history.csv", "max_divergence")) / 128.0 <= 1e-5);
}

#[test]
fn f32_keeps_moving_when_each_increment_is_below_its_rounding() {
    let sandbox = Sandbox::with(&cavity(16, json!({ "precision": "f64", "time": { "end": 9, "scheme": "euler" } })));
    sandbox.json("run case.json --backend cpu --out start");
    let creep = |flags: &str| {
        sandbox.json(&format!(
            "run case.json --out run --overwrite --set initial.from=start --set time.dt=4e-6 --end 0.048 {flags}"
        ));
        sandbox.array("run/final/u.npy")
    };
    let exact = creep("--backend cpu");
    let change = difference(&exact, &sandbox.array("start/final/u.npy"));
    // Half an ulp of the larger velocities is 1.5e-8, so plain rounding would freeze them.
    assert!(change / 12000.0 < 5e-9 && change > 1e-5, "{change}");
    for backend in ["cpu", "gpu"] {
        let error = difference(&creep(&format!("--backend {backend} --precision f32")), &exact);
        assert!(error < change / 10.0, "{backend}: {error} of {change}");
    }
}

#[test]
fn the_direct_solve_keeps_its_lowest_modes_in_f32_on_a_long_grid() {
    // With 4096 cells along each axis in turn, 2 + lambda rounds to 2.
    for grid in [[4096, 16], [16, 4096], [4096, 250]] {
        let size = [grid[0] as f64 / 4096.0, grid[1] as f64 / 4096.0];
        let case = json!({ "grid": grid, "size": size, "viscosity": 1e-6, "time": { "steps": 0 }, "initial": { "velocity": ["sin(pi*x)*cos(3*y) + y", "x*y + sin(2*y)"] } });
        let exact = velocity(&mut solve(&changed(case.clone(), json!({ "precision": "f64" })), Backend::Cpu));
        for backend in BACKENDS {
            assert!(difference(&velocity(&mut solve(&case, backend)), &exact) < 2e-6, "{grid:?} {backend:?}");
        }
    }
}
