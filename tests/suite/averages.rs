//! Means over time, and covariances.

use crate::support::*;
use serde_json::{Value, json};
use std::f64::consts::TAU;

/// A stream of `100 + sin(2 pi y) + sin(2 pi t) / 2`, and a temperature of `300 + sin(2 pi y)`, that nothing damps.
fn swinging(averages: Value) -> Value {
    json!({
        "grid": [4, 24, 4], "size": [1000, 1, 1], "viscosity": 0, "boundaries": periodic(3), "force": ["pi*cos(2*pi*t)", 0, 0],
        "stretch": { "y": { "fine": "both", "ratio": 2 } }, "initial": { "velocity": ["100 + sin(2*pi*y)", 0, 0] },
        "temperature": { "diffusivity": 0, "initial": "300 + sin(2*pi*y)", "convection": "central" },
        "time": { "end": 2.3 }, "output": { "averages": averages, "frames": { "every": 0.37, "width": 200, "slice": { "axis": "x" } } },
    })
}

#[test]
fn means_and_covariances_are_weighted_by_time_and_by_volume_over_any_axes() {
    for (over, backend) in [("", "cpu"), ("x", "cpu"), ("z", "gpu"), ("xz", "cpu"), ("y", "cpu"), ("xyz", "cpu")] {
        let sandbox = Sandbox::with(&swinging(
            json!({ "from": 0.3, "over": over.chars().map(String::from).collect::<Vec<_>>() }),
        ));
        let summary = sandbox.json(&format!("run case.json --out run --backend {backend}"));
        assert_eq!((number(&summary["averages"]["from"]), number(&summary["averages"]["to"])), (0.3, 2.3));
        let (faces, row) = (sandbox.array("run/final/y.npy"), if over.contains('x') { 1 } else { 4 });
        let wave = |entry: usize| {
            if over.contains('y') {
                0.0
            } else {
                (TAU * (faces[entry / row % 24] + faces[entry / row % 24 + 1]) / 2.0).sin()
            }
        };
        let across = if over.contains('y') { 0.5 } else { 0.0 };
        let count: usize = [('x', 4), ('y', 24), ('z', 4)]
            .iter()
            .map(|&(axis, cells)| if over.contains(axis) { 1 } else { cells })
            .product();
        for (name, level, amplitude) in [
            ("u", 100.0, 1.0),
            ("temperature", 300.0, 1.0),
            ("uu", 0.125 + across, 0.0),
            ("ut", across, 0.0),
            ("uv", 0.0, 0.0),
        ] {
            let exact: Vec<f64> = (0..count).map(|entry| level + amplitude * wave(entry)).collect();
            let error = difference(&sandbox.array(&format!("run/averages/{name}.npy")), &exact);
            assert!(error < 3e-3, "{name} over {over:?} on {backend}: {error}");
        }
        assert_eq!(sandbox.path("run/averages/u.png").exists(), over.len() < 2);
        if over == "xz" {
            assert!(
                difference(&sandbox.column("run/averages/profile.csv", "u"), &sandbox.array("run/averages/u.npy"))
                    < 1e-5
            );
        }
    }
}

/// Samples ten steps apart would all meet these forces at one phase.
#[test]
fn a_drive_that_swings_within_ten_steps_does_not_alias() {
    for force in ["20*pi*sin(20*pi*t)", "if(mod(t + 1e-6, 0.1) < 0.05, 40, -40)", "pi*sin(pi*t)"] {
        let sandbox = Sandbox::with(&json!({
            "grid": [4, 4], "size": [100, 100], "viscosity": 0, "boundaries": periodic(2), "force": [force, 0],
            "time": { "end": 8, "dt": 0.01, "scheme": "rk3" }, "output": { "averages": {} },
        }));
        sandbox.expect(0, "run case.json --out run --backend cpu");
        assert_near(sandbox.array("run/averages/u.npy")[0], 1.0, 0.01);
    }
}

#[test]
fn a_mean_over_a_million_steps_keeps_its_digits_in_single_precision() {
    let sandbox = Sandbox::with(&json!({
        "grid": [4, 4], "viscosity": 0, "boundaries": periodic(2), "initial": { "velocity": [1, 0] }, "force": ["cos(t)/10", 0],
        "time": { "steps": 1_000_000, "dt": 1e-3, "scheme": "rk2" }, "output": { "averages": {}, "probes": [[0.375, 0.125]] },
    }));
    sandbox.expect(0, "run case.json --out run --backend cpu --threads 1");
    let probed = sandbox.column("run/history.csv", "probe0_u");
    let over_time = |of: &dyn Fn(f64) -> f64| {
        mean(&probed.windows(2).map(|pair| (of(pair[0]) + of(pair[1])) / 2.0).collect::<Vec<_>>())
    };
    let level = over_time(&|u| u);
    assert_near(sandbox.array("run/averages/u.npy")[1], level, 1e-6);
    assert_near(sandbox.array("run/averages/uu.npy")[1], over_time(&|u| (u - level).powi(2)), 1e-4);
}

