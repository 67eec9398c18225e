//! Splits a mesh's faces into triangles.

use crate::grid::Point;
use crate::vector::{cross, dot, minus, plus};

pub type Triangle = [Point; 3];

fn twice_area([a, b, c]: Triangle) -> Point {
    cross(minus(b, a), minus(c, a))
}

/// Appends a triangulation of a face, with the same orientation. The face need not be convex, nor exactly planar.
pub fn triangulate(corners: &[Point], triangles: &mut Vec<Triangle>) {
    let fan = || (2..corners.len()).map(|i| [corners[0], corners[i - 1], corners[i]]);
    let normal = fan().map(twice_area).fold([0.0; 3], |sum, area| plus(sum, 1.0, area));
    let is_reversed = |triangle: Triangle| dot(twice_area(triangle), normal) < 0.0;
    // A fan serves if the first corner sees all the others, as in any convex face.
    if !fan().any(is_reversed) {
        return triangles.extend(fan());
    }
    let facing = (0..3).max_by(|&a, &b| normal[a].abs().total_cmp(&normal[b].abs())).unwrap_or(2);
    let flat = corners.iter().map(|&corner| crate::grid::other_axes(facing).map(|a| corner[a] - corners[0][a]));
    let mut ears: Vec<u32> = vec![];
    earcut::Earcut::new().earcut(flat, &[], &mut ears);
    let ears = ears.as_chunks().0.iter().map(|ear: &[u32; 3]| ear.map(|corner| corners[corner as usize]));
    triangles.extend(ears.map(|[a, b, c]| if is_reversed([a, b, c]) { [a, c, b] } else { [a, b, c] }));
}
