//! A run says when its result is suspect, and only then.

use crate::support::*;
use serde_json::{Value, json};

#[track_caller]
fn assert_warns(case: &Value, causes: &[&str]) {
    assert_mentions(&summary(case, "cpu")["warnings"].to_string(), causes);
}

#[track_caller]
fn assert_silent(case: &Value) {
    assert_eq!(summary(case, "cpu")["warnings"], json!([]), "{case}");
}

#[test]
fn a_dye_keeps_its_bounds_by_default_and_warns_where_it_cannot() {
    let case =
        cavity(32, json!({ "temperature": { "diffusivity": 1e-6, "initial": "293 + (y > 0.5)" }, "time.end": 3 }));
    assert_silent(&case);
    for backend in ["cpu", "gpu"] {
        let found = summary(&changed(case.clone(), json!({ "convection": "conservative" })), backend);
        assert_mentions(
            &found["warnings"].to_string(),
            &["its bound of 29", "temperature.convection", "temperature has grid-scale noise"],
        );
    }
}

#[test]
fn an_inviscid_wake_is_noisy_unless_it_is_upwinded() {
    let block = json!([{ "shape": "box", "min": [0.6, 0], "max": [0.85, 0.25] }]);
    let case =
        channel([60, 20], "1", json!({ "viscosity": 0, "obstacles": block, "boundaries.top": "slip", "time.end": 4 }));
    assert_warns(&case, &["viscosity is 0", "grid-scale noise near"]);
    assert_silent(&changed(case, json!({ "convection": "upwind" })));
}

#[test]
fn accurate_runs_on_long_or_coarse_cells_are_not_warned() {
    assert_silent(&channel(
        [100, 20],
        "0.6*y*(0.001 - y)/1e-6",
        json!({ "size": [1, 0.001], "viscosity": 1e-6, "time.end": 3 }),
    ));
    let vortices = json!(["sin(2*pi*x)*cos(2*pi*y)", "-cos(2*pi*x)*sin(2*pi*y)"]);
    assert_silent(&cavity(32, json!({ "reynolds": 1e6, "boundaries": periodic(2), "initial.velocity": vortices })));
    assert_silent(&cavity(64, json!({ "reynolds": 1000, "time.end": 10 })));
}

#[test]
fn a_narrow_gap_is_a_warning_where_the_flow_must_pass_it() {
    let plates = |gap: f64| json!([{ "shape": "box", "min": [0.8, -1], "max": [1, 0.5] }, { "shape": "box", "min": [0.8, 0.5 + gap], "max": [1, 2] }]);
    let case = |bodies: Value| channel([64, 32], "1", json!({ "reynolds": 5, "obstacles": bodies, "time.steps": 50 }));
    assert_warns(&case(plates(0.05)), &["gap near (", "only 1.6 cells wide"]);
    assert_silent(&case(plates(0.3)));
    assert_silent(&case(json!([{ "shape": "circle", "center": [1, 0.2], "radius": 0.2 }])));
}

#[test]
fn a_loose_threshold_is_a_warning_and_the_one_that_it_suggests_is_enough() {
    let case = cavity(
        64,
        json!({
            "size": [0.1, 0.1], "reynolds": null, "viscosity": 1e-6, "boundaries.top.velocity": [0.001, 0], "time": { "end": 5000, "steady": 1e-6 },
        }),
    );
    let warning = summary(&case, "cpu")["warnings"][0].as_str().unwrap().to_owned();
    assert_mentions(&warning, &["time.steady is 1e-6", "loose"]);
    let tight = summary(&changed(case, json!({ "time.steady": warning.rsplit(' ').next() })), "cpu");
    assert_eq!(tight["warnings"], json!([]));
    assert_near(number(&tight["vortices"][0]["psi"]), -1.0318e-5, 0.005);
}

