//! Case files as people write them, and as they get them wrong.

use super::{Case, builtin, editor_schema, file_name};
use serde_json::{Value, json};

const CLEAN: &str = r#"{"name": "café", "grid": [256, 128], "reynolds": 1000, "time": {"end": 0.5, "scheme": "kim-moin"},
    "boundaries": {"top": {"type": "wall", "velocity": [1, 0]}}}"#;

fn from_bytes(bytes: &[u8]) -> crate::Result<Case> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mon cas é.json");
    std::fs::write(&path, bytes).unwrap();
    Case::from_file(path)
}

#[test]
fn ordinary_ways_of_saving_and_typing_give_the_same_case() {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{CLEAN}");
    let typed = [
        marked.clone(),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', " // the lid\r /* and so on */"),
        CLEAN.replace("]}}}", ",],},},}"),
        CLEAN.replace("1000", "\" 1e3 \"").replace("256", "\"2^8\""),
        CLEAN.replace("256", "256.0").replace("0.5", ".5"),
        CLEAN
            .replace("reynolds", "Reynolds")
            .replace("top", "TOP")
            .replace("wall", "Wall")
            .replace("kim-moin", "Kim_Moin"),
        CLEAN.replace("\"top\"", "\"left\": \"Wall\", \"top\""),
        CLEAN.replacen('{', r#"{"$schema": "harlow.json", "viscosity": null,"#, 1),
    ];
    let saved = [utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes)];
    assert!(from_bytes(&utf16("{}", u16::to_le_bytes)).unwrap_err().to_string().contains("UTF-8"));
    for bytes in typed.map(String::into_bytes).into_iter().chain(saved) {
        assert_eq!(from_bytes(&bytes).unwrap().spec, Case::from_json(CLEAN).unwrap().spec);
    }
}

#[test]
fn mistakes_in_a_file_are_named_with_their_cause() {
    let deep = "[".repeat(100) + &"]".repeat(100);
    for (from, to, causes) in [
        ("velocity", "veloctiy", &["boundaries.top.veloctiy", "line 2, column 44", "nearest is \"velocity\""][..]),
        ("\"reynolds\": 1000", "\"reynolds\": 1000, \"Reynolds\": 10", &["duplicate key Reynolds"]),
        ("0.5", "0,5", &["decimal comma", "line 1"]),
        ("0.5", "\"0,5\"", &["time.end", "comma"]),
        ("[1, 0]", "[1,5, 0]", &["boundaries.top.velocity", "decimal comma"]),
        ("1000", "NaN", &["reynolds", "finite"]),
        ("1000", "1e999", &["reynolds", "finite"]),
        ("1000", "-5", &["reynolds is -5", "positive"]),
        ("1000", "\"x\"", &["reynolds", "constant"]),
        ("1000", &deep, &["nests"]),
        ("256", "25.5", &["grid[0]", "whole number"]),
        ("256", "3", &["grid", "at least 4"]),
        ("kim-moin", "rk4", &["time.scheme", "rk3"]),
        ("[1, 0]", "[0, 1]", &["through the wall", "inflow"]),
        ("\"wall\", \"velocity\": [1, 0]", "\"periodic\"", &["boundaries.top is periodic", "bottom"]),
        ("\"wall\", \"velocity\": [1, 0]", "\"inflow\", \"velocity\": [0, -2]", &["net inflow", "2.0000", "outflow"]),
        ("\"wall\",", "\"wall\", \"pressure\": 2,", &["top.pressure is 2", "set type to \"pressure\""]),
        ("\"wall\",", "\"wall\", \"heat_flux\": 2,", &["top.heat_flux is 2", "temperature.diffusivity"]),
        ("\"wall\",", "\"wall\", \"heat_flux\": 2, \"temperature\": 1,", &["only one"]),
        ("\"reynolds\"", "\"initial\": {\"noise\": {\"amplitude\": -1}}, \"reynolds\"", &["amplitude is -1"]),
        ("[1, 0]", "[\"z\", 0]", &["uses z"]),
        ("[1, 0]", "[\"1/x\", 0]", &["velocity[0]", "inf"]),
        ("\"end\": 0.5,", "", &["no way to stop"]),
        ("\"end\": 0.5,", "\"end\": 1, \"dt\": 0.1, \"cfl\": 1,", &["time.dt is 0.1", "time.cfl is 1"]),
        ("\"reynolds\"", "\"viscosity\": 1, \"reynolds\"", &["only one"]),
        ("\"reynolds\"", "\"version\": 2, \"reynolds\"", &["version is 2"]),
        ("\"reynolds\"", "\"output\": {\"frames\": {\"count\": 1e6}}, \"reynolds\"", &["count is 1000000", "100000"]),
        ("\"reynolds\"", "\"output\": {\"frames\": {\"width\": 9000}}, \"reynolds\"", &["width is 9000", "8192"]),
        ("\"reynolds\"", "\"output\": {\"probes\": [[2, 0]]}, \"reynolds\"", &["probes[0]", "outside"]),
    ] {
        let message = Case::from_json(&CLEAN.replace(from, to)).unwrap_err().to_string();
        assert!(causes.iter().all(|cause| message.contains(cause)), "{to}: {message}");
    }
    assert!(from_bytes(&vec![b' '; 5 << 20]).unwrap_err().to_string().contains("4 MiB"));
    let message = from_bytes(b"{\n\"reynolds\":\xa01}").unwrap_err().to_string();
    assert!(message.contains("line 2") && message.contains("UTF-8"), "{message}");
}

