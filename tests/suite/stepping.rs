//! The automatic step is stable, accurate and no shorter than it needs to be.

use crate::support::*;
use harlow::{Backend, Field};
use serde_json::{Value, json};
use std::f64::consts::PI;

#[test]
fn a_viscous_channel_becomes_poiseuilles_flow() {
    for (backend, reynolds, end) in
        [(Backend::Gpu, 15.0, 2.0), (Backend::Cpu, 15.0, 10.0), (Backend::Cpu, 0.5, 3.0), (Backend::Cpu, 0.01, 3.0)]
    {
        let mut simulation =
            solve(&channel([64, 32], "6*y*(1 - y)", json!({ "reynolds": reynolds, "time.end": end })), backend);
        let error = largest(errors(&simulation.snapshot(Field::U).unwrap(), |[_, y, _]| 6.0 * y * (1.0 - y)));
        assert!(
            error < 5e-3 && simulation.steps() < (70.0 * end) as u64 + 250,
            "Re {reynolds}: {error} in {} steps",
            simulation.steps()
        );
    }
}

#[test]
fn every_scheme_damps_a_disturbance_with_any_sides() {
    let mut random = fastrand::Rng::with_seed(11);
    for round in 0..48 {
        let dim = if round % 6 == 5 { 3 } else { 2 };
        let (scheme, kinds) =
            (["kim-moin", SCHEMES[round / 2 % 4]][round % 2], ["wall", "slip", "outflow", "pressure"]);
        let sides: Value = SIDES[..2 * dim]
            .iter()
            .map(|&name| (name, if name == "bottom" { "wall" } else { random.choice(kinds).unwrap() }))
            .collect();
        let (grid, size): (Vec<usize>, Vec<f64>) =
            (0..dim).map(|_| (random.usize(6..14), 0.3 + 2.0 * random.f64())).unzip();
        // The disturbance is so weak that implicit steps grow as long as they may.
        let case = json!({
            "grid": grid, "size": size, "viscosity": 1, "boundaries": sides, "precision": "f64",
            "initial": { "noise": { "amplitude": 1e-3, "seed": round } }, "time": { "steps": 1500, "scheme": scheme },
        });
        assert!(largest(velocity(&mut solve(&case, Backend::Cpu))) < 3e-4, "{case}");
    }
}

#[test]
fn a_suddenly_heated_wall_conducts_as_it_should_on_any_grid() {
    let sides = json!({ "left": { "temperature": 1 }, "right": { "temperature": 0 } });
    for (backend, cells, dt) in [("gpu", 128, None), ("cpu", 128, None), ("cpu", 1024, None), ("cpu", 256, Some(0.02))]
    {
        let case = json!({ "grid": [cells, 16], "viscosity": 0.01, "temperature": { "diffusivity": 0.01 }, "boundaries": sides, "time": { "end": 1, "dt": dt } });
        let sandbox = Sandbox::with(&case);
        let found = sandbox.json(&format!("run case.json --backend {backend} --out run"));
        assert_near(number(&found["nusselt"]["left"]), 1.0 / (PI * 0.01).sqrt(), 0.003);
        assert!(
            extremes(&sandbox.array("run/final/temperature.npy"))[1] <= 1.0 && number(&found["steps"]) < 200.0,
            "{found}"
        );
    }
}

#[test]
fn an_output_just_before_another_makes_no_sliver_of_a_step() {
    let body = json!([{ "shape": "circle", "center": [1.0, 0.5], "radius": 0.17 }]);
    let case = channel(
        [64, 24],
        "1",
        json!({ "reynolds": 120, "obstacles": body, "time.end": 3, "output.frames": { "count": 3, "width": 200 } }),
    );
    let drag = |found: &Value| number(&found["obstacles"][0]["drag_coefficient"]);
    let plain = summary(&case, "cpu");
    for every in [0.999_999_99, 0.999_99, 1.000_01] {
        let sandbox = Sandbox::with(&changed(case.clone(), json!({ "output.snapshots.every": every })));
        assert_near(drag(&sandbox.json("run case.json --backend cpu --out run")), drag(&plain), 1e-3);
        let times = sandbox.column("run/forces.csv", "time");
        assert!(times.windows(2).all(|pair| pair[1] - pair[0] > 1e-3), "{every}");
        assert_eq!(sandbox.column("run/snapshots/times.csv", "time").len(), (3.0 / every) as usize);
    }
}

