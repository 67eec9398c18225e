//! Reads the triangles of an STL or an OBJ file.

use super::polygon::Triangle;
use super::{obj, stl};
use crate::case::obstacles::ShapeFile;
use crate::error::{Error, Result, refuse};

const MAX_TRIANGLES: usize = 10_000_000;

pub fn read(file: &ShapeFile) -> Result<Vec<Triangle>> {
    let triangles = match file.path.extension().map(|suffix| suffix.to_string_lossy().to_lowercase()).as_deref() {
        Some("stl") => stl::read(file.bytes, MAX_TRIANGLES),
        Some("obj") => obj::read(file.bytes),
        _ => refuse!("{file}; give a file whose name ends in .stl or .obj"),
    };
    let triangles = triangles.map_err(|fault| Error::Input(format!("{file}, {fault}")))?;
    if !(1..=MAX_TRIANGLES).contains(&triangles.len()) {
        refuse!("{file}, which has {} triangles; give 1 to {MAX_TRIANGLES}", triangles.len());
    }
    if triangles.as_flattened().as_flattened().iter().any(|along| !along.is_finite()) {
        refuse!("{file}, which has a corner that is not finite; export it again");
    }
    Ok(triangles)
}
