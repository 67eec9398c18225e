//! Finds where rays meet an iso-surface. [`CastRays`] has the method.
//!
//! A GPU follows each ray through the voxels. Here each voxel of the surface is tried against the rays that may meet it, a
//! vector of them at a time, and each ray keeps its nearest hit. That finds the same hits, with far fewer branches.

use super::footprints::{Footprint, Footprints, Node, STRIP};
use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::grid::ROW_ALIGN;
use crate::kernel::{CastRays, Hits};
use crate::vector::minus;
use rayon::prelude::*;
use std::array::from_fn;

/// What a strip keeps for each ray: the depth of its nearest hit, that hit's voxel, and the fractions of the way through it.
const KEPT: usize = 7;

struct Volume<'a, T> {
    args: &'a CastRays,
    values: &'a [T],
    colours: &'a [T],
    places: [&'a [T]; 3],
    strides: [usize; 3],
    footprints: &'a Footprints,
}

/// A vector of neighbouring rays in one voxel.
#[derive(Clone, Copy)]
struct Passage<T: Real, S: Simd> {
    corners: [T; 8],
    /// As fractions of the voxel's sides: where the rays enter, and how far they go.
    enter: [Lanes<T, S>; 3],
    path: [Lanes<T, S>; 3],
}

impl<T: Real, S: Simd> Passage<T, S> {
    #[inline(always)]
    fn along(&self, axis: usize, fraction: Lanes<T, S>) -> Lanes<T, S> {
        fraction.mul_add(self.path[axis], self.enter[axis])
    }

    /// The trilinear value at this fraction of the way.
    #[inline(always)]
    fn value(&self, fraction: Lanes<T, S>) -> Lanes<T, S> {
        let (x, y, z, mut edges) =
            (self.along(0, fraction), self.along(1, fraction), self.along(2, fraction), [fraction; 4]);
        for edge in 0..4 {
            edges[edge] = x.mul_add(self.corners[2 * edge + 1] - self.corners[2 * edge], self.corners[2 * edge]);
        }
        let (low, high) = (y.mul_add(edges[1] - edges[0], edges[0]), y.mul_add(edges[3] - edges[2], edges[2]));
        z.mul_add(high - low, low)
    }

    /// Which of the `wanted` rays cross zero, and at what fraction of their way they first do.
    #[inline(always)]
    fn crossing(&self, wanted: Mask<T, S>) -> Option<(Mask<T, S>, Lanes<T, S>)> {
        let (simd, piece_len) = (self.path[0].token(), 1.0 / CastRays::PIECES as f64);
        let zero = splat(simd, T::of(0.0));
        let mut later = self.value(splat(simd, T::of(1.0)));
        let (mut near, mut values, mut found) = (zero, [later; 2], zero.simd_lt(zero));
        for piece in (0..CastRays::PIECES).rev() {
            let start = splat(simd, T::of(piece as f64 * piece_len));
            let value = self.value(start);
            let crosses = value.simd_gt(zero) ^ later.simd_gt(zero);
            (near, values) =
                (crosses.select(start, near), [crosses.select(value, values[0]), crosses.select(later, values[1])]);
            (found, later) = (found | crosses, value);
        }
        if !(found & wanted).any_true() {
            return None;
        }
        let mut far = near + T::of(piece_len);
        let mut root = (far - near).mul_add(values[0] / (values[0] - values[1]), near);
        for _ in 0..CastRays::REFINEMENTS {
            let value = self.value(root);
            let is_past = value.simd_gt(zero) ^ values[0].simd_gt(zero);
            (near, far) = (is_past.select(near, root), is_past.select(root, far));
            values = [is_past.select(values[0], value), is_past.select(value, values[1])];
            root = (far - near).mul_add(values[0] / (values[0] - values[1]), near);
        }
        Some((found & wanted, root))
    }
}