#[test]
fn a_sliver_that_a_caller_asks_for_spoils_nothing() {
    for scheme in ["rk3", "kim-moin"] {
        let case = cavity(24, json!({ "time.scheme": scheme }));
        let [mut plain, mut sliced] = [0, 1].map(|_| solve(&case, Backend::Cpu));
        sliced.advance_to(1.0 + 1e-9).unwrap();
        assert!(
            difference(&values(&mut plain, Field::Pressure), &values(&mut sliced, Field::Pressure)) < 1e-3,
            "{scheme}"
        );
        [&mut plain, &mut sliced].into_iter().for_each(|simulation| simulation.advance_to(1.2).unwrap());
        assert!(difference(&velocity(&mut plain), &velocity(&mut sliced)) < 1e-3, "{scheme}");
    }
}

#[test]
fn creeping_flow_with_a_dye_takes_convective_steps() {
    let case = channel(
        [128, 32],
        "6e4*y*(1e-4 - y)",
        json!({
            "size": [4e-4, 1e-4], "viscosity": 1e-6, "convection": "upwind", "temperature.diffusivity": 1e-9,
            "boundaries.left.temperature": "y > 5e-5", "time": { "end": 4, "steps": 2000 },
        }),
    );
    let [cpu, gpu] = BACKENDS.map(|backend| {
        let mut simulation = solve(&case, backend);
        // Convection alone allows 427 steps. The rest follow the viscous start.
        assert!(simulation.steps() < 570, "{}", simulation.steps());
        values(&mut simulation, Field::Temperature)
    });
    let [least, most] = extremes(&cpu);
    assert!(least >= 0.0 && most <= 1.0 && most - least > 0.99 && difference(&cpu, &gpu) < 1e-3);
}

#[test]
fn a_creeping_flow_that_a_force_drives_takes_convective_steps_too() {
    let sides = json!({ "left": "periodic", "right": "periodic" });
    let mut simulation = solve(
        &cavity(32, json!({ "reynolds": 0.01, "boundaries": sides, "force": [800, 0], "time.end": 10 })),
        Backend::Cpu,
    );
    assert_near(largest(velocity(&mut simulation)), 1.0, 1e-3);
    assert!(simulation.steps() < 600, "{}", simulation.steps());
}

#[test]
fn random_cases_are_right_on_default_settings() {
    let sandbox = Sandbox::new();
    for words in ["--count 8 --backend cpu", "--count 1 --seed 12 --backend gpu"] {
        let report = sandbox.json(&format!("validate random {words}"));
        assert!(report["passed"] == true && number(&report["checks"][0]["ours"]) > 0.0, "{report}");
    }
    sandbox.write("case.json", sandbox.expect(0, "validate random --seed 3 --print").0);
    assert_eq!(sandbox.json("run case.json --backend cpu --frames 0")["status"], "finished");
}

#[test]
fn the_steps_follow_gravity_that_moves_nothing() {
    let tank = json!({
        "grid": [16, 16], "size": [0.1, 0.1], "viscosity": 1e-6, "force": [0, "-9.81*(1 + 0.5*cos(20*pi*t))"],
        "obstacles": [{ "shape": "circle", "center": [0.05, 0.05], "radius": 0.02 }],
        "time": { "end": 1 }, "output": { "averages": {} },
    });
    for backend in ["cpu", "gpu"] {
        let found = summary(&tank, backend);
        let weight = 9.81 * number(&found["obstacles"][0]["volume"]);
        assert_near(number(&found["averages"]["obstacles"][0]["force"][1]), weight, 2e-3);
    }
}

