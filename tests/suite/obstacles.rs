//! Bodies in the flow.

use crate::support::*;
use harlow::{Backend, Field};
use image::{DynamicImage, Rgba, RgbaImage};
use serde_json::{Value, json};
use std::f64::consts::PI;

fn channel(grid: [usize; 2], obstacles: Value) -> Value {
    let sides = json!({ "left": { "type": "inflow", "velocity": ["6*y*(1 - y)", 0] }, "right": { "type": "outflow" } });
    json!({ "grid": grid, "size": [2, 1], "reynolds": 100, "boundaries": sides, "obstacles": obstacles, "time": { "end": 0.5 } })
}

fn circle(x: f64, y: f64, radius: f64) -> Value {
    json!({ "shape": "circle", "center": [x, y], "radius": radius })
}

/// A straight plate from `from` to `to`.
fn plate(from: [f64; 2], to: [f64; 2], thickness: f64) -> Value {
    let length = (to[0] - from[0]).hypot(to[1] - from[1]);
    let shifted = |end: [f64; 2]| {
        [end[0] + (to[1] - from[1]) / length * thickness, end[1] - (to[0] - from[0]) / length * thickness]
    };
    json!({ "shape": "polygon", "points": [from, to, shifted(to), shifted(from)] })
}

#[test]
fn second_order_beside_a_curved_wall() {
    // A force turns the fluid round a cylinder of radius a, at u_theta = (r - a) (b - r)^4 inside radius b.
    let (a, b, nu) = (0.171, 0.49, 0.5);
    let (r, gap) = ("max(0.01, sqrt(x^2 + y^2))", format!("max(0, {b} - sqrt(x^2 + y^2))"));
    let speed = format!("(1000*({r} - {a})*{gap}^4)");
    let slope = format!("(1000*({gap}^4 - 4*({r} - {a})*{gap}^3))");
    let curvature = format!("(1000*(12*({r} - {a})*{gap}^2 - 8*{gap}^3))");
    let turning = format!("(-{nu}*({curvature} + {slope}/{r} - {speed}/{r}^2))");
    let along_circles = |size: &str| [format!("-y/{r}*{size}"), format!("x/{r}*{size}")];
    let [coarse, fine] = [40, 120].map(|cells| {
        let case = json!({
            "grid": [cells, cells], "origin": [-0.503, -0.496], "viscosity": nu, "time": { "end": 0.03 }, "obstacles": [circle(0.0, 0.0, a)],
            "force": along_circles(&turning), "initial": { "velocity": along_circles(&speed) },
        });
        let u = solve(&case, Backend::Cpu).snapshot(Field::U).unwrap();
        let exact = |x: f64, y: f64| -y / x.hypot(y) * 1000.0 * (x.hypot(y) - a).max(0.0) * (b - x.hypot(y)).max(0.0).powi(4);
        // A face holds its mean velocity.
        let errors = errors(&u, |[x, y, _]| (0..32).map(|k| exact(x, y + (f64::from(k) - 15.5) / 32.0 / f64::from(cells))).sum::<f64>() / 32.0);
        mean(&errors.iter().map(|error| error * error).collect::<Vec<_>>()).sqrt()
    });
    let order = (coarse / fine).log(3.0);
    println!("order {order:.2}, error {fine:.1e}");
    assert!(order >= 1.8 && fine < 2e-3);
}

#[test]
fn a_body_takes_up_the_force_that_drives_a_periodic_flow() {
    let sphere = json!({ "shape": "sphere", "center": [0.05, 0.52, 0.9], "radius": 0.27 });
    for (dim, body, volume) in [(2, circle(0.9, 0.4, 0.2), PI * 0.04), (3, sphere, 4.0 / 3.0 * PI * 0.27_f64.powi(3))] {
        let (grid, force) = (&[20; 3][..dim], &[1.0, 0.5, -0.3][..dim]);
        let case = json!({ "grid": grid, "viscosity": 0.2, "boundaries": periodic(dim), "force": force, "obstacles": [body], "time": { "steady": 1e-4 } });
        let found = summary(&case, "cpu");
        for axis in 0..dim {
            assert!(
                (number(&found["obstacles"][0]["force"][axis]) / (force[axis] * (1.0 - volume)) - 1.0).abs() < 0.005,
                "{found}"
            );
        }
    }
}