impl<T: Real> Volume<'_, T> {
    #[inline(always)]
    fn index(&self, [x, y, z]: Node) -> usize {
        x + y * self.strides[1] + z * self.strides[2]
    }

    /// Finds the nearest hit of each ray in `rows`. `kept` has [`KEPT`] planes of `width` values for each of them.
    #[inline(always)]
    fn search<S: Simd>(&self, simd: S, rows: [usize; 2], kept: &mut [T], width: usize) {
        let CastRays { camera, bounds, level, .. } = self.args;
        let (corner, lanes) = (camera.direction([0, 0]), from_fn::<T, ROW_ALIGN, _>(|lane| T::of(lane as f64)));
        let [across, down] = [[1, 0], [0, 1]].map(|pixel| minus(camera.direction(pixel), corner));
        let (tiny, eye) = (splat(simd, T::of(1e-20)), camera.eye.map(T::of));
        let in_strip = |footprint: &Footprint| footprint.rows.start.max(rows[0])..footprint.rows.end.min(rows[1]);
        for brick in self.footprints.in_strip(rows[0]) {
            let mut shows = false;
            for y in in_strip(&brick.footprint) {
                for x in brick.footprint.columns.clone().step_by(Lanes::<T, S>::LEN) {
                    shows |= load(simd, kept, (y - rows[0]) * KEPT * width + x)
                        .simd_gt(T::of(brick.footprint.nearest))
                        .any_true();
                }
            }
            for voxel in brick.voxels().take(if shows { usize::MAX } else { 0 }) {
                let footprint = self.footprints.of(self.args, [voxel, [voxel[0] + 1, voxel[1] + 1, voxel[2] + 1]]);
                if in_strip(&footprint).is_empty() || footprint.columns.is_empty() {
                    continue;
                }
                let mut passage = Passage::<T, S> { corners: [T::of(0.0); 8], enter: [tiny; 3], path: [tiny; 3] };
                for corner in 0..8 {
                    passage.corners[corner] = self.values
                        [self.index(voxel) + self.index([corner % 2, corner / 2 % 2, corner / 4])]
                        - T::of(*level);
                }
                // From the eye: the voxel's low corner, and the ends of the part of it that is shown.
                let (mut low, mut per_width, mut ends) = (eye, eye, [eye; 2]);
                let mut is_shown = true;
                each_axis!(a < 3 => {
                    let (from, to, first, last) = (self.places[a][voxel[a]], self.places[a][voxel[a] + 1], T::of(bounds[0][a]), T::of(bounds[1][a]));
                    (low[a], per_width[a]) = (from - eye[a], T::of(1.0) / (to - from));
                    (ends[0][a], ends[1][a]) = (if from > first { from } else { first } - eye[a], if to < last { to } else { last } - eye[a]);
                    is_shown &= ends[0][a] < ends[1][a];
                });
                for y in in_strip(&footprint).filter(|_| is_shown) {
                    let row = &mut kept[(y - rows[0]) * KEPT * width..][..KEPT * width];
                    for x in footprint.columns.clone().step_by(Lanes::<T, S>::LEN) {
                        let (column, best) = (load(simd, &lanes, 0) + T::of(x as f64), load(simd, row, x));
                        let (mut direction, mut enter, mut leave) =
                            ([tiny; 3], tiny, splat(simd, T::of(f32::MAX.into())));
                        each_axis!(a < 3 => {
                            let part = column.mul_add(T::of(across[a]), T::of(corner[a] + y as f64 * down[a]));
                            direction[a] = part.abs().simd_lt(tiny).select(tiny, part);
                            let inverse = direction[a].recip();
                            let (first, second) = (inverse * ends[0][a], inverse * ends[1][a]);
                            (enter, leave) = (enter.max(first.min(second)), leave.min(first.max(second)));
                        });
                        let wanted = enter.simd_lt(leave.min(best));
                        if !wanted.any_true() {
                            continue;
                        }
                        each_axis!(a < 3 => {
                            passage.enter[a] = enter.mul_sub(direction[a], low[a]) * per_width[a];
                            passage.path[a] = (leave - enter) * direction[a] * per_width[a];
                        });
                        let Some((hits, fraction)) = passage.crossing(wanted) else { continue };
                        let mut found = [fraction.mul_add(leave - enter, enter); KEPT];
                        each_axis!(a < 3 => (found[1 + a], found[4 + a]) = (splat(simd, T::of(voxel[a] as f64)), passage.along(a, fraction)));
                        for plane in 0..KEPT {
                            let value = hits.select(found[plane], load(simd, row, plane * width + x));
                            store::<T, S>(row, plane * width + x, value);
                        }
                    }
                }
            }
        }
    }

    /// At each corner of a voxel: the colour, and the central differences along the axes. Those are continuous, while the
    /// trilinear gradient would show facets. Also the lengths of the differences, at the voxel's low and high end.
    fn at_corners(&self, voxel: Node) -> ([[T; 4]; 8], [[T; 2]; 3]) {
        let around = |axis: usize, node: usize| [node.saturating_sub(1), (node + 1).min(self.args.voxels.counts[axis])];
        let corners = from_fn(|corner| {
            let node: Node = from_fn(|axis| voxel[axis] + (corner >> axis & 1));
            let rise = |axis: usize| {
                let [below, above] = around(axis, node[axis]).map(|other| {
                    self.values[self.index(node) + other * self.strides[axis] - node[axis] * self.strides[axis]]
                });
                above - below
            };
            [self.colours[self.index(node)], rise(0), rise(1), rise(2)]
        });
        let run = |axis: usize, end: usize| around(axis, voxel[axis] + end).map(|node| self.places[axis][node]);
        (corners, from_fn(|axis| from_fn(|end| run(axis, end)[1] - run(axis, end)[0])))
    }

    /// Writes one row of [`Hits`] from what has been kept of its rays.
    #[inline(never)]
    fn finish(&self, kept: &[T], width: usize, out: &mut [T]) {
        let (hits, mut known) = (self.args.hits, ([usize::MAX; 3], Default::default()));
        out.fill(T::of(0.0));
        for x in (0..hits.width).filter(|&x| kept[x] < T::of(f32::MAX.into())) {
            let voxel: Node = from_fn(|axis| kept[(1 + axis) * width + x].into() as u32 as usize);
            if voxel != known.0 {
                known = (voxel, self.at_corners(voxel));
            }
            let ((mut values, runs), mut lengths) = (known.1, [0.0; 3]);
            for axis in 0..3 {
                let fraction = kept[(4 + axis) * width + x];
                for pair in 0..4 >> axis {
                    values[pair] =
                        from_fn(|i| values[2 * pair][i] + fraction * (values[2 * pair + 1][i] - values[2 * pair][i]));
                }
                lengths[axis] = (runs[axis][0] + fraction * (runs[axis][1] - runs[axis][0])).into();
            }
            let gradient: [f64; 3] = from_fn(|axis| values[0][1 + axis].into() / lengths[axis]);
            let (per_length, start) =
                (crate::vector::length(gradient).max(f64::MIN_POSITIVE).recip(), hits.index([x, 0], 0) - hits.margin);
            let planes = [kept[x], values[0][0]].into_iter().chain(gradient.map(|part| T::of(part * per_length)));
            planes.zip(0..Hits::PLANES).for_each(|(value, plane)| out[start + plane * hits.plane_len()] = value);
        }
    }

    #[inline(never)]
    fn cast_strip<S: Simd>(&self, simd: S, rows: [usize; 2], kept: &mut [T], out: &mut [T]) {
        let width = kept.len() / (STRIP * KEPT);
        kept.chunks_mut(KEPT * width).for_each(|row| row[..width].fill(T::of(f32::MAX.into())));
        simd.vectorize(
            #[inline(always)]
            || self.search(simd, rows, kept, width),
        );
        let pairs = kept.chunks(KEPT * width).zip(out.chunks_mut(self.args.hits.row_len()));
        pairs.take(rows[1] - rows[0]).for_each(|(kept, out)| self.finish(kept, width, out));
    }
}

pub fn cast_rays<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &CastRays) {
    let (CastRays { voxels, hits, rows: [first, end], .. }, simd, footprints) = (*args, cpu.simd, &mut cpu.footprints);
    cpu.memory.writing([hits.buffer], |memory, [out]| {
        let [values, colours] = memory.all([voxels.values, args.colours]).map(|field| &field[voxels.first..]);
        let places = from_fn(|axis| &memory.get(voxels.places)[axis * voxels.row_len()..][..=voxels.counts[axis]]);
        if first == 0 {
            *footprints = Footprints::new(args, values, memory.get(voxels.ranges), places);
        }
        let volume = Volume { args, values, colours, places, strides: voxels.grid.strides(), footprints };
        let len = STRIP * KEPT * (hits.width + ROW_ALIGN);
        let strips =
            out[hits.index([0, first], 0)..][..(end - first) * hits.row_len()].par_chunks_mut(STRIP * hits.row_len());
        strips.enumerate().for_each(|(number, out)| {
            let rows = [number, number + 1].map(|number| end.min(first + number * STRIP));
            volume.cast_strip(simd, rows, &mut memory.scratch(len).aligned()[..len], out);
        });
    });
    if end == args.height {
        cpu.footprints = Footprints::default();
    }
}
