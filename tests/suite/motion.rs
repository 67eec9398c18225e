//! Bodies that move.

use crate::support::*;
use crate::surfaces::annulus;
use harlow::{Backend, Field};
use serde_json::{Value, json};
use std::f64::consts::PI;

fn circle(center: [f64; 2], radius: f64, motion: Value) -> Value {
    json!({ "shape": "circle", "center": center, "radius": radius, "motion": motion })
}

/// A paddle that turns once in a closed box.
fn stirred(initial: &str, changes: Value) -> Value {
    let paddle = json!({ "shape": "box", "min": [0.45, 0.46], "max": [0.85, 0.54], "pivot": [0.5, 0.5], "motion": { "rotate": "120*t" } });
    changed(
        json!({ "grid": [64, 64], "viscosity": 0.003, "temperature": { "diffusivity": 1e-4, "initial": initial }, "obstacles": [paddle], "time": { "end": 3 } }),
        changes,
    )
}

#[test]
fn a_towed_cylinder_has_the_drag_of_a_fixed_one_and_no_spikes() {
    Sandbox::new().expect(0, "validate towed-cylinder --backend cpu");
}

/// Its corners pass the faces one by one. With the distance's own ridges, the force would jump by 12% at some.
#[test]
fn the_force_on_a_small_towed_triangle_has_no_jumps() {
    let triangle = json!({ "shape": "polygon", "points": [[0.29, 1.1], [0.51, 1.28], [0.56, 1]], "motion": { "translate": [0, "-t"] } });
    let case = json!({
        "grid": [20, 48], "size": [1, 2.1], "viscosity": 0.09, "obstacles": [triangle], "time": { "end": 0.24, "dt": 2e-4 },
        "boundaries": periodic(2),
    });
    let sandbox = Sandbox::with(&case);
    sandbox.expect(0, "run case.json --backend cpu --frames 0 --out run");
    let drag = &sandbox.column("run/history.csv", "obstacle0_fy")[60..];
    let jump = drag.windows(2).map(|pair| (pair[1] / pair[0] - 1.0).abs()).fold(0.0, f64::max);
    assert!(jump < 0.025, "{jump}");
}

#[test]
fn a_thin_insulated_piston_keeps_warm_and_cold_apart() {
    let piston = json!({ "shape": "box", "min": [1, -0.1], "max": [1.1, 1.1], "motion": { "translate": ["t/4", 0] } });
    let case = json!({
        "grid": [48, 16], "size": [3, 1], "viscosity": 0.05, "boundaries": { "left": "periodic", "right": "periodic" }, "time": { "end": 0.5 },
        "temperature": { "diffusivity": 0.04, "initial": "x < 1.05" }, "obstacles": [piston],
    });
    for backend in [Backend::Cpu, Backend::Gpu] {
        let row = &values(&mut solve(&case, backend), Field::Temperature)[8 * 48..];
        assert!(row[16] > 0.999 && row[21] < 0.001, "{:?}", &row[14..24]);
    }
}

/// The second plate runs out of the box at both ends.
#[test]
fn a_thickened_plate_gives_off_the_heat_of_its_own_area() {
    for (half_length, area) in [(0.17, 0.744), (0.6, 2.0)] {
        let plate = json!({
            "shape": "box", "min": [0.484, 0.5 - half_length], "max": [0.516, 0.5 + half_length], "heat_flux": 1, "motion": { "translate": ["t", 0] },
        });
        let case = json!({
            "grid": [32, 32], "viscosity": 0.05, "boundaries": { "left": "periodic", "right": "periodic" }, "time": { "end": 0.1 },
            "temperature": { "diffusivity": 0.05 }, "obstacles": [plate],
        });
        assert_near(number(&summary(&case, "cpu")["obstacles"][0]["heat_flow"]), area, 0.04);
    }
}