#[test]
fn an_undisturbed_layer_is_warned_of_only_above_the_onset() {
    let layer = |rayleigh: f64| {
        json!({
            "grid": [48, 24], "size": [2, 1], "viscosity": 0.01, "time": { "end": 500, "steady": 1e-4 },
            "temperature": { "diffusivity": 0.01, "buoyancy": [0, rayleigh / 1e4], "initial": "0.5 - y" },
            "boundaries": { "left": "periodic", "right": "periodic", "top": { "temperature": -0.5 }, "bottom": { "temperature": 0.5 } },
        })
    };
    assert_silent(&layer(1400.0));
    assert_silent(&layer(-1e4));
    assert_warns(&layer(2300.0), &["unstable"]);
    // Just above the onset, noise dies away below the threshold before its one growing mode shows.
    let sandbox = Sandbox::with(&changed(layer(2300.0), json!({ "initial.noise.amplitude": 1e-3 })));
    let warning = sandbox.json("run case.json --backend cpu")["warnings"][0].as_str().unwrap().to_owned();
    let advice = warning.split("run with ").nth(1).and_then(|rest| rest.split(" to see").next()).expect(&warning);
    assert!(number(&sandbox.json(&format!("run case.json --backend cpu {advice}"))["nusselt"]["bottom"]) > 1.3);
    let found = summary(&layer(1e4), "gpu");
    assert!(
        found["warnings"][0].as_str().unwrap().contains("initial.noise") && number(&found["kinetic_energy"]) < 1e-12,
        "{found}"
    );
    let disturbed = summary(&changed(layer(1e4), json!({ "initial.noise.amplitude": 0.01 })), "cpu");
    assert_eq!((&disturbed["status"], &disturbed["warnings"]), (&json!("steady"), &json!([])));
    assert_near(number(&disturbed["nusselt"]["bottom"]), 2.66, 0.02);
}

#[test]
fn a_blow_up_names_the_field_and_the_place_where_it_began() {
    // The step is past the limit of one field alone, which is uneven in one place alone.
    let spot = "exp(-((x - 0.7)^2 + (y - 0.2)^2)/0.001)";
    let time = json!({ "steps": 500, "dt": 0.02, "scheme": "rk3" });
    let heat = json!({ "boundaries": {}, "reynolds": 1e3, "temperature": { "diffusivity": 0.3, "initial": spot }, "time": time });
    let flow = json!({ "boundaries": {}, "reynolds": 3, "force": [0, spot], "time": time });
    for (changes, field) in [(heat, "temperature"), (flow, "v")] {
        for backend in ["cpu", "gpu"] {
            let stderr =
                Sandbox::with(&cavity(48, changes.clone())).expect(3, &format!("run case.json --backend {backend}")).1;
            let place = stderr
                .split(&format!("began in {field} near ("))
                .nth(1)
                .and_then(|rest| rest.split(')').next())
                .expect(&stderr);
            let place: Vec<f64> = place.split(", ").map(|along| along.parse().unwrap()).collect();
            assert!(difference(&place, &[0.7, 0.2]) < 0.05, "{stderr}");
        }
    }
}

#[test]
fn a_divergence_that_rounding_leaves_on_very_long_cells_is_named() {
    let case = json!({
        "grid": [4, 1024], "size": [2e6, 1024], "viscosity": 1, "boundaries": { "top": "outflow", "bottom": "outflow" },
        "initial": { "velocity": ["sin(y/50)*cos(x/1e5)", "sin(y/37 + x/1e5)"] }, "time": { "steps": 10 },
    });
    assert_warns(&case, &["leaves a divergence", "set precision to f64"]);
    let precise = summary(&changed(case, json!({ "precision": "f64" })), "cpu");
    assert!(!precise["warnings"].to_string().contains("divergence"), "{precise}");
}

#[test]
fn a_small_blob_of_dye_keeps_its_bounds_by_default() {
    let blob = "(x - 0.54)^2 + (y - 0.79)^2 < 0.035^2";
    let case = cavity(64, json!({ "temperature": { "diffusivity": 1e-6, "initial": blob }, "time.end": 1.5 }));
    let [least, most] = extremes(&values(&mut solve(&case, harlow::Backend::Cpu), harlow::Field::Temperature));
    assert!(least > -1e-6 && most > 0.1 && most < 1.0 + 1e-6, "{least} {most}");
}