#[test]
fn a_body_in_fluid_at_rest_feels_archimedes_force() {
    for changes in [
        json!({ "force": [0, -2] }),
        json!({ "temperature": { "diffusivity": 0.01, "initial": 4, "buoyancy": [0, -0.5] } }),
    ] {
        let case = changed(cavity(40, json!({ "boundaries": {}, "obstacles": [circle(0.47, 0.51, 0.2)] })), changes);
        let found = summary(&case, "cpu");
        assert!(
            (number(&found["obstacles"][0]["force"][1]) / (2.0 * PI * 0.04) - 1.0).abs() < 0.003
                && number(&found["kinetic_energy"]) < 1e-8,
            "{found}"
        );
    }
}

#[test]
fn nothing_flows_through_a_plate_one_cell_thick_at_any_angle() {
    for rise in [0.0, 0.13, 0.5, 0.99, 1.2] {
        let case = cavity(
            32,
            json!({ "obstacles": [plate([-0.1, 0.8], [1.1, 0.8 - rise], 1.05 / 32.0)], "temperature": { "diffusivity": 0.05 }, "boundaries.top.temperature": 1 }),
        );
        let mut simulation = solve(&case, Backend::Cpu);
        let below = |[x, y, _]: [f64; 3]| y < 0.8 - rise * (x + 0.1) / 1.2 - 0.08;
        let heat = simulation.snapshot(Field::Temperature).unwrap();
        assert_eq!(
            largest(heat.positions().zip(heat.values()).filter(|(point, _)| below(*point)).map(|(_, &value)| value)),
            0.0,
            "{rise}"
        );
        assert!(largest(heat.values().to_vec()) > 0.8);
    }
}

#[test]
fn the_pressure_solve_stays_cheap_at_any_resolution_with_plates_gaps_and_pockets() {
    for cells in [32, 64, 160] {
        let h = 1.0 / cells as f64;
        let ring: Vec<Value> = [[0.6, 0.3], [0.9, 0.3], [0.9, 0.7], [0.6, 0.7], [0.6, 0.3]]
            .windows(2)
            .map(|ends| plate(ends[0], ends[1], -0.07))
            .collect();
        for (name, obstacles) in [
            ("cylinder", json!([circle(0.5, 0.48, 0.12)])),
            ("plate", json!([plate([0.5, 0.2], [0.83, 0.75], 1.1 * h)])),
            ("gap", json!([circle(0.7, 0.1, 0.25), circle(0.7, 0.55 + 2.0 * h, 0.2)])),
            ("pocket", json!(ring)),
        ] {
            let found =
                summary(&changed(channel([2 * cells, cells], obstacles), json!({ "time": { "steps": 200 } })), "cpu");
            let iterations = number(&found["pressure_iterations"]) / number(&found["projections"]);
            println!("{name} at {cells}: {iterations:.2}");
            assert!(
                iterations <= 5.0 && found["unconverged_solves"] == 0 && number(&found["max_divergence"]) * h < 2e-5,
                "{name} at {cells}: {found}"
            );
        }
    }
}

#[test]
fn slivers_of_cells_do_not_shorten_the_step() {
    let steps = [0.25, 0.2507, 0.26].map(|low| {
        let block = json!([{ "shape": "box", "min": [0.5, low], "max": [0.75, low + 0.25] }]);
        solve(&channel([64, 32], block), Backend::Cpu).steps() as f64
    });
    assert!(largest(steps.map(|count| count / steps[0] - 1.0)) < 0.15, "{steps:?}");
}

#[test]
fn the_gpu_agrees_with_the_cpu_for_every_scheme_and_solver() {
    for (scheme, solver) in SCHEMES.into_iter().zip(["multigrid", "sor", "cg", "cg"]) {
        let case = changed(
            channel([30, 17], json!([circle(0.6, 0.45, 0.2)])),
            json!({ "time": { "steps": 20, "dt": 0.002, "scheme": scheme }, "pressure.solver": solver }),
        );
        let [cpu, gpu] = ["cpu", "gpu"].map(|backend| summary(&case, backend));
        assert!(
            (number(&cpu["obstacles"][0]["force"][0]) / number(&gpu["obstacles"][0]["force"][0]) - 1.0).abs() < 2e-3,
            "{scheme}"
        );
        assert!((number(&cpu["kinetic_energy"]) - number(&gpu["kinetic_energy"])).abs() < 1e-5, "{scheme}");
    }
}

