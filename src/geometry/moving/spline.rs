//! Rounds the corners of a table of distances, by sampling a cubic spline through it on a finer lattice.
//!
//! A moving body's force holds `dW/dt`, so it jumps whenever a face meets a corner in the distance. There is one at each node,
//! and a larger one on the ridge behind each sharp edge.

use crate::geometry::shapes::lattice::Lattice;

/// With more, the table would leave the cache. Such a body has so many faces that no one of them shows.
const MOST_NODES: usize = 1 << 19;
const MOST_HALVINGS: u32 = 3;

/// Turns values into the spline's coefficients. It keeps a cubic, and takes out the shortest wave, which spreads a ridge over a cell.
///
/// ```text
/// 1 - d^2 / 6 - 5 d^4 / 48
/// ```
const FIT: [f32; 5] = [-5.0 / 48.0, 0.25, 17.0 / 24.0, 0.25, -5.0 / 48.0];
/// The coefficients at half the spacing: on a node, and between it and the next.
const HALVED: [[f32; 5]; 2] = [[0.0, 0.125, 0.75, 0.125, 0.0], [0.0, 0.0, 0.5, 0.5, 0.0]];

/// The table as it is, if it is too large to refine.
pub fn rounded(mut table: Lattice) -> Lattice {
    let nodes_after =
        |halvings: u32| table.nodes.counts.iter().map(|count| ((count - 1) << halvings) + 1).product::<usize>();
    let Some(halvings) = (1..=MOST_HALVINGS).rfind(|&halvings| nodes_after(halvings) <= MOST_NODES) else {
        return table;
    };
    filter(&mut table, &[FIT]);
    (0..halvings).for_each(|_| filter(&mut table, &HALVED));
    table
}

/// Along each axis, puts one node for each mask in the place of every node.
fn filter(table: &mut Lattice, masks: &[[f32; 5]]) {
    let (parts, mut stride) = (masks.len(), 1);
    for count in table.nodes.counts.iter_mut().filter(|count| **count > 1) {
        let (last, finer) = (*count as isize - 1, (*count - 1) * parts + 1);
        let mut values = Vec::with_capacity(table.values.len() / *count * finer);
        for slab in table.values.chunks(stride * *count) {
            for (node, offset) in (0..finer).flat_map(|node| (0..stride).map(move |offset| (node, offset))) {
                let value = |at: isize| slab[at.clamp(0, last) as usize * stride + offset];
                // Beyond its ends a line goes on straight.
                let extended = |at: isize| 2.0 * value(at) - value(2 * at.clamp(0, last) - at);
                let places = (node / parts) as isize - 2..;
                values.push(places.zip(masks[node % parts]).map(|(at, weight)| weight * extended(at)).sum());
            }
        }
        (table.values, *count, stride) = (values, finer, stride * finer);
    }
    table.nodes.spacing /= parts as f64;
    table.values.iter_mut().for_each(|value| *value *= parts as f32);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::Point;
    use crate::vector::{dot, length};

    fn table_of(distance: impl Fn(Point) -> f64 + Sync, depth: f64) -> Lattice {
        rounded(Lattice::of_distance(distance, [[-6.0, -5.0, -depth], [6.0, 7.0, depth]], 0.42, f64::INFINITY))
    }

    #[test]
    fn a_plane_stays_where_it_is_and_a_ball_keeps_its_radius() {
        for depth in [0.0, 5.0] {
            let (plane, ball) = (|point| dot(point, [0.48, -0.6, 0.64]) - 0.3, |point| length(point) - 2.0);
            let (of_plane, of_ball) = (table_of(plane, depth), table_of(ball, depth));
            assert!(of_ball.nodes.spacing < 0.22);
            for turn in (0..40).map(f64::from) {
                let around = |radius: f64| [radius * turn.cos(), radius * turn.sin(), 0.1 * depth];
                assert!((of_plane.distance(around(5.0)) - plane(around(5.0))).abs() < 1e-5);
                assert!((of_ball.distance(around(2.0)) - ball(around(2.0))).abs() < 5e-3);
            }
        }
    }

    #[test]
    fn the_slope_turns_gradually_across_a_ridge() {
        let table = table_of(|point| point[0].abs() - 1.0, 0.0);
        let at = |step: i32| table.distance([0.01 * f64::from(step), 0.0, 0.0]);
        let sharpest =
            (-100..100).map(|step| (at(step - 1) - 2.0 * at(step) + at(step + 1)).abs() / 0.01).fold(0.0, f64::max);
        assert!(sharpest < 0.2, "{sharpest} of 2");
    }
}