#[test]
fn a_young_or_oscillating_layer_that_is_thinner_than_its_cells_is_a_warning() {
    let water = |cells: usize, changes: Value| {
        let sides = json!({ "left": "periodic", "right": "periodic" });
        changed(
            json!({ "grid": [4, cells], "size": [0.05, 0.1], "viscosity": 1e-6, "boundaries": sides, "time": { "end": 10 } }),
            changes,
        )
    };
    for (changes, causes) in [
        (
            json!({ "temperature": { "diffusivity": 1.43e-7 }, "boundaries.top.heat_flux": 5e-4 }),
            ["thermal layer", "time.end"],
        ),
        (json!({ "boundaries.top.velocity": [1e-3, 0], "time.end": 1 }), ["viscous layer", "time.end"]),
        (json!({ "boundaries.top.velocity": ["1e-3*sin(2*t)", 0] }), ["viscous layer", "oscillation"]),
    ] {
        assert_warns(&water(32, changes.clone()), &[causes[0], causes[1], "boundaries.top"]);
        assert_silent(&water(256, changes));
    }
}

/// The flow runs along the isotherms, so all the heat that crosses the gap should be conducted.
#[test]
fn upwinding_that_inflates_a_heat_flow_is_a_warning() {
    let gap = |diffusivity: f64| {
        json!({
            "grid": [64, 64], "size": [0.054, 0.054], "origin": [-0.027, -0.027], "viscosity": 1e-4, "time": { "end": 20 },
            "reference": { "length": 0.04, "velocity": 0.1 },
            "temperature": { "diffusivity": diffusivity, "convection": "upwind", "initial": "323 - 30*log(sqrt(x^2 + y^2 + 1e-8)/0.02)/log(1.25)" },
            "obstacles": [
                { "shape": "circle", "center": [0, 0], "radius": 0.02, "velocity": ["-5*y", "5*x"], "temperature": 323 },
                { "shape": "circle", "center": [0, 0], "radius": 0.025, "invert": true, "temperature": 293 }],
        })
    };
    assert_warns(&gap(8e-8), &["upwinding mixes the temperature", "temperature.convection"]);
    assert_silent(&gap(2e-5));
}

#[test]
fn a_gap_that_closes_and_opens_again_is_a_warning() {
    let plate = |stroke: f64| {
        let motion = json!({ "translate": [0, format!("-{stroke}*sin(pi*t)^2")] });
        json!({
            "grid": [48, 32], "size": [1.5, 1], "viscosity": 0.02, "boundaries": { "left": "outflow", "right": "outflow" }, "time": { "end": 1 },
            "obstacles": [{ "shape": "box", "min": [0.4, 0.3], "max": [1.1, 0.5], "motion": motion }],
        })
    };
    assert_warns(&plate(0.23), &["at t = 0.", "passes a gap"]);
    assert_silent(&plate(0.05));
}

#[test]
fn a_thin_body_that_moves_through_flat_cells_is_a_warning() {
    let plate =
        json!({ "shape": "box", "min": [0.3, 0.49], "max": [0.7, 0.51], "motion": { "translate": [0, "t^2"] } });
    let case = json!({ "grid": [24, 128], "viscosity": 0.1, "time": { "steps": 2 }, "obstacles": [plate] });
    assert_silent(&case);
    assert_warns(&changed(case, json!({ "temperature.diffusivity": 0.1 })), &["obstacles[0] moves", "thickened"]);
}

#[test]
fn a_simulation_warns_of_a_buried_probe_and_of_noise_that_is_set_after_its_stop() {
    let rod = json!([{ "shape": "circle", "center": [0.5, 0.2], "radius": 0.1 }]);
    let changes = json!({ "obstacles": rod, "output.probes": [[0.5, 0.2]], "reynolds": 1, "temperature.diffusivity": 1, "time.steps": 10 });
    let mut flow = solve(&cavity(24, changes), harlow::Backend::Cpu);
    let warns = |flow: &harlow::Simulation, words: &str| flow.warnings().iter().any(|warning| warning.contains(words));
    assert!(warns(&flow, "probes[0]") && !warns(&flow, "grid-scale noise"));
    flow.set_field(harlow::Field::Temperature, &[0.0, 1.0].repeat(24 * 12)).unwrap();
    flow.step(0).unwrap();
    assert!(warns(&flow, "grid-scale noise"), "{:?}", flow.warnings());
}

