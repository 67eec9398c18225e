//! STL files, binary and as text. Their normals are not needed, and are often wrong.

use super::lines::{Fault, lines};
use super::polygon::{Triangle, triangulate};
use crate::case::decoded;

/// The sizes in bytes of a binary file's header, including the count, and of one triangle's record.
const HEADER: usize = 84;
const RECORD: usize = 50;

/// A binary file may begin with "solid" too, so its length decides the format. Text read as the count exceeds `most`.
pub fn read(bytes: &[u8], most: usize) -> Result<Vec<Triangle>, Fault> {
    let (header, records) = bytes.split_at(HEADER.min(bytes.len()));
    let count = header.get(HEADER - 4..HEADER).map_or(0, |count| bytemuck::pod_read_unaligned::<u32>(count) as usize);
    let (records, rest) = records.as_chunks::<RECORD>();
    // A streaming writer may leave the count too low. Padding differs from records in being zeros, or of another length.
    let filled = records.iter().rposition(|record| record != &[0; RECORD]).map_or(0, |last| last + 1);
    let count = if rest.is_empty() { count.max(filled) } else { count };
    if let Some(records) = records.get(..count).filter(|_| (1..=most).contains(&count)) {
        return Ok(records.iter().map(triangle_in).collect());
    }
    let (start, _) = decoded(&bytes[..bytes.len().min(1024)]);
    if start.trim_end_matches('\0').contains('\0') || header.len() < HEADER || count == 0 {
        return Err(format!(
            "which counts {count} triangles and holds {}, so it is truncated, or past the limit of {most}; export it again",
            records.len()
        ));
    }
    from_text(&decoded(bytes).0)
}

fn triangle_in(record: &[u8; RECORD]) -> Triangle {
    let numbers = record.as_chunks::<4>().0;
    [1, 2, 3].map(|corner| [0, 1, 2].map(|axis| f32::from_le_bytes(numbers[3 * corner + axis]).into()))
}

/// Reads an ASCII file, which may hold several solids.
fn from_text(text: &str) -> Result<Vec<Triangle>, Fault> {
    let (mut triangles, mut corners, mut is_ended) = (vec![], vec![], false);
    for line in lines(text) {
        let mut words = line.text.split_whitespace();
        let keyword = words.next().unwrap_or_default();
        let starts = |start: &str| line.text.get(..start.len()).is_some_and(|found| found.eq_ignore_ascii_case(start));
        if keyword.eq_ignore_ascii_case("vertex") {
            corners.push(line.point(words)?);
        } else if !corners.is_empty() {
            if corners.len() < 3 {
                return Err(line.fault("ends a facet of under three corners; export it again"));
            }
            triangulate(&corners, &mut triangles);
            corners.clear();
        }
        is_ended = starts("endsolid") || starts("end solid") || (is_ended && !starts("solid") && corners.is_empty());
    }
    if !is_ended {
        return Err("which does not end with endsolid, so it is truncated or no STL file; export it again".into());
    }
    Ok(triangles)
}
