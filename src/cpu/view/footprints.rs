//! Which rays each voxel of the iso-surface can meet, so that no ray has to search empty space.

use crate::cpu::lanes::Real;
use crate::grid::par_indices;
use crate::kernel::{CastRays, Voxels};
use rayon::prelude::*;
use std::array::from_fn;
use std::ops::Range;

/// The rows of rays that are cast together.
pub const STRIP: usize = 4;
/// The rows for which the bricks are listed together.
const BUCKET: usize = 16;
const BRICK: usize = Voxels::BRICK;

pub type Node = [usize; 3];

/// The rays that may meet a box, and the least depth at which they do.
#[derive(Clone)]
pub struct Footprint {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
    pub nearest: f64,
}

pub struct Brick {
    pub footprint: Footprint,
    first: Node,
    /// A bit for each voxel that has corners on both sides of the level, x fastest.
    straddling: u64,
}

impl Brick {
    #[inline(always)]
    pub fn voxels(&self) -> impl Iterator<Item = Node> {
        let mut left = self.straddling;
        std::iter::from_fn(move || {
            let bit = (left != 0).then(|| left.trailing_zeros() as usize)?;
            left &= left - 1;
            Some([
                self.first[0] + bit % BRICK,
                self.first[1] + bit / BRICK % BRICK,
                self.first[2] + bit / (BRICK * BRICK),
            ])
        })
    }
}

#[derive(Default)]
pub struct Footprints {
    /// For each node along each axis: what it adds to the distances from the eye to the right, downwards and in depth.
    seen: [Vec<[f64; 3]>; 3],
    /// Those that the surface passes through, nearest first.
    bricks: Vec<Brick>,
    buckets: Vec<Vec<u32>>,
}

/// The bits of [`Brick::straddling`], for the brick between two nodes.
fn straddling<T: Real>(values: &[T], [_, row, plane]: [usize; 3], [low, high]: [Node; 2], level: T) -> u64 {
    let (count, mut above) = ([0, 1, 2].map(|axis| high[axis] - low[axis]), [[0_u64; BRICK + 1]; BRICK + 1]);
    for (y, z) in (0..=count[2]).flat_map(|z| (0..=count[1]).map(move |y| (y, z))) {
        let nodes = &values[low[0] + (low[1] + y) * row + (low[2] + z) * plane..][..=count[0]];
        above[z][y] = nodes.iter().rfold(0, |bits, &value| bits << 1 | u64::from(value > level));
    }
    (0..count[2]).flat_map(|z| (0..count[1]).map(move |y| (y, z))).fold(0, |bits, (y, z)| {
        let [a, b, c, d] = [above[z][y], above[z][y + 1], above[z + 1][y], above[z + 1][y + 1]];
        let (any, all) = (a | b | c | d, a & b & c & d);
        bits | ((any | any >> 1) & !(all & all >> 1) & ((1 << count[0]) - 1)) << (BRICK * (y + BRICK * z))
    })
}

impl Footprints {
    pub fn new<T: Real>(args: &CastRays, values: &[T], ranges: &[T], places: [&[T]; 3]) -> Self {
        let (CastRays { voxels, camera, .. }, level) = (args, T::of(args.level));
        let turned = |axis: usize, place: T| {
            from_fn(|i| [1.0, -1.0, -1.0][i] * camera.axes[i][axis] * (place.into() - camera.eye[axis]))
        };
        let mut own = Self {
            seen: from_fn(|axis| places[axis].iter().map(|&place| turned(axis, place)).collect()),
            ..Self::default()
        };
        let [across, up, _] = voxels.bricks();
        let bricks = par_indices(voxels.bricks()).map(|brick| brick.map(|along| along as usize)).filter_map(|brick| {
            let range = &ranges[2 * (brick[0] + across * (brick[1] + up * brick[2]))..][..2];
            (range[0]..range[1]).contains(&level).then_some(())?;
            let ends = [0, 1].map(|end| from_fn(|axis| voxels.counts[axis].min((brick[axis] + end) * BRICK)));
            let footprint = Some(own.of(args, ends)).filter(|own| !own.columns.is_empty() && !own.rows.is_empty())?;
            Some(Brick {
                footprint,
                first: ends[0],
                straddling: straddling(values, voxels.grid.strides(), ends, level),
            })
        });
        own.bricks = bricks.collect();
        own.bricks.par_sort_by(|a, b| a.footprint.nearest.total_cmp(&b.footprint.nearest));
        own.buckets.resize(args.height.div_ceil(BUCKET), vec![]);
        for (number, Brick { footprint: Footprint { rows, .. }, .. }) in own.bricks.iter().enumerate() {
            let buckets = &mut own.buckets[rows.start.saturating_sub(STRIP) / BUCKET..rows.end.div_ceil(BUCKET)];
            buckets.iter_mut().for_each(|bucket| bucket.push(number as u32));
        }
        own
    }

    /// The footprint of the box between two nodes.
    #[inline(always)]
    pub fn of(&self, args: &CastRays, [low, high]: [Node; 2]) -> Footprint {
        // More than the rounding of a ray's direction, in rays.
        const SLACK: f64 = 0.02;
        let (mut least, mut most) = ([0.0; 3], [0.0; 3]);
        for axis in 0..3 {
            let (from, to) = (self.seen[axis][low[axis]], self.seen[axis][high[axis]]);
            for i in 0..3 {
                least[i] += if from[i] < to[i] { from[i] } else { to[i] };
                most[i] += if from[i] < to[i] { to[i] } else { from[i] };
            }
        }
        let [near, far] = [least[2], most[2]].map(|depth| args.camera.focal_length / depth.max(f64::EPSILON));
        let span = |i: usize, count: usize| {
            let first = least[i] * if least[i] < 0.0 { near } else { far } + args.camera.centre[i] + 0.5 - SLACK;
            let end = most[i] * if most[i] > 0.0 { near } else { far } + args.camera.centre[i] + 0.5 + SLACK;
            first as u32 as usize..count.min(end as u32 as usize)
        };
        Footprint { columns: span(0, args.hits.width), rows: span(1, args.height), nearest: least[2] }
    }

    /// The bricks that may show in a strip from this row on, nearest first.
    #[inline(always)]
    pub fn in_strip(&self, first_row: usize) -> impl Iterator<Item = &Brick> {
        self.buckets[first_row / BUCKET].iter().map(|&number| &self.bricks[number as usize])
    }
}
