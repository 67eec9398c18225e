//! A jump in a velocity gives an impulse, which the means must hold once. One in a force gives none.

use crate::support::*;
use harlow::{Backend, Field};
use serde_json::{Value, json};

/// A plug of water at 0.1 m/s, whose inflow loses `fraction` of that at a time.
fn valve(fraction: f64, time: f64, changes: Value) -> Value {
    let inflow = json!({ "type": "inflow", "velocity": [format!("0.1*(1 - {fraction}*(t >= {time}))"), 0] });
    let case = json!({
        "grid": [32, 8], "size": [0.2, 0.02], "viscosity": 1e-6, "reference": { "length": 0.02, "velocity": 0.1 },
        "boundaries": { "left": inflow, "right": "outflow", "top": "slip", "bottom": "slip" },
        "initial": { "velocity": [0.1, 0] }, "time": { "end": 2 }, "output": { "averages": { "from": 0.5, "over": ["y"] } },
    });
    changed(case, changes)
}

fn mean_gradient(sandbox: &Sandbox) -> f64 {
    let pressure = sandbox.array("out/averages/p.npy");
    (pressure[24] - pressure[8]) / 0.1
}

#[test]
fn the_mean_pressure_stops_the_momentum_that_a_valve_takes() {
    let settings = [
        json!({}),
        json!({ "time.scheme": "kim-moin" }),
        json!({ "time.dt": 0.01 }),
        json!({ "time.dt": 0.01, "time.scheme": "kim-moin" }),
        json!({ "time.dt": 0.01, "time.scheme": "rk3", "viscosity": 1e-4, "stretch.y": { "fine": "both", "ratio": 8 } }),
    ];
    let runs =
        settings.iter().flat_map(|changes| [(1.0, 1.0), (1.0, 1.2345), (0.1, 1.1)].map(|jump| (jump, changes, "cpu")));
    for ((fraction, time), changes, backend) in runs.chain([((1.0, 1.0), &settings[2], "gpu")]) {
        let sandbox = Sandbox::with(&valve(fraction, time, changes.clone()));
        let found = sandbox.json(&format!("run case.json --backend {backend} --frames 0 --out out"));
        assert_near(mean_gradient(&sandbox), 0.1 * fraction / 1.5, 2e-3);
        assert!(!found["warnings"].to_string().contains("divergence"), "{changes}: {found}");
    }
}

/// A plug between slip walls, whose inflow is steady. So the pressure bears the whole force, which doubles at `time`.
/// That varies along it, as the pressure of a uniform one is not solved for.
fn pushed_plug(time: f64, scheme: &str, dt: Option<f64>) -> Value {
    let changes = json!({
        "force": [format!("10*x*(1 + (t >= {time}))"), 0], "time": { "scheme": scheme, "dt": dt, "end": 0.1 },
        "viscosity": 1e-4, "output": {},
    });
    valve(0.0, 1.0, changes)
}

#[test]
fn the_pressure_follows_a_jump_in_the_force_at_once() {
    let jumps =
        [0.083, 0.087, 0.09, 0.092, 0.098, 0.0999].map(|time| (time, Some(0.01))).into_iter().chain([(0.09999, None)]);
    let runs = jumps.flat_map(|jump| SCHEMES.map(|scheme| (scheme, jump, Backend::Cpu)));
    for (scheme, (time, dt), backend) in runs.chain([("kim-moin", (0.087, Some(0.01)), Backend::Gpu)]) {
        let pressure = values(&mut solve(&pushed_plug(time, scheme, dt), backend), Field::Pressure);
        assert_near((pressure[24] - pressure[8]) / 0.1, 20.0 * 0.103125, 1e-3);
    }
}

#[test]
fn a_step_lands_on_a_jump_in_a_force_wherever_that_falls() {
    for (scheme, dt) in SCHEMES.into_iter().flat_map(|scheme| [(scheme, Some(0.01)), (scheme, None)]) {
        for (force, gain) in [
            ("t > 0.07", 0.03),
            ("t >= 0.07", 0.03),
            ("t > 0.066", 0.034),
            ("t > 0.069999", 0.030001),
            ("1e5*(0.05 < t < 0.05 + 1e-7)", 0.01),
            ("sign(sin(2*pi*t/0.047))", 0.006),
        ] {
            let case = json!({
                "grid": [8, 8], "viscosity": 0.01, "boundaries": periodic(2), "force": [force, 0], "precision": "f64",
                "time": { "scheme": scheme, "dt": dt, "end": 0.1 },
            });
            let mut flow = solve(&case, Backend::Cpu);
            assert_near(mean(&values(&mut flow, Field::U)), gain, 1e-7);
            assert!(!flow.warnings().concat().contains("force[0]"), "{force}: {:?}", flow.warnings());
        }
    }
}

/// Runge-Kutta stages integrate a straight line exactly, so only a kink within a step would leave an error.
#[test]
fn a_step_lands_on_each_kink() {
    for (scheme, backend) in [("rk2", Backend::Cpu), ("rk3", Backend::Cpu), ("rk3", Backend::Gpu)] {
        let case = json!({
            "grid": [8, 8], "viscosity": 0.01, "boundaries": periodic(2), "force": ["abs(t - 0.33) + max(0, t - 0.71)", 0],
            "time": { "scheme": scheme, "dt": 0.1, "end": 1 },
        });
        let exact = (0.33_f64.powi(2) + 0.67_f64.powi(2) + 0.29_f64.powi(2)) / 2.0;
        assert_near(mean(&values(&mut solve(&case, backend), Field::U)), exact, 1e-6);
    }
}

#[test]
fn a_jump_on_the_end_of_a_fixed_step_costs_no_step() {
    for time in [0.03, 0.07, 0.1] {
        assert_eq!(solve(&pushed_plug(time, "rk3", Some(0.01)), Backend::Cpu).steps(), 10);
    }
}

