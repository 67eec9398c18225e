//! The dispatches of the kernels that find an iso-surface.

use super::Dispatcher;
use crate::gpu::launch::{Launch, TILE};
use crate::kernel::Access::{Lookup, Read, Write};
use crate::kernel::*;
use crate::vector::minus;

/// The side of a workgroup's square of rays. Rays in a square diverge least.
const RAY_TILE: usize = 8;

impl Dispatcher {
    pub(super) fn derive_volume(&self, args: &DeriveVolume) -> Launch {
        (self.deriving("derive_volume", &args.derived, args.derived.mesh.cell_count()))
            .for_each_cell("derive_cell(cell, index);")
            .buffer("heads", Lookup, args.heads)
            .buffer("out", Write, args.out)
    }

    fn on_voxels(&self, kernel: &'static str, voxels: &Voxels) -> Launch {
        (self.launch(kernel, &["voxels"], &voxels.grid).constant("BRICK", Voxels::BRICK))
            .integer("first", voxels.first)
            .per_axis("counts", voxels.counts)
            .buffer("values", Read, voxels.values)
            .touching(voxels.ranges_len())
    }

    pub(super) fn brick_ranges(&self, BrickRanges(voxels): &BrickRanges) -> Launch {
        let ([across, up, deep], per_group) = (voxels.bricks(), (TILE[0] * TILE[1] - 1) / Voxels::BRICK);
        (self.on_voxels("brick_ranges", voxels).groups([across.div_ceil(per_group), up, deep]))
            .constant("BRICK_NODES", Voxels::BRICK + 1)
            .buffer("ranges", Write, voxels.ranges)
    }

    pub(super) fn cast_rays(&self, args: &CastRays) -> Launch {
        let (voxels, [width, height], camera) = (&args.voxels, args.pixels, &args.camera);
        let corner = camera.direction([0, args.first_row]);
        (self.on_voxels("cast_rays", voxels).groups([width.div_ceil(RAY_TILE), height.div_ceil(RAY_TILE), 1]))
            .constant("RAY_TILE", RAY_TILE)
            .constant("PIECES", CastRays::PIECES)
            .constant("REFINEMENTS", CastRays::REFINEMENTS)
            .integer("row_len", voxels.row_len())
            .per_axis("pixels", [width, height, 0])
            .real("level", args.level)
            .reals("low", args.bounds[0])
            .reals("high", args.bounds[1])
            .reals("eye", camera.eye)
            .reals("corner", corner)
            .reals("across", minus(camera.direction([1, args.first_row]), corner))
            .reals("down", minus(camera.direction([0, args.first_row + 1]), corner))
            .buffer("ranges", Read, voxels.ranges)
            .buffer("places", Lookup, voxels.places)
            .buffer("colours", Lookup, args.colours)
            .touching(CastRays::PLANES * width * height)
            .buffer("out", Write, args.out)
    }
}
