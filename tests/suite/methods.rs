//! Schemes, convection forms, solvers and sides in every combination, and symmetry.

use crate::support::*;
use harlow::{Backend, Field};
use serde_json::{Value, json};

const CONVECTIONS: [&str; 3] = ["conservative", "advective", "upwind"];
const SOLVERS: [&str; 4] = ["fft", "multigrid", "cg", "sor"];

fn duct(changes: Value) -> Value {
    let sides = json!({ "left": { "type": "inflow", "velocity": ["1 + y*sin(t)", 0.1] }, "right": { "type": "outflow" }, "top": { "type": "slip" } });
    changed(
        json!({ "grid": [18, 11], "size": [2, 1], "reynolds": 60, "boundaries": sides, "time": { "end": 0.2 } }),
        changes,
    )
}

#[test]
fn every_scheme_runs_with_every_convection_and_solver() {
    let references = CONVECTIONS.map(|convection| {
        let fine = json!({ "precision": "f64", "convection": convection, "time.scheme": "rk3", "time.dt": 2e-4 });
        velocity(&mut solve(&duct(fine), Backend::Cpu))
    });
    for (row, scheme) in SCHEMES.into_iter().enumerate() {
        for (column, convection) in CONVECTIONS.into_iter().enumerate() {
            let case = |solver: &str| {
                duct(
                    json!({ "precision": "f64", "time.scheme": scheme, "convection": convection, "pressure.solver": solver }),
                )
            };
            let direct = velocity(&mut solve(&case("fft"), Backend::Cpu));
            let error = difference(&direct, &references[column]);
            println!("{scheme} {convection}: {error:.1e}");
            assert!(error < if scheme == "euler" { 1e-2 } else { 1e-3 }, "{scheme} {convection}: {error}");
            // On the GPU, each solver meets each form and most schemes.
            let on_gpu = (Backend::Gpu, SOLVERS[(row + column) % 4]);
            for (backend, solver) in SOLVERS[1..].iter().map(|&solver| (Backend::Cpu, solver)).chain([on_gpu]) {
                assert!(
                    difference(&velocity(&mut solve(&case(solver), backend)), &direct) < 1e-8,
                    "{scheme} {convection} {solver} {backend:?}"
                );
            }
        }
    }
}

#[test]
fn the_automatic_step_is_stable_for_every_scheme() {
    for scheme in SCHEMES {
        for convection in CONVECTIONS {
            for reynolds in [2, 800] {
                let case = cavity(
                    32,
                    json!({ "reynolds": reynolds, "convection": convection, "time": { "steps": 3000, "scheme": scheme } }),
                );
                assert!(largest(velocity(&mut solve(&case, Backend::Cpu))) < 1.0, "{scheme} {convection} {reynolds}");
            }
        }
    }
}

#[test]
fn kim_moin_is_stable_at_twenty_times_the_viscous_limit() {
    let limit = 0.5 / (0.5 * 2.0 * 32.0 * 32.0);
    let steady = velocity(&mut solve(
        &cavity(32, json!({ "reynolds": 2, "time": { "end": 2, "scheme": "rk3" } })),
        Backend::Cpu,
    ));
    for backend in BACKENDS {
        let case =
            cavity(32, json!({ "reynolds": 2, "time": { "steps": 400, "dt": 20.0 * limit, "scheme": "kim-moin" } }));
        assert!(difference(&velocity(&mut solve(&case, backend)), &steady) < 1e-5);
    }
}

#[test]
fn auto_takes_kim_moin_only_where_viscosity_limits_the_step() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.json("check cavity --grid 2048")["scheme"], "kim-moin");
    let nearest =
        |grid: &str| sandbox.json(&format!("check cavity-3d --grid {grid}"))["nearest_grid_with_fast_fft"].take();
    assert_eq!((nearest("101x127x67"), nearest("100x128x67")), (json!("100x128x67"), json!(null)));
    assert_eq!(sandbox.json("check cavity --grid 512 --re 10000")["scheme"], "rk3");
}

