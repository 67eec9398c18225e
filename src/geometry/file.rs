//! Reads an obstacle's file.

use crate::error::{Error, Result, refuse};
use std::path::Path;

/// The size is checked first, so that a wrong file is refused at once.
pub fn read_file(key: &str, path: &Path, most_bytes: u64) -> Result<Vec<u8>> {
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