#[test]
fn buoyancy_hides_no_drift_of_a_mean_drag() {
    let changes = json!({
        "boundaries.top": "slip", "boundaries.bottom": "slip", "viscosity": 0.05, "force": [0, -1e4], "time.end": 4, "output.averages": {},
        "obstacles": [{ "shape": "circle", "center": [1, 0.5], "radius": 0.15 }],
    });
    let found = summary(&channel([48, 16], "t/4", changes), "cpu");
    assert!(found["warnings"].to_string().contains("drift: obstacles[0].force"), "{found}");
}

/// The sides' heads and gravity's differ by rounding, which no step can follow.
#[test]
fn a_shaken_tube_between_pressure_sides_has_poiseuilles_flow() {
    let side =
        |level: f64| json!({ "type": "pressure", "pressure": format!("{level} - 9.81*(y - 0.5)*(1 + sin(7*t)/2)") });
    let tube = json!({
        "grid": [24, 16], "size": [2, 1], "viscosity": 1, "force": [0, "-9.81*(1 + sin(7*t)/2)"],
        "boundaries": { "left": side(101_341.0), "right": side(101_325.0) }, "time": { "end": 1, "steps": 1000 },
    });
    let mut simulation = solve(&tube, Backend::Cpu);
    assert!(largest(errors(&simulation.snapshot(Field::U).unwrap(), |[_, y, _]| 4.0 * y * (1.0 - y))) < 0.01);
}

#[test]
fn a_brief_late_pulse_arrives_whole() {
    let heater = cavity(
        12,
        json!({ "boundaries": { "left": { "heat_flux": "1000*(300 < t < 300.001)" } }, "temperature.diffusivity": 1e-3, "time.end": 600 }),
    );
    assert_near(mean(&values(&mut solve(&heater, Backend::Cpu), Field::Temperature)), 1.0, 0.01);
    let dye = channel(
        [48, 8],
        "1",
        json!({
            "viscosity": 1, "temperature.diffusivity": 1e-6, "boundaries.left.temperature": "10 < t < 10.01", "boundaries.top": "slip", "boundaries.bottom": "slip", "time.end": 12,
        }),
    );
    let dye = values(&mut solve(&dye, Backend::Cpu), Field::Temperature);
    assert_near(6.0 * mean(&dye), 0.01, 0.01);
    assert!(extremes(&dye)[0] > -1e-9);
}

#[test]
fn a_pulse_that_is_brief_and_local_and_does_not_separate_arrives_whole() {
    let mut random = fastrand::Rng::with_seed(36);
    for number in 0..6 {
        let (place, time, span) =
            (0.1 + 0.8 * random.f64(), 1.0 + random.f64(), 10.0_f64.powf(-2.0 - 2.0 * random.f64()));
        let distance = format!("sqrt(((y - {place})/0.05)^2 + ((t - {time})/{span})^2)");
        // A disc and a cone, each of the volume pi.
        let shape = if number % 2 == 0 { format!("({distance} < 1)") } else { format!("3*max(0, 1 - {distance})") };
        let sides = json!({ "left": { "heat_flux": format!("{shape}/(pi*0.05*{span})") } });
        let heater = cavity(16, json!({ "boundaries": sides, "temperature.diffusivity": 0.05, "time.end": 2.1 }));
        assert_near(mean(&values(&mut solve(&heater, Backend::Cpu), Field::Temperature)), 1.0, 0.03);
    }
}

#[test]
fn a_weak_spark_arrives_whole_beside_a_heater_that_moves() {
    let [alone, both] = [0.0, 0.1].map(|spark| {
        let flux = format!("exp(-((y - 0.3 - 0.1*sin(t))/0.05)^2) + {spark}*exp(-((y - 0.8)/0.05)^2 - ((t - 1.71)/0.002)^2)");
        let changes = json!({ "boundaries": { "left": { "heat_flux": flux } }, "temperature.diffusivity": 0.01, "precision": "f64", "time.end": 2 });
        mean(&values(&mut solve(&cavity(16, changes), Backend::Cpu), Field::Temperature))
    });
    assert_near(both - alone, 0.1 * std::f64::consts::PI * 0.05 * 0.002, 0.02);
}

