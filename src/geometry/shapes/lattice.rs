//! A signed distance that is costly to compute, sampled once on a uniform lattice.

use super::tree::TriangleTree;
use crate::geometry::formats::Triangle;
use crate::grid::{Point, indices};
use crate::vector::{Bounds, bounds_of, dot, length, minus, plus, unit};
use rayon::prelude::*;

/// An upper bound on the slope of any signed distance, including a tabulated one.
pub const STEEPEST: f64 = 2.1;
const MOST_NODES: f64 = 24e6;
/// The fraction of the reach within which distances are exact. Beyond it they are summed along the axes (Manhattan distance).
const EXACT_FRACTION: f64 = 0.5;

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

pub struct Lattice {
    pub nodes: Nodes,
    /// The signed distance at each node, in units of the spacing, and capped at the reach.
    pub values: Vec<f32>,
    reach: f64,
}

impl Lattice {
    /// An axis along which the bounds have no length gets one node.
    fn covering([low, high]: Bounds, finest: f64, reach: f64) -> Self {
        let count = |spacing: f64| minus(high, low).map(|side| (side / spacing).ceil() + 1.0);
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
    fn filled(mut self, fill: impl Fn(&mut [f32], Point, [usize; 2]) + Sync) -> Self {
        let Nodes { origin, spacing, counts } = self.nodes;
        self.values.par_chunks_mut(counts[0]).enumerate().for_each(|(number, row)| {
            let [y, z] = [number % counts[1], number / counts[1]];
            fill(row, [origin[0], origin[1] + y as f64 * spacing, origin[2] + z as f64 * spacing], [y, z]);
        });
        self
    }

    pub fn of_mesh(triangles: &[Triangle], has_holes: bool, bounds: Bounds, finest: f64, reach: f64) -> Self {
        const BLOCK: usize = 4;
        let (lattice, tree) = (Self::covering(bounds, finest, reach), TriangleTree::new(triangles));
        let Nodes { origin, spacing, counts } = lattice.nodes;
        let (band, blocks) = ((EXACT_FRACTION * reach).max(2.0 * spacing), counts.map(|count| count.div_ceil(BLOCK)));
        let mut is_near = vec![false; blocks.iter().product()];
        for [low, high] in triangles.iter().map(|&triangle| bounds_of(triangle)) {
            let block = |a: usize, along: f64| (((along - origin[a]) / spacing) as usize / BLOCK).min(blocks[a] - 1);
            let [xs, ys, zs] = [0, 1, 2].map(|a| block(a, low[a] - band)..block(a, high[a] + band) + 1);
            for (y, z) in zs.flat_map(|z| ys.clone().map(move |y| (y, z))) {
                is_near[blocks[0] * (y + blocks[1] * z)..][xs.clone()].fill(true);
            }
        }
        let fill = |row: &mut [f32], first: Point, [y, z]: [usize; 2]| {
            let (mut before, mut winding) = (0.0, 0.0_f64);
            for (x, value) in row.iter_mut().enumerate() {
                let point = [first[0] + x as f64 * spacing, first[1], first[2]];
                let most = if x == 0 { band } else { band.min(before + 1.001 * spacing) };
                let is_near = is_near[x / BLOCK + blocks[0] * (y / BLOCK + blocks[1] * (z / BLOCK))];
                let distance = if is_near { tree.squared_distance(point, most * most).sqrt() } else { band };
                // The winding number jumps only across a triangle, and otherwise changes only near a hole.
                let may_change = has_holes && (x % 4 == 0 || (winding - 0.5).abs() < 0.3);
                if x == 0 || may_change || before + distance <= 1.001 * spacing {
                    winding = tree.winding_number(point).abs();
                }
                let size = if distance < 0.9999 * band { distance } else { reach.max(band) };
                (*value, before) = ((size / spacing).copysign(0.5 - winding) as f32, distance);
            }
        };
        lattice.filled(fill).made_gradual()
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

    /// Estimates the distance as the level-set value over the size of its gradient, refined near the surface by Newton's method.
    pub fn of_level(level: impl Fn(Point) -> f64 + Sync, bounds: Bounds, finest: f64, reach: f64) -> Self {
        let lattice = Self::covering(bounds, finest, reach);
        let Nodes { spacing, counts, .. } = lattice.nodes;
        let levels = |row: &mut [f32], first: Point, _| {
            for (x, value) in row.iter_mut().enumerate() {
                let point = [first[0] + x as f64 * spacing, first[1], first[2]];
                let (own, nudge) = (level(point), 1e-3 * spacing);
                // Average the sizes of the one-sided slopes, since a central difference would cancel at a ridge.
                let rise = |a: usize, by: f64| {
                    (level(std::array::from_fn(|i| point[i] + if i == a { by } else { 0.0 })) - own).abs()
                };
                let slope = length(
                    [0, 1, 2]
                        .map(|a| if counts[a] > 1 { (rise(a, nudge) + rise(a, -nudge)) / (2.0 * nudge) } else { 0.0 }),
                );
                let rough = if own == 0.0 { 0.0 } else { (own / slope).abs() };
                let nudges = counts.map(|count| if count > 1 { nudge } else { 0.0 });
                let foot = (rough > 0.0 && rough < 2.0 * reach).then(|| foot_on_level(&level, point, nudges)).flatten();
                let size = foot.map_or(rough, |foot| length(minus(foot, point))).min(reach.max(2.0 * spacing));
                *value = (if own < 0.0 { -size } else { size } / spacing) as f32;
            }
        };
        lattice.filled(levels).made_gradual()
    }

    /// Limits the change between nodes to about the spacing, as in a true distance. That puts a surface across holes and jumps.
    fn made_gradual(mut self) -> Self {
        const SLACK: f32 = 1.2;
        let counts = self.nodes.counts;
        let strides = [1, counts[0], counts[0] * counts[1]];
        for (stride, count) in strides.into_iter().zip(counts) {
            self.values.par_chunks_mut(stride * count).for_each(|slab| {
                for i in stride..slab.len() {
                    let jump = (slab[i] - slab[i - stride]).abs();
                    if slab[i] * slab[i - stride] < 0.0 && jump > SLACK {
                        (slab[i], slab[i - stride]) = (slab[i] / jump, slab[i - stride] / jump);
                    }
                }
            });
        }
        for (stride, count) in strides.into_iter().zip(counts) {
            self.values.par_chunks_mut(stride * count).for_each(|slab| {
                let (len, limited) =
                    (slab.len(), |own: f32, other: f32| own.abs().min(other.abs() + SLACK).copysign(own));
                (stride..len).for_each(|i| slab[i] = limited(slab[i], slab[i - stride]));
                (stride..len).rev().for_each(|i| slab[i - stride] = limited(slab[i - stride], slab[i]));
            });
        }
        self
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

    pub fn is_empty(&self) -> bool {
        self.values.iter().all(|&value| value >= 0.0)
    }
}

/// Projects a point onto the zero of `level` by Newton's method, if that converges soon. `nudges` are the difference steps.
fn foot_on_level(level: impl Fn(Point) -> f64, mut point: Point, nudges: Point) -> Option<Point> {
    const MOST_STEPS: usize = 6;
    for _ in 0..MOST_STEPS {
        let own = level(point);
        let slope = |a: usize| {
            (level(plus(point, nudges[a], unit(a))) - level(plus(point, -nudges[a], unit(a)))) / (2.0 * nudges[a])
        };
        let gradient = [0, 1, 2].map(|a| if nudges[a] > 0.0 { slope(a) } else { 0.0 });
        point = plus(point, -own / dot(gradient, gradient), gradient);
        if own.abs() < 10.0 * length(nudges) * length(gradient) {
            return Some(point).filter(|point| point.iter().all(|along| along.is_finite()));
        }
    }
    None
}

/// The bounding box of the places where `is_inside` changes between neighbours, on the tensor-product grid of `lines`.
pub fn surface_bounds(lines: &[Vec<f64>; 3], is_inside: impl Fn(Point) -> bool + Sync) -> Option<Bounds> {
    let ([nx, ny, nz], point) =
        (lines.each_ref().map(Vec::len), |node: [usize; 3]| [0, 1, 2].map(|a| lines[a][node[a]]));
    let inside: Vec<bool> =
        (0..nx * ny * nz).into_par_iter().map(|i| is_inside(point([i % nx, i / nx % ny, i / (nx * ny)]))).collect();
    let strides = [1, nx, nx * ny];
    let changes = indices([nx, ny, nz]).enumerate().flat_map(|(index, node)| {
        let (node, inside) = (node.map(|along| along as usize), &inside);
        let differing = (0..3).filter(move |&a| node[a] > 0 && inside[index] != inside[index - strides[a]]);
        differing.flat_map(move |a| [node, std::array::from_fn(|i| node[i] - usize::from(i == a))])
    });
    Some(bounds_of(changes.map(point))).filter(|[low, high]| low[0] <= high[0])
}
