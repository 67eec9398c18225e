//! What follows from the list of fields, and how steps are spread.

use super::*;

#[test]
fn the_memory_estimate_covers_what_is_allocated() {
    let circle = json!([{ "shape": "circle", "center": [0.5, 0.5], "radius": 0.1 }]);
    for changes in [
        json!({}),
        json!({ "pressure.solver": "multigrid", "time.steady": 1, "temperature.diffusivity": 1 }),
        json!({ "obstacles": circle }),
        json!({ "stretch": { "x": { "fine": "low", "ratio": 9 }, "y": { "fine": "both", "ratio": 9 } } }),
        json!({ "stretch": { "x": { "fine": "low", "ratio": 30 }, "y": { "fine": "both", "ratio": 30 } }, "pressure.solver": "cg" }),
    ] {
        for backend in BACKENDS {
            let solver =
                Solver::new(Config::new(&case(&[600, 600], "", changes.clone()), &backend.into()).unwrap()).unwrap();
            let ratio = Footprint::of(&solver.config, &solver.domain).arrays / solver.backend.allocated_bytes() as f64;
            assert!((0.98..1.15).contains(&ratio), "{changes} {backend:?}: {ratio}");
        }
    }
}

#[test]
fn steps_spread_evenly_and_land_on_the_target() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..200 {
        let (limit, target) = (0.001 + random.f64(), 1.0 + 30.0 * random.f64());
        let (mut time, mut steps) = (0.0, vec![]);
        while time < target {
            let (dt, arrives) = crate::setup::stability::spread(limit, target - time);
            time = if arrives { target } else { time + dt };
            steps.push(dt);
        }
        assert!(steps.iter().all(|&dt| dt <= limit && dt >= limit / 2.0 && (dt / steps[0] - 1.0).abs() < 1e-6));
        assert!((steps.iter().sum::<f64>() - target).abs() < 1e-5);
    }
}

/// `Field::Twin` exists only in tests, and nothing but its declaration names it.
#[test]
fn a_declared_scalar_is_transported_saved_and_rolled_back() {
    for (backend, convection) in BACKENDS.into_iter().zip(["central", "upwind"]) {
        let changes = json!({
            "name": "twins", "precision": "f64", "time.scheme": "kim-moin", "pressure": { "solver": "sor" },
            "temperature": { "diffusivity": 0.2, "initial": "x - 0.5", "convection": convection },
            "boundaries.left.temperature": "y*t", "boundaries.top.heat_flux": 0.3,
        });
        let (options, folder) = (backend.into(), tempfile::tempdir().unwrap());
        let mut first = crate::Simulation::new(&case(&[12, 10], "ioww", changes), &options).unwrap();
        first.step(7).unwrap();
        first.save(folder.path().join("flow")).unwrap();
        let mut flow = crate::Simulation::load(folder.path().join("flow"), &options).unwrap();
        flow.step(13).unwrap();
        let [heat, twin] = [Field::Temperature, Field::Twin].map(|field| flow.snapshot(field).unwrap());
        let start: Vec<f64> = heat.positions().map(|[x, ..]| x - 0.5).collect();
        assert!(difference(&heat.values, &start) > 0.05 && difference(&heat.values, &twin.values) < 1e-12);
    }
}