#[test]
fn an_output_on_a_jump_in_a_velocity_is_a_warning() {
    let driven = |inflow: &str, changes: Value| {
        changed(channel([24, 12], inflow, json!({ "viscosity": 0.2, "time.end": 1 })), changes)
    };
    for backend in ["cpu", "gpu"] {
        let found = summary(&driven("1 + 0.05*(t >= 1)", json!({})), backend);
        assert_mentions(&found["warnings"].to_string(), &["boundaries.left.velocity[0] jumps", "t = 1,", "impulse"]);
    }
    let rod = json!({ "shape": "circle", "center": [1, 0.5], "radius": 0.2, "motion": { "translate": ["0.1*max(t - 0.095, 0)", 0] } });
    let jerked = driven("1", json!({ "obstacles": [rod], "viscosity": 0.02, "time": { "end": 0.1, "dt": 0.01 } }));
    assert_warns(&jerked, &["obstacles[0].motion jumps"]);

    // An earlier jump, a ramp, and jumps that displace no fluid.
    assert_silent(&driven("1 + 0.05*(t >= 0.9)", json!({})));
    assert_silent(&driven("1 + 20*max(t - 0.99, 0)", json!({})));
    assert_silent(&driven(
        "1",
        json!({ "force": ["t >= 1", 0], "boundaries.top": { "velocity": ["0.05*(t >= 1)", 0] } }),
    ));
}

#[test]
fn a_fixed_step_that_is_longer_than_a_pulse_is_a_warning() {
    let pulsed = |pulse: &str| {
        channel([24, 12], &format!("0.2*({pulse})"), json!({ "viscosity": 0.05, "time": { "end": 1, "dt": 0.02 } }))
    };
    // One that the steps miss, and one that they hit.
    for pulse in ["0.501 < t < 0.505", "0.498 < t < 0.502"] {
        assert_warns(&pulsed(pulse), &["time.dt is 0.02", "boundaries.left.velocity[0]"]);
    }
    assert_silent(&pulsed("0.5 < t < 0.7"));
    assert_silent(&pulsed("sin(10*t)"));
    // Outputs shorten every step, so that neither the pulse nor a stability limit is passed.
    let snapshots = json!({ "time.dt": 0.5, "output.snapshots.every": 0.002 });
    assert_eq!(
        summary(&changed(pulsed("0.501 < t < 0.509"), snapshots), "cpu")["warning_codes"],
        json!(["shortened_step", "impulse"])
    );
}

#[test]
fn a_body_that_all_but_rests_at_the_start_troubles_no_solve() {
    let motion = json!({ "translate": ["0.1*exp(-(10*t - 7.5)^2)", 0] });
    let rod = json!({ "shape": "circle", "center": [0.5, 0.5], "radius": 0.1, "motion": motion });
    let case = json!({ "grid": [48, 48], "viscosity": 0.01, "obstacles": [rod], "time": { "steps": 2 } });
    assert_eq!(summary(&case, "cpu")["unconverged_solves"], 0);
}

#[test]
fn a_tank_that_moves_has_no_gap_and_no_shear_on_the_dry_walls() {
    let tank = json!({ "shape": "circle", "center": [0, 0], "radius": 0.04, "invert": true, "motion": { "translate": ["0.005*(1 - cos(2*pi*t))", 0] } });
    let case = json!({
        "grid": [64, 64], "size": [0.11, 0.11], "origin": [-0.055, -0.055], "viscosity": 1e-4, "obstacles": [tank], "time": { "end": 1.25 },
    });
    let found = summary(&case, "cpu");
    assert_eq!(found["warnings"], json!([]));
    assert!(number(&found["wall_shear"]["top"][0]).abs() < 1e-8, "{found}");
}

