//! Temperature: conservation, bounds and accuracy.

use crate::support::*;
use harlow::{Backend, Field};
use serde_json::json;

#[test]
fn an_insulated_box_conserves_heat_to_rounding() {
    // It cuts no cell, so all have the same heat capacity.
    let body = json!([{ "shape": "box", "min": [0.45, 0.3], "max": [0.75, 0.6] }]);
    for (backend, scheme, convection, obstacles) in [
        (Backend::Cpu, "rk3", "conservative", json!([])),
        (Backend::Cpu, "kim-moin", "upwind", json!([])),
        (Backend::Cpu, "kim-moin", "conservative", body.clone()),
        (Backend::Gpu, "rk2", "upwind", body),
    ] {
        let case = cavity(
            20,
            json!({
                "precision": "f64", "time": { "steps": 60, "scheme": scheme }, "convection": convection, "obstacles": obstacles,
                "temperature": { "diffusivity": 0.02, "initial": "1 + x*y^2", "buoyancy": [0, 3] },
            }),
        );
        let mut simulation = start(&case, backend);
        let before = values(&mut simulation, Field::Temperature);
        simulation.run().unwrap();
        let after = values(&mut simulation, Field::Temperature);
        assert!(
            difference(&before, &after) > 0.05 && (mean(&before) - mean(&after)).abs() < 1e-14,
            "{scheme} {convection}"
        );
    }
}

#[test]
fn dye_stays_within_its_bounds_under_upwind_and_not_without() {
    let extremes = |scheme: &str, convection: &str| {
        let temperature = json!({ "diffusivity": 1e-5, "initial": "step(x - 0.5)*step(y - 0.3)" });
        let case = cavity(
            40,
            json!({ "precision": "f64", "time.scheme": scheme, "convection": convection, "temperature": temperature }),
        );
        let mut simulation = start(&case, Backend::Cpu);
        largest((0..60).map(|_| {
            simulation
                .step(10)
                .map(|()| largest(values(&mut simulation, Field::Temperature).iter().map(|dye| dye - 0.5)))
                .unwrap()
        }))
    };
    for scheme in SCHEMES.into_iter().chain(["auto"]) {
        assert!(extremes(scheme, "upwind") <= 0.5 + 1e-9, "{scheme}");
    }
    assert!(extremes("rk3", "conservative") > 0.6);
}

#[test]
fn a_carried_wave_of_heat_converges_at_second_order() {
    let [coarse, fine] = [24, 48].map(|cells| {
        let case = json!({
            "grid": [cells, cells], "size": ["2*pi", "pi"], "viscosity": 0.1, "precision": "f64", "time": { "end": 1, "dt": 0.002 }, "initial": { "velocity": [1, 0] },
            "temperature": { "diffusivity": 0.2, "initial": "sin(x)*sin(y/2)" },
            "boundaries": changed(periodic(2), json!({ "bottom": { "type": "slip", "temperature": 0 }, "top": { "type": "slip" } })),
        });
        let heat = solve(&case, Backend::Cpu).snapshot(Field::Temperature).unwrap();
        largest(errors(&heat, |[x, y, _]| (x - 1.0).sin() * (y / 2.0).sin() * (-0.25_f64).exp()))
    });
    assert!((coarse / fine).log2() > 1.9 && fine < 3e-3, "{coarse} then {fine}");
}

#[test]
fn conduction_has_a_nusselt_number_of_one() {
    let sides = json!({ "left": { "temperature": 7 }, "right": { "temperature": 3 } });
    let sandbox = Sandbox::with(&cavity(
        8,
        json!({ "boundaries": sides, "temperature.diffusivity": 1, "time": { "steady": 1e-4 } }),
    ));
    let summary = sandbox.json("run case.json --backend gpu");
    assert_eq!(summary["status"], "steady");
    assert!(
        (number(&summary["nusselt"]["left"]) - 1.0).abs() < 1e-4
            && (number(&summary["nusselt"]["right"]) + 1.0).abs() < 1e-4
    );
}