#[test]
fn an_override_replaces_its_rival_and_keeps_the_rest() {
    let case = Case::builtin("textbook").unwrap().with("reynolds", "50").unwrap().with("Time.CFL", "0.5").unwrap();
    assert_eq!((case.spec.nu(), case.spec.time.dt, case.spec.time.steps), (0.02, None, Some(200)));
    let case = Case::builtin("cylinder")
        .unwrap()
        .with("obstacles[0].radius", "0.1/3")
        .unwrap()
        .with("output.frames.fields", "[u,speed]")
        .unwrap();
    assert_eq!(case.spec.obstacles[0].radius, Some(0.1 / 3.0));
    assert_eq!(case.spec.output.frames.unwrap().fields.len(), 2);
}

#[test]
fn bytes_that_cannot_be_decoded_are_one_warning() {
    let case = from_bytes(
        b"{\"grid\": [8, 8], \"reynolds\": 1, \"time\": {\"end\": 1},\n// 20 \xb0C\n\"description\": \"caf\xe9 \x80\"}",
    )
    .unwrap();
    assert_eq!(case.spec.description.as_deref(), Some("caf\u{fffd} \u{fffd}"));
    let warnings = crate::testing::cpu_config(&case).warnings();
    assert!(warnings.len() == 1 && warnings[0].message.contains("save it as UTF-8"), "{warnings:?}");
}

#[test]
fn other_words_for_a_side_or_a_centre_mean_the_same() {
    let usual = Case::builtin("cylinder").unwrap();
    let text = builtin::text("cylinder").unwrap().replace("center", "Centre").replace("inflow", "inlet");
    let other = Case::from_json(&text.replace("{ \"type\": \"outflow\" }", "\"outlet\"")).unwrap();
    assert_eq!(other.with("obstacles[0].centre", "[0.2, 0.2]").unwrap().spec, usual.spec);
}

