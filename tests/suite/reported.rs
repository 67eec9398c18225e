//! The numbers in a summary are right, or absent with the reason.

use crate::support::*;
use serde_json::json;
use std::f64::consts::PI;

#[test]
fn one_heated_wall_has_a_nusselt_number_and_an_even_temperature_has_none() {
    let case = cavity(
        64,
        json!({ "temperature": { "diffusivity": 0.01, "initial": 293 }, "boundaries": { "left": { "temperature": 303 } }, "time.end": 4 }),
    );
    for backend in ["cpu", "gpu"] {
        assert_near(number(&summary(&case, backend)["nusselt"]["left"]), 1.0 / (PI * 0.04).sqrt(), 0.003);
    }
    let small = summary(&changed(case.clone(), json!({ "reference.length": 2, "time.end": 0.1 })), "cpu");
    assert_mentions(small["nusselt_note"].as_str().unwrap(), &["reference.length", "longer than the box"]);
    let even = summary(&changed(case, json!({ "boundaries.left.temperature": 293 })), "cpu");
    assert!(even["nusselt"].is_null() && even["nusselt_note"].as_str().unwrap().contains("no difference"), "{even}");
}

#[test]
fn a_coarse_wake_has_its_strouhal_number_whichever_way_it_flows() {
    let along_x = json!({
        "grid": [144, 60], "size": [24, 10], "origin": [-6, -5], "reynolds": 100, "time": { "end": 130 },
        "initial": { "velocity": [1, "0.3*exp(-(x - 1.5)^2 - y^2)"] }, "obstacles": [{ "shape": "circle", "center": [0, 0], "radius": 0.5 }],
        "boundaries": { "left": { "type": "inflow", "velocity": [1, 0] }, "right": "outflow", "top": "slip", "bottom": "slip" },
    });
    let downwards = changed(
        along_x.clone(),
        json!({
            "grid": [60, 144], "size": [10, 24], "origin": [-5, -18], "initial.velocity": ["0.3*exp(-(y + 1.5)^2 - x^2)", -1],
            "boundaries": { "top": { "type": "inflow", "velocity": [0, -1] }, "bottom": "outflow", "left": "slip", "right": "slip" },
        }),
    );
    for case in [&along_x, &downwards] {
        assert_near(number(&summary(case, "cpu")["obstacles"][0]["shedding"]["strouhal"]), 0.17, 0.05);
    }
    let early = &summary(&changed(along_x, json!({ "time.end": 8 })), "cpu")["obstacles"][0];
    assert!(
        early["shedding"].is_null() && early["shedding_note"].as_str().unwrap().contains("three periods"),
        "{early}"
    );
}

#[test]
fn the_solid_shares_add_up_to_the_bodys_volume_on_cells_of_any_shape() {
    let (circle, sphere) = (
        json!({ "shape": "circle", "center": [1, 0.47], "radius": 0.15 }),
        json!({ "shape": "sphere", "center": [1, 0.47, 0.52], "radius": 0.3 }),
    );
    for (grid, size, body, fraction) in [
        (json!([96, 32, 4]), json!([3, 1, 4]), &circle, PI * 0.0225 / 3.0),
        (json!([24, 128]), json!([3, 1]), &circle, PI * 0.0225 / 3.0),
        (json!([20, 32, 12]), json!([2, 1, 1]), &sphere, 2.0 / 3.0 * PI * 0.027),
    ] {
        let sandbox = Sandbox::with(
            &json!({ "grid": grid, "size": size, "viscosity": 1, "obstacles": [body], "time": { "steps": 0 } }),
        );
        sandbox.json("run case.json --backend cpu --out run");
        assert_near(mean(&sandbox.array("run/final/solid.npy")), fraction, 0.005);
    }
}

#[test]
fn probes_lines_and_forces_count_from_the_users_own_zeros() {
    let case = cavity(
        24,
        json!({
            "boundaries": { "top": { "type": "pressure", "pressure": 100 } }, "force": [0, -10], "temperature": { "diffusivity": 0.01, "initial": 300, "buoyancy": [0, 0.01] },
            "obstacles": [{ "shape": "box", "min": [0.5, -1], "max": [0.75, 0.25] }], "time.end": 0.1,
            "output": { "probes": [[0.2, 0.4]], "lines": [{ "from": [0.1, 0], "to": [0.1, 1], "points": 3 }] },
        }),
    );
    for backend in ["cpu", "gpu"] {
        let sandbox = Sandbox::with(&case);
        let found = sandbox.json(&format!("run case.json --backend {backend} --out run"));
        let last = |name: &str| *sandbox.column("run/history.csv", name).last().unwrap();
        // The weight is 7, and the block on the floor bears the pressure on its top.
        assert!(difference(&[last("probe0_p"), last("probe0_temperature")], &[104.2, 300.0]) < 1e-6);
        assert!(difference(&sandbox.column("run/lines/line0.csv", "p"), &[107.0, 103.5, 100.0]) < 1e-6);
        assert_near(number(&found["obstacles"][0]["force"][1]), -0.25 * 105.25, 1e-6);
    }
}