/// A slab that drifts with the fluid, at this cell Peclet number, on cells of 1 and with a diffusivity of 1.
fn drifting_slab(peclet: f64, heat: &str, end: f64) -> Value {
    let slab = json!({ "shape": "box", "min": [-9, 20], "max": [9, 28], heat: 1, "motion": { "translate": [0, format!("{peclet}*t")] } });
    let cells = 48 + (peclet * end) as usize;
    json!({
        "grid": [4, cells], "size": [4, cells], "viscosity": 7, "boundaries": periodic(2), "initial": { "velocity": [0, peclet] },
        "temperature": { "diffusivity": 1 }, "obstacles": [slab], "time": { "end": end, "scheme": "kim-moin" },
    })
}

/// Each side heats a half-space: `1 / sqrt(pi t)`. The slow slab takes long steps, whose line solves leave errors at the wall.
#[test]
fn a_drifting_warm_slab_has_the_heat_flow_of_one_at_rest() {
    for (backend, peclet, end) in [("cpu", 3.5, 20.0), ("gpu", 3.5, 20.0), ("cpu", 0.4, 400.0)] {
        let sandbox = Sandbox::with(&drifting_slab(peclet, "temperature", end));
        sandbox.expect(0, &format!("run case.json --backend {backend} --frames 0 --out run"));
        let [times, flows] = ["time", "obstacle0_heat_flow"].map(|name| sandbox.column("run/history.csv", name));
        let late = times.iter().zip(flows).filter(|(time, _)| **time > end / 2.0);
        let fractions: Vec<f64> = late.map(|(time, flow)| flow * (PI * time).sqrt() / 8.0).collect();
        assert_near(mean(&fractions), 1.0, 0.04);
        assert!(extremes(&fractions)[1] < 1.15, "{fractions:?}");
    }
}

#[test]
fn a_drifting_slab_heats_the_fluid_ahead_with_its_whole_flux() {
    let heat = values(&mut solve(&drifting_slab(5.0, "heat_flux", 16.0), Backend::Cpu), Field::Temperature);
    assert_near(heat[4 * 108..].iter().sum::<f64>() / 4.0, 16.0, 0.05);
}

#[test]
fn a_turning_circle_has_the_torque_power_and_heat_flow_of_a_sliding_one() {
    let turning = json!({ "rotate": "180/pi*t" });
    for (backend, heat, flow) in [
        ("cpu", "temperature", 2.0 * PI / 2_f64.ln()),
        ("cpu", "heat_flux", PI),
        ("gpu", "temperature", 2.0 * PI / 2_f64.ln()),
    ] {
        let keys = json!({ "motion": turning, heat: if heat == "temperature" { 301 } else { 1 } });
        let found = summary(&changed(annulus(keys), json!({ "time.end": 1 })), backend)["obstacles"].take();
        for (body, sign) in [(0, 1.0), (1, -1.0)] {
            assert_near(number(&found[body]["torque"]), -sign * 4.0 * PI / 3.0, 0.01);
            assert_near(number(&found[body]["heat_flow"]), sign * flow, 0.01);
        }
        assert_near(number(&found[0]["power"]), -4.0 * PI / 3.0, 0.01);
    }
}

/// In a concentric tank of twice its radius, a circle's added mass is 5/3 of the fluid that it displaces, and a sphere's 5/7.
#[test]
fn an_accelerated_body_feels_its_added_mass_and_its_buoyancy() {
    for (dim, cells, shape, volume, added) in
        [(2, 96, "circle", PI / 4.0, 5.0 / 3.0), (3, 48, "sphere", PI / 6.0, 5.0 / 7.0)]
    {
        let vector = |parts: [Value; 3]| parts[..dim].to_vec();
        let center = vec![0.0; dim];
        let case = json!({
            "grid": vec![cells; dim], "size": vec![2.2; dim], "origin": vec![-1.107; dim], "viscosity": 1e-6, "time": { "dt": 0.01, "steps": 3 },
            "force": vector([json!(0), json!(-10), json!(0)]),
            "obstacles": [
                { "shape": shape, "center": center, "radius": 0.5, "motion": { "translate": vector([json!("t^2/2"), json!(0), json!(0)]) } },
                { "shape": shape, "center": center, "radius": 1, "invert": true }],
        });
        let force = summary(&case, "cpu")["obstacles"][0]["force"].take();
        println!("{force} against {}", -added * volume);
        assert_near(number(&force[0]), -added * volume, 0.06);
        assert_near(number(&force[1]), 10.0 * volume, 0.01);
    }
}

