//! Temperature: conservation, bounds and accuracy.

use crate::support::*;
use harlow::{Backend, Field};
use serde_json::{Value, json};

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

/// The reference state follows a temperature that is set, and may then be exactly that of a side or a body.
#[test]
fn a_temperature_that_is_set_acts_as_the_same_start_in_the_case_does() {
    let rod = json!([{ "shape": "circle", "center": [0.5, 0.5], "radius": 0.2, "temperature": 303 }]);
    let vent = json!({ "type": "pressure", "pressure": "0.01*(293 - 300)*(y - 0.5)" });
    let case = |changes: Value| {
        let heat = json!({ "diffusivity": 0.1, "buoyancy": [0, 0.01], "reference": 300 });
        let sides =
            json!({ "left": { "temperature": 293 }, "right": { "temperature": 303 }, "top": { "heat_flux": 1 } });
        let plain =
            json!({ "grid": [12, 12], "viscosity": 0.1, "precision": "f64", "temperature": heat, "boundaries": sides });
        changed(changed(plain, json!({ "time": { "steps": 20, "dt": 0.01, "scheme": "rk3" } })), changes)
    };
    for (number, (given, start)) in [
        (json!({}), 293),
        (json!({}), 303),
        (json!({ "obstacles": rod }), 303),
        (json!({ "boundaries.left": vent }), 293),
    ]
    .into_iter()
    .enumerate()
    {
        let backend = [Backend::Gpu, Backend::Cpu][number.min(1)];
        let mut planned = solve(&changed(case(given.clone()), json!({ "temperature.initial": start })), backend);
        let mut set = crate::support::start(&changed(case(given), json!({ "temperature.initial": 298 })), backend);
        set.set_field(Field::Temperature, &[start.into(); 144]).unwrap();
        set.run().unwrap();
        for field in [Field::Temperature, Field::V] {
            let gap = difference(&values(&mut planned, field), &values(&mut set, field));
            assert!(gap < 1e-8, "case {number}, {field:?}: {gap}");
        }
    }
}
