//! Reads the triangles of an STL or an OBJ file.

use crate::error::{Error, Result, refuse};
use crate::grid::Point;
use std::io::Cursor;
use std::path::Path;

pub type Triangle = [Point; 3];

const MAX_BYTES: u64 = 1 << 30;
const MAX_TRIANGLES: usize = 10_000_000;
/// Of a binary STL file: its header with the count, and one triangle.
const HEADER: usize = 84;
const RECORD: usize = 50;

pub fn read(key: &str, path: &Path) -> Result<Vec<Triangle>> {
    let shown = path.display();
    let parse = match path.extension().map(|suffix| suffix.to_string_lossy().to_lowercase()).as_deref() {
        Some("stl") => stl,
        Some("obj") => obj,
        _ => refuse!("{key} is {shown}; give a file whose name ends in .stl or .obj"),
    };
    let triangles = parse(super::file::read_file(key, path, MAX_BYTES)?)
        .map_err(|cause| Error::Input(format!("{key} is {shown}, which cannot be read: {cause}; export it again")))?;
    if !(1..=MAX_TRIANGLES).contains(&triangles.len()) {
        refuse!("{key} is {shown}, which has {} triangles; give 1 to {MAX_TRIANGLES}", triangles.len());
    }
    if triangles.as_flattened().as_flattened().iter().any(|along| !along.is_finite()) {
        refuse!("{key} is {shown}, which has a corner that is not finite; export it again");
    }
    Ok(triangles)
}

/// A binary file may begin with "solid" too, so its length decides.
fn stl(mut bytes: Vec<u8>) -> std::result::Result<Vec<Triangle>, String> {
    let count = bytes.get(HEADER - 4..HEADER).map(|count| bytemuck::pod_read_unaligned::<u32>(count) as usize);
    let is_binary =
        count.is_some_and(|count| count > 0 && bytes.len() >= HEADER + RECORD * count && count <= MAX_TRIANGLES);
    if is_binary {
        bytes[..HEADER - 4].fill(0);
    } else if crate::case::decoded(&bytes[..bytes.len().min(1024)]).contains('\0') || bytes.len() < HEADER {
        let (promised, held) = (count.unwrap_or(0), bytes.len().saturating_sub(HEADER) / RECORD);
        return Err(format!(
            "it counts {promised} triangles and holds {held}, so it is truncated, or past the limit of {MAX_TRIANGLES}"
        ));
    } else {
        bytes = one_solid(&crate::case::decoded(&bytes))?.into_bytes();
    }
    let mut source = Cursor::new(bytes);
    let triangles = stl_io::create_stl_reader(&mut source).map_err(|cause| cause.to_string())?;
    triangles
        .map(|found| Ok(found.map_err(|cause| cause.to_string())?.vertices.map(|corner| corner.0.map(f64::from))))
        .collect()
}

/// The reader takes a single solid, in lower case and with finite normals.
fn one_solid(text: &str) -> std::result::Result<String, String> {
    let (mut plain, mut is_ended) = (String::from("solid all\n"), false);
    for line in text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty()) {
        let starts = |word: &str| line.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
        is_ended = starts("endsolid") || starts("end solid");
        if !is_ended && !starts("solid") && !starts("color") {
            plain.extend([if starts("facet") { "facet normal 0 0 0" } else { line }, "\n"]);
        }
    }
    plain.make_ascii_lowercase();
    if is_ended {
        Ok(plain + "endsolid\n")
    } else {
        Err("it does not end with endsolid, so it is truncated or no STL file".into())
    }
}

fn obj(bytes: Vec<u8>) -> std::result::Result<Vec<Triangle>, String> {
    let options =
        tobj::LoadOptions { triangulate: true, ignore_points: true, ignore_lines: true, ..Default::default() };
    let text = crate::case::decoded(&bytes);
    if text.lines().next_back().is_some_and(|line| line.starts_with("f ") && line.split_whitespace().count() < 4) {
        return Err("its last face has under three corners, so it is truncated".into());
    }
    let (models, _) = tobj::load_obj_buf(&mut text.as_bytes(), &options, |_| Ok(Default::default()))
        .map_err(|cause| cause.to_string())?;
    let triangles = models.iter().flat_map(|model| {
        let corners = model.mesh.positions.as_chunks().0;
        model.mesh.indices.as_chunks().0.iter().map(|face: &[u32; 3]| face.map(|corner| corners[corner as usize]))
    });
    Ok(triangles.collect())
}
