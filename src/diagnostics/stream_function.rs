//! The stream function of a 2D flow round bodies whose surfaces slide.
//!
//! Such a body holds its velocity only near its surface, so integrating straight through it would add a spurious flux.

use crate::domain::Domain;
use crate::geometry::Bodies;
use crate::grid::{indices, shifted};
use rayon::prelude::*;
use std::collections::VecDeque;

/// The stream function at the whole grid's corners, x fastest. It is integrated through fluid first, and is constant in a body:
///
/// ```text
/// dpsi = (u dy - v dx) * the fluid's fraction of the edge
/// ```
pub fn round_bodies(domain: &Domain, bodies: &Bodies, velocity: [Vec<f64>; 2]) -> Vec<f64> {
    let extent = [domain.cells[0] + 1, domain.cells[1] + 1, 1];
    let number = |[x, y, _]: [isize; 3]| x as usize + extent[0] * y as usize;
    let corners: Vec<[isize; 3]> = indices(extent).collect();
    let distances: Vec<f64> =
        corners.par_iter().map(|corner| bodies.distance(domain.at_cells(corner.map(|along| along as f64)))).collect();
    let (mut psi, mut ahead) = (vec![None; corners.len()], VecDeque::from([([0; 3], 0.0)]));
    while let Some((corner, value)) = ahead.pop_front() {
        if psi[number(corner)].is_some() {
            continue;
        }
        psi[number(corner)] = Some(value);
        for (axis, by) in [(0, -1), (0, 1), (1, -1), (1, 1)] {
            let (next, low) = (shifted(corner, axis, by), shifted(corner, axis, by.min(0)));
            if !(0..extent[axis] as isize).contains(&next[axis]) || psi[number(next)].is_some() {
                continue;
            }
            let [here, there] = [corner, next].map(|corner| distances[number(corner)]);
            let fraction = if here.min(there) >= 0.0 {
                1.0
            } else {
                here.max(there).max(0.0) / (here - there).abs().max(f64::MIN_POSITIVE)
            };
            let across = if axis == 1 { velocity[0][number(low)] } else { -velocity[1][number(low) - low[1] as usize] };
            let reached = (next, value + by as f64 * fraction * across * domain.width(axis, low[axis]));
            // Only edges wholly in the fluid integrate exactly, so they are followed first.
            if fraction == 1.0 { ahead.push_front(reached) } else { ahead.push_back(reached) }
        }
    }
    psi.into_iter().flatten().collect()
}
