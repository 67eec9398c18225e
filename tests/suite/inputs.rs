//! No run destroys what it was given, or what an earlier one left, before it can do without that.

use crate::support::*;
use harlow::{Backend, Field, Simulation};
use serde_json::{Value, json};

/// A bar through the plane z = 0, with this width.
fn bar(width: f64) -> String {
    let vertex = |corner: usize| {
        let [x, y, z] = [0, 1, 2].map(|axis| if corner >> axis & 1 == 1 { 0.5 } else { -0.5 });
        format!("v {} {} {z}\n", x * width, y * 0.2)
    };
    (0..8).map(vertex).collect::<String>() + "f 1 3 4 2\nf 5 6 8 7\nf 1 2 6 5\nf 3 7 8 4\nf 1 5 7 3\nf 2 4 8 6\n"
}

fn with_bars(paths: &[&str]) -> Value {
    let body =
        |(number, path)| json!({ "shape": "mesh", "path": path, "translate": [0.5, 0.3 + 0.4 * f64::from(number)] });
    let bodies: Vec<Value> = (0..).zip(paths).map(body).collect();
    cavity(24, json!({ "obstacles": bodies, "time": { "steps": 5 } }))
}

fn volumes(summary: &Value) -> Vec<f64> {
    let rounded = |body: &Value| (100.0 * number(&body["volume"])).round() / 100.0;
    summary["obstacles"].as_array().unwrap().iter().map(rounded).collect()
}

#[test]
fn a_run_may_start_from_the_fields_that_it_overwrites() {
    let sandbox = Sandbox::with(&cavity(16, json!({})));
    sandbox.json("run case.json --backend cpu --out g");
    let again = "run case.json --backend cpu --set initial.fields.u=g/final/u.npy --set initial.fields.v=g/final/v.npy";
    sandbox.json(&format!("{again} --out beside"));
    let start = sandbox.files("g/final");
    sandbox.json(&format!("{again} --out g --overwrite"));
    let end = sandbox.files("beside/final");
    assert!(sandbox.files("g/final") == end && end != start && sandbox.files("g/initial")["u.npy"] == start["u.npy"]);

    // Its case still repeats it, and a run that is killed before its first checkpoint begins again.
    sandbox.json("run g --backend cpu --out g --overwrite");
    assert!(sandbox.files("g/final") == end);
    std::fs::remove_dir_all(sandbox.path("g/checkpoint")).unwrap();
    sandbox.json("resume g");
    assert!(sandbox.files("g/final") == end);
    sandbox.json("run case.json --backend cpu --out g --overwrite");
    assert!(sandbox.files("g/initial").is_empty());
}

#[test]
fn a_command_that_cannot_start_leaves_the_earlier_results() {
    let sandbox = Sandbox::with(&cavity(16, json!({})));
    for run in ["g", "torn"] {
        sandbox.json(&format!("run case.json --backend cpu --out {run}"));
    }
    sandbox.write("torn/final/v.npy", "torn");
    let before = sandbox.files("g");
    for command in ["run case.json", "converge case.json --grids 8,12,16"] {
        let (_, stderr) =
            sandbox.expect(2, &format!("{command} --backend cpu --set initial.from=torn --out g --overwrite"));
        assert!(stderr.contains("v.npy") && sandbox.files("g") == before, "{command}: {stderr}");
    }
}

#[test]
fn meshes_that_change_places_in_a_runs_case_stay_themselves() {
    let sandbox = Sandbox::with(&with_bars(&["narrow.obj", "wide.obj"]));
    [("narrow.obj", 0.2), ("wide.obj", 0.5)].iter().for_each(|(name, width)| sandbox.write(name, bar(*width)));
    assert_eq!(volumes(&sandbox.json("run case.json --backend cpu --out run")), [0.04, 0.1]);
    let mut case = sandbox.read_json("run/case.json");
    case["obstacles"].as_array_mut().unwrap().reverse();
    sandbox.write("run/case.json", case.to_string());
    assert_eq!(volumes(&sandbox.json("run run/case.json --backend cpu --out run --overwrite")), [0.1, 0.04]);
    assert_eq!(volumes(&sandbox.json("resume run --set time.steps=9")), [0.1, 0.04]);

    // A copy that has changed is not the run's body, and one that is lost comes back from the checkpoint.
    sandbox.write("run/geometry/obstacle0.obj", bar(0.3));
    assert_mentions(&sandbox.expect(2, "resume run --set time.steps=12").1, &["obstacles[1].path", "not the body"]);
    std::fs::remove_dir_all(sandbox.path("run/geometry")).unwrap();
    assert_eq!(volumes(&sandbox.json("resume run --set time.steps=12")), [0.1, 0.04]);
    assert_eq!(volumes(&sandbox.json("check run")), [0.1, 0.04]);
}

#[test]
fn a_copy_replaces_only_harlows_own_copies() {
    let sandbox = Sandbox::with(&with_bars(&["part.obj", "part.obj"]));
    sandbox.write("mine/geometry/obstacle0.obj", "mine");
    let run = |width: f64| {
        sandbox.write("part.obj", bar(width));
        sandbox.json("run case.json --backend cpu --out mine --overwrite");
        assert_eq!(volumes(&sandbox.json("check mine")), [width / 5.0; 2]);
        assert_eq!(sandbox.text("mine/geometry/obstacle0.obj"), "mine");
        sandbox.files("mine/geometry").into_keys().collect::<Vec<_>>()
    };
    for width in [0.2, 0.5] {
        assert_eq!(run(width), ["obstacle0-2.obj", "obstacle0.obj"]);
    }
    sandbox.write("mine/geometry/obstacle0-2.obj", "edited");
    assert_eq!(run(0.4).len(), 3);
    sandbox.json("run textbook --backend cpu --out mine --overwrite");
    assert!(sandbox.files("mine/geometry").into_values().eq([b"edited".to_vec(), b"mine".to_vec()]));
}

