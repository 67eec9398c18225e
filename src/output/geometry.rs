//! A run's own copies of its obstacles' files, so that it resumes after the originals have moved.

use super::files;
use super::names::{CASE, GEOMETRY};
use crate::case::Case;
use crate::error::Result;
use std::path::Path;

/// Writes the copies, and the case file that names them.
pub fn write_case(run: &Path, case: &Case) -> Result<()> {
    let mut value = case.to_value();
    for (number, source) in
        case.spec.obstacles.iter().enumerate().filter_map(|(number, body)| Some((number, body.path.as_ref()?)))
    {
        let suffix = source.extension().map_or("dat".into(), |suffix| suffix.to_string_lossy().to_lowercase());
        let name = format!("{GEOMETRY}/obstacle{number}.{}", crate::case::file_name(&suffix));
        if run.join(&name).canonicalize().ok() != source.canonicalize().ok() {
            files::write(&run.join(&name), |sink| std::io::copy(&mut std::fs::File::open(source)?, sink).map(drop))?;
        }
        value["obstacles"][number]["path"] = name.into();
    }
    files::write_text(&run.join(CASE), &format!("{value:#}\n"))
}
