//! The names of a run's files and folders.

use crate::case::file_name;
use crate::case::output::Line;
use crate::case::spec::Spec;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

pub const CASE: &str = "case.json";
pub const SUMMARY: &str = "summary.json";
pub const HISTORY: &str = "history.csv";
pub const FORCES: &str = "forces.csv";
pub const REPORT: &str = "report.html";
pub const NEWS: &str = "report.js";
pub const BENCH: &str = "bench.json";
pub const CONVERGENCE: &str = "convergence.json";
pub const FINAL: &str = "final";
pub const FRAMES: &str = "frames";
pub const ANIMATIONS: &str = "animations";
pub const SNAPSHOTS: &str = "snapshots";
pub const GEOMETRY: &str = "geometry";
pub const INITIAL: &str = "initial";
pub const AVERAGES: &str = "averages";
pub const CHECKPOINT: &str = "checkpoint";
pub const SPOOL: &str = "checkpoint/scenes";
pub const LINES: &str = "lines";
pub const SURFACES: &str = "surfaces";
pub const PLOTS: &str = "plots";

pub fn line_path(run: &Path, line: &Line) -> PathBuf {
    run.join(LINES).join(file_name(&line.name) + ".csv")
}

/// The stem of each body's file in [`SURFACES`]. A body whose name would not give it a file of its own is numbered.
pub fn surface_stems(spec: &Spec) -> Vec<String> {
    let numbered = |body: usize| format!("obstacle{body}");
    let stem = |body: usize| spec.obstacles[body].name.as_deref().map(file_name).filter(|stem| !stem.is_empty());
    let mut counts: HashMap<String, usize> = HashMap::new();
    for own in (0..spec.obstacles.len()).flat_map(|body| stem(body).into_iter().chain([numbered(body)])) {
        *counts.entry(own.to_lowercase()).or_default() += 1;
    }
    let unique = |body: usize| stem(body).filter(|own| counts[&own.to_lowercase()] == 1);
    (0..spec.obstacles.len()).map(|body| unique(body).unwrap_or_else(|| numbered(body))).collect()
}
