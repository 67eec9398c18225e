//! Orients a mesh's triangles so that neighbours agree on which side is outside.

use crate::geometry::formats::Triangle;
use crate::vector::{Bounds, bounds_of, cross, dot, length, minus};
use rayon::prelude::*;

/// Corners are welded if they round to the same point on a grid whose step is this fraction of the mesh's size.
const WELD: f64 = 1e-6;

/// The vertex numbers of each triangle's corners. Coincident corners share a number.
fn welded(triangles: &[Triangle]) -> Vec<[u32; 3]> {
    let [low, high] = bounds_of(triangles.as_flattened().iter().copied());
    let step = WELD * length(minus(high, low));
    // The irregular offset keeps round coordinates away from the rounding thresholds.
    let key = |corner| minus(corner, low).iter().fold(0_u64, |key, along| key << 21 | (along / step + 0.382) as u64);
    let mut corners: Vec<(u64, u32)> =
        triangles.as_flattened().iter().zip(0..).map(|(&corner, place)| (key(corner), place)).collect();
    corners.par_sort_unstable();
    let mut numbers = vec![[0; 3]; triangles.len()];
    for (same, number) in corners.chunk_by(|a, b| a.0 == b.0).zip(0..) {
        same.iter().for_each(|&(_, place)| numbers.as_flattened_mut()[place as usize] = number);
    }
    numbers
}

/// The only other triangle on an edge, if there is just one, and whether its orientation is opposite.
type Neighbour = Option<(u32, bool)>;

/// The neighbours of each triangle, and whether the mesh has any open edge.
fn neighbours(corners: &[[u32; 3]]) -> (Vec<[Neighbour; 3]>, bool) {
    let proper = corners.iter().zip(0_u32..).filter(|([a, b, c], _)| a != b && b != c && c != a);
    let ends = proper.flat_map(|(corners, number)| {
        (0..3).map(move |edge| (corners[edge], corners[(edge + 1) % 3], number, edge as u8))
    });
    let mut edges: Vec<_> =
        ends.map(|(from, to, number, edge)| ([from.min(to), from.max(to)], number, edge, from < to)).collect();
    edges.par_sort_unstable();
    let (mut found, mut is_open) = (vec![[None; 3]; corners.len()], false);
    for shared in edges.chunk_by(|a, b| a.0 == b.0) {
        is_open |= shared.len() % 2 == 1;
        if let [a, b] = shared {
            for (own, other) in [(a, b), (b, a)] {
                found[own.1 as usize][usize::from(own.2)] = Some((other.1, own.3 == other.3));
            }
        }
    }
    (found, is_open)
}

/// Gives each connected part the orientation that most of its area had. A closed part that is then inside out is reversed,
/// unless it is a cavity in another. Returns whether the mesh has holes.
pub fn orient(triangles: &mut [Triangle]) -> bool {
    let (neighbours, has_holes) = neighbours(&welded(triangles));
    let (mut flips, mut parts) = (vec![None; triangles.len()], Vec::<(Vec<usize>, Bounds)>::new());
    for seed in 0..triangles.len() {
        if flips[seed].is_some() {
            continue;
        }
        flips[seed] = Some(false);
        let (mut part, mut next, mut agreeing) = (vec![seed], 0, 0.0);
        while let Some(&own) = part.get(next) {
            let ([a, b, c], is_flipped) = (triangles[own], flips[own] == Some(true));
            agreeing += length(cross(minus(b, a), minus(c, a))) * if is_flipped { -1.0 } else { 1.0 };
            for (other, disagrees) in neighbours[own].into_iter().flatten() {
                if flips[other as usize].is_none() {
                    flips[other as usize] = Some(is_flipped != disagrees);
                    part.push(other as usize);
                }
            }
            next += 1;
        }
        part.iter().filter(|&&own| flips[own] == Some(agreeing >= 0.0)).for_each(|&own| triangles[own].swap(1, 2));
        if part.iter().all(|&own| neighbours[own].iter().all(Option::is_some)) {
            let bounds = bounds_of(part.iter().flat_map(|&own| triangles[own]));
            parts.push((part, bounds));
        }
    }
    for (number, (part, [low, high])) in parts.iter().enumerate() {
        let volume: f64 = part
            .iter()
            .map(|&own| triangles[own].map(|corner| minus(corner, *low)))
            .map(|[a, b, c]| dot(a, cross(b, c)))
            .sum();
        let encloses = |(other, (_, outer)): (usize, &(_, Bounds))| {
            other != number && (0..3).all(|a| outer[0][a] < low[a] && outer[1][a] > high[a])
        };
        if volume < 0.0 && !parts.iter().enumerate().any(encloses) {
            part.iter().for_each(|&own| triangles[own].swap(1, 2));
        }
    }
    has_holes
}