#[test]
fn numbers_and_expressions_follow_their_parameters_also_in_a_written_case() {
    let case = Case::from_json(
        r#"{"parameters": {"R": "2*r", "r": 0.1, "T": 4, "u_max": 2, "dt": 0.5}, "grid": ["80*R", 8], "viscosity": "U_MAX*R/100",
            "time": {"end": "T"}, "boundaries": {"top": {"velocity": ["u_max*t/T", 0]}}}"#,
    ).unwrap();
    let taken = Case::from_json(r#"{"parameters": {"x": 1}}"#).unwrap_err().to_string();
    assert!(taken.contains("already has a meaning"), "{taken}");
    let written = Case::from_json(&case.to_json()).unwrap();
    assert_eq!(written.spec, case.spec);
    for case in [case, written] {
        let spec = case.with("parameters.r", "0.15").unwrap().with("parameters.U_max", "6").unwrap().spec;
        assert_eq!((spec.grid[0], spec.nu(), spec.time.end), (24, 6.0 * 0.3 / 100.0, Some(4.0)));
        assert_eq!(spec.side_value(0, 3).unwrap().expression.evaluate([0.0; 3], 2.0), 3.0);
        for (key, value, cause) in [
            ("parameters.umx", "1", "nearest is \"u_max\""),
            ("parameters.r", "R", "circle"),
            ("parameters.r", "x", "constant"),
            ("viscosity", "nu", "define it under parameters"),
        ] {
            let message = case.with(key, value).unwrap_err().to_string();
            assert!(message.contains(cause), "{key}: {message}");
        }
    }
}

#[test]
fn a_written_case_reads_back_the_same() {
    for (name, _) in builtin::CASES {
        let case = Case::builtin(name).unwrap();
        assert_eq!(case.spec.name, *name);
        assert_eq!(Case::from_json(&case.to_json()).unwrap().spec, case.spec);
        assert_eq!(crate::run::prepare::review(&crate::testing::cpu_config(&case)).unwrap(), [], "{name}");
    }
}

#[test]
fn a_name_cannot_leave_its_folder() {
    for name in ["..", "../../etc", "/tmp/x", "a\\..\\b", "", " . ", "C:x", "a\0b"] {
        let safe = file_name(name);
        assert!(
            matches!(
                std::path::Path::new(&safe).components().collect::<Vec<_>>()[..],
                [std::path::Component::Normal(_)]
            ),
            "{name}"
        );
    }
}

#[test]
fn the_schema_allows_expressions_for_numbers() {
    let schema = editor_schema();
    assert_eq!(schema["properties"]["size"]["items"]["type"], json!(["number", "string"]));
    assert_eq!(schema["properties"]["time"]["additionalProperties"], json!(false));
}

fn pointers(value: &Value, pointer: String) -> Vec<String> {
    let children: Vec<(String, &Value)> = match value {
        Value::Object(map) => map.iter().map(|(key, child)| (key.clone(), child)).collect(),
        Value::Array(list) => list.iter().enumerate().map(|(index, child)| (index.to_string(), child)).collect(),
        _ => vec![],
    };
    children
        .into_iter()
        .flat_map(|(key, child)| pointers(child, format!("{pointer}/{key}")))
        .chain([pointer.clone()])
        .collect()
}

#[test]
fn damaged_cases_are_planned_or_refused_without_a_panic() {
    let odd = json!([
        0,
        -1,
        4,
        1e-300,
        1e300,
        1e15,
        0.5,
        "",
        "t",
        "1/x",
        "é",
        "periodic",
        "upwind",
        true,
        null,
        [],
        [0],
        [[]],
        [4, 4, 4],
        {}
    ]);
    let (mut random, mut outcomes) = (fastrand::Rng::with_seed(9), [0, 0]);
    let cases: Vec<Value> = builtin::CASES.iter().map(|(name, _)| Case::builtin(name).unwrap().to_value()).collect();
    for round in 0..4000 {
        let mut value = random.choice(&cases).unwrap().clone();
        let pointer = random.choice(pointers(&value, String::new())).unwrap();
        *value.pointer_mut(&pointer).unwrap() = random.choice(odd.as_array().unwrap()).unwrap().clone();
        let mut text = value.to_string().into_bytes();
        if round % 3 == 0 {
            let place = random.usize(..text.len());
            text[place] = random.u8(..);
        }
        let planned = Case::from_json(&String::from_utf8_lossy(&text))
            .and_then(|case| crate::setup::config::Config::new(&case, &crate::Backend::Cpu.into()))
            .and_then(|config| crate::run::prepare::review(&config).map(|_| config.likely_step().0.0));
        assert!(planned.as_ref().map_or_else(|error| error.exit_code() == 2, |&dt| dt > 0.0), "{value}");
        outcomes[usize::from(planned.is_ok())] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 200), "{outcomes:?}");
}
