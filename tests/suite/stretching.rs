//! Stretched grids. Their orders of convergence are in `accuracy`.

use crate::support::*;
use harlow::{Backend, Field};
use serde_json::{Value, json};

fn on_all_axes(dim: usize, fine: Value, ratio: f64) -> Value {
    ["x", "y", "z"][..dim].iter().map(|&axis| (axis, json!({ "fine": fine, "ratio": ratio }))).collect()
}

fn widths(faces: &[f64]) -> Vec<f64> {
    faces.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

#[test]
fn the_faces_are_as_asked_and_a_finer_grid_refines_the_same_mapping() {
    let stretch = json!({
        "x": { "fine": [-1, 1], "spacing": 0.1 }, "y": { "fine": "both", "ratio": 5 }, "z": { "faces": [0, 0.2, 0.43, 0.7, 1] },
    });
    let sandbox = Sandbox::with(&json!({
        "grid": [60, 32, 4], "size": [12, 1, 1], "origin": [-4, 0, 0], "viscosity": 1, "stretch": stretch, "time": { "steps": 1 },
    }));
    sandbox.expect(0, "run case.json --out coarse");
    sandbox.expect(0, "run case.json --out fine --grid 120x64x8");
    let [x, y, z] = ["x", "y", "z"].map(|axis| {
        let [coarse, fine] = ["coarse", "fine"].map(|run| sandbox.array(&format!("{run}/final/{axis}.npy")));
        assert!(difference(&coarse, &fine.into_iter().step_by(2).collect::<Vec<_>>()) < 1e-9, "{axis}");
        coarse
    });
    let within: Vec<f64> = x.iter().copied().filter(|face| face.abs() <= 1.0).collect();
    assert!(within.len() >= 20 && difference(&widths(&within), &vec![0.1; within.len() - 1]) < 1e-9);
    assert_eq!((x[0], x[60].round()), (-4.0, 8.0));
    let steepness = 5_f64.sqrt().acosh();
    let tanh =
        (0..=32).map(|face| (1.0 + (steepness * (f64::from(face) / 16.0 - 1.0)).tanh() / steepness.tanh()) / 2.0);
    assert!(difference(&y, &tanh.collect::<Vec<_>>()) < 1e-12 && difference(&z, &[0.0, 0.2, 0.43, 0.7, 1.0]) < 1e-12);
}

#[test]
fn check_describes_the_cells_and_says_what_cannot_be_had() {
    let sandbox = Sandbox::with(&cavity(16, json!({ "stretch.y": { "fine": "low", "ratio": 50 } })));
    let (out, err) = sandbox.expect(0, "check case.json");
    assert_mentions(&(out + &err), &["stretch.y", "1.2", "cells"]);
    for (setting, parts) in [
        (r#"stretch.y={"fine":[0.2,0.8],"spacing":0.01}"#, &["stretch.y.spacing", "0.01", "cells"][..]),
        (r#"stretch.y={"faces":[0,0.5,1]}"#, &["stretch.y.faces", "2 cells"]),
        (r#"stretch.y={"fine":[0.5,3],"ratio":2}"#, &["stretch.y.fine", "between"]),
        (r#"stretch.z={"fine":"low","ratio":2}"#, &["stretch.z", "2D"]),
        ("stretch.y.ratio=0.5", &["stretch.y.ratio", "0.5"]),
        ("stretch.y.fine=bottom", &["stretch.y.fine", "bottom"]),
        (r#"output.frames.window={"min":[0.5,0],"max":[0.2,1]}"#, &["output.frames.window", "0.2"]),
    ] {
        assert_mentions(&sandbox.expect(2, &format!("check case.json --set {setting}")).1, parts);
    }
}

#[test]
fn at_a_ratio_of_100_single_precision_follows_double_on_both_backends() {
    for (grid, solver) in [(&[48, 40][..], "fft"), (&[48, 40], "cg"), (&[48, 40], "multigrid"), (&[20, 24, 16], "fft")]
    {
        let lid = [1, 0, 0][..grid.len()].to_vec();
        let case = cavity(
            4,
            json!({
                "grid": grid, "reynolds": 100, "stretch": on_all_axes(grid.len(), json!("both"), 100.0), "pressure.solver": solver,
                "boundaries.top.velocity": lid, "time": { "steps": 60, "dt": 4e-4, "scheme": "kim-moin" },
            }),
        );
        let exact = velocity(&mut solve(&changed(case.clone(), json!({ "precision": "f64" })), Backend::Cpu));
        for backend in BACKENDS {
            let error = difference(&velocity(&mut solve(&case, backend)), &exact);
            println!("{grid:?} {solver} {backend:?}: {error:.1e}");
            assert!(error < 1e-4 && largest(exact.clone()) > 0.5);
        }
    }
}

#[test]
fn a_faint_viscosity_keeps_its_digits_in_the_line_solves() {
    let case = json!({
        "grid": [24, 24], "viscosity": 1e-9, "stretch": on_all_axes(2, json!("both"), 3.0), "boundaries": periodic(2),
        "force": ["sin(2*pi*y)", 0], "time": { "steps": 10, "dt": 1e-3, "scheme": "kim-moin" },
    });
    for backend in BACKENDS {
        let u = solve(&case, backend).snapshot(Field::U).unwrap();
        assert!(largest(errors(&u, |[_, y, _]| 0.01 * (std::f64::consts::TAU * y).sin())) < 1e-7);
    }
}

#[test]
fn the_thinnest_cells_do_not_set_the_step_of_a_channel() {
    for scheme in ["rk3", "kim-moin"] {
        let case = json!({
            "grid": [8, 64], "size": [1, 2], "origin": [0, -1], "viscosity": 0.02, "force": [0.04, 0],
            "stretch": { "y": { "fine": "both", "ratio": 200 } }, "boundaries": { "left": "periodic", "right": "periodic" },
            "time": { "end": 200, "scheme": scheme },
        });
        for backend in BACKENDS {
            let mut flow = solve(&case, backend);
            // Explicit diffusion would take eight million.
            assert!(flow.steps() < 4000, "{scheme}: {}", flow.steps());
            assert!(largest(errors(&flow.snapshot(Field::U).unwrap(), |[_, y, _]| 1.0 - y * y)) < 4e-3, "{scheme}");
        }
    }
}

#[test]
fn means_probes_and_windows_know_where_the_cells_are() {
    let frames = json!({
        "count": 1, "fields": ["u"], "bare": true, "width": 40, "colormap": "gray", "range": [0.5, 0.7],
        "window": { "min": [0.1, 0.5], "max": [0.2, 0.7] },
    });
    let sandbox = Sandbox::with(&json!({
        "grid": [12, 40], "viscosity": 0, "stretch": on_all_axes(2, json!("low"), 4.0), "initial": { "velocity": ["y", 0] },
        "boundaries": { "left": "periodic", "right": "periodic", "bottom": "slip", "top": "slip" }, "time": { "steps": 1 },
        "output": { "frames": frames, "probes": [[0.3, 0.61]] },
    }));
    sandbox.expect(0, "run case.json --set stretch=null --out even");
    let even = sandbox.picture("even/frames/u_00000.png");
    assert!(even.dimensions() == (40, 80) && even.get_pixel(0, 0)[0] > 250 && even.get_pixel(0, 79)[0] < 10);
    for backend in ["cpu", "gpu"] {
        let summary = sandbox.json(&format!("run case.json --backend {backend} --out {backend}"));
        assert_near(number(&summary["kinetic_energy"]), 1.0 / 6.0, 1e-3);
        assert_near(sandbox.column(&format!("{backend}/history.csv"), "probe0_u")[1], 0.61, 1e-5);
        let picture = sandbox.picture(&format!("{backend}/frames/u_00000.png"));
        assert!(picture.iter().zip(even.iter()).take(3 * 40 * 77).skip(3 * 40 * 3).all(|(a, b)| a.abs_diff(*b) <= 2));
    }
}

#[test]
fn a_run_resumes_bit_for_bit_and_starts_another_on_an_unlike_grid() {
    let stretch = on_all_axes(2, json!("both"), 4.0);
    let sandbox = Sandbox::with(&cavity(32, json!({ "reynolds": 100, "stretch": stretch, "time": { "steps": 400 } })));
    sandbox.expect(0, "run case.json --out whole");
    sandbox.expect(0, "run case.json --out parts --set time.steps=170");
    sandbox.expect(0, "resume parts --set time.steps=400");
    assert_eq!(sandbox.files("whole/final"), sandbox.files("parts/final"));
    let moved = sandbox.json("run case.json --set stretch=null --set initial.from=whole --set time.steps=1 --grid 90");
    let psi = |summary: &Value| number(&summary["vortices"][0]["psi"]);
    assert_near(psi(&moved), psi(&sandbox.read_json("whole/summary.json")), 0.01);
}

/// The trial step that finds the first pressure, and the step's control, both keep a velocity in the spare arrays.
#[test]
fn a_direct_solve_that_needs_working_space_spoils_no_other_array() {
    let fine = json!({ "fine": "both", "ratio": 2 });
    for changes in [
        json!({ "grid": [16, 12], "stretch": { "x": fine, "y": fine } }),
        json!({ "grid": [2304, 4], "size": [200, 1] }),
    ] {
        let case = json!({ "viscosity": 0.1, "boundaries": periodic(2), "force": [1, 0], "initial": { "velocity": [3, 0] }, "time": { "scheme": "kim-moin", "dt": 0.01, "end": 0.1 } });
        assert_near(mean(&values(&mut solve(&changed(case, changes), Backend::Gpu), Field::U)), 3.1, 1e-5);
    }
}
