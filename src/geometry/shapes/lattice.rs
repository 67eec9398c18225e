//! A signed distance that is costly to compute, sampled once on a uniform lattice.

use crate::grid::Point;
use crate::vector::{Bounds, minus, plus};
use rayon::prelude::*;

/// Distances are exact up to this many cells from a surface, and capped beyond.
pub const REACH_IN_CELLS: f64 = 5.0;
/// An upper bound on the slope of any signed distance, including a tabulated one.
pub const STEEPEST: f64 = 2.1;
pub(super) const MOST_NODES: f64 = 24e6;

/// Where the nodes of a lattice lie.
#[derive(Debug, Clone, Copy)]
pub struct Nodes {
    pub origin: Point,
    pub spacing: f64,
    pub counts: [usize; 3],
}

impl Nodes {
    /// The position of the node with this number, x fastest.
    pub fn position(&self, node: usize) -> Point {
        let [nx, ny, _] = self.counts;
        plus(self.origin, self.spacing, [node % nx, node / nx % ny, node / (nx * ny)].map(|along| along as f64))
    }

    /// Interpolates linearly at the nearest point within the lattice. Also returns the Manhattan distance to it, in spacings.
    #[inline(always)]
    pub fn interpolate<T: Copy + Into<f64>>(&self, values: &[T], point: Point) -> (f64, f64) {
        let (mut first, mut steps, mut fractions, mut beyond, mut stride) = (0, [0; 3], [0.0; 3], 0.0, 1);
        for a in 0..3 {
            if self.counts[a] > 1 {
                let (along, last) = ((point[a] - self.origin[a]) * self.spacing.recip(), self.counts[a] as i32 - 1);
                let within = if along > 0.0 { along } else { 0.0 };
                let within = if within < last.into() { within } else { last.into() };
                let low = (within as i32).min(last - 1);
                (first, steps[a], fractions[a]) = (first + low as usize * stride, stride, within - f64::from(low));
                beyond += (along - within).abs();
            }
            stride *= self.counts[a];
        }
        let blend = |a: usize, below: f64, above: f64| below + fractions[a] * (above - below);
        let on_line = |index: usize| blend(0, values[index].into(), values[index + steps[0]].into());
        let mut found = blend(1, on_line(first), on_line(first + steps[1]));
        if steps[2] > 0 {
            found = blend(2, found, blend(1, on_line(first + steps[2]), on_line(first + steps[2] + steps[1])));
        }
        (found, beyond)
    }
}

#[derive(Clone)]
pub struct Lattice {
    pub nodes: Nodes,
    /// The signed distance at each node, in units of the spacing, and capped at the reach.
    pub values: Vec<f32>,
    reach: f64,
}

impl Lattice {
    /// An axis along which the bounds have no length gets one node.
    pub(super) fn covering([low, high]: Bounds, finest: f64, reach: f64) -> Self {
        let count = |spacing: f64| minus(high, low).map(|side| (side / spacing - 1e-9).ceil() + 1.0);
        let mut spacing = finest;
        while count(spacing).iter().product::<f64>() > MOST_NODES {
            spacing *= 1.02;
        }
        // Centre the lattice on the bounds, so that a symmetric shape stays symmetric.
        let origin = std::array::from_fn(|a| (low[a] + high[a] - (count(spacing)[a] - 1.0) * spacing) / 2.0);
        let counts = count(spacing).map(|count| count as usize);
        Self { nodes: Nodes { origin, spacing, counts }, values: vec![0.0; counts.iter().product()], reach }
    }

    /// `fill` gets each row along x, with the position of its first node and that node's indices.
    pub(super) fn filled(mut self, fill: impl Fn(&mut [f32], Point, [usize; 2]) + Sync) -> Self {
        let Nodes { origin, spacing, counts } = self.nodes;
        self.values.par_chunks_mut(counts[0]).enumerate().for_each(|(number, row)| {
            let [y, z] = [number % counts[1], number / counts[1]];
            fill(row, [origin[0], origin[1] + y as f64 * spacing, origin[2] + z as f64 * spacing], [y, z]);
        });
        self
    }

    pub fn of_distance(distance: impl Fn(Point) -> f64 + Sync, bounds: Bounds, finest: f64, reach: f64) -> Self {
        let lattice = Self::covering(bounds, finest, reach);
        let spacing = lattice.nodes.spacing;
        lattice.filled(|row, [first, y, z], _| {
            row.iter_mut()
                .enumerate()
                .for_each(|(x, value)| *value = (distance([first + x as f64 * spacing, y, z]) / spacing) as f32)
        })
    }

    /// The interpolated signed distance. Outside the lattice it is the value at the nearest point within.
    pub fn distance(&self, point: Point) -> f64 {
        (self.nodes.interpolate(&self.values, point).0 * self.nodes.spacing).clamp(-self.reach, self.reach)
    }

    /// The area of the surface where `counts` holds, in units of the spacing. A plate may lie between nodes, so the area is the
    /// slope at 0 of the parabola through the volumes `V(d)` within 1, 2 and 3 spacings of the surface (Steiner's formula):
    ///
    /// ```text
    /// A = 4 V(2) - 5/2 V(1) - 3/2 V(3)
    /// ```
    pub fn area(&self, counts: impl Fn(Point) -> bool) -> f64 {
        let band = self.values.iter().enumerate().filter(|(_, value)| (0.5..3.5).contains(*value));
        let weight = |value: f32| {
            let within = |reach: f64| (reach + 0.5 - f64::from(value)).clamp(0.0, 1.0);
            4.0 * within(2.0) - 2.5 * within(1.0) - 1.5 * within(3.0)
        };
        band.filter(|(node, _)| counts(self.nodes.position(*node))).map(|(_, &value)| weight(value)).sum()
    }

    /// Of the eight nodes round a point, those with the greatest and the least value: their positions and their values.
    pub fn extreme_nodes(&self, point: Point) -> [(Point, f32); 2] {
        let Nodes { origin, spacing, counts } = self.nodes;
        let node = |corner: usize| {
            let [x, y, z] =
                [0, 1, 2].map(|a| (((point[a] - origin[a]) / spacing) as usize + (corner >> a & 1)).min(counts[a] - 1));
            (
                plus(origin, spacing, [x, y, z].map(|along| along as f64)),
                self.values[x + counts[0] * (y + counts[1] * z)],
            )
        };
        (1..8).map(node).fold([node(0); 2], |[most, least], own| {
            [if own.1 > most.1 { own } else { most }, if own.1 < least.1 { own } else { least }]
        })
    }
}