/// A 3D flow with one side of each kind, whose axis `a` is laid along `axes[a]`, reversed if `flips[a]`.
fn turned(axes: [usize; 3], flips: [bool; 3], scheme: &str, convection: &str) -> Value {
    let sign = |a: usize| if flips[a] { "-" } else { "" };
    let formula = |text: &str| {
        (0..3).fold(text.to_string(), |text, a| {
            text.replace(["A", "B", "C"][a], &format!("({}{})", sign(a), ["x", "y", "z"][axes[a]]))
        })
    };
    let placed = |values: [Value; 3]| {
        (0..3).map(|axis| values[axes.iter().position(|&to| to == axis).unwrap()].clone()).collect::<Value>()
    };
    let vector = |texts: [&str; 3]| placed([0, 1, 2].map(|a| json!(format!("{}({})", sign(a), formula(texts[a])))));
    let sides = [
        json!({ "type": "inflow", "velocity": vector(["1 + B*t", "0.2*cos(2*pi*C)", "0.1"]), "temperature": formula("B") }),
        json!({ "type": "outflow" }),
        json!({ "velocity": vector(["A", "0", "0.3"]) }),
        json!({ "type": "slip", "temperature": 1 }),
        json!({ "type": "periodic" }),
        json!({ "type": "periodic" }),
    ];
    json!({
        "grid": placed([json!(9), json!(7), json!(6)]), "size": placed([json!(2), json!(1.2), json!(1)]), "origin": placed([json!(-1), json!(-0.6), json!(-0.5)]),
        "viscosity": 0.05, "precision": "f64", "convection": convection, "time": { "steps": 12, "dt": 0.01, "scheme": scheme },
        "boundaries": (0..6).map(|side| (SIDES[2 * axes[side / 2] + ((side % 2) ^ usize::from(flips[side / 2]))], sides[side].clone())).collect::<Value>(),
        "force": vector(["B", "sin(2*pi*C)", "A*B"]), "initial": { "velocity": vector(["1", "A", "B"]) },
        "temperature": { "diffusivity": 0.03, "buoyancy": vector(["0", "2", "1"]) },
    })
}

#[test]
fn a_rotated_or_mirrored_case_gives_the_rotated_or_mirrored_answer() {
    for (scheme, convection) in [("rk3", "conservative"), ("kim-moin", "upwind"), ("rk2", "advective")] {
        let mut original = solve(&turned([0, 1, 2], [false; 3], scheme, convection), Backend::Cpu);
        for (axes, flips) in [
            ([0, 1, 2], [true, false, false]),
            ([1, 2, 0], [false, true, false]),
            ([2, 0, 1], [true, true, true]),
            ([1, 0, 2], [true, false, true]),
        ] {
            let mut image = solve(&turned(axes, flips, scheme, convection), Backend::Cpu);
            let sign = |a: usize| if flips[a] { -1.0 } else { 1.0 };
            let components = (0..3).map(|a| (VELOCITY[a], VELOCITY[axes[a]], sign(a)));
            for (field, turned_field, factor) in
                components.chain([Field::Pressure, Field::Temperature].map(|field| (field, field, 1.0)))
            {
                let (expected, found) = (original.snapshot(field).unwrap(), image.snapshot(turned_field).unwrap());
                let key = |point: [f64; 3]| point.map(|along| (along * 1e6).round() as i64);
                let lookup: std::collections::HashMap<_, _> =
                    expected.positions().map(key).zip(expected.values()).collect();
                let errors = errors(&found, |point| factor * lookup[&key([0, 1, 2].map(|a| sign(a) * point[axes[a]]))]);
                assert!(largest(errors) < 1e-10, "{scheme} {axes:?} {flips:?} {field:?}");
            }
        }
    }
}

#[test]
fn a_body_among_stretched_cells_is_the_same_in_a_mirror() {
    let implicit =
        |sign: f64| json!({ "shape": "implicit", "level": format!("({sign}*x - 0.05)^2 + (y - 0.2)^2 - 0.03") });
    let sharp = |sign: f64| json!({ "shape": "polygon", "points": [[-0.23 * sign, 0.03], [0.21 * sign, 0.11], [-0.17 * sign, 0.27]] });
    for body in [implicit, sharp] {
        let flow = |fine: &str, sign: f64| {
            let case = json!({
                "grid": [16, 16], "origin": [-0.5, -0.5], "stretch": { "x": { "fine": fine, "ratio": 3 } }, "viscosity": 0.1,
                "precision": "f64", "boundaries": { "top": { "velocity": [sign, 0] } }, "time": { "steps": 5, "dt": 0.002 },
                "obstacles": [body(sign)],
            });
            values(&mut solve(&case, Backend::Cpu), Field::V)
        };
        let (original, image) = (flow("low", 1.0), flow("high", -1.0));
        let mirrored = image.chunks(16).flat_map(|row| row.iter().rev());
        let error = largest(original.iter().zip(mirrored).map(|(a, b)| a - b));
        assert!(error < 1e-6 * largest(original), "{error} with {}", body(1.0));
    }
}

#[test]
fn a_vortex_leaves_through_an_outflow_and_mass_balances() {
    let swirl = "25*exp(-((x - 1)^2 + (y - 0.5)^2)/0.015)";
    let case = duct(json!({
        "grid": [128, 64], "reynolds": 2000, "time.end": 3, "initial.velocity": [format!("1 - (y - 0.5)*{swirl}"), format!("(x - 1)*{swirl}")],
        "boundaries.left.velocity": [1, 0], "boundaries.bottom.type": "slip",
    }));
    let mut simulation = start(&case, Backend::Cpu);
    assert!(largest(values(&mut simulation, Field::V)) > 1.2);
    simulation.advance_to(1.0).unwrap();
    let leaving: Vec<f64> = values(&mut simulation, Field::U).into_iter().skip(128).step_by(129).collect();
    assert!((mean(&leaving) - 1.0).abs() < 1e-5 && largest(leaving) > 1.3);
    simulation.run().unwrap();
    let left_behind = largest(values(&mut simulation, Field::V));
    assert!(left_behind < 0.012, "{left_behind}");
}