#[test]
fn a_saved_simulation_loads_after_its_mesh_has_changed_or_gone() {
    let sandbox = Sandbox::new();
    sandbox.write("part.obj", bar(0.2));
    let mut flow = start(&with_bars(&[sandbox.path("part.obj").to_str().unwrap()]), Backend::Cpu);
    flow.step(3).unwrap();
    sandbox.write("part.obj", bar(0.5));
    flow.save(sandbox.path("first.harlow")).unwrap();
    flow.step(4).unwrap();
    for (from, to) in [("first.harlow", "second.harlow"), ("second.harlow", "third.harlow")] {
        let mut loaded = Simulation::load(sandbox.path(from), &Backend::Cpu.into()).unwrap();
        let _ = std::fs::remove_file(sandbox.path("part.obj"));
        loaded.save(sandbox.path(to)).unwrap();
        loaded.step(4).unwrap();
        assert_eq!(values(&mut loaded, Field::U), values(&mut flow, Field::U));
    }
}

#[test]
fn an_initial_field_may_be_of_any_type_of_number() {
    let sandbox = Sandbox::with(&cavity(
        4,
        json!({ "temperature.diffusivity": 1, "initial.fields.temperature": "t.npy", "time": { "steps": 0 } }),
    ));
    let write = |kind: &str, zero: &[u8], one: &[u8]| {
        let header = format!("{:<117}\n", format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': (4, 4), }}"));
        sandbox.write(
            "t.npy",
            [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes(), &[zero, one].concat().repeat(8)].concat(),
        );
    };
    for (kind, one, value) in [
        ("|b1", &[1][..], 1.0),
        ("|u1", &[200], 200.0),
        ("|i1", &[255], -1.0),
        (">i2", &[1, 0], 256.0),
        ("<i4", &[7, 0, 0, 0], 7.0),
        ("<i8", &[255; 8], -1.0),
        ("<f2", &[0, 0x3e], 1.5),
    ] {
        write(kind, &vec![0; one.len()], one);
        sandbox.json("run case.json --backend cpu --out run --overwrite");
        assert_eq!(sandbox.array("run/final/temperature.npy"), [0.0, value].repeat(8), "{kind}");
    }
    write("<c8", &[0; 8], &[0; 8]);
    assert_mentions(&sandbox.expect(2, "check case.json").1, &["initial.fields.temperature", "<c8"]);
}

#[test]
fn no_escape_code_reaches_the_terminal() {
    let name = "a\u{1b}]0;b\u{7}\u{9b}2J\nc\u{202e}";
    let ball = json!([{ "shape": "circle", "center": [0.5, 0.5], "radius": 0.2, "name": name }]);
    let sandbox = Sandbox::with(&cavity(16, json!({ "name": name, "obstacles": ball, "time": { "steps": 2 } })));
    sandbox.write("lost.json", with_bars(&[&format!("{name}.obj")]).to_string());
    for (code, words) in [(0, "run case.json --backend cpu"), (0, "check case.json"), (2, "check lost.json")] {
        let (stdout, stderr) = sandbox.expect(code, words);
        let shown = stdout + &stderr;
        assert!(
            shown.contains(r"a\u001b]0;b\u0007\u009b2J\u000ac\u202e") && !shown.contains(['\u{1b}', '\u{9b}']),
            "{shown}"
        );
    }
    let (json, _) = sandbox.expect(0, "check case.json --json");
    assert!(!json.contains('\u{9b}') && serde_json::from_str::<Value>(&json).unwrap()["name"] == name);
}

#[test]
fn a_series_that_its_steps_would_take_past_the_limit_is_refused() {
    let sandbox =
        Sandbox::with(&cavity(8, json!({ "time": { "steps": 20, "dt": 0.01 }, "output.snapshots.every": 0.02 })));
    sandbox.json("run case.json --backend cpu --out run");
    sandbox.json("check case.json --set time.steps=200000");
    for command in ["check case.json", "run case.json", "resume run"] {
        let (_, stderr) = sandbox.expect(2, &format!("{command} --set time.steps=300000"));
        assert_mentions(&stderr, &["output.snapshots.every is 0.02", "150000 files", "0.03 or more"]);
    }
}

/// A library that is loaded first stands in for a file system under a quota.
#[cfg(target_os = "linux")]
#[test]
fn a_file_that_fails_on_closing_is_not_published() {
    const SHIM: &str = r#"
        #include <errno.h>
        #include <stdio.h>
        #include <string.h>
        #include <sys/syscall.h>
        #include <unistd.h>
        int close(int file) {
            char link[64], path[4096] = "";
            snprintf(link, sizeof link, "/proc/self/fd/%d", file);
            int fails = readlink(link, path, sizeof path - 1) > 0 && strstr(path, "snapshots/v_00001");
            int result = syscall(SYS_close, file);
            return fails ? (errno = EDQUOT, -1) : result;
        }"#;
    let sandbox = Sandbox::with(&cavity(8, json!({ "output.snapshots.count": 3 })));
    sandbox.write("shim.c", SHIM);
    let mut compiler = std::process::Command::new("cc");
    checked(
        0,
        compiler.args(["-shared", "-fPIC", "-o", "shim.so", "shim.c"]).current_dir(sandbox.path("")).output().unwrap(),
    );
    let output = sandbox.command("run case.json --backend cpu --out run").env("LD_PRELOAD", "./shim.so").output();
    assert_mentions(&checked(4, output.unwrap()).1, &["cannot write", "v_00001.npy", "uota"]);
    assert!(sandbox.files("run/snapshots").keys().all(|name| !name.starts_with("v_00001")));
}
