//! Runs a case to a folder for a program, with no terminal.

use super::forecast::Forecast;
use super::prepare::Ready;
use super::supervision::Supervision;
use super::{Watcher, execute};
use crate::case::Case;
use crate::error::Result;
use crate::output::folder::Folder;
use crate::setup::config::Options;
use crate::solver::Solver;
use std::path::{Path, PathBuf};

/// It hears only the warnings.
struct Listener<'a>(&'a dyn Fn(&str));

impl Watcher for Listener<'_> {
    fn progress(&mut self, _: &Solver, _: &Forecast) {}

    fn warn(&mut self, message: &str) {
        (self.0)(message);
    }
}

/// As [`crate::run()`], with the command line's choice of folders. Returns the folder and the text of the summary.
pub fn run(
    case: &Case,
    out: Option<&Path>,
    overwrite: bool,
    options: &Options,
    warn: &dyn Fn(&str),
    supervision: &Supervision,
) -> Result<(PathBuf, String)> {
    let mut ready = Ready::new(case, options, out, overwrite, supervision)?;
    let folder = Folder::chosen(out, overwrite, &Folder::default_path(&case.spec.name), &case.spec.output.lines)?;
    let outcome = execute(&folder, &mut ready, &mut Listener(warn), supervision);
    outcome.result.map(|_| (folder.path, format!("{:#}\n", outcome.summary)))
}