#[test]
fn a_run_that_stops_on_a_jump_resumes_to_the_same_mean() {
    let sandbox = Sandbox::with(&valve(1.0, 1.0, json!({})));
    sandbox.expect(0, "run case.json --backend cpu --frames 0 --end 1 --out out");
    assert_near(mean_gradient(&sandbox), 0.1 / 0.5, 2e-3);
    sandbox.expect(0, "resume out --end 2");
    assert_near(mean_gradient(&sandbox), 0.1 / 1.5, 2e-3);
}

#[test]
fn the_mean_force_on_a_jerked_body_gives_the_fluid_its_momentum() {
    let (radius, speed) = (0.15, 0.2);
    for start in [0.3, 0.27, 0.3456] {
        let motion = json!({ "translate": [format!("{speed}*max(t - {start}, 0)"), 0] });
        let sandbox = Sandbox::with(&json!({
            "grid": [48, 48], "viscosity": 1e-3, "boundaries": periodic(2), "time": { "end": 0.5, "scheme": "rk3" },
            "obstacles": [{ "shape": "circle", "center": [0.5, 0.5], "radius": radius, "motion": motion }],
            "output": { "averages": {} },
        }));
        let found = sandbox.json("run case.json --backend cpu --frames 0 --out out");
        let faces: Vec<f64> = sandbox.array("out/final/u.npy");
        let row = faces.len() / 48;
        let whole = mean(&faces.chunks(row).flat_map(|row| row[..48].to_vec()).collect::<Vec<_>>());
        let momentum = whole - std::f64::consts::PI * radius * radius * speed;
        assert_near(-0.5 * number(&found["averages"]["obstacles"][0]["force"][0]), momentum, 0.05);
    }
}

#[test]
fn the_force_that_holds_a_flow_rate_balances_that_on_a_jerked_body() {
    let rod = json!({ "shape": "circle", "center": [0.5, 0.5], "radius": 0.25, "motion": { "translate": ["-0.5*max(t - 0.1, 0)", 0] } });
    let case = json!({
        "grid": [32, 32], "viscosity": 0.01, "boundaries": periodic(2), "bulk_velocity": { "x": 0 }, "obstacles": [rod],
        "time": { "end": 0.2, "scheme": "kim-moin" }, "output": { "averages": { "from": 0.05 } },
    });
    for backend in ["cpu", "gpu"] {
        let found = summary(&case, backend);
        let (means, fluid) = (&found["averages"], 1.0 - number(&found["obstacles"][0]["volume"]));
        assert_near(number(&means["bulk_force"][0]) * fluid, number(&means["obstacles"][0]["force"][0]), 0.02);
        assert_near(number(&means["obstacles"][0]["power"]), -0.5 * number(&means["obstacles"][0]["force"][0]), 0.02);
    }
    let early = summary(&changed(case, json!({ "time.dt": 0.002, "time.end": 0.11 })), "cpu");
    assert_mentions(&early["warnings"].to_string(), &["obstacles[0].motion jumps"]);
}

#[test]
fn the_mean_heat_flow_under_a_sawtooth_is_that_of_its_mean() {
    let case = json!({
        "grid": [32, 4], "size": [0.004, 0.004], "viscosity": 1e-6, "reference": { "length": 0.004 },
        "temperature": { "diffusivity": 1.4e-7, "initial": "303 - 10*x/0.004" },
        "boundaries": { "left": { "temperature": "293 + 2*mod(t, 10)" }, "right": { "temperature": 293 } },
        "time": { "end": 105 }, "output": { "averages": { "from": 65 } },
    });
    let means = &summary(&case, "cpu")["averages"]["nusselt"];
    assert_near(number(&means["left"]), -number(&means["right"]), 0.01);
}

#[test]
fn a_heat_flux_that_jumps_gives_exactly_its_heat() {
    let runs = SCHEMES.into_iter().flat_map(|scheme| [Some(0.013), None].map(|dt| (scheme, dt, Backend::Cpu)));
    for (scheme, dt, backend) in runs.chain([("rk3", Some(0.013), Backend::Gpu)]) {
        // The second ends on a snapshot.
        for (flux, heat) in [("if(t < 0.02, 50, 0)", 1.0), ("10*(0.031 < t < 0.1)", 0.69)] {
            let sandbox = Sandbox::with(&json!({
                "grid": [12, 12], "viscosity": 0.01, "temperature": { "diffusivity": 0.01 }, "boundaries": { "left": { "heat_flux": flux } },
                "time": { "scheme": scheme, "dt": dt, "end": 0.2 }, "output": { "snapshots": { "count": 2 } },
            }));
            let backend = if backend == Backend::Gpu { "gpu" } else { "cpu" };
            sandbox.expect(0, &format!("run case.json --backend {backend} --frames 0 --out out"));
            assert_near(mean(&sandbox.array("out/final/temperature.npy")), heat, 1e-5);
        }
    }
}

#[test]
fn a_flow_is_not_steady_before_a_heater_between_the_cell_centres_has_come_on() {
    let case = json!({
        "grid": [16, 16], "viscosity": 1, "temperature": { "diffusivity": 1 }, "time": { "end": 50, "steady": 1e-5 },
        "boundaries": { "left": { "heat_flux": "if(t > 20, abs(y - 0.37) < 0.02, 0)" }, "right": { "temperature": 0 } },
    });
    let widening = changed(case.clone(), json!({ "boundaries.left.heat_flux": "abs(y - 0.37) < 0.02*(t > 20)" }));
    for case in [case, widening] {
        assert_near(mean(&values(&mut solve(&case, Backend::Cpu), Field::Temperature)), 0.02, 5e-3);
    }
}
