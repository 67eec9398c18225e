//! Fills a lattice with the signed distance to a mesh, to a level set or to voxels.

use super::lattice::{Lattice, MOST_NODES, Nodes};
use super::mesh::Mesh;
use super::placement::Placement;
use crate::geometry::formats::voxels::Voxels;
use crate::grid::{Point, par_indices};
use crate::vector::{Bounds, bounds_of, dot, length, minus, plus, unit};
use rayon::prelude::*;

/// The fraction of the reach within which distances are exact. Beyond it they are summed along the axes (Manhattan distance).
const EXACT_FRACTION: f64 = 0.5;

/// The winding number just past a step along x, from that before it. `None` if the step's crossings cannot be counted for certain.
fn winding_after(mesh: &Mesh, from: Point, to: Point, mut winding: Option<i32>) -> Option<i32> {
    mesh.solids.each_hit(from, to, &mut |hit| {
        winding = winding.filter(|_| !hit.is_marginal).map(|winding| winding - hit.normal[0].signum() as i32);
    });
    winding.filter(|_| !mesh.has_seams)
}

/// The distance at a node from the least of its neighbours' along each axis, in spacings (Rouy and Tourin 1992).
fn eikonal([x, y, z]: [f32; 3]) -> f32 {
    let (a, b, c) = (x.min(y).min(z), x.min(y).max(x.max(y).min(z)), x.max(y).max(z));
    if b >= a + 1.0 {
        return a + 1.0;
    }
    let of_two = (a + b + (2.0 - (a - b).powi(2)).sqrt()) / 2.0;
    if c >= of_two {
        of_two
    } else {
        (a + b + c + (3.0 - (a - b).powi(2) - (a - c).powi(2) - (b - c).powi(2)).sqrt()) / 3.0
    }
}

impl Lattice {
    pub fn of_mesh(mesh: &Mesh, bounds: Bounds, finest: f64, reach: f64) -> Self {
        const BLOCK: usize = 4;
        let lattice = Self::covering(bounds, finest, reach);
        let Nodes { origin, spacing, counts } = lattice.nodes;
        let (band, blocks) = ((EXACT_FRACTION * reach).max(2.0 * spacing), counts.map(|count| count.div_ceil(BLOCK)));
        let (half, block_at) =
            ((BLOCK - 1) as f64 / 2.0, |block: [isize; 3]| block.map(|at| (at as usize * BLOCK) as f64));
        let is_near = |block| {
            let most = band + half * spacing * 3_f64.sqrt();
            mesh.distance(plus(origin, spacing, plus(block_at(block), half, [1.0; 3])), most) < most
        };
        let is_near: Vec<bool> = par_indices(blocks).map(is_near).collect();
        let fill = |row: &mut [f32], first: Point, [y, z]: [usize; 2]| {
            let (mut before, mut winding, on_surface) = (band, None, 1e-6 * spacing);
            for (x, value) in row.iter_mut().enumerate() {
                let point = plus(first, x as f64 * spacing, unit(0));
                let is_near = is_near[x / BLOCK + blocks[0] * (y / BLOCK + blocks[1] * (z / BLOCK))];
                let distance = if is_near { mesh.distance(point, band.min(before + 1.001 * spacing)) } else { band };
                if before + distance <= 1.001 * spacing {
                    winding = winding_after(mesh, plus(point, -spacing, unit(0)), point, winding);
                }
                winding = (distance > on_surface)
                    .then(|| winding.unwrap_or_else(|| mesh.solids.winding_number(point).round() as i32));
                let size = (if distance < band { distance } else { reach.max(band) } / spacing) as f32;
                (*value, before) = (if winding.unwrap_or(0) == 0 { size } else { -size }, distance);
            }
        };
        lattice.filled(fill).made_gradual()
    }

