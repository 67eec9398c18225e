//! A run that is stopped, however, and resumed is the unbroken run.

use crate::support::*;
use harlow::{Backend, Field, Simulation};
use serde_json::{Value, json};
use std::process::Stdio;
use std::time::Instant;

fn busy_case(changes: Value) -> Value {
    let output = json!({ "frames": { "every": 0.11, "width": 200, "overlays": ["markers"], "markers": 40 }, "snapshots": { "every": 0.25, "formats": ["npy", "vtk"] }, "probes": [[0.5, 0.5]] });
    let case = cavity(
        20,
        json!({ "boundaries.top.velocity": ["1 + sin(3*t)", 0], "temperature": { "diffusivity": 0.01, "initial": "x", "buoyancy": [0, 1] }, "output": output }),
    );
    changed(case, changes)
}

#[track_caller]
pub fn assert_same_run(sandbox: &Sandbox, whole: &str, resumed: &str) {
    // These hold seconds on the clock.
    let is_timed = |name: &str| name.ends_with(".harlow") || name == "summary.json" || name == "report.html";
    let [expected, found] = [whole, resumed]
        .map(|run| sandbox.files(run).into_iter().filter(|(name, _)| !is_timed(name)).collect::<Vec<_>>());
    assert_eq!(
        expected.iter().map(|file| &file.0).collect::<Vec<_>>(),
        found.iter().map(|file| &file.0).collect::<Vec<_>>()
    );
    expected.iter().zip(&found).for_each(|(a, b)| assert!(a == b, "{} differs", a.0));
    let untimed = |run: &str| {
        changed(
            sandbox.read_json(&format!("{run}/summary.json")),
            json!({ "seconds": 0, "solve_seconds": 0, "wall_seconds": 0, "warnings": 0, "warning_codes": 0 }),
        )
    };
    assert_eq!(untimed(whole), untimed(resumed));
}

#[test]
fn a_split_run_equals_the_unbroken_one_bit_for_bit() {
    let body = json!({
        "obstacles": [{ "shape": "circle", "center": [0.4, 0.4], "radius": 0.15 }], "time.steady": 1e-3,
        "boundaries.left": { "type": "inflow", "velocity": ["y*(1 + t)", 0] }, "boundaries.right": { "type": "outflow" },
    });
    let open = json!({
"time.scheme": "kim-moin", "reynolds": 2, "temperature.initial": "300 + x", "temperature.convection": "upwind", "temperature.diffusivity": 0.5,
"boundaries.left": { "type": "pressure", "pressure": "300*y + sin(t)" }, "boundaries.right": "outflow", "boundaries.bottom.heat_flux": "t", });
    let variants = SCHEMES.map(|scheme| json!({ "time.scheme": scheme })).into_iter().chain([
        body,
        open,
        json!({ "time.scheme": "kim-moin", "pressure.solver": "sor" }),
    ]);
    for changes in variants {
        for backend in ["cpu", "gpu"] {
            let sandbox = Sandbox::with(&busy_case(changed(changes.clone(), json!({}))));
            sandbox.json(&format!("run case.json --backend {backend} --out whole --set time.steps=45"));
            sandbox.json(&format!("run case.json --backend {backend} --out split --set time.steps=23"));
            assert_eq!(sandbox.json("resume split --set time.steps=45")["backend"], backend);
            assert_same_run(&sandbox, "whole", "split");
        }
    }
}

#[test]
fn the_thread_count_does_not_change_a_bit() {
    for (grid, solver, scheme) in [
        (json!([200, 170]), "fft", "kim-moin"),
        (json!([201, 171]), "cg", "rk3"),
        (json!([40, 30, 33]), "multigrid", "rk3"),
        (json!([36, 24, 45]), "fft", "kim-moin"),
    ] {
        let lid = &[1, 0, 0][..grid.as_array().unwrap().len()];
        let sandbox = Sandbox::with(&cavity(
            0,
            json!({ "grid": grid, "boundaries.top.velocity": lid, "pressure.solver": solver, "time": { "steps": 25, "scheme": scheme } }),
        ));
        let [one, two, five] = [1, 2, 5].map(|threads| {
            sandbox.json(&format!("run case.json --backend cpu --threads {threads} --out {threads}"));
            (sandbox.files(&format!("{threads}/final")), sandbox.text(&format!("{threads}/history.csv")))
        });
        assert!(one == two && one == five, "{solver}");
    }
}

#[test]
fn twenty_kills_at_random_moments_each_resume_to_the_same_files() {
    resume_after_kills(20, json!({ "grid": [96, 96], "time.end": 1.2 }));
}

