//! Bodies that meet, seal and part.

use crate::support::*;
use serde_json::{Value, json};

fn block(min: [f64; 2], max: [f64; 2], motion: Value) -> Value {
    json!({ "shape": "box", "min": min, "max": max, "motion": motion })
}

/// The mean speed out of the right side of a grid that is `cells` long.
fn outflow(sandbox: &Sandbox, cells: usize) -> f64 {
    mean(&sandbox.array("run/final/u.npy").chunks(cells + 1).map(|row| row[cells]).collect::<Vec<_>>())
}

#[test]
fn a_gate_shuts_on_its_seat_wherever_that_lies_in_a_cell_and_opens_again() {
    let sides = json!({ "left": { "type": "pressure", "pressure": 2 }, "right": "outflow" });
    let gate = block([0.85, 0.6], [1.15, 2.0], json!({ "translate": [0, "-0.25*(1 - cos(pi*t))"] }));
    for (seat, rise) in [
        (0.2, Value::Null),
        (0.215, Value::Null),
        (0.24, Value::Null),
        (0.2, json!({ "translate": [0, "0.02*sin(pi*t)^2"] })),
    ] {
        let bodies = [gate.clone(), block([-1.0, -1.0], [3.0, seat], rise)];
        let sandbox = Sandbox::with(
            &json!({ "grid": [40, 20], "size": [2, 1], "viscosity": 0.05, "boundaries": sides, "obstacles": bodies, "time": { "end": 1 } }),
        );
        assert_eq!(sandbox.json("run case.json --backend cpu --out run")["unconverged_solves"], 0);
        assert!(outflow(&sandbox, 40).abs() < 1e-4, "{seat}: {}", outflow(&sandbox, 40));
        sandbox.json("resume run --end 2");
        assert!(outflow(&sandbox, 40) > 0.05, "{seat}: {}", outflow(&sandbox, 40));
    }
}

#[test]
fn a_fitted_piston_pumps_its_area_against_a_load_and_bears_that_load() {
    for (low, backend) in [(0.25, "cpu"), (0.262, "cpu"), (0.279, "gpu")] {
        let walls = [block([-1.0, -1.0], [3.0, low], Value::Null), block([-1.0, 0.75], [3.0, 2.0], Value::Null)];
        let piston = block([0.7, low], [1.1, 0.75], json!({ "translate": ["0.1*t", 0] }));
        let sides = json!({ "left": "pressure", "right": { "type": "pressure", "pressure": 100 } });
        let sandbox = Sandbox::with(
            &json!({ "grid": [48, 24], "size": [2, 1], "viscosity": 0.05, "boundaries": sides, "obstacles": [piston, walls[0], walls[1]], "time": { "end": 0.2 } }),
        );
        let found = sandbox.json(&format!("run case.json --backend {backend} --out run"));
        assert_near(outflow(&sandbox, 48), 0.1 * (0.75 - low), 0.01);
        assert_near(number(&found["obstacles"][0]["force"][0]), -100.0 * (0.75 - low), 0.04);
    }
}

#[test]
fn the_torques_on_a_vane_and_on_the_drum_that_it_wipes_balance() {
    let bodies = [
        block([-1.1, -0.12], [1.1, 0.12], json!({ "rotate": "180/pi*t" })),
        json!({ "shape": "circle", "center": [0, 0], "radius": 1, "invert": true }),
    ];
    let case = json!({
        "grid": [36, 36], "size": [2.4, 2.4], "origin": [-1.2, -1.2], "viscosity": 0.1, "obstacles": bodies,
        "time": { "end": "1.5 + pi/2" }, "output": { "averages": { "from": 1.5 } },
    });
    let found = &summary(&case, "cpu")["averages"]["obstacles"];
    assert_near(-number(&found[0]["torque"]), number(&found[1]["torque"]), 0.05);
}

#[test]
fn a_tank_that_fills_the_box_turns_its_fluid_without_a_torque() {
    let tank =
        json!({ "shape": "circle", "center": [0, 0], "radius": 1, "invert": true, "motion": { "rotate": "180/pi*t" } });
    let found = summary(
        &json!({ "grid": [32, 32], "size": [2, 2], "origin": [-1, -1], "viscosity": 0.5, "obstacles": [tank], "time": { "end": 1.6 } }),
        "cpu",
    );
    assert!(number(&found["obstacles"][0]["torque"]).abs() < 1e-3, "{found}");
    assert_near(number(&found["kinetic_energy"]), std::f64::consts::PI / 16.0, 0.03);
}