    /// The surface lies where the voxels' level changes sign between two nodes, and the distance spreads from there. Where the voxels
    /// are cubes along the grid, each has a node at its centre.
    pub fn of_voxels(voxels: &Voxels, placement: &Placement, bounds: Bounds, finest: f64, reach: f64) -> Self {
        let is_spread = |a: usize| bounds[1][a] > bounds[0][a];
        let edge =
            (0..3).filter(|&a| is_spread(a)).map(|a| placement.scale * voxels.edges()[a]).fold(f64::MAX, f64::min);
        let (dim, sides) = ((0..3).filter(|&a| is_spread(a)).count(), minus(bounds[1], bounds[0]));
        let coarsest = (sides[..dim].iter().product::<f64>() / (0.9 * MOST_NODES)).powf((dim as f64).recip());
        let spacing = edge / (edge / finest - 1e-9).ceil().min((edge / coarsest).floor()).max(1.0);
        let centre = placement.placed(plus(voxels.bounds[0], 0.5, voxels.edges()));
        let aligned = [(0, f64::floor as fn(f64) -> f64), (1, f64::ceil)].map(|(end, whole)| {
            let along = |a: usize| centre[a] + spacing * whole((bounds[end][a] - centre[a]) / spacing);
            std::array::from_fn(|a| if is_spread(a) { along(a) } else { bounds[end][a] })
        });
        let lattice = Self::covering(aligned, spacing, reach);
        let spacing = lattice.nodes.spacing;
        let levels = |row: &mut [f32], first: Point, _| {
            for (x, value) in row.iter_mut().enumerate() {
                *value = voxels
                    .level(placement.own(plus(first, x as f64 * spacing, unit(0))), 2.0 * spacing / placement.scale)
                    as f32;
            }
        };
        let (mut lattice, far) = (lattice.filled(levels), (reach / spacing).max(2.0) as f32);
        let mut spare = lattice.values.clone();
        // With the crossings at `t_a` along the axes, the plane through them lies at `sum(t_a^-2)^(-1/2)`.
        lattice.relax(&mut spare, |own, around| {
            let steepness = |other: f32| if (other < 0.0) == (own < 0.0) { 0.0 } else { (own - other) / own };
            let sum: f32 =
                around.iter().map(|&[below, above]| steepness(below).abs().max(steepness(above).abs()).powi(2)).sum();
            sum.sqrt().recip().min(far).copysign(if own < 0.0 { -1.0 } else { 1.0 })
        });
        for _ in 0..(EXACT_FRACTION * f64::from(far) * (dim as f64).sqrt()) as usize {
            lattice.relax(&mut spare, |own, around| {
                let is_at_surface =
                    around.as_flattened().iter().any(|other| other.is_sign_negative() != own.is_sign_negative());
                let nearest = around.map(|[below, above]| below.abs().min(above.abs()));
                if is_at_surface { own } else { own.abs().min(eikonal(nearest)).copysign(own) }
            });
        }
        lattice.made_gradual()
    }

    /// Replaces each value by a function of it and of its neighbours along each axis. A missing neighbour has the node's own value.
    fn relax(&mut self, spare: &mut Vec<f32>, next: impl Fn(f32, [[f32; 2]; 3]) -> f32 + Sync) {
        let (values, [nx, ny, nz]) = (&self.values, self.nodes.counts);
        spare.par_chunks_mut(nx).enumerate().for_each(|(number, out)| {
            let (y, z) = (number % ny, number / ny);
            let row = |y: usize, z: usize| &values[nx * (y.min(ny - 1) + ny * z.min(nz - 1))..][..nx];
            let (own, ys, zs) =
                (row(y, z), [row(y.saturating_sub(1), z), row(y + 1, z)], [row(y, z.saturating_sub(1)), row(y, z + 1)]);
            for (x, out) in out.iter_mut().enumerate() {
                let xs = [own[x.saturating_sub(1)], own[(x + 1).min(nx - 1)]];
                *out = next(own[x], [xs, [ys[0][x], ys[1][x]], [zs[0][x], zs[1][x]]]);
            }
        });
        std::mem::swap(&mut self.values, spare);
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
    let changes = crate::grid::indices([nx, ny, nz]).enumerate().flat_map(|(index, node)| {
        let (node, inside) = (node.map(|along| along as usize), &inside);
        let differing = (0..3).filter(move |&a| node[a] > 0 && inside[index] != inside[index - strides[a]]);
        differing.flat_map(move |a| [node, std::array::from_fn(|i| node[i] - usize::from(i == a))])
    });
    Some(bounds_of(changes.map(point))).filter(|[low, high]| low[0] <= high[0])
}
