//! The run folder: who may write it, and which of its files are Harlow's to remove.

use super::files::{self, PARTIAL};
use super::names::*;
use crate::case::field::{Field, TRANSPORTED};
use crate::case::moments::Moment;
use crate::case::output::{Line, Quantity, View};
use crate::error::{Error, Result, refuse};
use crate::ranks::Ranks;
use std::fs::{File, TryLockError};
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};

/// The file that marks a folder as Harlow's, and is locked while a run writes there. Each of its lines has the checksum and name
/// of an input file that Harlow has copied into the folder.
const MARK: &str = ".harlow";
const FOLDERS: [&str; 11] =
    [SPOOL, AVERAGES, CHECKPOINT, FINAL, FRAMES, ANIMATIONS, SNAPSHOTS, LINES, SURFACES, PLOTS, ""];
/// The stems of the NPY files that a run writes besides its transported fields.
const ARRAYS: [&str; 7] = ["p", "eddy_viscosity", "solid", "markers", "x", "y", "z"];

pub struct Folder {
    pub path: PathBuf,
    /// The locked marker file. Only the process that writes the folder holds it.
    lock: Option<File>,
}

/// Whether Harlow writes a file of this name in `folder`, and if so its number in a series.
fn recognise(folder: &str, name: &str, [lines, surfaces]: &[Vec<String>; 2]) -> Option<Option<usize>> {
    let (whole_stem, extension) = name.rsplit_once('.')?;
    let series = whole_stem
        .rsplit_once('_')
        .filter(|(_, digits)| digits.len() >= 5 && digits.bytes().all(|digit| digit.is_ascii_digit()));
    let (stem, number) = series.map_or((whole_stem, None), |(stem, digits)| (stem, digits.parse().ok()));
    let is_quantity = || serde_json::from_value::<Quantity>(stem.into()).is_ok();
    let is_ours = match (folder, extension, number.is_some()) {
        ("", ..) => [CASE, SUMMARY, HISTORY, FORCES, REPORT, NEWS, BENCH, CONVERGENCE].contains(&name),
        (FINAL, "npy", false) | (SNAPSHOTS, "npy", _) => {
            ARRAYS.contains(&stem) || (0..TRANSPORTED).any(|field| Field::transported(field).name() == stem)
        }
        (FRAMES, "png", true) | (ANIMATIONS, "png", false) => is_quantity() || stem == View::NAME,
        (SNAPSHOTS, "vti" | "vtr", true) | (SNAPSHOTS, "pvd", false) => stem == "flow",
        (AVERAGES, "npy" | "png", false) => {
            let fields = [Field::U, Field::V, Field::W, Field::Pressure, Field::Temperature, Field::EddyViscosity];
            Moment::among(&fields).iter().any(|moment| moment.name() == stem)
        }
        (AVERAGES, ..) => ["profile.csv", "flow.vti", "flow.vtr"].contains(&name),
        (SNAPSHOTS, "csv", false) => stem == "times",
        (CHECKPOINT, "harlow", false) => ["latest", "previous"].contains(&stem),
        (SPOOL, "bin", true) => stem == "scene",
        (PLOTS, "png", true) => {
            ["history", "profile", "convergence", "bench"].contains(&stem) || stem.starts_with("validate-")
        }
        (LINES, "csv", _) => lines.iter().any(|line| line == whole_stem),
        (SURFACES, "csv" | "vtp", _) => surfaces.iter().any(|surface| surface == whole_stem),
        _ => false,
    };
    is_ours.then_some(number)
}

/// Harlow's files under `root`, each with its subfolder and its number in a series.
fn own_files(root: &Path) -> Vec<(&'static str, Option<usize>, PathBuf)> {
    let named = crate::case::Case::from_file(root.join(CASE)).map_or(Default::default(), |case| {
        [
            case.spec.output.lines.iter().map(|line| crate::case::file_name(&line.name)).collect(),
            surface_stems(&case.spec),
        ]
    });
    let mut found = vec![];
    for folder in FOLDERS {
        for entry in std::fs::read_dir(root.join(folder)).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            found.extend(
                recognise(folder, name.trim_end_matches(PARTIAL), &named).map(|number| (folder, number, entry.path())),
            );
        }
    }
    found
}