#[test]
fn a_killed_run_with_a_moving_body_a_model_and_averages_resumes_to_the_same_files() {
    let paddle = json!({ "shape": "box", "min": [0.3, 0.44], "max": [0.7, 0.56], "pivot": [0.5, 0.5], "motion": { "rotate": "90*t" } });
    resume_after_kills(
        4,
        json!({ "grid": [48, 48], "time.end": 0.8, "obstacles": [paddle], "turbulence": {}, "output.averages": { "from": 0.1 } }),
    );
}

fn resume_after_kills(kills: usize, changes: Value) {
    // With a checkpoint after every batch, much of the time goes into writing them.
    let sandbox = Sandbox::with(&changed(busy_case(changes), json!({ "output.checkpoint_seconds": 1e-9 })));
    let started = Instant::now();
    sandbox.json("run case.json --backend cpu --out whole");
    let (duration, mut random) = (started.elapsed(), fastrand::Rng::with_seed(20));
    for kill in 0..kills {
        let run = format!("killed{kill}");
        let mut child = sandbox
            .command(&format!("run case.json --backend cpu --quiet --out {run}"))
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        let mut wait_for = |file: &str| {
            while !sandbox.path(&format!("{run}/{file}")).exists() && child.try_wait().unwrap().is_none() {}
        };
        wait_for("case.json");
        std::thread::sleep(duration.mul_f64(if kill == 0 { 0.0 } else { 0.9 * random.f64() }));
        if kill % 3 == 1 {
            wait_for("checkpoint/latest.harlow.partial");
        }
        child.kill().unwrap();
        child.wait().unwrap();
        sandbox.json(&format!("resume {run}"));
        assert_same_run(&sandbox, "whole", &run);
    }
    // As if it were killed after its last checkpoint, when the last row of the history is written again.
    sandbox.json("run case.json --backend cpu --out late");
    std::fs::remove_file(sandbox.path("late/summary.json")).unwrap();
    sandbox.json("resume late --backend cpu");
    assert_same_run(&sandbox, "whole", "late");
}

#[cfg(unix)]
#[test]
fn a_signal_leaves_a_checkpoint_and_a_second_run_is_kept_out() {
    for signal in ["-INT", "-TERM"] {
        let sandbox = Sandbox::with(&cavity(32, json!({ "time": { "wall_seconds": 600 } })));
        let child = sandbox
            .command("run case.json --backend cpu --out run")
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        while !sandbox.path("run/history.csv").exists() {
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        let intruders =
            ["run case.json --out run --overwrite", "resume run"].map(|words| sandbox.command(words).output().unwrap());
        std::process::Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())]).status().unwrap();
        assert_mentions(&checked(130, child.wait_with_output().unwrap()).1, &["harlow resume run"]);
        intruders.into_iter().for_each(|output| assert_mentions(&checked(4, output).1, &["another run"]));

        let stopped = sandbox.read_json("run/summary.json");
        assert_eq!(stopped["status"], "interrupted");
        let steps = stopped["steps"].as_u64().unwrap();
        assert_mentions(
            &sandbox.expect(0, &format!("resume run --set time.steps={}", steps + 5)).1,
            &[&format!("from step {steps}")],
        );
    }
}

#[test]
fn a_damaged_checkpoint_gives_way_to_the_previous_one_or_to_none() {
    let damages: [fn(&mut Vec<u8>); 3] =
        [|bytes| bytes.truncate(bytes.len() / 2), |bytes| *bytes.iter_mut().rev().nth(900).unwrap() ^= 1, Vec::clear];
    let sandbox = Sandbox::with(&busy_case(json!({ "output.checkpoint_seconds": 1e-9, "time.end": 0.5 })));
    for run in ["whole", "run"] {
        sandbox.json(&format!("run case.json --backend cpu --out {run}"));
    }
    let spoil = |name: &str, damage: fn(&mut Vec<u8>)| {
        let mut bytes = std::fs::read(sandbox.path(name)).unwrap();
        damage(&mut bytes);
        sandbox.write(name, bytes);
    };
    for damage in damages {
        spoil("run/checkpoint/latest.harlow", damage);
        assert_mentions(&sandbox.expect(0, "resume run").1, &["warning", "corrupted", "previous checkpoint"]);
        assert_same_run(&sandbox, "whole", "run");
    }
    spoil("run/checkpoint/latest.harlow", damages[0]);
    spoil("run/checkpoint/previous.harlow", damages[1]);
    assert_mentions(&sandbox.expect(2, "resume run").1, &["no sound checkpoint"]);
    std::fs::remove_dir_all(sandbox.path("run/checkpoint")).unwrap();
    assert_mentions(&sandbox.expect(0, "resume run").1, &["begins again"]);
    assert_same_run(&sandbox, "whole", "run");
}

