//! Follows rays to an iso-surface. [`CastRays`] has the method.

use super::beams::Beams;
use crate::camera::passage;
use crate::cpu::Cpu;
use crate::cpu::lanes::{Real, Simd, each_axis};
use crate::cpu::memory::Memory;
use crate::grid::{Point, par_indices};
use crate::kernel::{CastRays, Hits, Voxels};
use crate::vector::{length, plus};
use rayon::prelude::*;
use std::array::from_fn;

type Node = [usize; 3];

struct Volume<'a, T> {
    args: &'a CastRays,
    values: &'a [T],
    colours: &'a [T],
    ranges: &'a [T],
    places: [Vec<f64>; 3],
    strides: [usize; 3],
}

struct Ray {
    eye: Point,
    direction: Point,
    inverse: Point,
    /// The signs of the direction.
    onward: [isize; 3],
}

#[inline(always)]
fn least(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

#[inline(always)]
fn blend(low: f64, high: f64, fraction: f64) -> f64 {
    low + fraction * (high - low)
}

#[inline(always)]
fn trilinear(corners: &[f64; 8], [x, y, z]: Point) -> f64 {
    let on_face = |first: usize| {
        blend(blend(corners[first], corners[first + 1], x), blend(corners[first + 2], corners[first + 3], x), y)
    };
    blend(on_face(0), on_face(4), z)
}

impl<T: Real> Volume<'_, T> {
    #[inline(always)]
    fn corners(&self, field: &[T], [x, y, z]: Node) -> [f64; 8] {
        let ([_, row, plane], mut corners) = (self.strides, [0.0; 8]);
        for edge in 0..4 {
            let pair = &field[x + (y + edge % 2) * row + (z + edge / 2) * plane..][..2];
            (corners[2 * edge], corners[2 * edge + 1]) = (pair[0].into(), pair[1].into());
        }
        corners
    }

    /// Splits a position along one axis, in node units, into a voxel and the fraction of the way through it.
    #[inline(always)]
    fn split(&self, axis: usize, position: f64) -> (usize, f64) {
        let count = self.args.voxels.counts[axis];
        let voxel = (position as i32).clamp(0, count as i32 - 1);
        (voxel as usize, (position - f64::from(voxel)).clamp(0.0, 1.0))
    }

    #[inline(always)]
    fn sample(&self, field: &[T], position: Point) -> f64 {
        let (x, y, z) = (self.split(0, position[0]), self.split(1, position[1]), self.split(2, position[2]));
        trilinear(&self.corners(field, [x.0, y.0, z.0]), [x.1, y.1, z.1])
    }

    /// The unit normal, from central differences. They are continuous, while the trilinear gradient would show facets.
    fn normal(&self, position: Point) -> Point {
        let mut gradient = [0.0; 3];
        for axis in 0..3 {
            let (mut rise, mut run) = (0.0, 0.0);
            for by in [-1.0, 1.0] {
                let (mut moved, places) = (position, &self.places[axis]);
                moved[axis] += by;
                let (voxel, fraction) = self.split(axis, moved[axis]);
                rise += by * self.sample(self.values, moved);
                run += by * blend(places[voxel], places[voxel + 1], fraction);
            }
            gradient[axis] = rise / run;
        }
        plus([0.0; 3], length(gradient).max(f64::MIN_POSITIVE).recip(), gradient)
    }

    /// The voxel along `axis`, between `low` and `high`, that contains the ray's point at `depth`.
    #[inline(always)]
    fn locate(&self, ray: &Ray, axis: usize, depth: f64, [low, high]: [Node; 2]) -> usize {
        let point = ray.eye[axis] + depth * ray.direction[axis];
        low[axis] + self.places[axis][low[axis] + 1..high[axis]].partition_point(|&place| place <= point)
    }

    /// The depth at which a ray leaves a box of `size` voxels along an axis.
    #[inline(always)]
    fn exit(&self, ray: &Ray, axis: usize, at: usize, size: usize) -> f64 {
        let node = ((at + usize::from(ray.onward[axis] > 0)) * size).min(self.args.voxels.counts[axis]);
        (self.places[axis][node] - ray.eye[axis]) * ray.inverse[axis]
    }

    /// Calls `visit` on each box of `size` voxels that a ray crosses between two depths, until it returns a result.
    #[inline(always)]
    fn walk<R>(
        &self,
        ray: &Ray,
        [mut depth, end]: [f64; 2],
        size: usize,
        [low, high]: [Node; 2],
        visit: impl Fn(Node, [f64; 2]) -> Option<R>,
    ) -> Option<R> {
        let (mut at, mut exits) = ([0; 3], [0.0; 3]);
        each_axis!(axis < 3 => {
            at[axis] = self.locate(ray, axis, depth, [low, high]) / size;
            exits[axis] = self.exit(ray, axis, at[axis], size);
        });
        loop {
            let exit = least(least(exits[0], exits[1]), exits[2]);
            if let Some(found) = visit(at, [depth, least(exit, end)]) {
                return Some(found);
            }
            if exit >= end {
                return None;
            }
            depth = exit;
            // The step has no branch on the axis, since a processor cannot predict which comes next.
            each_axis!(axis < 3 => {
                at[axis] = at[axis].wrapping_add_signed(isize::from(exits[axis] <= exit) * ray.onward[axis]);
                if !(low[axis]..high[axis]).contains(&at[axis].wrapping_mul(size)) {
                    return None;
                }
                exits[axis] = self.exit(ray, axis, at[axis], size);
            });
        }
    }

    /// The depth and the position at which a ray crosses the level within one voxel.
    #[inline(always)]
    fn crossing(&self, ray: &Ray, voxel: Node, depths: [f64; 2]) -> Option<(f64, Point)> {
        let (corners, level) = (self.corners(self.values, voxel), self.args.level);
        if corners.iter().map(|&corner| usize::from(corner > level)).sum::<usize>().is_multiple_of(8) {
            return None;
        }
        let (mut enter, mut path) = ([0.0; 3], [0.0; 3]);
        each_axis!(axis < 3 => {
            let low = self.places[axis][voxel[axis]];
            let per_width = (self.places[axis][voxel[axis] + 1] - low).recip();
            enter[axis] = (ray.eye[axis] + depths[0] * ray.direction[axis] - low) * per_width;
            path[axis] = (depths[1] - depths[0]) * ray.direction[axis] * per_width;
        });
        let within = |fraction: f64| plus(enter, fraction, path);
        let probe = |fraction: f64| [fraction, trilinear(&corners, within(fraction)) - level];
        let root = |near: [f64; 2], far: [f64; 2]| blend(near[0], far[0], near[1] / (near[1] - far[1]));
        let mut near = probe(0.0);
        for piece in 1..=CastRays::PIECES {
            let mut far = probe(piece as f64 / CastRays::PIECES as f64);
            if (near[1] > 0.0) == (far[1] > 0.0) {
                near = far;
                continue;
            }
            for _ in 0..CastRays::REFINEMENTS {
                let middle = probe(root(near, far));
                *if (middle[1] > 0.0) == (near[1] > 0.0) { &mut near } else { &mut far } = middle;
            }
            let fraction = root(near, far);
            return Some((
                blend(depths[0], depths[1], fraction),
                plus(within(fraction), 1.0, voxel.map(|node| node as f64)),
            ));
        }
        None
    }

    #[inline(always)]
    fn has_level(&self, brick: Node) -> bool {
        let [across, up, _] = self.args.voxels.bricks();
        let range = &self.ranges[2 * (brick[0] + across * (brick[1] + up * brick[2]))..][..2];
        (range[0].into()..range[1].into()).contains(&self.args.level)
    }

    /// The nodes at a brick's lowest and highest corner.
    #[inline(always)]
    fn ends(&self, brick: Node) -> [Node; 2] {
        let mut ends = [[0; 3]; 2];
        each_axis!(axis < 3 => {
            ends[0][axis] = brick[axis] * Voxels::BRICK;
            ends[1][axis] = self.args.voxels.counts[axis].min(ends[0][axis] + Voxels::BRICK);
        });
        ends
    }

    fn beams(&self) -> Beams {
        let bricks = par_indices(self.args.voxels.bricks()).map(|brick| brick.map(|along| along as usize));
        let bounds = |brick: Node| self.ends(brick).map(|node| from_fn(|axis| self.places[axis][node[axis]]));
        Beams::new(self.args, bricks.filter(|&brick| self.has_level(brick)).map(bounds))
    }

    fn cast(&self, beams: &Beams, [x, y]: [usize; 2]) -> Option<[f64; Hits::PLANES]> {
        let CastRays { voxels, camera, bounds, .. } = self.args;
        let direction = camera.direction([x, y]).map(|part| if part.abs() < 1e-20 { 1e-20 } else { part });
        let [enter, leave] = passage(camera.eye, direction, *bounds)?;
        let onward = direction.map(|part| part.signum() as isize);
        let ray = Ray { eye: camera.eye, direction, inverse: direction.map(f64::recip), onward };
        let in_brick = |brick: Node, depths: [f64; 2]| {
            if !self.has_level(brick) {
                return None;
            }
            self.walk(&ray, depths, 1, self.ends(brick), |voxel, depths| self.crossing(&ray, voxel, depths))
        };
        let (depth, position) = (beams.spans([x, y]).map(|[from, to]| [from.max(enter), to.min(leave)]))
            .filter(|[from, to]| from < to)
            .find_map(|depths| self.walk(&ray, depths, Voxels::BRICK, [[0; 3], voxels.counts], in_brick))?;
        let [x, y, z] = self.normal(position);
        Some([depth, self.sample(self.colours, position), x, y, z])
    }
}