#[test]
fn a_stirred_dye_keeps_its_total_and_a_uniform_one_stays_so() {
    let sandbox = Sandbox::with(&stirred("(1 + tanh((y - 0.45)/0.03))/2", json!({ "output.snapshots.count": 6 })));
    sandbox.expect(0, "run case.json --backend cpu --out run");
    let total = |number: usize| {
        let [dye, solid] =
            ["temperature", "solid"].map(|name| sandbox.array(&format!("run/snapshots/{name}_{number:05}.npy")));
        dye.iter().zip(solid).map(|(dye, solid)| dye * (1.0 - solid)).sum::<f64>()
    };
    println!("{:?}", (1..6).map(|number| total(number) / total(0)).collect::<Vec<_>>());
    (1..6).for_each(|number| assert_near(total(number), total(0), 0.005));
    assert!(
        difference(&sandbox.array("run/snapshots/solid_00000.npy"), &sandbox.array("run/snapshots/solid_00001.npy"))
            == 1.0
    );

    // A warm corner keeps the rest away from the reference state.
    let case = stirred("0.3 + step(0.05 - x - y)", json!({ "time": { "steps": 30 }, "temperature.diffusivity": 0 }));
    for backend in BACKENDS {
        let heat = solve(&case, backend).snapshot(Field::Temperature).unwrap();
        let away = heat.positions().zip(heat.values()).filter(|([x, y, _], _)| x + y > 0.4);
        assert!(largest(away.map(|(_, value)| value - 0.3)) < 1e-5);
    }
}

#[test]
fn a_split_run_equals_the_unbroken_one_and_the_backends_agree() {
    for scheme in ["rk2", "rk3", "kim-moin"] {
        let changes = json!({ "grid": [32, 32], "time": { "scheme": scheme, "dt": 0.01, "steps": 40 }, "turbulence": {}, "stretch.y": { "fine": [0.3, 0.7], "ratio": 1.5 }, "temperature.buoyancy": [0, 1] });
        let sandbox = Sandbox::with(&stirred("x", changes));
        for backend in ["cpu", "gpu"] {
            sandbox.expect(0, &format!("run case.json --backend {backend} --out {backend}"));
        }
        sandbox.expect(0, "run case.json --backend cpu --out parts --set time.steps=23");
        sandbox.expect(0, "resume parts --backend cpu --set time.steps=40");
        assert!(
            sandbox.files("cpu/final") == sandbox.files("parts/final")
                && sandbox.text("cpu/forces.csv") == sandbox.text("parts/forces.csv"),
            "{scheme}"
        );
        for name in ["u", "temperature"] {
            let [cpu, gpu] = ["cpu", "gpu"].map(|backend| sandbox.array(&format!("{backend}/final/{name}.npy")));
            assert!(difference(&cpu, &gpu) < 2e-3, "{scheme} {name}: {}", difference(&cpu, &gpu));
        }
    }
}

#[test]
fn a_body_that_drifts_with_the_stream_passes_through_the_box_unfelt() {
    let body = circle([-0.4, 0.48], 0.2, json!({ "translate": ["t", 0] }));
    let changes = json!({ "size": [2, 1], "viscosity": 0.01, "boundaries.top": "slip", "boundaries.bottom": "slip", "initial.velocity": [1, 0], "obstacles": [body], "time.end": 3 });
    for backend in ["cpu", "gpu"] {
        let sandbox = Sandbox::with(&channel([48, 24], "1", changes.clone()));
        assert_eq!(sandbox.json(&format!("run case.json --backend {backend} --out run"))["warnings"], json!([]));
        assert!(largest(sandbox.column("run/forces.csv", "obstacle0_fx")) < 1e-3);
        assert!(largest(sandbox.array("run/final/u.npy").iter().map(|u| u - 1.0)) < 1e-4);
    }
}