#[test]
fn the_gpu_agrees_with_the_cpu_in_3d() {
    let case = changed(
        turned([1, 2, 0], [true, false, false], "rk3", "conservative"),
        json!({ "precision": "f32", "time.steps": 50 }),
    );
    let [cpu, gpu] = BACKENDS.map(|backend| velocity(&mut solve(&case, backend)));
    assert!(difference(&cpu, &gpu) < 2e-5);
}

#[test]
fn the_automatic_step_misses_neither_a_small_force_nor_a_late_pulse() {
    let spot = json!({ "boundaries": {}, "reynolds": 1000, "force": ["50*step(0.02^2 - (x - 0.29)^2 - (y - 0.53)^2)", 0], "time.end": 0.5 });
    let pulse = json!({ "reynolds": 1000, "boundaries.top.velocity": ["step(t - 2)*step(3 - t)", 0], "time.end": 6 });
    for changes in [spot, pulse] {
        let case = cavity(48, changes);
        let exact = velocity(&mut solve(&changed(case.clone(), json!({ "time.dt": 0.001 })), Backend::Cpu));
        let size = largest(exact.clone());
        assert!(size > 0.03 && difference(&velocity(&mut solve(&case, Backend::Cpu)), &exact) < 0.02 * size, "{case}");
    }
}

#[test]
fn a_flow_is_not_steady_before_its_drive_has_begun() {
    let case = cavity(
        12,
        json!({ "reynolds": 10, "boundaries.top.velocity": ["(1 + tanh(4*(t - 20)))/2", 0], "time": { "steady": 1e-4 } }),
    );
    let mut simulation = solve(&case, Backend::Cpu);
    assert!(simulation.time() > 21.0 && largest(velocity(&mut simulation)) > 0.5);
}

/// A film of oil. Its first steps are a millionth of the wait, and the weak pushes change by less than `steady` times that.
#[test]
fn a_fluid_at_rest_waits_for_a_late_or_weak_push() {
    for (push, steady, end) in [(1.0, 1e-6, Some(60)), (1.0, 1e-6, None), (1e-3, 1e-4, Some(60))] {
        let case = json!({
            "grid": [4, 16], "size": [0.01, 0.005], "viscosity": 1e-4, "reference": { "length": 0.005, "velocity": 0.2 },
            "boundaries": { "left": "periodic", "right": "periodic", "top": "slip" },
            "force": [format!("{push}*step(t - 30)"), 0], "time": { "steady": steady, "end": end }, "precision": "f64",
        });
        let mut simulation = solve(&case, Backend::Cpu);
        assert!(simulation.time() > 30.0 && simulation.time() < 40.0, "{case}: {}", simulation.time());
        // The surface tends to g h^2 / 2 nu, at the rate nu (pi / 2h)^2.
        let (speed, rate) = (push * 0.125, 9.87);
        assert_near(largest(velocity(&mut simulation)), speed, 0.005 + steady / rate / speed);
    }
}

/// The steps are exact in binary, so the push begins just as the flow is checked, or just before.
#[test]
fn a_push_that_begins_at_a_check_is_not_missed() {
    for start in [5.0, 4.999] {
        let case = json!({
            "grid": [4, 8], "viscosity": 0.1, "boundaries": { "left": "periodic", "right": "periodic" },
            "force": [format!("t >= {start}"), 0], "time": { "steady": 1e-4, "dt": 0.015625, "end": 100 },
        });
        // Poiseuille's g h^2 / 8 nu, which the grid's two errors leave exact in the middle cells.
        assert_near(largest(velocity(&mut solve(&case, Backend::Cpu))), 1.25, 1e-3);
    }
}

#[test]
fn an_expression_is_never_evaluated_outside_the_box() {
    for cells in 40..50 {
        let case = duct(
            json!({ "grid": [cells, 4], "size": [3, 1], "initial.velocity": ["sqrt(3 - x)", 0], "time": { "steps": 0 }, "pressure.solver": "cg" }),
        );
        let [cpu, gpu] = BACKENDS.map(|backend| velocity(&mut solve(&case, backend)));
        assert!(difference(&cpu, &gpu) < 1e-3);
    }
}

#[test]
fn every_vector_width_gives_the_same() {
    let errors = harlow::internal::across_vector_widths().unwrap();
    assert!(errors.iter().all(|&(_, fraction_of_tolerance)| fraction_of_tolerance <= 1.0), "{errors:?}");
}
