//! When things go wrong, for real.

use crate::support::*;
use serde_json::json;
use std::process::Stdio;

#[test]
fn a_blow_up_is_foretold_caught_and_explained() {
    for (backend, solver) in [("cpu", "fft"), ("gpu", "fft"), ("gpu", "multigrid")] {
        let time = json!({ "steps": 100_000, "dt": 0.03, "scheme": "euler" });
        let sandbox = Sandbox::with(&cavity(
            32,
            json!({ "time": time, "pressure.solver": solver, "output.checkpoint_seconds": 1e-9 }),
        ));
        let (_, stderr) = sandbox.expect(3, &format!("run case.json --backend {backend} --out run"));
        assert_mentions(&stderr, &["warning: time.dt is 0.03, past the", "blew up by step", "near (", "lower it"]);
        let summary = sandbox.read_json("run/summary.json");
        assert!(summary["status"] == "diverged" && number(&summary["steps"]) <= 50.0, "{summary}");
        let mut last_good =
            harlow::Simulation::load(sandbox.path("run/checkpoint/latest.harlow"), &harlow::Backend::Cpu.into())
                .unwrap();
        assert!(largest(velocity(&mut last_good)) < 1e3);
    }
}

#[test]
fn an_expression_that_turns_bad_in_mid_run_is_a_blow_up() {
    for backend in ["cpu", "gpu"] {
        let sandbox = Sandbox::with(&cavity(16, json!({ "force": ["y*sqrt(1.5 - t)", 0], "time": { "steps": 5000 } })));
        assert_mentions(
            &sandbox.expect(3, &format!("run case.json --backend {backend}")).1,
            &["not finite", "expression of force[0]"],
        );
    }
}

#[test]
fn doubtful_settings_are_never_silent() {
    let sandbox = Sandbox::new();
    assert_mentions(&sandbox.expect(0, "check cavity --grid 32 --re 1e6").1, &["far too coarse", "upwind"]);
    for (words, causes) in [
        (
            "rayleigh-benard --set temperature.buoyancy=[1,0] --set temperature.initial=300 --set boundaries.bottom.temperature=301 --set boundaries.top.temperature=299",
            ["299 and 301", "temperature.reference"],
        ),
        ("channel --set force=[0,-9.81] --set boundaries.right=pressure", ["right.pressure is 0", "-9.81*(y - 0.5)"]),
        (
            "channel --set force=[0,-9.81] --set boundaries.left=pressure --set boundaries.left.pressure=1-9.81*y",
            ["zero at y = 0.5", "-9.81*(y - 0.5)"],
        ),
        (
            "heated-cavity --set force=[0,-9.81] --set boundaries.top=outflow --set boundaries.bottom=outflow",
            ["falls through", "remove it"],
        ),
        ("cylinder --set reference.velocity=30", ["reference.velocity is 30", "coefficients"]),
        ("cylinder --set output.probes=[[0.2,0.2]]", ["probes[0]", "inside a body"]),
    ] {
        assert_mentions(&sandbox.expect(0, &format!("check {words}")).1, &causes);
    }
    for backend in ["cpu", "gpu"] {
        let (stdout, stderr) = sandbox.expect(
            0,
            &format!(
                "run textbook --set pressure.max_iterations=2 --set time.steps=5 --quiet --json --backend {backend}"
            ),
        );
        assert_mentions(&stderr, &["missed its tolerance"]);
        assert_mentions(&stdout, &["\"unconverged_solves\": 5", "\"pressure_iterations\": 10"]);
    }
}

#[cfg(unix)]
#[test]
fn a_full_disk_is_exit_4_and_the_run_resumes() {
    let sandbox =
        Sandbox::with(&cavity(128, json!({ "time.end": 0.1, "output.frames": { "count": 2, "width": 200 } })));
    sandbox.json("run case.json --backend cpu --out whole");
    for blocks in [16, 250] {
        let (_, stderr) = checked(
            4,
            sandbox.limited(&format!("-f {blocks}"), "run case.json --backend cpu --out run --overwrite --quiet"),
        );
        assert_mentions(&stderr, &["cannot write", "harlow resume run"]);
        assert_eq!((stderr.lines().count(), &sandbox.read_json("run/summary.json")["status"]), (1, &json!("failed")));
        sandbox.json("resume run");
        assert!(
            sandbox.files("run/final") == sandbox.files("whole/final")
                && sandbox.files("run/frames") == sandbox.files("whole/frames")
        );
    }
}