#[test]
fn a_piston_drives_its_flow_out_of_an_open_tube_and_is_an_error_in_a_sealed_one() {
    let piston = json!({ "shape": "box", "min": [-2, -1], "max": [0.3, 2], "motion": { "translate": ["t^2/2", 0] } });
    let case = json!({ "grid": [48, 24], "size": [2, 1], "viscosity": 0.05, "boundaries": { "right": "outflow" }, "obstacles": [piston], "time": { "end": 1 } });
    for backend in BACKENDS {
        let leaving: Vec<f64> = values(&mut solve(&case, backend), Field::U).into_iter().skip(48).step_by(49).collect();
        assert_near(mean(&leaving), 1.0, 1e-3);
    }
    let plug = changed(piston, json!({ "min": [1, -1], "max": [1.3, 2] }));
    for changes in [json!({ "boundaries": {} }), json!({ "obstacles": [plug] })] {
        let message = Sandbox::with(&changed(case.clone(), changes)).expect(3, "run case.json --backend cpu").1;
        assert_mentions(&message, &["obstacles[0].motion", "sealed pocket"]);
    }
}

#[test]
fn bodies_that_brush_past_each_other_keep_the_flow_sound() {
    let bodies = [
        circle([0.5, 0.35], 0.15, json!({ "translate": ["t", 0] })),
        circle([1.5, 0.655], 0.15, json!({ "translate": ["-t", 0] })),
    ];
    let mut flow = solve(
        &json!({ "grid": [80, 40], "size": [2, 1], "viscosity": 0.02, "obstacles": bodies, "time": { "end": 1 } }),
        Backend::Cpu,
    );
    // The case is its own image under a half turn, but for the small offset.
    let u = values(&mut flow, Field::U);
    let turned: Vec<f64> = u.iter().rev().map(|u| -u).collect();
    assert!(
        largest(u.clone()) < 2.0 && difference(&u, &turned) < 0.2 && flow.steps() < 600,
        "{} {}",
        difference(&u, &turned),
        flow.steps()
    );
}

#[test]
fn a_frame_has_the_body_where_it_is() {
    let body = circle([0.25, 0.5], 0.15, json!({ "translate": ["t", 0] }));
    let sandbox = Sandbox::with(
        &json!({ "grid": [32, 32], "viscosity": 0.05, "obstacles": [body], "time": { "end": 0.5 }, "output": { "frames": { "count": 2, "fields": ["speed"] } } }),
    );
    sandbox.expect(0, "run case.json --backend cpu --out run");
    let frames: Vec<String> = sandbox.files("run/frames").into_keys().collect();
    let middle = |name: &String| {
        let picture = sandbox.picture(&format!("run/frames/{}", name.rsplit('/').next().unwrap()));
        mean(
            &picture
                .enumerate_pixels()
                .filter(|pixel| pixel.2.0 == [128; 3])
                .map(|(x, ..)| f64::from(x) / f64::from(picture.width()))
                .collect::<Vec<_>>(),
        )
    };
    assert!(middle(&frames[frames.len() - 1]) - middle(&frames[0]) > 0.15);
}

#[test]
fn a_motion_that_no_body_can_make_is_refused() {
    for (motion, parts) in [
        (json!({ "translate": ["x*t", 0] }), ["obstacles[0].motion.translate[0]", "use only t"]),
        (json!({ "translate": ["t"] }), ["obstacles[0].motion.translate", "2"]),
        (json!({ "rotate": "90*step(t - 0.3137)" }), ["obstacles[0].motion.rotate", "jumps at t = 0.3137"]),
        (json!({ "rotate": "sqrt(t)" }), ["obstacles[0].motion.rotate", "no finite value or speed at t = 0"]),
        (json!({ "rotate": ["t", 0, 0] }), ["obstacles[0].motion.rotate", "2D"]),
        (json!({}), ["obstacles[0].motion", "empty"]),
    ] {
        assert_mentions(&Sandbox::with(&annulus(json!({ "motion": motion }))).expect(2, "check case.json").1, &parts);
    }
}