#[test]
fn check_foresees_the_steps_of_a_stretched_stream_and_of_a_swinging_lid() {
    let rod = json!([{ "shape": "circle", "center": [1, 0.5], "radius": 0.15 }]);
    let stretch = json!({ "x": { "fine": [0.8, 1.2], "ratio": 5 } });
    let stream =
        channel([48, 32], "1", json!({ "reynolds": 150, "obstacles": rod, "stretch": stretch, "time": { "end": 3 } }));
    let lid =
        cavity(16, json!({ "reynolds": 10, "boundaries.top.velocity": ["0.01*sin(20*t)", 0], "time": { "end": 2 } }));
    for case in [stream, lid] {
        let foreseen = number(&Sandbox::with(&case).json("check case.json")["estimated_steps"]);
        let taken = solve(&case, Backend::Cpu).steps() as f64;
        assert!((0.7..2.5).contains(&(taken / foreseen)), "{taken} steps against {foreseen}");
    }
}

#[test]
fn the_summary_and_check_name_the_limit_that_sets_the_step_and_its_place() {
    let thin = json!({ "y": { "fine": "low", "ratio": 8 } });
    for (changes, limit, height) in [
        (json!({ "reynolds": 400 }), "convection", Some(1.0)),
        (json!({ "reynolds": 1, "time.scheme": "rk2", "stretch": thin, "time.end": 0.05 }), "diffusion", Some(0.0)),
        (json!({ "reynolds": 400, "time.dt": 0.01 }), "fixed", None),
        (json!({ "reynolds": 400, "boundaries.top.velocity": ["sin(20*t)", 0] }), "expression", None),
    ] {
        let case = changed(cavity(16, json!({ "time": { "end": 6 } })), changes);
        let (found, foreseen) = (&summary(&case, "cpu")["step_limit"], Sandbox::with(&case).json("check case.json"));
        assert!(found["limit"] == limit && foreseen["step_limit"]["limit"] == limit, "{limit}: {found} {foreseen}");
        assert_eq!(found["place"][1].as_f64().map(|y| (4.0 * y).round() / 4.0), height, "{found}");
    }
}

#[test]
fn check_foresees_that_eddies_set_the_step_on_thin_cells() {
    let case = json!({
        "grid": [24, 48, 24], "size": [6, 2, 3], "viscosity": 2e-5, "turbulence": {}, "bulk_velocity": { "x": 1 },
        "boundaries": { "left": "periodic", "right": "periodic", "back": "periodic", "front": "periodic" },
        "stretch": { "y": { "fine": "both", "spacing": 0.003 } }, "time": { "end": 1 },
    });
    let foreseen = &Sandbox::with(&case).json("check case.json")["step_limit"];
    let from_wall = 1.0 - (number(&foreseen["place"][1]) - 1.0).abs();
    assert!(foreseen["limit"] == "eddy_diffusion" && (0.003..0.02).contains(&from_wall), "{foreseen}");
}

/// To confirm this threshold against rounding would take a hundred viscous times.
#[test]
fn a_creeping_flow_is_steady_once_it_has_settled_to_rounding() {
    let case = json!({
        "grid": [4, 16], "size": [0.001, 0.001], "viscosity": 1e-6, "force": [1e-4, 0],
        "boundaries": { "left": "periodic", "right": "periodic" }, "time": { "steady": 1e-13, "end": 20 },
    });
    for backend in ["cpu", "gpu"] {
        let found = summary(&case, backend);
        assert!(found["status"] == "steady" && found["warnings"] == json!([]), "{found}");
        // The parabola, and the half cell that its ghost values add.
        let speed = |cell: i32| 50e-6 * ((f64::from(cell) + 0.5) * (15.5 - f64::from(cell)) + 0.25) / 256.0;
        assert_near(number(&found["kinetic_energy"]), (0..16).map(|cell| speed(cell).powi(2) / 32.0).sum(), 2e-5);
    }
}
