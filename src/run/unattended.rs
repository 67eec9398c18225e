//! Runs a case to a folder for a program, with no terminal.

use super::forecast::Forecast;
use super::{Watcher, execute, prepare};
use crate::case::Case;
use crate::error::Result;
use crate::output::folder::Folder;
use crate::setup::config::Options;
use crate::solver::Solver;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

pub struct Listener<'a> {
    pub warn: &'a dyn Fn(&str),
    pub stop: &'a AtomicBool,
}

impl Watcher for Listener<'_> {
    fn progress(&mut self, _: &Solver, _: &Forecast) {}

    fn warn(&mut self, message: &str) {
        (self.warn)(message);
    }

    fn wants_to_stop(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}

/// Returns the folder and the text of the summary.
pub fn run(
    case: &Case,
    out: Option<&Path>,
    overwrite: bool,
    options: &Options,
    mut listener: Listener,
) -> Result<(PathBuf, String)> {
    let (mut solver, warnings) = prepare(case, options, out)?;
    let folder = Folder::chosen(out, overwrite, &Folder::default_path(&case.spec.name), &case.spec.output.lines)?;
    warnings.iter().for_each(|warning| listener.warn(warning));
    let outcome = execute(&folder, &mut solver, None, warnings, &mut listener);
    outcome.result.map(|_| (folder.path, format!("{:#}\n", outcome.summary)))
}