#[test]
fn a_picture_of_any_kind_is_the_shape_that_it_shows() {
    let (sandbox, exact) = (Sandbox::new(), summary(&channel([64, 32], json!([circle(0.6, 0.6, 0.15)])), "cpu"));
    let drawn = |ground: [u8; 4]| {
        RgbaImage::from_fn(800, 400, |x, y| {
            Rgba(if (f64::from(x) - 239.5).hypot(f64::from(y) - 159.5) < 60.0 { [60, 0, 90, 255] } else { ground })
        })
    };
    let opaque = DynamicImage::from(drawn([255, 250, 220, 255]));
    sandbox.write("cases/body.png", "");
    let mut palette = png::Encoder::new(std::fs::File::create(sandbox.path("cases/palette.png")).unwrap(), 800, 400);
    palette.set_color(png::ColorType::Indexed);
    palette.set_palette(&[0, 0, 0, 255, 255, 255][..]);
    palette
        .write_header()
        .unwrap()
        .write_image_data(&opaque.to_luma8().pixels().map(|pixel| u8::from(pixel[0] > 127)).collect::<Vec<_>>())
        .unwrap();
    let pictures: [(&str, DynamicImage); 4] = [
        ("grey.png", opaque.to_luma8().into()),
        ("deep.png", opaque.to_rgb16().into()),
        ("photo.jpg", opaque.to_rgb8().into()),
        ("clear.png", drawn([0; 4]).into()),
    ];
    pictures.iter().for_each(|(name, picture)| picture.save(sandbox.path(&format!("cases/{name}"))).unwrap());
    for name in pictures.iter().map(|picture| picture.0).chain(["palette.png"]) {
        sandbox.write("cases/case.json", channel([64, 32], json!([{ "shape": "image", "path": name }])).to_string());
        let found = sandbox.json("run cases/case.json --backend cpu");
        let [ours, expected] =
            [&found, &exact].map(|summary| [0, 1].map(|axis| number(&summary["obstacles"][0]["force"][axis])));
        assert!(difference(&ours, &expected) < 0.01 * expected[0], "{name}: {ours:?} against {expected:?}");
    }
}

#[test]
fn bodies_that_cannot_work_are_refused() {
    for (body, causes) in [
        (json!({ "shape": "box", "min": [1, -1], "max": [1.2, 2] }), &["block the only way out", "left"][..]),
        (plate([0.5, -0.1], [1.6, 1.1], 0.033), &["block the only way out"]),
        (circle(5.0, 0.5, 0.2), &["obstacles[0]", "outside the domain"]),
        (circle(1.0, 0.5, 0.01), &["obstacles[0]", "thinner than a cell"]),
        (circle(1.0, 0.5, 9.0), &["fill the whole domain"]),
        (json!({ "shape": "image", "path": "missing.png" }), &["obstacles[0].path", "missing.png"]),
        (json!({ "shape": "circle", "center": [1, 0.5] }), &["needs radius"]),
    ] {
        let sandbox = Sandbox::with(&channel([64, 32], json!([body])));
        for command in ["check", "run"] {
            assert_mentions(&sandbox.expect(2, &format!("{command} case.json --backend cpu")).1, causes);
        }
        assert!(!sandbox.path("runs").exists());
    }
}

#[test]
fn a_probe_on_a_plate_reads_only_its_own_side() {
    let heat = json!({ "diffusivity": 0, "initial": "step(x - 0.5)" });
    let wall = json!([{ "shape": "box", "min": [0.48, -1], "max": [0.52, 2] }]);
    let sandbox = Sandbox::with(&cavity(
        26,
        json!({ "obstacles": wall, "temperature": heat, "time": { "steps": 0 }, "output.probes": [[0.48, 0.4], [0.52, 0.4]] }),
    ));
    sandbox.json("run case.json --backend cpu --out run");
    assert!(
        difference(
            &[0, 1].map(|probe| sandbox.column("run/history.csv", &format!("probe{probe}_temperature"))[0]),
            &[0.0, 1.0]
        ) < 1e-5
    );
}

#[test]
fn a_moving_wall_does_not_drag_the_body_that_hides_it() {
    let [hidden, still] = ["1", "step(abs(x - 0.5) - 0.2)"].map(|lid| {
        let block = json!([{ "shape": "box", "min": [0.26, 0.7], "max": [0.74, 1.2] }]);
        number(&summary(&cavity(24, json!({ "obstacles": block, "boundaries.top.velocity": [lid, 0] })), "cpu")["obstacles"][0]["force"][0])
    });
    assert!((hidden - still).abs() < 1e-5 && still != 0.0, "{hidden} against {still}");
}

