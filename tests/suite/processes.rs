//! One flow on many processes, as `mpirun` starts them.

use crate::support::*;

#[test]
fn random_cases_are_the_same_on_blocks() {
    Sandbox::new().expect(0, "validate blocks --seed 0 --count 12 --backend cpu");
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_does_not_solve_the_case_once_per_process() {
    let sandbox = Sandbox::new();
    let output =
        sandbox.command("run cavity").envs([("OMPI_COMM_WORLD_RANK", "0"), ("OMPI_COMM_WORLD_SIZE", "2")]).output();
    assert_mentions(&checked(2, output.unwrap()).1, &["without MPI", "--features mpi"]);
    assert!(!sandbox.path("runs").exists());
}

#[cfg(all(feature = "mpi", target_os = "linux"))]
mod launched {
    use crate::resume::assert_same_run;
    use crate::support::*;
    use serde_json::{Value, json};
    use std::process::{Child, Command, Stdio};
    use std::time::Duration;

    /// `-q` keeps the launcher's own notes out.
    fn start(sandbox: &Sandbox, count: usize, words: &str) -> Child {
        let settings = ["mpi_yield_when_idle 0", "odls_base_sigkill_timeout 0", "btl self,vader", "pml ob1"];
        let flags = format!("-q --oversubscribe --bind-to none -n {count} --mca {}", settings.join(" --mca "));
        let mut command = Command::new("mpirun");
        command
            .args(flags.split(' '))
            .arg(env!("CARGO_BIN_EXE_harlow"))
            .args(words.split(' '))
            .current_dir(sandbox.path(""));
        command.envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")]);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    fn expect(sandbox: &Sandbox, count: usize, code: i32, words: &str) -> (String, String) {
        checked(code, start(sandbox, count, words).wait_with_output().unwrap())
    }

    fn wait_until(launcher: &mut Child, is_time: impl Fn() -> bool) {
        while !is_time() && launcher.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    fn workers(launcher: u32) -> Vec<String> {
        let listed = Command::new("pgrep").args(["-P", &launcher.to_string()]).output().unwrap().stdout;
        String::from_utf8(listed).unwrap().lines().map(String::from).collect()
    }

    fn signal(name: &str, process: &str) -> bool {
        Command::new("sh").args(["-c", &format!("kill -{name} {process}")]).status().unwrap().success()
    }

    fn with_every_feature() -> Value {
        let paddle = json!({ "shape": "box", "min": [1.1, 0.3], "max": [1.3, 0.62], "motion": { "translate": [0, "0.2*sin(6*t)"] } });
        json!({
            "grid": [50, 27], "size": [2, 1], "viscosity": 0.02, "precision": "f64", "stretch": { "y": { "fine": "both", "ratio": 1.3 } },
            "boundaries": { "left": { "type": "inflow", "velocity": [1, 0], "temperature": 0 }, "right": "outflow", "top": "outflow" },
            "obstacles": [paddle, { "shape": "circle", "center": [0.5, 0.48], "radius": 0.17, "temperature": 1 }],
            "temperature": { "diffusivity": 0.02, "buoyancy": [0, 1] }, "turbulence": {}, "initial": { "noise": { "amplitude": 0.05 } },
            "time": { "end": 0.05, "scheme": "kim-moin" },
            "output": {
                "averages": { "from": 0.02 }, "probes": [[0.8, 0.5]], "lines": [{ "name": "wake", "from": [1.6, 0], "to": [1.6, 1] }],
                "frames": { "count": 2, "overlays": ["markers", "streamlines"], "markers": 50 },
                "snapshots": { "count": 1, "formats": ["npy", "vtk"] },
            },
        })
    }

    #[test]
    fn a_view_has_no_seams_and_a_block_may_lie_outside_its_window() {
        let frames =
            json!({ "count": 1, "width": 320, "view": { "color": "pressure" }, "window": { "max": [1, 1, 1.3] } });
        let sandbox = Sandbox::with(&json!({
            "grid": [14, 14, 29], "size": [1, 1, 2], "viscosity": 0.01, "precision": "f64", "force": [0, 0, -1], "time": { "steps": 1 },
            "stretch": { "z": { "fine": "low", "ratio": 1.5 } }, "initial": { "noise": { "amplitude": 1 } }, "output": { "frames": frames },
        }));
        sandbox.json("run case.json --backend cpu --out one");
        expect(&sandbox, 4, 0, "run case.json --backend cpu --out four");
        assert_like_folders(&sandbox, ["one", "four"], 1e-8);
    }

    #[track_caller]
    fn assert_close(name: &str, one: &[f64], other: &[f64], fraction: f64) {
        let gap = difference(one, other);
        assert!(gap <= fraction * largest(one.iter().copied()).max(1.0), "{name} differs by {gap}");
    }

    fn assert_like_folders(sandbox: &Sandbox, runs: [&str; 2], fraction: f64) {
        let [ones, others] = runs.map(|run| sandbox.files(run));
        assert!(ones.keys().eq(others.keys()), "{:?}", others.keys());
        for (name, bytes) in &ones {
            let paths = runs.map(|run| format!("{run}/{name}"));
            match name.rsplit('.').next().unwrap() {
                "npy" => assert_close(name, &sandbox.array(&paths[0]), &sandbox.array(&paths[1]), fraction),
                "csv" => {
                    let header = sandbox.text(&paths[0]).lines().next().unwrap().to_owned();
                    for column in header.split(',').filter(|&column| column != "pressure_iterations") {
                        assert_close(
                            column,
                            &sandbox.column(&paths[0], column),
                            &sandbox.column(&paths[1], column),
                            10.0 * fraction,
                        );
                    }
                }
                "png" if !name.starts_with("plots") => {
                    let [one, other] = paths.map(|path| sandbox.picture(&path));
                    let unlike = one.iter().zip(other.iter()).filter(|(one, other)| one.abs_diff(**other) > 2).count();
                    assert!(one.dimensions() == other.dimensions() && unlike < one.len() / 1000, "{name}: {unlike}");
                }
                "vtr" | "vti" => assert!(bytes.len().abs_diff(others[name].len()) < 4, "{name}"),
                _ => {}
            }
        }
    }

    #[test]
    fn the_run_folder_is_that_of_one_process_and_resumes_on_any_number() {
        let sandbox = Sandbox::with(&with_every_feature());
        let alone = sandbox.json("run case.json --backend cpu --out alone");
        let shared: Value =
            serde_json::from_str(&expect(&sandbox, 3, 0, "run case.json --backend cpu --out shared --json").0).unwrap();
        assert_eq!(
            (&alone["ranks"], &shared["ranks"], &alone["warnings"]),
            (&json!(1), &json!(3), &shared["warnings"])
        );
        assert_near(number(&shared["obstacles"][1]["volume"]), number(&alone["obstacles"][1]["volume"]), 1e-12);
        assert_like_folders(&sandbox, ["alone", "shared"], 1e-8);

        expect(&sandbox, 4, 0, "resume alone --end 0.06");
        sandbox.json("resume shared --end 0.06");
        assert_like_folders(&sandbox, ["alone", "shared"], 1e-8);

        let finer = "run case.json --backend cpu --grid 60x33 --set initial.from=alone --set time.steps=3 --out";
        sandbox.json(&format!("{finer} finer"));
        expect(&sandbox, 2, 0, &format!("{finer} finer-shared"));
        assert_like_folders(&sandbox, ["finer", "finer-shared"], 1e-8);
    }

    #[test]
    fn shaders_on_two_processes_agree_with_the_cpu_on_one() {
        let sandbox = Sandbox::with(&cavity(24, json!({ "time": { "steps": 20, "scheme": "kim-moin" } })));
        let cpu = sandbox.json("run case.json --backend cpu --out cpu");
        expect(&sandbox, 2, 0, "run case.json --backend gpu --out gpu");
        assert_close("u", &sandbox.array("cpu/final/u.npy"), &sandbox.array("gpu/final/u.npy"), 1e-5);
        assert_near(
            number(&sandbox.read_json("gpu/summary.json")["vortices"][0]["psi"]),
            number(&cpu["vortices"][0]["psi"]),
            1e-4,
        );
    }

    #[test]
    fn twenty_kills_of_a_random_process_lose_nothing() {
        let changes = json!({ "time": { "steps": 1000, "scheme": "kim-moin" }, "output": { "checkpoint_seconds": 1e-9, "averages": {} } });
        let (sandbox, mut random) = (Sandbox::with(&cavity(48, changes)), fastrand::Rng::with_seed(18));
        expect(&sandbox, 3, 0, "run case.json --backend cpu --out whole");
        let written =
            |run: &str| std::fs::metadata(sandbox.path(&format!("{run}/history.csv"))).map_or(0, |file| file.len());
        for kill in 0..20 {
            let mut launcher =
                start(&sandbox, 3, if kill == 0 { "run case.json --backend cpu --out run" } else { "resume run" });
            let (id, until) =
                (launcher.id(), (written("whole") as f64 * (kill as f64 + 1.0 + random.f64()) / 40.0) as u64);
            wait_until(&mut launcher, || written("run") > until && workers(id).len() == 3);
            assert!(signal("KILL", &random.choice(workers(id)).unwrap()));
            assert!(!launcher.wait_with_output().unwrap().status.success());
            // The launcher may end before the process that holds the folder's lock.
            std::fs::File::open(sandbox.path("run/.harlow")).unwrap().lock().unwrap();
        }
        expect(&sandbox, 3, 0, "resume run");
        assert_same_run(&sandbox, "whole", "run");
    }

    #[test]
    fn sigterm_to_any_process_gives_a_checkpoint() {
        let sandbox = Sandbox::with(&cavity(32, json!({ "time": { "wall_seconds": 600 } })));
        let mut launcher = start(&sandbox, 2, "run case.json --backend cpu --out run");
        wait_until(&mut launcher, || sandbox.path("run/history.csv").exists());
        assert!(signal("TERM", &workers(launcher.id())[1]));
        assert_mentions(&checked(130, launcher.wait_with_output().unwrap()).1, &["harlow resume run"]);
        let steps = sandbox.read_json("run/summary.json")["steps"].as_u64().unwrap();
        assert_mentions(
            &sandbox.expect(0, &format!("resume run --set time.steps={}", steps + 5)).1,
            &[&format!("from step {steps}")],
        );
    }

    #[test]
    fn a_failure_on_any_process_ends_all_with_one_message() {
        let sandbox = Sandbox::with(&cavity(16, json!({})));
        let last_block_only =
            json!([{ "shape": "circle", "center": [0.5, 0.85], "radius": 0.1, "temperature": "sqrt(0.87 - y)" }]);
        sandbox.write(
            "hot.json",
            cavity(32, json!({ "obstacles": last_block_only, "temperature.diffusivity": 1 })).to_string(),
        );
        sandbox.write("file", "");
        for (count, code, words, message) in [
            (5, 2, "run case.json", "start at most 4"),
            (2, 2, "run hot.json", "not finite"),
            (2, 2, "cases", "without mpirun"),
            (2, 2, "run --no-such-flag", "--no-such-flag"),
            (3, 3, "run case.json --backend cpu --end 500 --set time.dt=0.5", "blew up"),
            (2, 4, "run case.json --backend cpu --out file/run", "cannot write"),
        ] {
            let stderr = expect(&sandbox, count, code, words).1;
            assert!(stderr.contains(message) && stderr.matches("error:").count() == 1, "{stderr}");
        }
    }

    #[test]
    fn the_benchmark_counts_messages_and_bytes() {
        let sandbox = Sandbox::with(&cavity(32, json!({ "time.scheme": "rk3" })));
        let printed =
            expect(&sandbox, 2, 0, "bench case.json --grids 64 --solvers fft --backend cpu --seconds 0 --json").0;
        let row = serde_json::from_str::<Value>(&printed).unwrap()["rows"][0].take();
        // Each of three stages: three halos, and the line solve's notes there and back. The rest is for the controls.
        assert!((15.0..16.0).contains(&number(&row["messages_per_step"])), "{row}");
        let rows_of_values = number(&row["message_bytes_per_step"]) / (3.0 * 4.0 * 80.0);
        assert!((6.0..9.0).contains(&rows_of_values), "{row}");
    }
}
