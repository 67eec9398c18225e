//! The dispatches of the kernels that move bodies.

use super::Dispatcher;
use crate::geometry::immersed::diffuse_interface::{LEAST_MOBILITY, LEAST_MOBILITY_IN_GAP};
use crate::gpu::launch::Launch;
use crate::grid::{Location, Point};
use crate::kernel::Access::{Lookup, Read, Update, Write};
use crate::kernel::*;
use crate::window::Window;

/// One thread for each entry in the window.
pub(super) fn each_entry(launch: Launch, window: &Window, location: Location) -> Launch {
    let extent = window.extent_of(&launch.grid, location);
    (launch.sharing(&["each_entry"]).covering(extent).touching(extent.iter().product()))
        .per_axis("first", window.first)
        .per_axis("extent", extent)
}

fn with_body(launch: Launch, mesh: &Mesh, body: &Posed) -> Launch {
    (launch.sharing(&["entry", "pose", "profile", "fixed_part"]).flag("IS_DIRICHLET", body.is_dirichlet))
        .real("mark", body.mark as f64)
        .reals("spacing", mesh.spacing)
        .reals("pivot", body.pose.pivot)
        .reals("middle", body.pose.middle)
        .reals("period", body.pose.period)
        .reals("velocity", body.pose.velocity)
        .reals("spin", body.pose.spin)
}

/// For a kernel that asks whether fluid touches an entry.
pub(super) fn with_contact(launch: Launch, mesh: &Mesh) -> Launch {
    launch.sharing(&["contact"]).per_axis("block_cells", mesh.cells)
}

pub(super) fn with_opening(launch: Launch) -> Launch {
    launch.sharing(&["opening"]).real("soft_opening", SOFT_OPENING).real("least_closing", LEAST_CLOSING)
}

pub(super) fn with_axes(launch: Launch, &[own_x, own_y, own_z]: &[Point; 3]) -> Launch {
    launch.reals("own_x", own_x).reals("own_y", own_y).reals("own_z", own_z)
}

impl Dispatcher {
    pub(super) fn restore(&self, args: &Restore) -> Launch {
        (each_entry(self.over_grid(args), &args.immersion.window, Location::of(args.field)).with(args))
            .sharing(&["fixed_part"])
            .buffer("conducting", Write, args.apertures)
            .extra_passes(if args.has_fixed { Section::FixedBlockage as usize } else { Section::MOVING })
    }

    pub(super) fn place(&self, args: &Place) -> Launch {
        let launch = each_entry(self.over_grid(args), &args.body.window, Location::of(args.field)).with(args);
        (with_body(with_axes(launch, &args.body.pose.axes), &args.mesh, &args.body).sharing(&["diffuse_interface"]))
            .formula(&args.value, &args.domain, args.time)
            .real("rate", args.rate())
            .real("least_mobility", LEAST_MOBILITY)
            .real("least_in_gap", LEAST_MOBILITY_IN_GAP)
            .reals("inner_low", args.inner_box()[0])
            .reals("inner_high", args.inner_box()[1])
            .reals("surface_origin", args.surface.nodes.origin)
            .real("surface_spacing", args.surface.nodes.spacing)
            .per_axis("surface_counts", args.surface.nodes.counts)
            .buffer("to_surface", Lookup, args.surface.values)
            .reals("middle_origin", args.middle.nodes.origin)
            .real("middle_spacing", args.middle.nodes.spacing)
            .per_axis("middle_counts", args.middle.nodes.counts)
            .buffer("to_middle", Lookup, args.middle.values)
            .buffer("conducting", Update, args.apertures)
    }

    pub(super) fn drop_contact(&self, args: &DropContact) -> Launch {
        let launch = each_entry(self.over_grid(args), &args.immersion.window, Location::Centre).with(args);
        with_contact(launch, &args.mesh).sharing(&["entry", "fixed_part"]).reals("spacing", args.mesh.spacing)
    }

    pub(super) fn body_load(&self, args: &BodyLoad) -> Launch {
        let launch = with_body(self.over_grid(args).within(&args.body.window).with(args), &args.mesh, &args.body);
        self.reducing(with_opening(with_contact(launch, &args.mesh)).per_axis("first", args.body.window.first))
    }

    pub(super) fn fluid_flux(&self, args: &FluidFlux) -> Launch {
        self.over_grid(args).each_item(args.grid.buffer_len()).with(args)
    }

    pub(super) fn extrapolate(&self, args: &Extrapolate) -> Launch {
        each_entry(self.over_grid(args), &args.immersion.window, Location::Centre)
            .with(args)
            .buffer("source", Read, args.from)
    }

    pub(super) fn cover_side(&self, args: &CoverSide) -> Launch {
        self.on_side(args, args.side, None).sharing(&["profile"])
    }

    pub(super) fn coarsen(&self, args: &Coarsen) -> Launch {
        let mut launch =
            self.stencil("coarsen", &args.coarse.grid, &args.fine, Buffer::NONE).constant("AXIS", args.axis);
        // Coarsening runs between solves, so the end of a solve must not skip it.
        launch.is_gated = false;
        each_entry(launch, &args.window, Location::Face(args.axis)).buffer("out", Write, args.coarse.apertures)
    }
}