#[test]
fn a_picture_may_reach_the_sides_of_the_box() {
    let sandbox = Sandbox::with(&crate::support::channel(
        [64, 64],
        "1",
        json!({
            "viscosity": 0.01, "obstacles": [{ "shape": "image", "path": "walls.png" }], "time.steps": 5,
        }),
    ));
    image::GrayImage::from_fn(16, 16, |_, y| image::Luma([if (4..12).contains(&y) { 255 } else { 0 }]))
        .save(sandbox.path("walls.png"))
        .unwrap();
    assert_eq!(sandbox.json("run case.json --backend cpu --out run")["warnings"], json!([]));
    let leaving: Vec<f64> = sandbox.array("run/final/u.npy").into_iter().skip(64).step_by(65).collect();
    assert_near(mean(&leaving), 0.5, 1e-4);
    assert_near(mean(&sandbox.array("run/final/solid.npy")), 0.5, 1e-6);
}

#[test]
fn a_buried_body_and_a_closed_pore_are_warnings() {
    let buried = json!([circle(0.9, 0.5, 0.15), circle(1.06, 0.5, 0.15), circle(0.98, 0.5, 0.05)]);
    let pore = json!([{ "shape": "polygon", "points": [[-1, 0.25], [0.1, 0.25], [0.1, -1], [0.2, -1], [0.2, 0.3], [-1, 0.3]] }]);
    for (bodies, causes) in
        [(buried, ["obstacles[2]", "inside other bodies"]), (pore, ["boundaries.left", "dead ends"])]
    {
        let sandbox = Sandbox::with(&changed(channel([64, 32], bodies), json!({ "time": { "steps": 5 } })));
        assert_mentions(&sandbox.expect(0, "check case.json").1, &causes);
        let found = sandbox.json("run case.json --backend cpu");
        assert_mentions(&found["warnings"].to_string(), &causes);
        assert!(number(&found["max_divergence"]) < 1e-3 && found["unconverged_solves"] == 0, "{found}");
    }
}

#[test]
fn every_scheme_keeps_its_stated_order_in_time_with_a_body() {
    let case =
        changed(channel([40, 20], json!([circle(0.6, 0.45, 0.2)])), json!({ "precision": "f64", "reynolds": 60 }));
    for scheme in SCHEMES {
        let order = crate::accuracy::order_in_time(&case, scheme, 160);
        assert!(
            order
                > match scheme {
                    "euler" => 0.9,
                    "rk3" => 2.8,
                    _ => 1.9,
                },
            "{scheme}: {order}"
        );
    }
}

/// Friction slows what buoyancy gives a face, so it must slow what pressure takes back too.
#[test]
fn layers_at_rest_round_a_body_stay_at_rest() {
    let case = json!({
        "grid": [24, 24], "viscosity": 0.01, "obstacles": [circle(0.5, 0.22, 0.21)], "time": { "dt": 0.01, "steps": 1 },
        "temperature": { "diffusivity": 0, "initial": "y", "buoyancy": [0, 1] },
    });
    for backend in BACKENDS {
        let speed = largest(velocity(&mut solve(&case, backend)));
        assert!(speed < 1e-6, "{speed}");
    }
}

/// The first solve bears the whole weight of the layers, so it ends close to what rounding allows.
#[test]
fn rounding_does_not_drive_the_pressure_solve_of_a_closed_box_along_its_free_level() {
    let block = json!([{ "shape": "box", "min": [0.28, 0.27, 0.29], "max": [0.59, 0.57, 0.59] }]);
    for trial in 0..12 {
        let case = json!({
            "grid": [13, 14, 15], "size": [1.01, 0.82, 1], "viscosity": 0.005, "obstacles": block,
            "temperature": { "diffusivity": 0.01, "initial": "1 - z", "buoyancy": [0, 0, -1] },
            "time": { "scheme": "euler", "dt": 0.02 + 1e-5 * f64::from(trial), "steps": 1 },
            "pressure": { "solver": "cg", "tolerance": 2e-7 },
        });
        let divergence = number(&summary(&case, "cpu")["max_divergence"]);
        assert!(divergence < 1e-4, "{divergence} in case {trial}");
    }
}

#[test]
fn a_pipe_as_long_as_the_box_is_open_at_its_ends() {
    let pipe = json!([{ "shape": "box", "min": [0, 0.11], "max": [2, 0.91], "invert": true }]);
    let pressures =
        json!({ "left": { "type": "pressure", "pressure": 2 }, "right": { "type": "pressure", "pressure": 0 } });
    for forcing in [
        json!({ "boundaries": pressures }),
        json!({ "boundaries": pressures, "grid": [384, 32] }),
        json!({ "boundaries": { "left": "periodic", "right": "periodic" }, "force": [1, 0] }),
    ] {
        let case = json!({ "grid": [16, 32], "size": [2, 1], "viscosity": 1, "obstacles": pipe, "time": { "end": 1 } });
        assert_near(
            mean(&values(&mut solve(&changed(case, forcing), Backend::Cpu), Field::U)),
            0.8_f64.powi(3) / 12.0,
            0.01,
        );
    }
}