#[test]
fn a_run_extends_on_another_backend_and_precision_with_its_frame_spacing() {
    let sandbox = Sandbox::with(&cavity(16, json!({ "output.frames": { "count": 2, "width": 200 } })));
    sandbox.json("run case.json --backend cpu --out whole --end 2 --frames 4");
    sandbox.json("run case.json --backend cpu --out run");
    let summary = sandbox.json("resume run --end 2 --backend gpu --precision f64");
    assert_eq!((&summary["frames"]["times"], &summary["precision"]), (&json!([0.5, 1.0, 1.5, 2.0]), &json!("f64")));
    assert!(difference(&sandbox.array("run/final/u.npy"), &sandbox.array("whole/final/u.npy")) < 1e-5);
    assert_eq!(sandbox.column("run/history.csv", "step"), sandbox.column("whole/history.csv", "step"));
    assert_mentions(&sandbox.expect(2, "resume run --set reynolds=5").1, &["reynolds", "initial.from"]);
    assert_mentions(&sandbox.expect(2, "resume run --end 1").1, &["already at t = 2"]);
}

#[test]
fn a_fine_run_starts_from_a_coarse_one() {
    let sandbox = Sandbox::with(&cavity(24, json!({ "time.end": 15 })));
    let coarse = sandbox.json("run case.json --backend cpu --out coarse");
    let fine = sandbox.json("run case.json --grid 50x60 --set initial.from=coarse --set time.steps=0");
    assert!(
        (number(&fine["vortices"][0]["psi"]) / number(&coarse["vortices"][0]["psi"]) - 1.0).abs() < 0.01
            && number(&fine["max_divergence"]) < 1e-4
    );
    assert_mentions(
        &sandbox.expect(2, "run case.json --set initial.from=coarse --set size=[2,1]").1,
        &["initial.from", "size"],
    );
}

#[test]
fn a_start_from_another_run_takes_no_temperature_from_its_bodies() {
    let changes = json!({
        "boundaries": { "left": { "temperature": 333 } }, "temperature": { "diffusivity": 1, "initial": 293 },
        "obstacles": [{ "shape": "circle", "center": [0.5, 0.5], "radius": 0.3 }], "time.end": 8,
    });
    let sandbox = Sandbox::with(&cavity(24, changes));
    sandbox.json("run case.json --backend cpu --frames 0 --out warm");
    for change in ["--grid 48", "--grid 13", "--set obstacles=[]"] {
        let words = "--backend cpu --set initial.from=warm --set time.steps=0 --overwrite --out next";
        sandbox.json(&format!("run case.json {words} {change}"));
        assert!(extremes(&sandbox.array("next/final/temperature.npy"))[0] > 332.9, "{change}");
    }
    sandbox.json("run case.json --backend cpu --set initial.from=warm --set time.steps=0 --out same");
    let [before, after] = ["warm", "same"].map(|run| sandbox.array(&format!("{run}/final/temperature.npy")));
    assert!(difference(&before, &after) < 1e-3);
}

/// The stream of the first run coasts on through two more, whose own drive would give a cell Peclet number of 0.3.
#[test]
fn a_front_in_a_coasting_stream_keeps_its_bounds() {
    let sandbox = Sandbox::with(&json!({
        "grid": [32, 4], "size": [1, 0.125], "viscosity": 1e-3, "time": { "end": 0.3 }, "output": { "frames": { "count": 0 } },
        "boundaries": { "left": "periodic", "right": "periodic", "bottom": "slip", "top": "slip" },
        "force": [1e-3, 0], "temperature": { "diffusivity": 1e-3, "initial": "step(0.2 - abs(x - 0.5))" },
    }));
    sandbox.json("run case.json --backend cpu --set initial.velocity=[2,0] --set temperature=null --out stream");
    for (from, out) in [("stream", "second"), ("second", "third")] {
        sandbox.json(&format!("run case.json --backend cpu --set initial.from={from} --out {out}"));
        let [least, most] = extremes(&sandbox.array(&format!("{out}/final/temperature.npy")));
        assert!(least > -1e-4 && (0.9..1.0001).contains(&most), "{out}: {least} to {most}");
    }
}

