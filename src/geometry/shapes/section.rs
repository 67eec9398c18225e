//! The section of a mesh at z = 0.

use super::outline::Edge;
use crate::geometry::formats::Triangle;
use crate::vector::Bounds;
use std::collections::BTreeMap;

/// The range of z in whose middle a mesh is cut. An extrusion often ends on the plane, and vertices often lie on it, so the
/// cut is made just beside the plane.
pub fn slab([low, high]: Bounds) -> [f64; 2] {
    let nudge = 1e-6 * (high[2] - low[2]);
    [-0.1, 0.1].map(|end| nudge * (end + if high[2] <= nudge { -2.0 } else { 1.0 }))
}

/// The edges in which the plane `z = level` cuts the triangles. A solid lies on the same side of each.
pub fn section(triangles: &[Triangle], level: f64) -> Vec<Edge> {
    let cut = |corners: &Triangle| {
        let crossing = |rises: bool| {
            let edge =
                (0..3).find(|&i| (corners[i][2] < level) == rises && (corners[(i + 1) % 3][2] < level) != rises)?;
            let (from, to) = (corners[edge], corners[(edge + 1) % 3]);
            // Always interpolate from the lower end, so that both triangles on an edge get exactly the same point.
            let (below, above) = if rises { (from, to) } else { (to, from) };
            Some([0, 1].map(|a| below[a] + (above[a] - below[a]) * (level - below[2]) / (above[2] - below[2])))
        };
        Some([crossing(false)?, crossing(true)?])
    };
    triangles.iter().filter_map(cut).collect()
}

/// Closes a solid's section, by bridging the gap at each seam to the nearest loose end.
pub fn bridged(mut edges: Vec<Edge>) -> Vec<Edge> {
    let mut arrivals: BTreeMap<[u64; 2], i32> = BTreeMap::new();
    for (point, change) in edges.iter().flat_map(|&[from, to]| [(from, -1), (to, 1)]) {
        *arrivals.entry(point.map(f64::to_bits)).or_default() += change;
    }
    let loose =
        |sign: i32| arrivals.iter().flat_map(move |(bits, &count)| (0..sign * count).map(|_| bits.map(f64::from_bits)));
    let mut starts = rstar::RTree::bulk_load(loose(-1).collect());
    edges.extend(loose(1).filter_map(|end| Some([end, starts.pop_nearest_neighbor(end)?])));
    edges
}
