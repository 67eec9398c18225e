//! Bodies that slide and give off heat, and implicit viscosity beside them.

use crate::support::*;
use harlow::{Backend, Field};
use serde_json::{Value, json};
use std::f64::consts::PI;

/// Between circles of radius 0.5 and 1. The inner one has these keys too.
pub fn annulus(inner: Value) -> Value {
    let inner = changed(json!({ "shape": "circle", "center": [0, 0], "radius": 0.5 }), inner);
    json!({
        "grid": [56, 56], "size": [2.2, 2.2], "origin": [-1.113, -1.087], "viscosity": 1, "time": { "end": 1.5 },
        "temperature": { "diffusivity": 1, "initial": 300 }, "output": { "probes": [[0.75, 0]] },
        "obstacles": [inner, { "shape": "circle", "center": [0, 0], "radius": 1, "invert": true, "temperature": 300 }],
    })
}

#[test]
fn a_spinning_warm_cylinder_has_its_torque_and_heat_flow_however_its_velocity_is_written() {
    let radius = "sqrt(x^2 + y^2)";
    for (velocity, backend) in
        [(json!(["-y", "x"]), "gpu"), (json!([format!("-y/{radius}/2"), format!("x/{radius}/2")]), "cpu")]
    {
        let found = summary(&annulus(json!({ "velocity": velocity, "temperature": 301 })), backend);
        for (body, sign) in [(0, 1.0), (1, -1.0)] {
            assert_near(number(&found["obstacles"][body]["torque"]), -sign * 4.0 * PI / 3.0, 0.01);
            assert_near(number(&found["obstacles"][body]["heat_flow"]), sign * 2.0 * PI / 2_f64.ln(), 0.002);
        }
        assert_eq!(found["warnings"], json!([]));
    }
}

#[test]
fn a_heat_flux_gives_its_heat_and_its_temperature() {
    let sandbox = Sandbox::with(&changed(annulus(json!({ "heat_flux": 2 })), json!({ "time.end": 3 })));
    for backend in ["cpu", "gpu"] {
        let found = sandbox.json(&format!("run case.json --backend {backend} --out {backend}"));
        assert_near(number(&found["obstacles"][0]["heat_flow"]), 2.0 * PI, 0.002);
        assert_near(number(&found["obstacles"][1]["heat_flow"]), -2.0 * PI, 0.002);
        let probed = sandbox.column(&format!("{backend}/history.csv"), "probe0_temperature").pop().unwrap();
        assert_near(probed - 300.0, -0.75_f64.ln(), 0.005);
    }
}

#[test]
fn a_heater_that_meets_a_wall_or_a_seam_warms_the_fluid_alike_at_either_end() {
    for (sides, x) in [(json!({}), 0.17), (periodic(2), 0.17), (periodic(2), 0.197)] {
        let [low, high] = [x, 1.0 - x].map(|x| {
            let heater = json!({ "shape": "circle", "center": [x, 0.43], "radius": 0.2, "heat_flux": 1 });
            let heated = json!({
                "grid": [16, 16], "viscosity": 1, "temperature": { "diffusivity": 0.1 }, "boundaries": sides, "obstacles": [heater],
                "time": { "end": 0.1 }, "precision": "f64",
            });
            values(&mut solve(&heated, harlow::Backend::Cpu), harlow::Field::Temperature)
        });
        let mirrored: Vec<f64> = high.chunks(16).flat_map(|row| row.iter().rev().copied()).collect();
        assert!(
            difference(&low, &mirrored) < 1e-5 * largest(low.clone()),
            "{sides} at {x}: {}",
            difference(&low, &mirrored)
        );
    }
}

#[test]
fn a_heated_tube_warms_as_fast_as_its_fluid_should() {
    let tube = json!({ "shape": "circle", "center": [0, 0], "radius": 1, "invert": true, "heat_flux": 1 });
    for scheme in ["rk3", "kim-moin"] {
        let changes = json!({ "grid": [26, 26], "obstacles": [tube], "time": { "end": 2, "scheme": scheme }, "output.probes": [[0, 0]] });
        let sandbox = Sandbox::with(&changed(annulus(json!({})), changes));
        sandbox.expect(0, "run case.json --out run");
        // The mean rises by 2 t, and the middle is a quarter below it.
        assert_near(sandbox.column("run/history.csv", "probe0_temperature").pop().unwrap() - 300.0, 3.75, 0.005);
    }
}