#[test]
fn a_blocked_path_is_exit_4() {
    let sandbox = Sandbox::new();
    sandbox.write("file", "");
    assert_mentions(&sandbox.expect(4, "run textbook --out file/run").1, &["cannot write file/run"]);
    sandbox.write("run/final", "in the way");
    assert_mentions(&sandbox.expect(4, "run textbook --out run --overwrite").1, &["cannot write", "final"]);
    std::fs::remove_file(sandbox.path("run/final")).unwrap();
    assert_eq!(sandbox.json("resume run")["steps"], 200);
}

#[cfg(target_os = "linux")]
#[test]
fn a_huge_grid_is_refused_before_anything_is_allocated() {
    let sandbox = Sandbox::new();
    for grid in ["1000000", "8192"] {
        let (_, stderr) = checked(2, sandbox.limited("-v 1048576", &format!("run cavity --grid {grid}")));
        assert_mentions(&stderr, &["too large", "B of memory", "largest grid of this shape that fits is 4"]);
    }
    assert!(!sandbox.path("runs").exists());
}

#[test]
fn a_closed_pipe_is_no_panic() {
    for words in ["schema", "cases", "completions bash", "run textbook", "run textbook --json"] {
        let ((reader, writer), sandbox) = (std::io::pipe().unwrap(), Sandbox::new());
        drop(reader);
        let status = sandbox
            .command(words)
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .stdin(Stdio::null())
            .status()
            .unwrap();
        assert_eq!(status.code(), Some(0), "{words}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn without_a_driver_auto_takes_the_cpu_and_gpu_fails() {
    let sandbox = Sandbox::new();
    let run = |words: &str| {
        sandbox.command(words).env("VK_ICD_FILENAMES", "none").env("VK_DRIVER_FILES", "none").output().unwrap()
    };
    assert_mentions(&checked(0, run("run textbook")).1, &["on the CPU"]);
    assert_mentions(&checked(4, run("run textbook --backend gpu")).1, &["no GPU adapter", "--backend cpu"]);
}

#[test]
fn bad_flags_are_refused_with_the_fix() {
    let sandbox = Sandbox::new();
    for (words, causes) in [
        ("run cavity --set gravity=[0,-1]", &["gravity", "nearest is \"force\""][..]),
        ("run cavity --set initial.noise=0.1", &["initial.noise", "amplitude, seed"]),
        ("run cavty", &["cavty", "nearest is \"cavity\""][..]),
        ("run cavity --re -3", &["reynolds is -3", "positive"]),
        ("run cavity --grid 12y4", &["12y4", "256x128"]),
        ("run cavity --set time.shceme=rk3", &["time.shceme", "\"scheme\""]),
        ("run cavity --set time", &["KEY=VALUE"]),
        ("run cavity --threads 0", &["--threads is 0"]),
        ("run cavity --adapter nonesuch", &["nonesuch", "choose from"]),
        ("run cavity --grid 77 --backend gpu --set pressure.solver=fft", &["77", "75 cells"]),
        ("resume .", &["not a run folder"]),
        ("converge cavity --grids 16,32", &["three or more"]),
        ("validate nonesuch", &["no study", "cavity-100"]),
    ] {
        assert_mentions(&sandbox.expect(2, words).1, causes);
    }
    assert!(sandbox.files("").is_empty());
}

#[test]
fn a_clock_that_stops_is_a_blow_up_and_an_overfed_box_is_a_warning() {
    let sandbox = Sandbox::with(&cavity(
        8,
        json!({ "boundaries.top.velocity": ["1/(1 - t)", 0], "time": { "end": 2, "steps": 200_000 } }),
    ));
    assert_mentions(&sandbox.expect(3, "run case.json --backend cpu").1, &["blew up", "t = 1.0000"]);
    let late = json!({ "left": { "type": "inflow", "velocity": ["step(t - 2)", 0] } });
    let sandbox = Sandbox::with(&cavity(8, json!({ "boundaries": late, "time": { "dt": 0.05, "steps": 60 } })));
    assert_mentions(&sandbox.expect(0, "run case.json --backend cpu").1, &["inflows do not balance"]);
}