impl Folder {
    /// Opens the folder on the first process, and tells the others its path.
    pub fn shared(ranks: &Ranks, open: impl FnOnce() -> Result<Self>) -> Result<Self> {
        let own = ranks.writes().then(open).transpose()?;
        let path = ranks.first(own.as_ref().map(|folder| folder.path.clone().into_os_string()))?;
        Ok(own.unwrap_or(Self { path: path.unwrap_or_default().into(), lock: None }))
    }

    pub fn default_path(name: &str) -> PathBuf {
        Path::new("runs").join(crate::case::file_name(name))
    }

    /// Opens the folder that the user named in `out`, or else a new one.
    pub fn chosen(out: Option<&Path>, overwrite: bool, default: &Path, lines: &[Line]) -> Result<Self> {
        out.map_or_else(|| Self::fresh(default), |path| Self::named(path, overwrite, lines))
    }

    /// Creates `base`, or the first of `base-2`, `base-3` and so on that does not exist yet.
    pub fn fresh(base: &Path) -> Result<Self> {
        let parent = base.parent().unwrap_or(Path::new(""));
        std::fs::create_dir_all(parent).map_err(|cause| Error::writing(parent, cause))?;
        let (mut path, mut number) = (base.to_owned(), 1);
        while let Err(cause) = std::fs::create_dir(&path) {
            if cause.kind() != std::io::ErrorKind::AlreadyExists {
                return Err(Error::writing(&path, cause));
            }
            number += 1;
            path = parent.join(format!("{}-{number}", base.file_name().unwrap_or_default().to_string_lossy()));
        }
        Self::lock(&path)
    }

    /// The folder that the user named, for a run that will write `lines`. An earlier run's files stay until [`Self::clear`].
    pub fn named(path: &Path, overwrite: bool, lines: &[Line]) -> Result<Self> {
        std::fs::create_dir_all(path).map_err(|cause| Error::writing(path, cause))?;
        Self::check(path, overwrite, lines)?.map_or_else(|| Self::lock(path), Ok)
    }

    /// Makes the checks of [`Self::named`] without changing anything. Returns the locked folder if it is already Harlow's.
    pub fn check(path: &Path, overwrite: bool, lines: &[Line]) -> Result<Option<Self>> {
        let shown = path.display();
        let entries = match std::fs::read_dir(path) {
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => return Ok(None),
            found => found.map_err(|cause| Error::writing(path, cause))?,
        };
        let is_empty = entries.flatten().all(|entry| entry.file_name() == MARK);
        let held = if path.join(MARK).exists() { Some(Self::lock(path)?) } else { None };
        if !is_empty && !overwrite {
            refuse!(
                "--out is {shown}, which is not empty; add --overwrite, choose another folder, or continue with `harlow resume`"
            );
        }
        // Files with the names of Harlow's outputs count as Harlow's only if the folder has the marker file.
        let named_alike: Vec<PathBuf> = own_files(path).into_iter().map(|(.., file)| file).collect();
        let planned = lines.iter().map(|line| line_path(path, line)).filter(|file| file.exists());
        let is_ours = |file: &PathBuf| held.is_some() && named_alike.contains(file);
        let unmarked = named_alike.first().filter(|_| held.is_none()).cloned();
        if let Some(file) = unmarked.into_iter().chain(planned).find(|file| !is_ours(file)) {
            refuse!(
                "{} was not written by Harlow, and the run would replace it; move it, or choose another --out",
                file.display()
            );
        }
        Ok(held)
    }

