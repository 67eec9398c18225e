//! The names of a run's files and folders.

use crate::case::file_name;
use crate::case::output::Line;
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
pub const PLOTS: &str = "plots";

pub fn line_path(run: &Path, line: &Line) -> PathBuf {
    run.join(LINES).join(file_name(&line.name) + ".csv")
}