#[test]
fn the_torque_about_a_pivot_is_the_force_times_its_arm() {
    let body = json!({ "shape": "circle", "center": [0.95, 0.5], "radius": 0.2, "pivot": [0.95, 0.2] });
    let case = json!({ "grid": [32, 32], "viscosity": 0.2, "boundaries": periodic(2), "force": [1, 0], "obstacles": [body], "time": { "end": 3 } });
    let found = summary(&case, "cpu")["obstacles"][0].take();
    assert_near(number(&found["torque"]), -0.3 * number(&found["force"][0]), 1e-3);
}

#[test]
fn a_swinging_surface_keeps_the_order_in_time_and_resumes_bit_for_bit() {
    let inner = json!({ "velocity": ["-y*sin(9*t)^2", "x*sin(9*t)^2"], "temperature": "300 + sin(9*t)^2" });
    let case = changed(annulus(inner), json!({ "grid": [24, 24], "viscosity": 0.05, "temperature.diffusivity": 0.05 }));
    for scheme in ["rk2", "rk3", "kim-moin"] {
        assert!(crate::accuracy::order_in_time(&case, scheme, 160) >= 1.8, "{scheme}");
    }
    let sandbox = Sandbox::with(&case);
    sandbox.expect(0, "run case.json --out whole --set time.steps=60");
    sandbox.expect(0, "run case.json --out parts --set time.steps=33");
    sandbox.expect(0, "resume parts --set time.steps=60");
    assert_eq!(sandbox.files("whole/final"), sandbox.files("parts/final"));
}

#[test]
fn creeping_flow_round_a_body_takes_convective_steps() {
    let case = channel(
        [64, 32],
        "6*y*(1 - y)",
        json!({
            "size": [2, 1], "viscosity": 100, "time": { "end": 2 }, "obstacles": [{ "shape": "circle", "center": [0.9, 0.45], "radius": 0.2 }],
        }),
    );
    let explicit = changed(case.clone(), json!({ "time": { "end": 0.004, "scheme": "rk3" } }));
    let exact = values(&mut solve(&explicit, Backend::Cpu), Field::U);
    for backend in BACKENDS {
        let mut flow = solve(&case, backend);
        // Explicit viscosity would take 750,000.
        assert!(flow.steps() < 500, "{}", flow.steps());
        assert!(difference(&values(&mut flow, Field::U), &exact) < 0.005 * largest(exact.clone()));
    }
}

#[test]
fn a_surface_that_would_move_through_the_fluid_is_refused() {
    for (keys, parts) in [
        (json!({ "velocity": [1, 0] }), ["obstacles[0].velocity", "slide"]),
        (json!({ "temperature": 1, "heat_flux": 1 }), ["obstacles[0].temperature", "only one"]),
        (json!({ "temperature": "log(x)" }), ["obstacles[0]", "not finite"]),
    ] {
        assert_mentions(&Sandbox::with(&annulus(keys)).expect(2, "check case.json").1, &parts);
    }
}

/// Under a uniform flux `q`, a plate in still fluid warms by `2 q sqrt(t / (pi kappa))`, and nothing gets warmer.
#[test]
fn a_heat_flux_leaves_no_hot_spot_at_a_sharp_edge() {
    let wing = json!({ "shape": "airfoil", "naca": "0012", "scale": 0.1, "rotate": -10, "translate": [0.03, 0.06], "heat_flux": 0.0829 });
    let case = json!({
        "grid": [128, 80], "size": [0.16, 0.1], "viscosity": 1.5e-5, "temperature": { "diffusivity": 2.14e-5 },
        "obstacles": [wing], "time": { "end": 10 },
    });
    let warmest = extremes(&values(&mut solve(&case, Backend::Cpu), Field::Temperature))[1];
    assert_near(warmest, 2.0 * 0.0829 * (10.0 / (PI * 2.14e-5)).sqrt(), 0.1);
}
