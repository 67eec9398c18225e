//! The dispatches of the kernels that move bodies.

use super::Dispatcher;
use crate::case::field::FIRST_SCALAR;
use crate::geometry::immersed::mobility::{LEAST_MOVING_MOBILITY, MOVING_RATES};
use crate::gpu::launch::Launch;
use crate::grid::Location;
use crate::kernel::Access::{Lookup, Read, Update, Write};
use crate::kernel::*;
use crate::window::Window;

/// One thread for each entry in the window.
fn each_entry(launch: Launch, window: &Window, location: Location) -> Launch {
    let extent = window.extent_of(&launch.grid, location);
    (launch.sharing(&["each_entry"]).covering(extent).touching(extent.iter().product()))
        .per_axis("first", window.first)
        .per_axis("extent", extent)
}

fn with_body(launch: Launch, mesh: &Mesh, body: &Posed) -> Launch {
    (launch.sharing(&["pose"]).flag("IS_DIRICHLET", body.is_dirichlet))
        .real("mark", body.mark as f64)
        .reals("spacing", mesh.spacing)
        .reals("pivot", body.pose.pivot)
        .reals("middle", body.pose.middle)
        .reals("period", body.pose.period)
        .reals("velocity", body.pose.velocity)
        .reals("spin", body.pose.spin)
}

impl Dispatcher {
    pub(super) fn restore(&self, args: &Restore) -> Launch {
        (each_entry(self.over_grid(args), &args.immersion.window, Location::of(args.field)).with(args))
            .buffer("conducting", Write, args.apertures)
            .extra_passes(Section::FixedBlockage as usize)
    }

    pub(super) fn place(&self, args: &Place) -> Launch {
        let launch = each_entry(self.over_grid(args), &args.body.window, Location::of(args.field)).with(args);
        let [own_x, own_y, own_z] = args.body.pose.axes;
        (with_body(launch, &args.mesh, &args.body).sharing(&["diffuse_interface"]))
            .formula(&args.value, &args.domain, args.time)
            .real("rate", MOVING_RATES[usize::from(args.field >= FIRST_SCALAR)])
            .real("least_mobility", LEAST_MOVING_MOBILITY)
            .reals("inner_low", args.inner_box()[0])
            .reals("inner_high", args.inner_box()[1])
            .reals("own_x", own_x)
            .reals("own_y", own_y)
            .reals("own_z", own_z)
            .reals("table_origin", args.table.nodes.origin)
            .real("table_spacing", args.table.nodes.spacing)
            .per_axis("counts", args.table.nodes.counts)
            .buffer("distances", Lookup, args.table.values)
            .buffer("conducting", Update, args.apertures)
    }

    pub(super) fn body_load(&self, args: &BodyLoad) -> Launch {
        let launch = (with_body(self.over_grid(args).within(&args.body.window).with(args), &args.mesh, &args.body))
            .per_axis("first", args.body.window.first)
            .per_axis("block_cells", args.mesh.cells)
            .real("soft_opening", SOFT_OPENING)
            .real("least_closing", LEAST_CLOSING);
        self.reducing(launch)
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
        self.on_side(args, args.side, None)
    }

    pub(super) fn coarsen(&self, args: &Coarsen) -> Launch {
        let mut launch =
            self.stencil("coarsen", &args.coarse.grid, &args.fine, Buffer::NONE).constant("AXIS", args.axis);
        // Coarsening runs between solves, so the end of a solve must not skip it.
        launch.is_gated = false;
        each_entry(launch, &args.window, Location::Face(args.axis)).buffer("out", Write, args.coarse.apertures)
    }
}