fn wake(changes: Value) -> Value {
    let case = json!({
        "grid": [40, 24], "size": [2, 1], "viscosity": 2e-3, "boundaries": { "left": "periodic", "right": "periodic" },
        "bulk_velocity": { "x": 1 }, "turbulence": {}, "force": [0, -9.8], "time": { "steps": 160 }, "output": { "averages": { "from": 0.1 } },
        "obstacles": [{ "shape": "circle", "center": [0.5, 0.45], "radius": 0.15 }],
    });
    changed(case, changes)
}

#[test]
fn a_resumed_run_has_the_same_averages_or_begins_them_anew() {
    let sandbox = Sandbox::with(&wake(json!({})));
    let summaries = ["cpu", "gpu"].map(|backend| {
        let whole = sandbox.json(&format!("run case.json --out whole --overwrite --backend {backend}"));
        sandbox.expect(0, &format!("run case.json --out parts --overwrite --backend {backend} --set time.steps=73"));
        assert_eq!(sandbox.json("resume parts --set time.steps=160")["averages"], whole["averages"]);
        assert_eq!(sandbox.files("whole/averages"), sandbox.files("parts/averages"));
        (whole, sandbox.array("whole/averages/uv.npy"))
    });
    assert!(difference(&summaries[0].1, &summaries[1].1) < 1e-3 * largest(summaries[0].1.clone()));
    let now = number(&summaries[1].0["time"]);
    assert_mentions(
        &sandbox.expect(2, "resume parts --set output.averages.from=0.2").1,
        &["output.averages.from", "0.2"],
    );
    let before = sandbox.array("parts/final/p.npy");
    let anew = sandbox.json(&format!("resume parts --set output.averages.from={now} --set time.steps=161"));
    assert_eq!(number(&anew["averages"]["from"]), now);
    // One step's mean lies between its two ends, with their head and their zeros in the body.
    let between: Vec<f64> = before.iter().zip(sandbox.array("parts/final/p.npy")).map(|(a, b)| (a + b) / 2.0).collect();
    assert!(difference(&sandbox.array("parts/averages/p.npy"), &between) < 1e-5);
}

#[test]
fn a_drift_is_warned_of_and_a_settled_mean_has_a_small_error() {
    let sandbox = Sandbox::with(&json!({
        "grid": [4, 32], "size": [1, 2], "viscosity": 0.1, "force": [0.3, 0], "boundaries": { "left": "periodic", "right": "periodic" },
        "time": { "end": 8 }, "output": { "averages": { "from": 1, "over": ["x"] } },
    }));
    assert_mentions(&sandbox.expect(0, "run case.json --out run").1, &["drift", "wall_shear"]);
    let summary = sandbox.json("resume run --end 60 --set output.averages.from=40");
    assert_eq!(summary["warnings"], json!([]));
    assert_near(number(&summary["averages"]["wall_shear"]["top"][0]), 0.3, 1e-4);
    assert_near(number(&summary["averages"]["re_tau"]), 0.3_f64.sqrt() / 0.1, 1e-4);
    assert!((0.0..1e-5).contains(&number(&summary["averages"]["wall_shear_error"]["top"][0])));
    assert_mentions(&sandbox.text("run/report.html"), &["U+ at Re_tau 5.5", "shear stress in wall units"]);
    assert_mentions(&sandbox.expect(0, "run case.json --end 0.5").1, &["no averages"]);
}

#[test]
fn a_fluid_at_rest_has_neither_a_drift_nor_wall_units() {
    let case = json!({
        "grid": [8, 16], "viscosity": 0.01, "temperature": { "diffusivity": 0.01, "buoyancy": [0, 1], "initial": "y" },
        "boundaries": { "left": "periodic", "right": "periodic", "top": { "temperature": 1 }, "bottom": { "temperature": 0 } },
        "time": { "end": 20 }, "output": { "averages": { "over": ["x"] } },
    });
    let found = summary(&case, "cpu");
    assert_eq!((&found["warnings"], &found["averages"]["re_tau"]), (&json!([]), &Value::Null));
}
