//! The bytes of an obstacle's file. They are read once, so the body, the run's copy and the checkpoints cannot differ.

use crate::error::{Error, Result, refuse};
use std::path::Path;
use std::sync::{Arc, OnceLock};

/// A file's bytes, read on first use and shared between clones.
#[derive(Clone, Default)]
pub struct Contents(Arc<OnceLock<Result<Vec<u8>>>>);

/// Reads a file. Its size is checked first, so that a wrong file is refused at once.
fn read(key: &str, path: &Path, most_bytes: u64) -> Result<Vec<u8>> {
    let failed =
        |cause| Error::Input(format!("{key} is {}: {cause}; give a path from the case file's folder", path.display()));
    let facts = std::fs::metadata(path).map_err(failed)?;
    if !facts.is_file() || facts.len() > most_bytes {
        refuse!(
            "{key} is {}, of {} bytes; give a file of at most {} MiB",
            path.display(),
            facts.len(),
            most_bytes >> 20
        );
    }
    std::fs::read(path).map_err(failed)
}

impl Contents {
    pub fn get_or_read(&self, key: &str, path: &Path, most_bytes: u64) -> Result<&[u8]> {
        self.0.get_or_init(|| read(key, path, most_bytes)).as_deref().map_err(Error::clone)
    }

    /// The bytes, if they have already been read or given.
    pub fn known(&self) -> Option<&[u8]> {
        self.0.get()?.as_deref().ok()
    }

    /// Supplies the bytes in place of the file's, unless the file has already been read.
    pub fn give(&self, bytes: Vec<u8>) {
        self.0.get_or_init(|| Ok(bytes));
    }
}

/// Always equal, so that cases are compared by their keys alone.
impl PartialEq for Contents {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl std::fmt::Debug for Contents {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} bytes", self.known().map_or(0, <[u8]>::len))
    }
}