#[test]
fn a_tank_close_to_the_sides_bears_only_its_fluid() {
    let tank = |keys: Value| {
        let body = changed(json!({ "shape": "circle", "center": [0, 0], "radius": 1, "invert": true }), keys);
        json!({ "grid": [40, 40], "size": [2.24, 2.24], "origin": [-1.12, -1.12], "viscosity": 1, "force": [0, -10], "obstacles": [body], "time": { "end": 1 } })
    };
    for keys in [json!({ "motion": { "rotate": "180/pi*t" } }), json!({ "velocity": ["-y", "x"] })] {
        for backend in ["cpu", "gpu"] {
            let found = summary(&tank(keys.clone()), backend)["obstacles"][0].take();
            assert_near(number(&found["force"][1]), -10.0 * PI, 0.005);
            // The fluid turns with it by now. Slipping on the box would take a torque of about 9.
            assert!(number(&found["torque"]).abs() < 0.01, "{found}");
        }
    }
}

/// The fluid turns as a rigid body, so `psi` is `omega (R^2 - r^2) / 2`.
#[test]
fn a_drum_has_one_vortex_and_shears_no_hidden_wall() {
    let drum = |key: &str, value: Value| {
        let drum = json!([{ "shape": "circle", "center": [0.5, 0.5], "radius": 0.4, "invert": true, "pivot": [0.5, 0.5], key: value }]);
        cavity(32, json!({ "boundaries": {}, "reynolds": 5, "obstacles": drum, "time.end": 1 }))
    };
    for backend in ["cpu", "gpu"] {
        let found = summary(&drum("velocity", json!(["0.5 - y", "x - 0.5"])), backend)["vortices"].clone();
        assert_eq!(found.as_array().unwrap().len(), 1, "{found}");
        assert_near(number(&found[0]["psi"]), 0.08, 0.01);
        assert_near(number(&found[0]["vorticity"]), 2.0, 0.01);
    }
    let found = summary(&drum("motion", json!({ "rotate": "60*t" })), "cpu");
    assert!(found["vortices"].is_null() && found["wall_shear"]["top"][0] == 0.0, "{found}");
}

#[test]
fn a_line_through_a_warm_body_stays_within_its_bounds() {
    let changes = json!({
        "boundaries": {}, "temperature": { "diffusivity": 0.005, "initial": 20 }, "time.end": 1,
        "obstacles": [{ "shape": "circle", "center": [0.5, 0.5], "radius": 0.25, "temperature": 80 }],
        "output.lines": [{ "name": "across", "from": [0, 0.5], "to": [1, 0.5] }],
    });
    let sandbox = Sandbox::with(&cavity(32, changes));
    sandbox.json("run case.json --backend cpu --frames 0 --out warm");
    assert_near(extremes(&sandbox.column("warm/lines/across.csv", "temperature"))[1], 80.0, 0.015);
}

#[test]
fn a_piston_that_is_flush_with_its_tube_pushes_the_fluid_ahead_of_it() {
    let piston = json!({ "shape": "box", "min": [-2, 0], "max": [0.3, 1], "motion": { "translate": ["t^2/2", 0] } });
    let sides = json!({ "right": "outflow", "top": "slip", "bottom": "slip" });
    let case = json!({ "grid": [48, 24], "size": [2, 1], "viscosity": 0.01, "boundaries": sides, "obstacles": [piston], "time": { "end": 1 } });
    let force = summary(&case, "cpu")["obstacles"][0]["force"].take();
    assert!((number(&force[0]) + 1.2).abs() < 0.03 && number(&force[1]).abs() < 1e-3, "{force}");
}

#[test]
fn a_tight_box_and_a_path_through_coarse_cells_are_warnings() {
    let tank = json!({ "shape": "circle", "center": [0.5, 0.5], "radius": 0.49, "invert": true, "velocity": ["0.5 - y", "x - 0.5"] });
    let fine = json!({ "fine": [0.1, 0.4], "ratio": 4 });
    for (changes, causes) in [
        (json!({ "obstacles": [tank] }), ["boundaries.left", "2 cells larger"]),
        (
            json!({ "obstacles": [circle([0.25, 0.25], 0.06, json!({ "translate": ["t/6", 0] }))], "stretch": { "x": fine, "y": fine } }),
            ["obstacles[0].motion", "stretch.x.fine"],
        ),
    ] {
        let (said, warned) = Sandbox::with(&stirred("x", changes)).expect(0, "check case.json");
        assert_mentions(&(said + &warned), &causes);
    }
}

