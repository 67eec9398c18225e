//! The commands and the files that they write.

use crate::support::*;
use serde_json::json;

#[test]
fn a_run_writes_the_files_of_the_interface_and_its_case_repeats_it() {
    let sandbox = Sandbox::new();
    let summary = sandbox.json("run cavity --grid 24x16 --re 100 --end 1 --frames 2 --precision f64 --backend cpu");
    assert_eq!(summary, sandbox.read_json("runs/cavity/summary.json"));
    let seconds = ["setup", "stepping", "output"].map(|part| number(&summary["seconds"][part]));
    assert!(seconds.iter().all(|&part| part > 0.0) && seconds[1] == number(&summary["solve_seconds"]), "{summary}");
    assert_near(seconds.iter().sum(), number(&summary["wall_seconds"]), 1e-9);
    let keys = "status steps time backend adapter precision scheme pressure_solver projections pressure_iterations unconverged_solves max_divergence solve_seconds wall_seconds";
    assert!(
        keys.split(' ').all(|key| !summary[key].is_null()) && summary["status"] == "finished" && summary["time"] == 1.0
    );
    assert!(
        sandbox
            .text("runs/cavity/history.csv")
            .starts_with("step,time,dt,kinetic_energy,enstrophy,max_divergence,pressure_iterations\n0,")
    );
    assert_eq!(
        ["u", "v", "p"].map(|name| sandbox.array(&format!("runs/cavity/final/{name}.npy")).len()),
        [25 * 16, 24 * 17, 24 * 16]
    );
    assert!(mean(&sandbox.array("runs/cavity/final/p.npy")).abs() < 1e-14);

    sandbox.json("run runs/cavity/case.json --backend cpu");
    assert!(sandbox.files("runs/cavity/final") == sandbox.files("runs/cavity-2/final"));
}

#[test]
fn history_probes_and_lines_hold_the_exact_solution() {
    let sandbox = Sandbox::new();
    let output = r#"{"probes":[[1,2]],"lines":[{"name":"a,b/c","from":[0,1],"to":[6,1],"points":7}]}"#;
    sandbox.json(&format!("run taylor-green --grid 96 --end 1 --backend gpu --out run --set output={output}"));
    let (last, decay) = (|name: &str| *sandbox.column("run/history.csv", name).last().unwrap(), (-0.02_f64).exp());
    let pressure = (2.0_f64.cos() + 4.0_f64.cos()) * decay * decay / 4.0;
    let expected = [
        ("kinetic_energy", 0.25 * decay * decay),
        ("enstrophy", 0.5 * decay * decay),
        ("probe0_u", 1.0_f64.sin() * 2.0_f64.cos() * decay),
        ("probe0_p", pressure),
    ];
    expected.iter().for_each(|(name, value)| assert!((last(name) - value).abs() < 1e-3, "{name}"));
    let exact: Vec<f64> = (0..7).map(|x| -f64::from(x).cos() * 1.0_f64.sin() * decay).collect();
    assert!(difference(&sandbox.column("run/lines/a_b_c.csv", "v"), &exact) < 1e-4);
}

#[test]
fn the_summary_finds_the_cavitys_vortices() {
    let summary = Sandbox::new().json("run cavity --grid 128 --end 80 --frames 0 --backend cpu");
    // Botella and Peyret (1998), mirrored.
    for (vortex, (psi, center)) in
        [(-0.1189366, [0.5308, 0.5652]), (1.729717e-3, [0.8640, 0.1118]), (2.334528e-4, [0.0833, 0.0781])]
            .into_iter()
            .enumerate()
    {
        let found = &summary["vortices"][vortex];
        assert!(
            (number(&found["psi"]) / psi - 1.0).abs() < 0.04
                && difference(&[0, 1].map(|a| number(&found["center"][a])), &center) < 0.003,
            "{found}"
        );
    }
}

