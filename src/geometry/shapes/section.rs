//! The section of a mesh at z = 0.

use super::outline::Edge;
use crate::geometry::formats::Triangle;
use crate::vector::bounds_of;
use std::collections::BTreeMap;

/// The section as closed loops, all with the solid on the same side. A gap left by a hole is bridged to the nearest loose end.
pub fn section(triangles: &[Triangle]) -> Vec<Edge> {
    let [low, high] = bounds_of(triangles.as_flattened().iter().copied());
    // An extrusion often ends on the plane, and vertices often lie on it, so the cut is made just beside the plane.
    let nudge = 1e-6 * (high[2] - low[2]);
    let level = if high[2] <= nudge { -2.0 * nudge } else { nudge };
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
    let mut edges: Vec<Edge> = triangles.iter().filter_map(cut).collect();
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
