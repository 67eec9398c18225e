//! The dispatches of the kernels that draw a 3D view.

use super::Dispatcher;
use crate::gpu::launch::{Launch, TILE};
use crate::kernel::Access::{Lookup, Read, Update, Write};
use crate::kernel::*;
use crate::vector::minus;

/// The side of a workgroup's square of rays. Rays in a square diverge least.
const RAY_TILE: usize = 8;

/// Brings in `hits.wgsl`, for a dispatch that touches this many rays.
fn with_hits(launch: Launch, access: Access, hits: &Hits, rays: usize) -> Launch {
    (launch.sharing(&["hits"]).constant("RAYS", Hits::RAYS).constant("HIT_PLANES", Hits::PLANES))
        .integer("ring_rows", hits.rows)
        .integer("margin", hits.margin)
        .integer("part_len", hits.part_len())
        .touching(Hits::PLANES * rays)
        .buffer("hits", access, hits.buffer)
}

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
        let (voxels, [width, height], camera) =
            (&args.voxels, [args.hits.width, args.rows[1] - args.rows[0]], &args.camera);
        let corner = camera.direction([0, args.rows[0]]);
        let launch =
            (self.on_voxels("cast_rays", voxels).groups([width.div_ceil(RAY_TILE), height.div_ceil(RAY_TILE), 1]))
                .constant("RAY_TILE", RAY_TILE)
                .constant("PIECES", CastRays::PIECES)
                .constant("REFINEMENTS", CastRays::REFINEMENTS)
                .integer("row_len", voxels.row_len())
                .per_axis("pixels", [width, height, args.rows[0]])
                .real("level", args.level)
                .reals("low", args.bounds[0])
                .reals("high", args.bounds[1])
                .reals("eye", camera.eye)
                .reals("corner", corner)
                .reals("across", minus(camera.direction([1, args.rows[0]]), corner))
                .reals("down", minus(camera.direction([0, args.rows[0] + 1]), corner))
                .buffer("ranges", Read, voxels.ranges)
                .buffer("places", Lookup, voxels.places)
                .buffer("colours", Lookup, args.colours);
        with_hits(launch, Write, &args.hits, width * height)
    }

    pub(super) fn add_bodies(&self, args: &AddBodies) -> Launch {
        let launch = self.over_grid(args).each_item(args.count).touching(AddBodies::LEN * args.count).with(args);
        with_hits(launch.constant("BODY_HIT_LEN", AddBodies::LEN), Update, &args.hits, args.count)
    }

    pub(super) fn shade(&self, args: &Shade) -> Launch {
        let (camera, [width, height]) = (&args.camera, [args.size[0], args.rows[1] - args.rows[0]]);
        let launch = (self.over_grid(args).covering([width, height, 1]).touching(height * args.row_len()).with(args))
            .constant("PLANES", Shade::PLANES)
            .constant("TAPS", Shade::TAPS)
            .table("taps", args.taps.as_flattened())
            .integer("row_len", args.row_len())
            .reals("right", camera.axes[0])
            .reals("up", camera.axes[1])
            .reals("back", camera.axes[2])
            .reals("centre", [camera.centre[0], camera.centre[1], 0.0])
            .real("focal_length", camera.focal_length)
            .real("pixel", args.pixel())
            .real("reach", args.reach())
            .reals("light", Shade::LIGHT)
            .reals("halfway", Shade::HALFWAY)
            .reals("diffuse", Shade::DIFFUSE)
            .real("gloss", Shade::GLOSS)
            .real("body_grey", Shade::BODY_GREY)
            .real("darkening", Shade::DARKENING)
            .real("darkest", Shade::DARKEST)
            .real("haze", Shade::HAZE);
        with_hits(launch, Read, &args.hits, Hits::RAYS * Hits::RAYS * width * height)
    }
}