#[test]
fn a_narrow_gap_between_long_cells_is_not_taken_for_a_plate() {
    let walls = json!([{ "shape": "box", "min": [-1, -1], "max": [5, 0.011] }, { "shape": "box", "min": [0, 0.051], "max": [4, 1] }]);
    let sides =
        json!({ "left": { "type": "pressure", "pressure": 4 }, "right": { "type": "pressure", "pressure": 0 } });
    let case = json!({ "grid": [32, 30], "size": [4, 0.06], "viscosity": 0.01, "boundaries": sides, "obstacles": walls, "time": { "end": 0.3 } });
    assert_near(0.06 * mean(&values(&mut solve(&case, Backend::Cpu), Field::U)), 0.04_f64.powi(3) / 0.12, 0.01);
}

#[test]
fn a_pipe_that_touches_the_sides_has_poiseuilles_flow_and_bears_all_of_its_drive() {
    let pipe = json!([{ "shape": "circle", "center": [0, 0], "radius": 1, "invert": true }]);
    let given = |pressure: f64| json!({ "type": "pressure", "pressure": pressure });
    let drives = [
        json!({ "boundaries": { "back": given(8.0), "front": given(0.0) } }),
        json!({ "boundaries": { "back": "periodic", "front": "periodic" }, "force": [0, 0, 4] }),
    ];
    for (forcing, backend) in drives.into_iter().zip(["cpu", "gpu"]) {
        let case = json!({ "grid": [32, 32, 8], "size": [2, 2, 2], "origin": [-1, -1, 0], "viscosity": 1, "obstacles": pipe, "time": { "end": 1.5 } });
        let sandbox = Sandbox::with(&changed(case, forcing));
        let found = sandbox.json(&format!("run case.json --backend {backend} --out run"));
        assert_eq!(found["warnings"], json!([]));
        assert_near(4.0 * mean(&sandbox.array("run/final/w.npy")), PI / 2.0, 0.005);
        assert_near(number(&found["obstacles"][0]["force"][2]), 8.0 * PI, 0.01);
        assert!(number(&found["wall_shear"]["top"][2]).abs() < 1e-3, "{found}");
    }
}

#[test]
fn a_tank_that_touches_the_sides_bears_the_weight_of_its_fluid() {
    for side in [2.0, 2.03, 2.1] {
        let tank = json!([{ "shape": "circle", "center": [0, 0], "radius": 1, "invert": true }]);
        let case = json!({ "grid": [40, 40], "size": [side, side], "origin": [-side / 2.0, -side / 2.0], "viscosity": 1, "force": [0, -10], "obstacles": tank, "time": { "steps": 3 } });
        assert_near(number(&summary(&case, "cpu")["obstacles"][0]["force"][1]), -10.0 * PI, 0.01);
    }
}

#[test]
fn a_line_through_a_body_has_its_temperature() {
    let rod = json!([{ "shape": "circle", "center": [0.5, 0.5], "radius": 0.3, "temperature": 300 }]);
    let line = json!([{ "name": "across", "from": [0, 0.5], "to": [1, 0.5] }]);
    let changes = json!({ "obstacles": rod, "temperature": { "diffusivity": 0.1, "initial": 293 }, "output.lines": line, "time.steps": 2 });
    let sandbox = Sandbox::with(&cavity(24, changes));
    sandbox.json("run case.json --backend cpu --frames 0 --out out");
    assert_near(sandbox.column("out/lines/across.csv", "temperature")[50], 300.0, 1e-6);
}

/// A wall with a sharp spur closes a tube, up to its top or up to a block.
#[test]
fn nothing_leaks_along_the_joint_of_a_sharp_body() {
    let wall = |top: f64| json!({ "shape": "polygon", "points": [[0.6, 0], [1.9, 0], [0.9, 0.4], [1.6, 0.5], [0.9, 0.6], [0.9, top], [0.6, top]] });
    let block = json!({ "shape": "box", "min": [0.5, 0.75], "max": [1.0, 2] });
    for obstacles in [json!([wall(1.0)]), json!([wall(0.75), block])] {
        let case = json!({
            "grid": [64, 32], "size": [2, 1], "viscosity": 0.1, "obstacles": obstacles, "time": { "end": 0.5 },
            "boundaries": { "left": { "type": "pressure", "pressure": 100 }, "right": "outflow" },
        });
        let speed = largest(values(&mut solve(&case, Backend::Cpu), Field::U));
        assert!(speed < 1e-3, "{speed}");
    }
}