    /// Opens the folder of an earlier run. A folder that merely holds a case file is the user's own, and is refused.
    pub fn existing(path: &Path) -> Result<Self> {
        if !path.join(MARK).exists() && !path.join(CHECKPOINT).exists() {
            refuse!("{} is not a run folder; give one that `harlow run` wrote", path.display());
        }
        Self::lock(path)
    }

    fn lock(path: &Path) -> Result<Self> {
        let mark = File::options()
            .create(true)
            .read(true)
            .append(true)
            .open(path.join(MARK))
            .map_err(|cause| Error::writing(path, cause))?;
        match mark.try_lock() {
            Err(TryLockError::WouldBlock) => Err(Error::Disk(format!(
                "another run is writing {}; wait for it, or choose another --out",
                path.display()
            ))),
            // Some cluster file systems have no locks. That is no reason to refuse to run.
            Ok(()) | Err(TryLockError::Error(_)) => Ok(Self { path: path.into(), lock: Some(mark) }),
        }
    }

    pub fn join(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// The files that Harlow has written here, apart from its copies of inputs.
    pub fn results(&self) -> impl Iterator<Item = PathBuf> {
        own_files(&self.path).into_iter().map(|(.., path)| path)
    }

    /// Records a copy of an input before it is written, so that a later run can tell the copy from a user's file.
    pub fn note_copy(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let line = format!("{:08x} {name}\n", crc32fast::hash(bytes));
        self.lock
            .iter()
            .try_for_each(|mut mark| mark.write_all(line.as_bytes()))
            .map_err(|cause| Error::writing(&self.path, cause))
    }

    /// The names of Harlow's copies of inputs. A copy that has been edited counts as the user's file, and is left out.
    pub fn copies(&self) -> Vec<String> {
        let read = |mut mark: &File| mark.rewind().and_then(|()| std::io::read_to_string(mark)).ok();
        let notes = self.lock.as_ref().and_then(read).unwrap_or_default();
        let entries = |subfolder| Some((subfolder, std::fs::read_dir(self.join(subfolder)).ok()?));
        let is_noted = |name: &String| {
            let sums: Vec<&str> = notes.lines().filter_map(|line| line.strip_suffix(name)?.strip_suffix(' ')).collect();
            let has_such_a_sum = |bytes: Vec<u8>| sums.contains(&&*format!("{:08x}", crc32fast::hash(&bytes)));
            !sums.is_empty() && std::fs::read(self.join(name)).is_ok_and(has_such_a_sum)
        };
        ([GEOMETRY, INITIAL].into_iter().filter_map(entries))
            .flat_map(|(subfolder, entries)| {
                entries.flatten().map(move |entry| format!("{subfolder}/{}", entry.file_name().display()))
            })
            .filter(is_noted)
            .collect()
    }

    /// Removes what an earlier command has written here.
    pub fn clear(&self) -> Result<()> {
        self.remove(|_, _| true)
    }

    pub fn clear_but_for(&self, name: &str) -> Result<()> {
        self.remove_files(|_, _, path| path != self.join(name))
    }

    /// Removes those of Harlow's files that `is_stale` picks by subfolder and number, and any half-written one.
    pub fn remove(&self, is_stale: impl Fn(&str, Option<usize>) -> bool) -> Result<()> {
        self.remove_files(|folder, number, _| is_stale(folder, number))
    }

    fn remove_files(&self, is_stale: impl Fn(&str, Option<usize>, &Path) -> bool) -> Result<()> {
        if self.lock.is_none() {
            return Ok(());
        }
        for (folder, number, path) in own_files(&self.path) {
            if is_stale(folder, number, &path) || path.to_string_lossy().ends_with(PARTIAL) {
                files::remove(&path)?;
            }
        }
        for folder in FOLDERS.into_iter().filter(|folder| !folder.is_empty()) {
            // This fails, as it should, for a folder that still holds something.
            let _ = std::fs::remove_dir(self.join(folder));
        }
        Ok(())
    }
}
