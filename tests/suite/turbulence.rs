//! The subgrid models, a held flow rate, the shear on walls, and fields from files.

use crate::support::*;
use harlow::{Backend, Field};
use serde_json::{Value, json};

const MODELS: [&str; 3] = ["vreman", "wale", "smagorinsky"];

/// Between walls at y = -1 and 1.
fn slab(changes: Value) -> Value {
    let case = json!({
        "grid": [4, 32], "size": [1, 2], "origin": [0, -1], "viscosity": 0.1, "time": { "end": 60 },
        "boundaries": { "left": "periodic", "right": "periodic" },
    });
    changed(case, changes)
}

#[test]
fn vreman_and_wale_leave_laminar_shear_flow_alone() {
    let case = slab(json!({
        "grid": [4, 32, 4], "size": [1, 2, 1], "origin": [0, -1, 0], "force": [0.2, 0, 0.1], "time.end": 2,
        "boundaries.back": "periodic", "boundaries.front": "periodic", "stretch.y": { "fine": "both", "ratio": 4 },
    }));
    let plain = velocity(&mut solve(&case, Backend::Cpu));
    for (model, backend) in MODELS.into_iter().flat_map(|model| BACKENDS.map(|backend| (model, backend))) {
        let change = difference(
            &velocity(&mut solve(&changed(case.clone(), json!({ "turbulence.model": model })), backend)),
            &plain,
        );
        assert_eq!(change < 1e-5, model != "smagorinsky", "{model} {backend:?}: {change}");
    }
}

#[test]
fn each_model_has_its_formula_in_any_units() {
    // g = [[a, b], [c, -a]], on cells of 1/8 by 1/16.
    let (a, b, c, hx, hy): (f64, f64, f64, f64, f64) = (0.7, 1.3, -0.4, 0.125, 0.0625);
    let (ss, determinant) = (2.0 * a * a + (b + c).powi(2) / 2.0, a * a + b * c);
    let qq = 2.0 / 3.0 * determinant.powi(2);
    let exact = [
        0.07 * hx * hy * determinant.abs() / (2.0 * a * a + b * b + c * c).sqrt(),
        0.25 * hx * hy * qq.powf(1.5) / (ss.powf(2.5) + qq.powf(1.25)),
        0.17_f64.powi(2) * hx * hy * (2.0 * ss).sqrt(),
    ];
    for (length, speed) in [(1.0, 1.0), (1e-6, 1e3), (1e6, 1e-6)] {
        let flow = [format!("{speed}*({a}*x + {b}*y)/{length}"), format!("{speed}*({c}*x - {a}*y)/{length}")];
        for (model, exact) in MODELS.into_iter().zip(exact) {
            let case = json!({
                "grid": [8, 16], "size": [length, length], "viscosity": 0, "turbulence": { "model": model }, "time": { "steps": 1 },
                "initial": { "velocity": flow }, "boundaries": all_sides(2, json!({ "type": "inflow", "velocity": flow })),
            });
            for backend in BACKENDS {
                // In the corners the sides' values are not those of the formula.
                let eddies = values(&mut start(&case, backend), Field::EddyViscosity);
                eddies[8..120].iter().for_each(|&value| assert_near(value, exact * length * speed, 3e-4));
            }
        }
    }
}

#[test]
fn the_eddies_count_in_the_shear_and_the_heat_on_a_wall() {
    // In Couette flow Smagorinsky's viscosity is uniform, so the profiles stay straight.
    let eddies = 0.25 / 16.0 * 0.5;
    let case = slab(json!({
        "viscosity": 0.005, "turbulence": { "model": "smagorinsky", "constant": 1, "prandtl": 0.5 }, "time.end": 3,
        "initial.velocity": ["(y + 1)/2", 0], "temperature": { "diffusivity": 0.01, "initial": "(y + 1)/2" },
        "boundaries.top": { "velocity": [1, 0], "temperature": 1 }, "boundaries.bottom.heat_flux": -(0.01 + 2.0 * eddies) / 2.0,
    }));
    for backend in ["cpu", "gpu"] {
        let summary = summary(&case, backend);
        assert_near(number(&summary["wall_shear"]["bottom"][0]), (0.005 + eddies) / 2.0, 1e-4);
        assert_near(number(&summary["wall_shear"]["top"][0]), -(0.005 + eddies) / 2.0, 1e-4);
        // The spread of the cells' first temperatures is 31/32, and the top adds half a cell.
        assert_near(number(&summary["nusselt"]["top"]), (1.0 + 200.0 * eddies) / 2.0 / (63.0 / 64.0), 1e-4);
        assert_mentions(&summary["warnings"].to_string(), &["smagorinsky", "wall"]);
    }
}

