//! The depths at which a tile of rays can meet the iso-surface, so that each ray need not find the empty space for itself.
//!
//! The depths of the visible box are cut into slabs. Each brick whose range has the level is projected onto the picture, and
//! marks its slabs in the tiles that it covers.

use crate::camera::Camera;
use crate::kernel::CastRays;
use crate::vector::{Bounds, minus};
use rayon::prelude::*;

/// The rays along each side of a tile.
const TILE: usize = 4;
const SLABS: u32 = u64::BITS;

#[derive(Default)]
pub struct Beams {
    /// For each tile, a bit for each slab that holds a marked brick.
    marked: Vec<u64>,
    tiles_across: usize,
    /// The depth at which the first slab begins, and the thickness of each.
    nearest: f64,
    thickness: f64,
}

/// The intervals that a box covers along the camera's axes: to the right, downwards, and in depth.
fn as_seen(camera: &Camera, [low, high]: Bounds) -> [[f64; 2]; 3] {
    let (from_eye, size) = (camera.turned(minus(low, camera.eye)), minus(high, low));
    std::array::from_fn(|axis| {
        let sign = if axis == 0 { 1.0 } else { -1.0 };
        (0..3)
            .map(|a| sign * camera.axes[axis][a] * size[a])
            .fold([sign * from_eye[axis]; 2], |[least, most], edge| [least + edge.min(0.0), most + edge.max(0.0)])
    })
}

impl Beams {
    pub fn new(args: &CastRays, bricks: impl ParallelIterator<Item = Bounds>) -> Self {
        let (camera, tiles) = (&args.camera, [args.hits.width, args.height].map(|count| count.div_ceil(TILE)));
        let [nearest, farthest] = as_seen(camera, args.bounds)[2];
        let thickness = (farthest - nearest) / f64::from(SLABS);
        let footprint = |brick: Bounds| {
            let seen = as_seen(camera, brick);
            let zooms = seen[2].map(|depth| camera.focal_length / depth.max(f64::EPSILON));
            let [columns, rows] = [0, 1].map(|axis| {
                let [least, most] = seen[axis].map(|offset| zooms.map(|zoom| zoom * offset));
                let tile = |offset: f64| (camera.centre[axis] + offset) / TILE as f64;
                tile(least[0].min(least[1])) as usize..((tile(most[0].max(most[1])) + 1.0) as usize).min(tiles[axis])
            });
            let [first, last] = seen[2].map(|depth| (((depth - nearest) / thickness) as u32).min(SLABS - 1));
            (!rows.is_empty()).then_some((columns, rows, u64::MAX << first & u64::MAX >> (SLABS - 1 - last)))
        };
        let mut marked = vec![0; tiles[0] * tiles[1]];
        for (columns, rows, slabs) in bricks.filter_map(footprint).collect::<Vec<_>>() {
            for row in rows {
                marked[row * tiles[0]..]
                    .iter_mut()
                    .take(columns.end)
                    .skip(columns.start)
                    .for_each(|tile| *tile |= slabs);
            }
        }
        Self { marked, tiles_across: tiles[0], nearest, thickness }
    }

    /// The rays of a row that may meet the surface.
    pub fn columns(&self, y: usize, width: usize) -> impl Iterator<Item = usize> {
        let tiles = self.marked[y / TILE * self.tiles_across..][..self.tiles_across].iter().enumerate();
        tiles.filter(|(_, slabs)| **slabs != 0).flat_map(move |(tile, _)| tile * TILE..width.min((tile + 1) * TILE))
    }

    /// The spans of depth that the ray of a pixel must search, nearest first.
    #[inline(always)]
    pub fn spans(&self, [x, y]: [usize; 2]) -> impl Iterator<Item = [f64; 2]> {
        let mut left = self.marked[x / TILE + y / TILE * self.tiles_across];
        std::iter::from_fn(move || {
            let first = (left != 0).then(|| left.trailing_zeros())?;
            let end = first + (left >> first).trailing_ones();
            left &= u64::MAX.unbounded_shl(end);
            Some([first, end].map(|slab| self.nearest + self.thickness * f64::from(slab)))
        })
    }
}
