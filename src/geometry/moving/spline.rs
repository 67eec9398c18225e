//! Smooths the kinks in a table of distances, by sampling a cubic spline fitted to it on a finer lattice.
//!
//! A moving body's force includes `dW/dt`, so it jumps whenever a face meets a kink in the distance. Each node has a kink,
//! and the ridge behind each sharp edge has a larger one.

use crate::geometry::shapes::lattice::Lattice;

/// A larger table would not fit in cache. A body that large has so many faces that no single kink shows in its force.
const MOST_NODES: usize = 1 << 19;
const MOST_HALVINGS: u32 = 3;

/// Maps values to spline coefficients. It preserves cubics and removes the shortest wave, spreading a ridge over a cell.
///
/// ```text
/// 1 - d^2 / 6 - 5 d^4 / 48
/// ```
const FIT: [f32; 5] = [-5.0 / 48.0, 0.25, 17.0 / 24.0, 0.25, -5.0 / 48.0];
/// The subdivision masks that give the coefficients at half the spacing: on a node, and midway to the next.
const HALVED: [[f32; 5]; 2] = [[0.0, 0.125, 0.75, 0.125, 0.0], [0.0, 0.0, 0.5, 0.5, 0.0]];

/// Returns the smoothed and refined table, or the same table if it is too large to refine.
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

/// Convolves the table along each axis in turn. Each node is replaced by one node for each mask.
fn filter(table: &mut Lattice, masks: &[[f32; 5]]) {
    let (parts, mut stride) = (masks.len(), 1);
    for count in table.nodes.counts.iter_mut().filter(|count| **count > 1) {
        let (last, finer) = (*count as isize - 1, (*count - 1) * parts + 1);
        let mut values = Vec::with_capacity(table.values.len() / *count * finer);
        for slab in table.values.chunks(stride * *count) {
            for (node, offset) in (0..finer).flat_map(|node| (0..stride).map(move |offset| (node, offset))) {
                let value = |at: isize| slab[at.clamp(0, last) as usize * stride + offset];
                // Values beyond the ends of a line are extrapolated linearly.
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