#[test]
fn a_warm_body_that_starts_in_cold_fluid_keeps_the_temperature_within_its_bounds() {
    let body = changed(circle([0.4, 0.52], 0.15, json!({ "translate": ["t", "t/3"] })), json!({ "temperature": 1 }));
    let changes = json!({ "grid": [32, 32], "obstacles": [body], "temperature.diffusivity": 0.01, "time": { "dt": 0.002, "steps": 3 } });
    for backend in BACKENDS {
        let [least, most] = extremes(&values(&mut solve(&stirred("0", changes.clone()), backend), Field::Temperature));
        assert!(least > -0.02 && (0.99..1.02).contains(&most), "{least} to {most}");
    }
}

#[test]
fn a_moving_plate_one_cell_thick_lets_nothing_through() {
    for (angle, backend) in [(0, Backend::Cpu), (20, Backend::Gpu), (45, Backend::Cpu)] {
        let plate = json!({
            "shape": "box", "min": [-0.016, -2], "max": [0.016, 2], "rotate": angle, "translate": [0.8, 0.5],
            "motion": { "translate": ["0.1*t", 0] },
        });
        let case = json!({
            "grid": [64, 32], "size": [2, 1], "viscosity": 0.005, "obstacles": [plate], "time": { "end": 0.4 },
            "boundaries": { "left": { "type": "pressure", "pressure": 5 }, "right": "outflow", "bottom": "slip", "top": "slip" },
        });
        let u = solve(&case, backend).snapshot(Field::U).unwrap();
        let entering: f64 = u.positions().zip(u.values()).filter(|([x, ..], _)| *x == 0.0).map(|(_, u)| u / 32.0).sum();
        assert_near(entering, 0.1, 0.002);
    }
}

#[test]
fn a_moving_body_does_not_upset_the_solve_between_inflows_that_nearly_balance() {
    let case = json!({
        "grid": [34, 28], "size": [1.5, 1], "viscosity": 0.02, "precision": "f64", "time": { "steps": 3 },
        "boundaries": { "left": { "type": "inflow", "velocity": [1, 0] }, "right": { "type": "inflow", "velocity": [1.00001, 0] } },
        "obstacles": [circle([0.7, 0.5], 0.15, json!({ "translate": [0, "0.06*sin(8*t)"] }))],
    });
    for backend in BACKENDS {
        let sandbox = Sandbox::with(&case);
        let summary = sandbox.json(&format!("run case.json --backend {}", format!("{backend:?}").to_lowercase()));
        assert!(number(&summary["max_divergence"]) < 1e-4 && summary["warnings"] == json!([]), "{summary}");
    }
}

#[test]
fn a_piston_that_overlaps_its_fixed_tube_pumps_only_the_bore() {
    let tube = json!({ "shape": "box", "min": [-1, -0.0052], "max": [1, 0.0052], "invert": true });
    let piston = json!({ "shape": "box", "min": [0.008, -0.007], "max": [0.012, 0.007], "motion": { "translate": ["0.01*t", 0] } });
    let case = json!({
        "grid": [60, 24], "size": [0.03, 0.012], "origin": [0, -0.006], "viscosity": 1e-5, "obstacles": [tube, piston],
        "boundaries": { "left": "outflow", "right": "outflow" }, "time": { "end": 0.2 },
    });
    for backend in BACKENDS {
        let leaving: f64 = values(&mut solve(&case, backend), Field::U).into_iter().skip(60).step_by(61).sum();
        assert_near(leaving * 0.0005, 0.01 * 0.0104, 0.005);
    }
}