#[test]
fn a_held_flow_rate_takes_the_force_of_poiseuille_flow() {
    for (scheme, backend) in SCHEMES.into_iter().zip(["cpu", "gpu", "cpu", "gpu"]) {
        let sandbox = Sandbox::with(&slab(json!({ "bulk_velocity.x": -2, "time": { "end": 8, "scheme": scheme } })));
        let summary = sandbox.json(&format!("run case.json --out run --backend {backend}"));
        let force = sandbox.column("run/history.csv", "bulk_force_x").pop().unwrap();
        assert_near(force, -0.6, 3e-3);
        assert_near(number(&summary["wall_shear"]["top"][0]), force, 3e-4);
        assert_near(mean(&sandbox.array("run/final/u.npy")), -2.0, 1e-6);
    }
}

#[test]
fn round_a_body_it_is_the_fluid_whose_mean_is_held() {
    let sandbox = Sandbox::with(&json!({
        "grid": [32, 32], "viscosity": 0.05, "boundaries": periodic(2), "bulk_velocity": { "y": 1 }, "time": { "end": 3 },
        "obstacles": [{ "shape": "circle", "center": [0.5, 0.5], "radius": 0.3 }],
    }));
    let fluid = 1.0 - std::f64::consts::PI * 0.09;
    for (steps, backend) in [(1, "gpu"), (100_000, "cpu")] {
        let summary =
            sandbox.json(&format!("run case.json --out {backend} --backend {backend} --set time.steps={steps}"));
        assert_near(
            mean(&sandbox.array(&format!("{backend}/final/v.npy"))[32..]),
            fluid,
            if steps == 1 { 0.02 } else { 1e-3 },
        );
        if steps > 1 {
            let force = sandbox.column("cpu/history.csv", "bulk_force_y").pop().unwrap();
            assert_near(number(&summary["obstacles"][0]["force"][1]), force * fluid, 2e-3);
        }
    }
    let blocked = r#"run case.json --set obstacles=[{"shape":"box","min":[-1,0.4],"max":[2,0.6]}]"#;
    assert_mentions(&sandbox.expect(2, blocked).1, &["bulk_velocity.y", "block"]);
    assert_mentions(&sandbox.expect(2, "check cavity --set bulk_velocity.x=1").1, &["bulk_velocity.x", "periodic"]);
}

#[test]
fn the_step_allows_for_a_large_eddy_viscosity() {
    for scheme in SCHEMES {
        let case = cavity(
            24,
            json!({ "reynolds": 1000, "turbulence": { "model": "smagorinsky", "constant": 3 }, "time": { "end": 0.2, "scheme": scheme } }),
        );
        let small = changed(case.clone(), json!({ "time.dt": 1e-5 * 2.0 }));
        assert!(
            difference(&velocity(&mut solve(&case, Backend::Cpu)), &velocity(&mut solve(&small, Backend::Cpu))) < 0.01,
            "{scheme}"
        );
    }
}

#[test]
fn check_gives_the_first_cell_in_wall_units_and_a_coarse_grid_is_offered_a_model() {
    let sandbox = Sandbox::new();
    let facts = sandbox.json("check turbulent-channel");
    assert_near(
        number(&facts["first_cell_in_wall_units"]["top"]),
        178.0 * number(&facts["cells"]["y"]["smallest"]),
        0.05,
    );
    assert_mentions(&sandbox.expect(0, "check cavity-3d --re 1e6").1, &["turbulence.model"]);
    assert_mentions(
        &sandbox.expect(0, "check turbulent-channel-les --set stretch=null").1,
        &["wall units", "stretch.y"],
    );
}

#[test]
fn a_pipe_is_judged_by_its_own_wall_and_in_a_liquid_by_its_thermal_sublayer() {
    let pipe = json!({ "shape": "circle", "center": [0, 0], "radius": 0.5, "rotate": [0, 90, 0], "invert": true, "heat_flux": 1 });
    let sandbox = Sandbox::with(&json!({
        "grid": [8, 56, 56], "size": [3, 1.04, 1.04], "origin": [0, -0.52, -0.52], "reynolds": 5300, "turbulence": {}, "obstacles": [pipe],
        "boundaries": { "left": "periodic", "right": "periodic" }, "bulk_velocity": { "x": 1 },
        "temperature": { "diffusivity": "1/5300" }, "time": { "end": 300 },
    }));
    let (facts, pipe) = (sandbox.json("check case.json"), "obstacles[0]");
    // El Khoury et al. (2013) have Re_tau = 181 on the radius.
    assert_near(number(&facts["first_cell_in_wall_units"][pipe]), 181.0 / 0.5 * 1.04 / 56.0, 0.06);
    assert!(facts["first_cell_in_wall_units"]["top"].is_null() && facts["warnings"] == json!([]), "{facts}");
    assert_mentions(&sandbox.expect(0, "check case.json --set temperature.diffusivity=2.7e-5").1, &[pipe, "heat flow"]);
    assert_mentions(&sandbox.expect(0, "check case.json --re 20000").1, &[pipe, "friction"]);
}

fn npy(kind: &str, is_fortran: bool, shape: &str, bytes: Vec<u8>) -> Vec<u8> {
    let order = if is_fortran { "True" } else { "False" };
    let header = format!("{:<117}\n", format!("{{'descr': '{kind}', 'fortran_order': {order}, 'shape': {shape}, }}"));
    [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes(), &bytes].concat()
}