#[test]
fn each_warning_has_its_code_and_advice_that_can_be_followed() {
    let cube = |reynolds: f64| {
        cavity(8, json!({ "grid": [8, 8, 8], "boundaries.top.velocity": [1, 0, 0], "reynolds": reynolds }))
    };
    for (case, advice, has_model) in
        [(cube(1000.0), "refine it 4 times", false), (cube(1e8), "stretch it to cells of 1.0e-4", true)]
    {
        let found = Sandbox::with(&changed(case, json!({ "pressure.omega": 1.5 }))).json("check case.json");
        assert_eq!(found["warning_codes"], json!(["coarse_grid", "unused_setting"]));
        assert_mentions(&found["warnings"][0].to_string(), &[advice]);
        assert_eq!(found["warnings"][0].to_string().contains("turbulence.model"), has_model);
    }
}

/// A rod midway between walls that slide opposite ways bears no force, until one of them speeds up.
#[test]
fn a_force_that_is_all_but_zero_by_symmetry_does_not_drift() {
    for (acceleration, drifts) in [(1e-5, false), (1e-2, true)] {
        let case = json!({
            "grid": [32, 32], "viscosity": 0.02, "time": { "end": 20 }, "output": { "averages": { "from": 10 } },
            "obstacles": [{ "shape": "circle", "center": [0.5, 0.5], "radius": 0.15 }],
            "boundaries": {
                "top": { "velocity": [format!("1 + {acceleration}*t"), 0] }, "bottom": { "velocity": [-1, 0] },
                "left": "periodic", "right": "periodic",
            },
        });
        let found = summary(&case, "cpu");
        assert_eq!(found["warning_codes"].to_string().contains("drifting_averages"), drifts, "{found}");
    }
}

#[test]
fn a_step_and_a_grid_are_judged_by_the_speed_that_a_force_really_gives() {
    let codes = |force: &str, changes: Value| {
        let sides = json!({ "left": "periodic", "right": "periodic" });
        let case = json!({ "grid": [16, 16], "viscosity": 1e-3, "boundaries": sides, "force": [force, 0], "time": { "end": 4 } });
        summary(&changed(case, changes), "cpu")["warning_codes"].to_string()
    };
    // The pulse gives a speed of 0.1, where its peak would give 10 across the box.
    let pulse = codes("100*(t < 0.001)", json!({ "time.dt": 0.02 }));
    assert!(!pulse.contains("unstable_step") && !pulse.contains("coarse_grid"), "{pulse}");
    // This speed passes 4, at which the step crosses two cells.
    let steady = codes("1.2", json!({ "time.dt": 0.04, "time.scheme": "rk3", "time.end": 3.44 }));
    assert!(steady.contains("unstable_step") && steady.contains("coarse_grid"), "{steady}");
}

#[test]
fn a_fixed_step_that_implicit_diffusion_cannot_follow_is_warned_of_also_after_a_resume() {
    let sides = json!({ "left": { "temperature": 1 }, "right": "outflow", "top": "outflow" });
    let heat = json!({ "diffusivity": 0.01, "buoyancy": [0, 10] });
    let case =
        json!({ "grid": [32, 32], "viscosity": 10, "time": { "end": 10 }, "temperature": heat, "boundaries": sides });
    let sandbox = Sandbox::new();
    sandbox.write("case.json", case.to_string());
    for (words, lags) in [
        ("run case.json --backend cpu --frames 0 --out auto", false),
        ("run case.json --backend cpu --frames 0 --out fixed --set time.dt=0.5", true),
        ("resume fixed", true),
    ] {
        assert_eq!(sandbox.json(words)["warning_codes"].to_string().contains("lagging_step"), lags, "{words}");
    }
    let stderr = sandbox.expect(0, "resume fixed --end 10.1 --set time.dt=0.01").1;
    assert_mentions(&stderr, &["before the run was resumed: time.dt is 0.5"]);
}
