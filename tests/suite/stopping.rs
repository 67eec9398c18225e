//! A run stops when it is asked to, in any phase, and keeps its warnings.

use crate::resume::assert_same_run;
use crate::support::*;
use harlow::{Backend, Simulation};
use serde_json::{Value, json};

#[test]
fn a_resumed_run_keeps_its_warnings_and_repeats_none() {
    let starved =
        cavity(16, json!({ "pressure": { "solver": "multigrid", "max_iterations": 1 }, "time": { "steps": 20 } }));
    let sandbox = Sandbox::with(&starved);
    let first = sandbox.json("run case.json --backend cpu --out run")["warnings"][0].clone();
    assert_mentions(first.as_str().unwrap(), &["by step 10 missed its tolerance"]);
    for steps in [40, 60] {
        let (stdout, stderr) =
            sandbox.expect(0, &format!("resume run --json --set time.steps={steps} --set pressure.max_iterations=500"));
        assert_eq!(serde_json::from_str::<Value>(&stdout).unwrap()["warnings"], json!([first]));
        assert_eq!(stderr.matches("missed its tolerance").count(), 1);
    }
    let loaded = Simulation::load(sandbox.path("run/checkpoint/latest.harlow"), &Backend::Cpu.into()).unwrap();
    assert_eq!(json!(loaded.warnings()), json!([first]));
}

#[test]
fn what_was_said_of_an_earlier_end_is_not_kept() {
    let sandbox = Sandbox::with(&cavity(16, json!({ "time.wall_seconds": 1e-9 })));
    assert!(sandbox.json("run case.json --backend cpu --out run")["warnings"].to_string().contains("ran out"));
    assert_eq!(sandbox.json("resume run --set time.wall_seconds=null")["warnings"], json!([]));
    let sandbox = Sandbox::with(&channel([24, 12], "1 + 0.05*(t >= 1)", json!({ "viscosity": 0.2, "time.end": 1 })));
    assert_eq!(sandbox.json("run case.json --backend cpu --out run")["warning_codes"], json!(["impulse"]));
    assert_eq!(sandbox.json("resume run --end 1.2")["warning_codes"], json!([]));
}

/// The force on a body that touches a wall depends on the level of the pressure, which changes from step to step.
#[test]
fn the_forces_within_a_batch_are_those_of_a_run_that_stops_there() {
    let bump = json!({ "shape": "circle", "center": [0.5, 0.03], "radius": 0.15 });
    let swinging =
        json!({ "shape": "circle", "center": [0.3, 0.6], "radius": 0.1, "motion": { "translate": ["t", 0] } });
    for (bodies, backend) in [(json!([bump]), "gpu"), (json!([bump, swinging]), "cpu")] {
        let sandbox =
            Sandbox::with(&cavity(32, json!({ "obstacles": bodies, "force": [0, "-t"], "time": { "steps": 10 } })));
        sandbox.json(&format!("run case.json --backend {backend} --out whole"));
        let stopped = sandbox.json(&format!("run case.json --backend {backend} --set time.steps=3"));
        assert_eq!(sandbox.column("whole/forces.csv", "obstacle0_fy")[2], stopped["obstacles"][0]["force"][1]);
    }
}

#[cfg(unix)]
mod by_signal {
    use super::*;
    use std::io::{BufRead, BufReader};
    use std::process::{Child, Command, Stdio};

    fn spawn(sandbox: &Sandbox, words: &str) -> Child {
        sandbox.command(words).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    fn signal(child: &Child, name: &str) {
        Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap();
    }

    fn make_pipe(sandbox: &Sandbox, name: &str) {
        assert!(Command::new("mkfifo").arg(sandbox.path(name)).status().unwrap().success());
    }

    /// Nothing ever writes to the pipe that it reads a field from, so this set-up has no end.
    fn endless_set_up() -> (Sandbox, &'static str) {
        let sandbox = Sandbox::with(&cavity(8, json!({})));
        sandbox.json("run case.json --backend cpu --out run");
        make_pipe(&sandbox, "u.npy");
        (sandbox, "run case.json --backend cpu --set initial.fields.u=u.npy --out run --overwrite")
    }

    #[test]
    fn a_set_up_shows_progress_and_ends_on_a_signal_or_on_wall_seconds() {
        let (sandbox, words) = endless_set_up();
        let before = sandbox.files("run");
        for name in ["INT", "TERM"] {
            let mut child = spawn(&sandbox, words);
            let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
            assert_mentions(&lines.next().unwrap(), &["setting up for"]);
            signal(&child, name);
            assert_eq!(child.wait().unwrap().code(), Some(130));
            assert_mentions(&lines.last().unwrap(), &["interrupted", "no file has changed"]);
        }
        let (_, stderr) = sandbox.expect(2, &format!("{words} --set time.wall_seconds=0.5"));
        assert_mentions(&stderr, &["time.wall_seconds is 0.5", "before the first step"]);
        assert!(sandbox.files("run") == before);
    }

    #[test]
    fn a_batch_that_signals_cut_short_changes_no_bit() {
        let ball = json!([{ "shape": "circle", "center": [0.5, 0.4], "radius": 0.1 }]);
        let output = json!({ "averages": { "from": 0.02 }, "frames": { "count": 3, "width": 200 } });
        let sandbox =
            Sandbox::with(&cavity(192, json!({ "obstacles": ball, "output": output, "time": { "steps": 300 } })));
        sandbox.json("run case.json --backend cpu --out whole");
        let (mut words, mut stops) = ("run case.json --backend cpu --out run", vec![0]);
        while stops.len() < 4 || (stops.len() < 8 && stops.iter().all(|steps| steps % 10 == 0)) {
            let mut child = spawn(&sandbox, words);
            let rows = || std::fs::read_to_string(sandbox.path("run/forces.csv")).unwrap_or_default().lines().count();
            while rows() as u64 <= 2 + stops[stops.len() - 1] && child.try_wait().unwrap().is_none() {
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
            signal(&child, "TERM");
            checked(130, child.wait_with_output().unwrap());
            stops.push(sandbox.read_json("run/summary.json")["steps"].as_u64().unwrap());
            words = "resume run";
        }
        assert!(stops.iter().any(|steps| steps % 10 != 0), "{stops:?}");
        sandbox.json("resume run");
        assert_same_run(&sandbox, "whole", "run");
    }

    /// The draft of the last field is a pipe that nothing reads, so the run cannot end by itself.
    #[test]
    fn a_run_that_is_writing_its_results_ends_on_a_signal_and_resumes() {
        let sandbox = Sandbox::with(&cavity(16, json!({ "time": { "wall_seconds": 3 } })));
        let child = spawn(&sandbox, "run case.json --backend cpu --out run");
        let wait_for = |name: &str| {
            while !sandbox.path(name).exists() {
                std::thread::sleep(std::time::Duration::from_millis(5));
            }
        };
        wait_for("run/history.csv");
        // Its first rows come before it tidies the folder.
        while sandbox.text("run/history.csv").lines().count() < 3 {}
        std::fs::create_dir(sandbox.path("run/final")).unwrap();
        make_pipe(&sandbox, "run/final/p.npy.partial");
        wait_for("run/final/v.npy");
        signal(&child, "TERM");
        assert_mentions(
            &checked(130, child.wait_with_output().unwrap()).1,
            &["after the last step", "harlow resume run"],
        );
        let steps = sandbox.read_json("run/summary.json")["steps"].clone();
        assert_eq!(sandbox.json(&format!("resume run --set time.steps={steps}"))["status"], "finished");
        assert_eq!(sandbox.array("run/final/p.npy").len(), 256);
    }
}
