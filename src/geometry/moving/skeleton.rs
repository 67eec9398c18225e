//! The medial axis of a body's thin parts. The links of the grid that cross it are closed, so that a moving body cannot leak.

use crate::geometry::shapes::lattice::Lattice;
use crate::grid::Point;
use crate::vector::{length, plus, unit};
use rayon::prelude::*;
use rstar::RTree;

/// In cells: a part is thin up to this half thickness. In a thicker one, some face on every path is deep enough to be closed.
const RADIUS: f64 = 1.6;
/// The cosine of the widest wedge that counts as thin, 53 degrees.
const OPPOSITION: f64 = 0.6;
const STEPS_INWARDS: u32 = 48;

pub struct Skeleton {
    middles: RTree<Point>,
}

/// Finds a thin part's medial axis along the inward normal. Past it, the distance's slope is the cosine of the wedge's angle.
fn thin_middle(distance: impl Fn(Point) -> f64, near: Point, cell: f64) -> Option<Point> {
    let slope =
        [0, 1, 2].map(|a| distance(plus(near, 0.01 * cell, unit(a))) - distance(plus(near, -0.01 * cell, unit(a))));
    let normal = (length(slope) > 0.01 * cell).then(|| slope.map(|part| part / length(slope)))?;
    let surface = plus(near, -distance(near), normal);
    let at = |cells: f64| distance(plus(surface, -cells * cell, normal)) / cell;
    if at(RADIUS) < -0.97 * RADIUS {
        return None;
    }
    let step = RADIUS / f64::from(STEPS_INWARDS);
    let depth = (0..STEPS_INWARDS).map(|i| f64::from(i) * step).find(|&depth| at(depth + step) > at(depth))?;
    (at(depth + 0.5) - at(depth + 0.25) > 0.25 * OPPOSITION).then(|| plus(surface, -depth * cell, normal))
}

impl Skeleton {
    /// `None` for a body without thin parts. `table` samples `distance`.
    pub fn of(distance: impl Fn(Point) -> f64 + Sync, table: &Lattice, cell: f64) -> Option<Self> {
        let near = table.values.par_iter().enumerate().filter(|(_, value)| value.abs() < 1.5);
        let middles: Vec<Point> =
            near.filter_map(|(node, _)| thin_middle(&distance, table.nodes.position(node), cell)).collect();
        (!middles.is_empty()).then(|| Self { middles: RTree::bulk_load(middles) })
    }

    /// The distance to the medial axis, on the nodes of the body's `table`. It is exact up to `reach`.
    pub fn distances(&self, table: &Lattice, reach: f64) -> Lattice {
        let (mut distances, nodes) = (table.clone(), table.nodes);
        distances.values.par_iter_mut().enumerate().for_each(|(node, value)| {
            let point = nodes.position(node);
            let near = Some(point).filter(|_| f64::from(value.abs()) * nodes.spacing < reach);
            let nearest = near.and_then(|point| self.middles.nearest_neighbor(point));
            *value =
                (nearest.map_or(reach, |&middle| length(plus(point, -1.0, middle)).min(reach)) / nodes.spacing) as f32;
        });
        distances
    }
}