#[test]
fn a_drive_that_starts_over_is_a_warning() {
    let lid = |signal: &str| cavity(12, json!({ "boundaries.top.velocity": [signal, 0], "time.end": 1 }));
    for (first, second, starts_over) in
        [("sin(t)", "sin(t)", true), ("sin(t)", "sin(t+1)", false), ("sin(2*pi*t)", "sin(2*pi*t)", false)]
    {
        let sandbox = Sandbox::with(&lid(first));
        sandbox.json("run case.json --backend cpu --frames 0 --out first");
        sandbox.write("case.json", lid(second).to_string());
        let found = sandbox.json("run case.json --backend cpu --frames 0 --set initial.from=first");
        assert_eq!(found["warnings"].to_string().contains("boundaries.top starts over"), starts_over, "{second}");
    }
    let sandbox = Sandbox::with(&lid("sin(t)"));
    sandbox.json("run case.json --backend cpu --frames 0 --out first");
    sandbox.write("first/summary.json", "");
    let found = sandbox.json("run case.json --backend cpu --frames 0 --set initial.from=first");
    assert!(found["warnings"].to_string().contains("boundaries.top starts over"));
}

#[test]
fn the_level_of_the_pressure_does_not_change_a_start_from_another_run() {
    let rod = json!([{ "shape": "circle", "center": [0.8, 0.5], "radius": 0.2 }]);
    let changes = json!({
        "parameters": { "P": 0 }, "viscosity": 0.05, "obstacles": rod, "boundaries.right": { "type": "pressure", "pressure": "P" },
        "time": { "end": 2, "scheme": "kim-moin" },
    });
    let sandbox = Sandbox::with(&channel([32, 16], "6*y*(1 - y)", changes));
    let run = |words: &str| sandbox.json(&format!("run case.json --frames 0 --overwrite {words}"));
    run("--backend cpu --out zero");
    run("--backend cpu --set parameters.P=1e5 --out high");
    let warm = |words: &str| {
        run(&format!("--grid 48x24 --set time.steps=5 --out warm {words}"));
        sandbox.array("warm/final/u.npy")
    };
    let expected = warm("--backend cpu --set initial.from=zero");
    for words in [
        "--backend cpu --set initial.from=high --set parameters.P=1e5",
        "--backend gpu --set initial.from=high --set parameters.P=1e5",
        "--backend cpu --set initial.from=zero --set parameters.P=1e5",
    ] {
        assert!(difference(&warm(words), &expected) < 1e-3, "{words}");
    }
}

#[test]
fn the_files_of_format_version_1_still_open() {
    let fixtures = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/v1");
    let sandbox = Sandbox::new();
    for name in ["case.json", "history.csv", "checkpoint/latest.harlow"].into_iter().chain([
        "snapshots/times.csv",
        "snapshots/u_00000.npy",
        "snapshots/v_00000.npy",
        "snapshots/p_00000.npy",
        "snapshots/temperature_00000.npy",
        "snapshots/markers_00000.npy",
    ]) {
        sandbox.write(&format!("old/{name}"), std::fs::read(fixtures.join(name)).unwrap());
    }
    assert_eq!(sandbox.json("render old --backend cpu")["times"], json!([0.2]));
    let mut loaded = Simulation::load(fixtures.join("checkpoint/latest.harlow"), &Backend::Cpu.into()).unwrap();
    assert_eq!((loaded.time(), values(&mut loaded, Field::U)), (0.2, sandbox.array("old/snapshots/u_00000.npy")));
    for (field, name) in [(Field::Pressure, "p"), (Field::Temperature, "temperature")] {
        assert!(
            difference(&values(&mut loaded, field), &sandbox.array(&format!("old/snapshots/{name}_00000.npy"))) < 1e-6
        );
    }
    let history = sandbox.text("old/history.csv");
    assert_eq!(sandbox.json("resume old --end 0.4 --backend cpu")["frames"]["times"], json!([0.2, 0.4]));
    assert!(sandbox.text("old/history.csv").starts_with(&history[..history.rfind("\n4,").unwrap()]));
    assert_eq!(sandbox.json("run old/case.json --backend cpu --out new")["status"], "finished");
}

/// Each folder has a checkpoint after 10 steps, and the fields that the program which wrote it had after 20.
#[test]
fn a_checkpoint_of_each_version_goes_on_as_it_did_when_it_was_written() {
    let sandbox = Sandbox::new();
    // The last holds a wedge, whose sharp edge was then thickened.
    for (name, within) in [("v1/gravity", 1e-5), ("v2", 1e-5), ("v3", 0.2)] {
        let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name);
        for backend in BACKENDS {
            let mut loaded = Simulation::load(folder.join("step10.harlow"), &backend.into()).unwrap();
            loaded.step(10).unwrap();
            for (field, file) in
                [(Field::U, "u.npy"), (Field::Pressure, "p.npy"), (Field::Temperature, "temperature.npy")]
            {
                let expected = sandbox.array(folder.join(file).to_str().unwrap());
                assert!(
                    difference(&values(&mut loaded, field), &expected) < within * largest(expected),
                    "{name} {file}"
                );
            }
        }
    }
}