pub fn cast_rays<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &CastRays) {
    cast_band(&mut cpu.memory, &mut cpu.beams, args);
}

fn cast_band<T: Real>(memory: &mut Memory<T>, beams: &mut Beams, args: &CastRays) {
    let CastRays { voxels, hits, rows: [first, end], .. } = *args;
    memory.writing([hits.buffer], |memory, [out]| {
        let [values, colours] = memory.all([voxels.values, args.colours]).map(|field| &field[voxels.first..]);
        let row = |axis: usize| &memory.get(voxels.places)[axis * voxels.row_len()..][..=voxels.counts[axis]];
        let places = from_fn(|axis| row(axis).iter().map(|&place| place.into()).collect());
        let volume =
            Volume { args, values, colours, ranges: memory.get(voxels.ranges), places, strides: voxels.grid.strides() };
        if first == 0 {
            *beams = volume.beams();
        }
        let rows = out[hits.index([0, first], 0)..].par_chunks_mut(hits.row_len());
        rows.zip(first..end).for_each(|(row, y)| {
            row.fill(T::of(0.0));
            for (x, found) in beams.columns(y, hits.width).filter_map(|x| Some((x, volume.cast(beams, [x, y])?))) {
                let start = hits.index([x, 0], 0) - hits.margin;
                row[start..]
                    .iter_mut()
                    .step_by(hits.plane_len())
                    .zip(found)
                    .for_each(|(out, value)| *out = T::of(value));
            }
        });
    });
}
