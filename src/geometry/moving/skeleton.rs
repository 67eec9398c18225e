//! The medial axis of a body's thin parts. A moving body is thickened round it, so that it cannot leak in any position.

use crate::geometry::shapes::lattice::Lattice;
use crate::grid::Point;
use crate::vector::{length, plus, unit};
use rayon::prelude::*;
use rstar::RTree;

/// The thickening's radius in cells. A face across the medial axis lies up to 0.58 from it, and is solid from nearly 0.5 deep.
pub const RADIUS: f64 = 1.05;
/// The cosine of the widest wedge that counts as thin, 53 degrees.
const OPPOSITION: f64 = 0.6;
const STEPS_INWARDS: u32 = 32;

pub struct Skeleton {
    middles: RTree<Point>,
    pub radius: f64,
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
        let near = table.values.par_iter().enumerate().filter(|(_, value)| value.abs() < 1.0);
        let middles: Vec<Point> =
            near.filter_map(|(node, _)| thin_middle(&distance, table.nodes.position(node), cell)).collect();
        (!middles.is_empty()).then(|| Self { middles: RTree::bulk_load(middles), radius: RADIUS * cell })
    }

    /// Adds to the body a ball round each point of the medial axis. The table is updated up to `reach` from the body.
    pub fn thicken(&self, table: &mut Lattice, reach: f64) {
        let nodes = table.nodes;
        let is_near = |value: f32| (-self.radius..reach + self.radius).contains(&(f64::from(value) * nodes.spacing));
        table.values.par_iter_mut().enumerate().filter(|(_, value)| is_near(**value)).for_each(|(node, value)| {
            let point = nodes.position(node);
            if let Some(&middle) = self.middles.nearest_neighbor(point) {
                *value = value.min(((length(plus(point, -1.0, middle)) - self.radius) / nodes.spacing) as f32);
            }
        });
    }
}