#[test]
fn overwrite_removes_only_what_harlow_wrote() {
    let sandbox = Sandbox::new();
    sandbox.json("run textbook --frames 3 --out run");
    let own = ["notes.txt", "plots/re_10000.png", "frames/best.png", "final/mine.npy"];
    own.iter().for_each(|name| sandbox.write(&format!("run/{name}"), "mine"));
    assert_mentions(&sandbox.expect(2, "run textbook --out run").1, &["not empty", "--overwrite"]);
    sandbox.json("run textbook --frames 1 --out run --overwrite");
    assert!(own.iter().all(|name| sandbox.text(&format!("run/{name}")) == "mine"));
    assert_eq!(sandbox.files("run/frames").len(), 2);

    sandbox.write("run/lines/line0.csv", "mine");
    let (before, with_a_line) =
        (sandbox.files("run"), r#"run textbook --out run --overwrite --set output.lines=[{"from":[0,0],"to":[1,1]}]"#);
    assert_mentions(&sandbox.expect(2, with_a_line).1, &["line0.csv was not written by Harlow"]);
    assert!(sandbox.files("run") == before, "a refusal must leave the earlier run whole");
    std::fs::remove_file(sandbox.path("run/lines/line0.csv")).unwrap();
    (0..2).for_each(|_| assert_eq!(sandbox.json(with_a_line)["status"], "finished"));

    sandbox.write("other/case.json", sandbox.text("run/case.json"));
    assert_mentions(&sandbox.expect(2, "resume other").1, &["not a run folder"]);
    assert_mentions(
        &sandbox.expect(2, "run textbook --out other --overwrite").1,
        &["case.json was not written by Harlow"],
    );
}

#[test]
fn a_name_stays_text_and_inside_runs() {
    let sandbox = Sandbox::with(&cavity(8, json!({ "name": "../../<b>@@case@@", "description": "</p><script>" })));
    sandbox.json("run case.json");
    assert!(sandbox.files("").keys().all(|name| name == "case.json" || name.starts_with("runs/_..__b___case__/")));
    let report = sandbox.text("runs/_..__b___case__/report.html");
    assert_mentions(&report, &["<h1>../../&lt;b&gt;@@case@@</h1>", "&lt;/p&gt;&lt;script&gt;"]);
}

#[test]
fn every_built_in_case_prints_checks_and_steps() {
    let sandbox = Sandbox::new();
    let list = sandbox.expect(0, "cases").0;
    assert_eq!(list.lines().count(), 19);
    for name in list.lines().filter_map(|line| line.split(' ').next()) {
        sandbox.write("copy.json", sandbox.expect(0, &format!("cases {name}")).0);
        assert_eq!(sandbox.json("check copy.json"), sandbox.json(&format!("check {name}")));
        assert_eq!(
            sandbox.json(&format!("run {name} --backend cpu --set time.steps=2 --frames 1"))["frames"]["count"],
            1
        );
    }
}

#[test]
fn the_quick_validation_passes_and_draws_its_plots() {
    let sandbox = Sandbox::new();
    let report = sandbox.json("validate --backend cpu");
    assert!(report["passed"] == true && report["checks"].as_array().unwrap().len() >= 20);
    assert!(sandbox.picture("runs/validate/plots/validate-cavity-1000_00000.png").width() > 600);
    let table = sandbox.expect(0, "validate taylor-green --backend gpu --markdown").0;
    assert_mentions(&table, &["| study | grid |", "|---|---|", "| taylor-green |", "| ok |"]);
}

#[test]
fn converge_brackets_the_exact_value_and_owns_up_to_coarse_grids() {
    let sandbox = Sandbox::new();
    let study =
        sandbox.json("converge taylor-green --grids 16,32,64 --re 5 --end 1 --precision f64 --set time.dt=0.005");
    let (energy, exact) = (&study["quantities"][0], 0.25 * (-0.8_f64).exp());
    assert!((number(&energy["order"]) - 2.0).abs() < 0.05 && (number(&energy["extrapolated"]) - exact).abs() < 1e-6);
    assert!((number(&energy["values"][2]) - exact).abs() < number(&energy["error_bar"]));
    let shear = r#"converge taylor-green --grids 4x16,4x32,4x64 --re 5 --end 1 --set time.dt=0.01 --set initial.velocity=["sin(y)",0]"#;
    assert!((number(&sandbox.json(shear)["quantities"][0]["order"]) - 2.0).abs() < 0.05);
    assert_mentions(&sandbox.expect(0, "converge cavity --grids 6,8,12 --re 3000").0, &["too coarse to extrapolate"]);
    let centred = sandbox
        .json("converge cylinder --grids 12,16,22 --re 5 --end 0.2 --set obstacles[0].center=[0.2,0.205] --out kept");
    let note = |name: &str| {
        centred["quantities"].as_array().unwrap().iter().find(|row| row["name"] == name).unwrap()["note"].to_string()
    };
    assert!(
        note("obstacle0_fy").contains("nothing beside") && !note("obstacle0_fx").contains("nothing beside"),
        "{centred}"
    );
    assert_eq!(centred, sandbox.read_json("kept/convergence.json"));
}

#[test]
fn bench_measures_both_backends_and_compares_their_fields() {
    let sandbox = Sandbox::new();
    let results = sandbox.json("bench --grid 24 --grids 32 --seconds 0");
    let rows = results["rows"].as_array().unwrap();
    assert_eq!(
        rows.iter().map(|row| row["backend"].as_str().unwrap()).collect::<Vec<_>>(),
        ["cpu", "gpu", "cpu", "gpu"]
    );
    assert!(
        number(&rows[1]["difference_from_cpu"]) < 1e-5
            && rows[1]["host_waits_per_step"] == 0.1
            && number(&rows[1]["kernel_ns"]["predict"]) > 0.0
    );
    for (row, device) in rows.iter().zip(results["devices"].as_array().unwrap()) {
        let [bytes, ns, fraction] =
            ["kernel_bytes", "kernel_ns", "kernel_bandwidth_share"].map(|key| number(&row[key]["project"]));
        assert_near(bytes, 28.0, 1e-9);
        assert_near(fraction, 1e9 * bytes / ns / number(&device["copy_bytes_per_second"]), 1e-9);
    }
    assert!(
        sandbox.path("runs/bench/bench.json").exists()
            && sandbox.picture("runs/bench/plots/bench_00000.png").width() > 600
    );
}

#[test]
fn help_completions_schema_and_devices_answer() {
    let sandbox = Sandbox::new();
    for command in ["", "run", "resume", "check", "cases", "render", "validate", "converge", "bench"] {
        assert_mentions(&sandbox.expect(0, &format!("{command} --help")).0, &["Example"]);
    }
    assert_mentions(&sandbox.expect(0, "completions bash").0, &["converge", "--overwrite"]);
    assert_mentions(&sandbox.expect(0, "schema").0, &["kim-moin", "checkpoint_seconds"]);
    assert_eq!(sandbox.json("devices")[0]["backend"], "gpu");
}

#[test]
fn the_device_test_passes_and_says_on_what() {
    let sandbox = Sandbox::new();
    let (report, adapter) = (sandbox.json("devices --test"), sandbox.json("devices")[0]["name"].clone());
    assert_eq!((&report["passed"], &report["adapter"], &report["tolerance"]), (&json!(true), &adapter, &json!(1e-4)));
    let kernels = report["kernels"].as_array().unwrap();
    assert!(kernels.iter().any(|row| row["kernel"] == "fft_solve" && number(&row["error"]) > 0.0), "{report}");
    assert!(kernels.iter().all(|row| number(&row["runs"]) > 0.0 && number(&row["error"]) <= 1e-4), "{report}");
    assert_mentions(&sandbox.expect(2, "devices --test --adapter nonesuch").1, &["nonesuch", "choose from"]);
    assert_mentions(&sandbox.expect(2, "devices --precision f64").1, &["--test"]);
}
