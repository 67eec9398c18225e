//! A run's case file, and its own copies of the files that the case names, so that it repeats and resumes without them.
//!
//! A copy never takes the place of a user's file, or of a copy that the same case reads.

use super::files;
use super::folder::Folder;
use super::names::{CASE, GEOMETRY, INITIAL};
use crate::case::obstacles::files_of;
use crate::case::{Case, file_name};
use crate::error::{Error, Result};
use std::borrow::Cow;
use std::io::Write;
use std::path::Path;

/// A file that a case reads.
struct Input<'a> {
    source: &'a Path,
    bytes: Cow<'a, [u8]>,
    subfolder: &'static str,
    stem: String,
    /// The JSON pointers of the case's keys that name the file.
    keys: Vec<String>,
}

fn holds(path: &Path, bytes: &[u8]) -> bool {
    std::fs::metadata(path).is_ok_and(|facts| facts.len() == bytes.len() as u64)
        && std::fs::read(path).is_ok_and(|found| found == bytes)
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

/// The obstacles' files, and those initial fields that lie in the folder among an earlier run's results or copies.
fn inputs<'a>(folder: &Folder, case: &'a Case, is_new: bool) -> Result<Vec<Input<'a>>> {
    let (bodies, mut inputs) = (&case.spec.obstacles, vec![]);
    for (number, source, bytes) in files_of(bodies) {
        let users = (0..bodies.len()).filter(|&other| bodies[other].path == bodies[number].path);
        let (stem, keys) = (format!("obstacle{number}"), users.map(|body| format!("/obstacles/{body}/path")).collect());
        inputs.push(Input { source, bytes: bytes.into(), subfolder: GEOMETRY, stem, keys });
    }
    for (name, source) in case.spec.initial.files() {
        let is_copy = source.parent().is_some_and(|parent| is_same_file(parent, &folder.join(INITIAL)));
        if (is_copy && source.exists()) || (is_new && folder.results().any(|result| is_same_file(&result, source))) {
            let bytes = std::fs::read(source).map_err(|cause| Error::reading(source, cause))?.into();
            let keys = vec![format!("/initial/fields/{name}")];
            inputs.push(Input { source, bytes, subfolder: INITIAL, stem: name.into(), keys });
        }
    }
    Ok(inputs)
}

impl Input<'_> {
    /// The file's name within the run folder, if it is already one of the copies there.
    fn name_in(&self, folder: &Folder) -> Option<String> {
        let name = format!("{}/{}", self.subfolder, self.source.file_name()?.to_str()?);
        (is_same_file(&folder.join(&name), self.source) && holds(self.source, &self.bytes)).then_some(name)
    }

    /// Writes a copy, and returns its name. The copy may overwrite a file that is listed in `stale`.
    fn copy_to(&self, folder: &Folder, stale: &[String]) -> Result<String> {
        let suffix = self.source.extension().map_or("dat".into(), |suffix| suffix.to_string_lossy().to_lowercase());
        for number in 1.. {
            let mark = if number > 1 { format!("-{number}") } else { String::new() };
            let name = format!("{}/{}{mark}.{}", self.subfolder, self.stem, file_name(&suffix));
            let path = folder.join(&name);
            if holds(&path, &self.bytes) {
                return Ok(name);
            }
            if stale.contains(&name) || path.symlink_metadata().is_err() {
                folder.note_copy(&name, &self.bytes)?;
                return files::write(&path, |sink| sink.write_all(&self.bytes)).map(|()| name);
            }
        }
        unreachable!("a folder holds only so many files")
    }
}

/// Copies the inputs, removes an earlier run's results if `is_new`, and then writes a case file that names the copies.
pub fn write_case(folder: &Folder, case: &Case, is_new: bool) -> Result<()> {
    let (inputs, mut value) = (inputs(folder, case, is_new)?, case.to_value());
    let in_place: Vec<Option<String>> = inputs.iter().map(|input| input.name_in(folder)).collect();
    let mut stale = if is_new { folder.copies() } else { vec![] };
    stale.retain(|name| !inputs.iter().any(|input| is_same_file(&folder.join(name), input.source)));
    for (input, name) in inputs.iter().zip(in_place) {
        let name = name.map_or_else(|| input.copy_to(folder, &stale), Ok)?;
        stale.retain(|other| *other != name);
        for key in &input.keys {
            value.pointer_mut(key).into_iter().for_each(|path| *path = name.clone().into());
        }
    }
    if is_new {
        folder.clear_but_for(CASE)?;
    }
    files::write_text(&folder.join(CASE), &format!("{value:#}\n"))?;
    stale.iter().map(|name| folder.join(name)).try_for_each(|path| files::remove(&path))
}
