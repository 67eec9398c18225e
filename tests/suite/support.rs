use harlow::{Backend, Case, Field, Simulation, Snapshot};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub const BACKENDS: [Backend; 2] = [Backend::Cpu, Backend::Gpu];
pub const SCHEMES: [&str; 4] = ["euler", "rk2", "rk3", "kim-moin"];
pub const SIDES: [&str; 6] = ["left", "right", "bottom", "top", "back", "front"];
pub const VELOCITY: [Field; 3] = [Field::U, Field::V, Field::W];

/// `case` with the dotted keys of `changes` replaced.
pub fn changed(mut case: Value, changes: Value) -> Value {
    for (key, value) in changes.as_object().unwrap() {
        *key.split('.').fold(&mut case, |node, part| &mut node[part]) = value.clone();
    }
    case
}

pub fn cavity(cells: usize, changes: Value) -> Value {
    let lid = json!({ "top": { "velocity": [1, 0] } });
    changed(json!({ "grid": [cells, cells], "reynolds": 100, "boundaries": lid, "time": { "end": 1 } }), changes)
}

pub fn all_sides(dim: usize, side: Value) -> Value {
    SIDES[..2 * dim].iter().map(|&name| (name, side.clone())).collect()
}

pub fn periodic(dim: usize) -> Value {
    all_sides(dim, json!({ "type": "periodic" }))
}

pub fn start(case: &Value, backend: Backend) -> Simulation {
    Simulation::new(&Case::from_json(&case.to_string()).unwrap(), &backend.into()).unwrap()
}

pub fn solve(case: &Value, backend: Backend) -> Simulation {
    let mut simulation = start(case, backend);
    simulation.run().unwrap_or_else(|error| panic!("{error}\n{case}"));
    assert_eq!(simulation.unconverged_solves(), 0, "{case}");
    simulation
}

pub fn values(simulation: &mut Simulation, field: Field) -> Vec<f64> {
    simulation.snapshot(field).unwrap().values().to_vec()
}

/// All components, end to end.
pub fn velocity(simulation: &mut Simulation) -> Vec<f64> {
    VELOCITY
        .into_iter()
        .filter_map(|field| simulation.snapshot(field).ok())
        .flat_map(|snapshot| snapshot.values().to_vec())
        .collect()
}

pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| if value.is_nan() { f64::INFINITY } else { most.max(value.abs()) })
}

pub fn difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    largest(a.iter().zip(b).map(|(a, b)| a - b))
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn errors(snapshot: &Snapshot, exact: impl Fn([f64; 3]) -> f64) -> Vec<f64> {
    snapshot.positions().zip(snapshot.values()).map(|(point, value)| value - exact(point)).collect()
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// A channel with walls, from an inflow with this profile to an outflow.
pub fn channel(grid: [usize; 2], profile: &str, changes: Value) -> Value {
    let sides = json!({ "left": { "type": "inflow", "velocity": [profile, 0] }, "right": "outflow" });
    changed(json!({ "grid": grid, "size": [grid[0] as f64 / grid[1] as f64, 1], "boundaries": sides }), changes)
}

/// The summary of a run on this backend.
pub fn summary(case: &Value, backend: &str) -> Value {
    Sandbox::with(case).json(&format!("run case.json --backend {backend}"))
}

pub fn extremes(values: &[f64]) -> [f64; 2] {
    [values.iter().copied().fold(f64::MAX, f64::min), values.iter().copied().fold(f64::MIN, f64::max)]
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, fraction: f64) {
    assert!((found / expected - 1.0).abs() <= fraction, "{found} is not within {fraction} of {expected}");
}

/// An empty folder to run the command in.
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::Builder::new().prefix("harlow é ").tempdir().unwrap())
    }

    /// With `case` saved as `case.json`.
    pub fn with(case: &Value) -> Self {
        let sandbox = Self::new();
        sandbox.write("case.json", case.to_string());
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    /// `words` are split at spaces.
    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_harlow"));
        command.args(words.split_whitespace()).current_dir(self.0.path()).env("XDG_RUNTIME_DIR", self.0.path());
        command
    }

    /// Runs the command under a shell's `ulimit`.
    #[cfg(unix)]
    pub fn limited(&self, limit: &str, words: &str) -> Output {
        let script = format!("ulimit {limit}; exec \"$0\" {words}");
        Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_harlow")])
            .current_dir(self.0.path())
            .output()
            .unwrap()
    }

    /// Runs the command, expects an exit code, and returns stdout and stderr.
    pub fn expect(&self, code: i32, words: &str) -> (String, String) {
        checked(code, self.command(words).output().unwrap())
    }

    /// What a command that succeeds prints with `--json`.
    pub fn json(&self, words: &str) -> Value {
        serde_json::from_str(&self.expect(0, &format!("{words} --json")).0).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn read_json(&self, name: &str) -> Value {
        serde_json::from_str(&self.text(name)).unwrap()
    }

    pub fn array(&self, name: &str) -> Vec<f64> {
        match npyz::NpyFile::new(std::fs::File::open(self.path(name)).unwrap()).unwrap().try_data::<f32>() {
            Ok(singles) => singles.map(|value| value.unwrap().into()).collect(),
            Err(file) => file.into_vec().unwrap(),
        }
    }

    pub fn column(&self, file: &str, name: &str) -> Vec<f64> {
        let mut reader = csv::Reader::from_path(self.path(file)).unwrap();
        let place = reader.headers().unwrap().iter().position(|header| header == name).unwrap();
        reader.records().map(|record| record.unwrap()[place].parse().unwrap()).collect()
    }

    pub fn picture(&self, name: &str) -> image::RgbImage {
        image::open(self.path(name)).unwrap().into_rgb8()
    }

    /// Every file under a folder, by its path from there.
    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        fn walk(path: &Path, name: String) -> Vec<(String, Vec<u8>)> {
            let Ok(entries) = std::fs::read_dir(path) else {
                return std::fs::read(path).map(|bytes| (name, bytes)).into_iter().collect();
            };
            let child = |entry: std::fs::DirEntry| {
                walk(&entry.path(), format!("{name}/{}", entry.file_name().display()).trim_start_matches('/').into())
            };
            entries.flatten().flat_map(child).collect()
        }
        walk(&self.path(folder), String::new()).into_iter().collect()
    }
}

pub fn checked(code: i32, output: Output) -> (String, String) {
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(code), "{stdout}{stderr}");
    (stdout, stderr)
}

#[track_caller]
pub fn assert_mentions(message: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| message.contains(part)), "expected {parts:?} in: {message}");
}