#[test]
fn fields_are_read_in_either_order_and_precision_or_refused_with_their_shape() {
    let sandbox = Sandbox::with(&slab(
        json!({ "grid": [4, 6], "viscosity": 0, "initial.fields.u": "u.npy", "time": { "steps": 1 } }),
    ));
    let rows: Vec<f64> = (0..30).map(|entry| f64::from(entry / 5)).collect();
    let doubles = |values: &[f64]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>();
    let columns = (0..30_u8).flat_map(|entry| f32::from(entry % 6).to_be_bytes()).collect();
    for file in [npy("<f8", false, "(6, 5)", doubles(&rows)), npy(">f4", true, "(6, 5)", columns)] {
        sandbox.write("u.npy", file);
        sandbox.expect(0, "run case.json --out run --overwrite");
        assert!(difference(&sandbox.array("run/final/u.npy"), &rows) < 1e-5);
    }
    for (file, fault) in [
        (npy("<f8", false, "(5, 6)", doubles(&rows)), "[5, 6]"),
        (npy("<f8", false, "(6, 5)", doubles(&[f64::NAN; 30])), "NaN"),
        (npy("<f8", false, "(6, 5)", doubles(&rows[..20])), "whole"),
        (npy("<c8", false, "(6, 5)", doubles(&rows)), "c8"),
    ] {
        sandbox.write("u.npy", file);
        assert_mentions(&sandbox.expect(2, "check case.json").1, &["initial.fields.u", "[6, 5]", fault]);
    }
}

/// Soon after a sudden start the force falls fast, so each control makes it jump.
#[test]
fn every_scheme_reports_the_same_bulk_force_while_that_changes() {
    let case = |scheme: &str| {
        json!({
            "grid": [4, 16], "size": [0.004, 0.002], "viscosity": 1e-6, "bulk_velocity": { "x": 0.01 },
            "boundaries": { "left": "periodic", "right": "periodic" }, "time": { "end": 0.1, "dt": 0.1 / 41.0, "scheme": scheme },
        })
    };
    for backend in ["cpu", "gpu"] {
        let [multistep, staged] =
            ["kim-moin", "rk3"].map(|scheme| number(&summary(&case(scheme), backend)["bulk_force"][0]));
        assert_near(multistep, staged, 0.01);
    }
}

/// The fluid keeps its momentum, so the bodies take all of the force, also before the predictor has learnt it.
#[test]
fn a_body_bears_the_force_that_holds_a_flow_rate_at_every_step() {
    for (backend, steps) in [("cpu", 9), ("cpu", 11), ("gpu", 9)] {
        let case = json!({
            "grid": [16, 16], "viscosity": 0.1, "bulk_velocity": { "x": 1 }, "boundaries": periodic(2),
            "obstacles": [{ "shape": "circle", "center": [0.5, 0.5], "radius": 0.2 }],
            "time": { "steps": steps, "dt": 0.001, "scheme": "rk3" },
        });
        let found = summary(&case, backend);
        let (body, force) = (&found["obstacles"][0], number(&found["bulk_force"][0]));
        assert_near(number(&body["force"][0]), force * (1.0 - number(&body["volume"])), 0.02);
    }
}

#[test]
fn the_force_that_holds_a_flow_rate_bears_the_weight_of_kelvins() {
    let case = json!({
        "grid": [16, 4], "size": [0.01, 0.01], "viscosity": 1.5e-5, "bulk_velocity": { "y": 0.1 }, "time": { "end": 20 },
        "temperature": { "diffusivity": 2e-5, "buoyancy": [0, 0.033], "initial": 300 },
        "boundaries": { "bottom": "periodic", "top": "periodic", "left": { "temperature": 301 }, "right": { "temperature": 299 } },
    });
    let found = summary(&case, "cpu");
    assert_eq!(found["warnings"], json!([]));
    assert_near(number(&found["bulk_force"][1]) + 0.033 * 300.0, 12.0 * 1.5e-5 * 0.1 / 1e-4, 0.02);
}

/// Where an inflow meets a wall, the ghosts of both sides overlap.
#[test]
fn the_eddy_viscosity_in_the_corners_of_an_inflow_does_not_depend_on_how_the_box_is_turned() {
    let common = json!({ "reynolds": 100, "turbulence.model": "smagorinsky", "time": { "steps": 5, "dt": 0.01 }, "precision": "f64" });
    let along_x = channel([8, 8], "1", common.clone());
    let upright = json!({ "bottom": { "type": "inflow", "velocity": [0, 1] }, "top": "outflow" });
    let along_y = changed(json!({ "grid": [8, 8], "boundaries": upright }), common);
    let expected = values(&mut solve(&along_x, Backend::Cpu), Field::EddyViscosity);
    for backend in [Backend::Cpu, Backend::Gpu] {
        let turned = values(&mut solve(&along_y, backend), Field::EddyViscosity);
        let turned_back: Vec<f64> = (0..64).map(|cell| turned[cell % 8 * 8 + cell / 8]).collect();
        assert!(difference(&expected, &turned_back) < 1e-10 * largest(expected.clone()), "{backend:?}");
    }
}