/// In water, gravity's load is millions of times the viscous one.
#[test]
fn gravity_changes_the_loads_on_free_bodies_by_archimedes_force_alone() {
    let centre = [0.0213, 0.0209];
    let wedge = json!([[0.012, 0.016], [0.03, 0.016], [0.021, 0.031]]);
    let viscometer = |rotor: Value, force: Value| {
        let drum = json!({ "shape": "circle", "center": centre, "pivot": centre, "radius": 0.02, "invert": true });
        json!({ "grid": [48, 48], "size": [0.044, 0.044], "viscosity": 1e-6, "force": force, "time": { "dt": 0.05, "steps": 20 }, "obstacles": [rotor, drum] })
    };
    let turning = json!({ "rotate": "30*t" });
    let circle = json!({ "shape": "circle", "center": centre, "pivot": centre, "radius": 0.01, "motion": turning });
    let triangle = json!({ "shape": "polygon", "points": wedge, "pivot": [0.021, 0.021], "motion": turning });
    for (rotor, area, backend) in [(circle, PI * 1e-4, "gpu"), (triangle, 1.35e-4, "cpu")] {
        let [light, heavy] = [json!(null), json!([0, -9.81])]
            .map(|force| summary(&viscometer(rotor.clone(), force), backend)["obstacles"].take());
        for (body, volume) in [(0, area), (1, -PI * 4e-4)] {
            let buoyancy = number(&heavy[body]["buoyancy"][1]);
            assert_near(buoyancy, 9.81 * volume, 1e-5);
            assert!((number(&heavy[body]["force"][1]) - buoyancy - number(&light[body]["force"][1])).abs() < 1e-10);
            let torques = [&heavy, &light].map(|found| number(&found[body]["torque"]));
            assert!((torques[0] - torques[1]).abs() < 1e-10, "{torques:?}");
        }
    }
    let on_floor = json!({ "shape": "box", "min": [0.3, 0], "max": [0.6, 0.3] });
    let slow = cavity(
        32,
        json!({ "boundaries.top.velocity": [1e-2, 0], "reynolds": 1e4, "force": [0, -9.81], "obstacles": [on_floor] }),
    );
    let found = summary(&changed(slow, json!({ "time": { "steps": 5 } })), "cpu")["obstacles"][0].take();
    assert!(found["buoyancy"].is_null() && found["force_note"].as_str().unwrap().contains("gravity"), "{found}");
}

#[test]
fn a_lid_that_spans_a_periodic_axis_has_no_seam() {
    let block = json!({ "shape": "box", "min": [0, 0.75], "max": [1, 1] });
    let outline = json!({ "shape": "polygon", "points": [[0, 0.75], [1, 0.75], [1, 1.2], [0, 1.2]] });
    for lid in [block, outline] {
        let case = json!({
            "grid": [16, 32], "viscosity": 1, "boundaries": { "left": "periodic", "right": "periodic" }, "time": { "end": 0.8 },
            "obstacles": [changed(lid, json!({ "motion": { "translate": ["t", 0] } }))],
        });
        let found = summary(&case, "cpu");
        assert_near(number(&found["obstacles"][0]["force"][0]), -1.0 / 0.75, 0.01);
        assert!(number(&found["wall_shear"]["top"][0]).abs() < 1e-3, "{found}");
    }
}

#[test]
fn long_cells_along_a_bar_do_not_thicken_it() {
    let bar = |dim: usize| {
        let [low, high, path] = [json!([0.35, 0.4, -1]), json!([0.6, 0.6, 3]), json!(["t^2", 0, 0])]
            .map(|all| all.as_array().unwrap()[..dim].to_vec());
        json!({
            "grid": &[32, 32, 4][..dim], "size": &[1, 1, 2][..dim], "viscosity": 0.02, "time": { "dt": 0.005, "steps": 10, "scheme": "rk3" },
            "boundaries": periodic(dim), "obstacles": [{ "shape": "box", "min": low, "max": high, "motion": { "translate": path } }],
        })
    };
    let [flat, deep] = [2, 3].map(|dim| number(&summary(&bar(dim), "cpu")["obstacles"][0]["force"][0]));
    assert_near(deep, 2.0 * flat, 0.01);
}
