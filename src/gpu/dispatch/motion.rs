//! The dispatches of the kernels that move bodies.

use super::Dispatcher;
use crate::case::field::FIRST_SCALAR;
use crate::geometry::immersed::mobility::{LEAST_MOVING_MOBILITY, MOVING_RATES};
use crate::gpu::formula;
use crate::gpu::launch::Access::{Lookup, Read, Update, Write};
use crate::gpu::launch::Launch;
use crate::grid::Location;
use crate::kernel::*;
use crate::window::Window;

/// One thread for each entry in the window.
fn each_entry(launch: Launch, window: &Window, location: Location) -> Launch {
    let extent = window.extent_of(&launch.grid, location);
    (launch.sharing(&["each_entry"]).covering(extent).touching(extent.iter().product()))
        .per_axis("first", window.first)
        .per_axis("extent", extent)
}

fn with_body(launch: Launch, mesh: &Mesh, field: usize, body: &Posed) -> Launch {
    (launch.metric(mesh).sharing(&["pose"]).constant("FIELD", field).flag("IS_DIRICHLET", body.is_dirichlet))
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
        (each_entry(self.launch("restore", &[], &args.grid), &args.immersion.window, Location::of(args.field)))
            .integer("start", args.immersion.start)
            .buffer("friction", Update, args.immersion.friction)
            .buffer("mobility", Update, args.immersion.mobility)
            .buffer("surface", Update, args.immersion.surface)
            .buffer("earlier", Write, args.earlier_surface)
            .buffer("conducting", Write, args.apertures)
            .extra_passes(Section::FixedBlockage as usize)
    }

    pub(super) fn place(&self, args: &Place) -> Launch {
        let (function, [own_x, own_y, own_z]) =
            (formula::function(&args.value, &args.domain, args.time), args.body.pose.axes);
        let launch = each_entry(
            self.launch("place", &["diffuse_interface", "elementary"], &args.mesh),
            &args.body.window,
            Location::of(args.field),
        );
        let mut launch = (with_body(launch, &args.mesh, args.field, &args.body))
            .real("rate", MOVING_RATES[usize::from(args.field >= FIRST_SCALAR)])
            .real("least_mobility", LEAST_MOVING_MOBILITY)
            .per_axis("open_ends", [args.open_ends[0].into(), args.open_ends[1].into(), 0])
            .reals("inner_low", args.inner_box()[0])
            .reals("inner_high", args.inner_box()[1])
            .reals("own_x", own_x)
            .reals("own_y", own_y)
            .reals("own_z", own_z)
            .reals("table_origin", args.table.nodes.origin)
            .real("table_spacing", args.table.nodes.spacing)
            .per_axis("counts", args.table.nodes.counts)
            .reals("size", args.domain.size())
            .table("levels", function.levels)
            .integer("start", args.immersion.start)
            .buffer("distances", Lookup, args.table.values)
            .buffer("friction", Update, args.immersion.friction)
            .buffer("mobility", Update, args.immersion.mobility)
            .buffer("surface", Update, args.immersion.surface)
            .buffer("conducting", Update, args.apertures);
        launch.variant.generated = function.text;
        launch
    }

    pub(super) fn body_load(&self, args: &BodyLoad) -> Launch {
        let launch = self
            .launch("body_load", &[], &args.mesh)
            .within(&args.body.window)
            .per_axis("first", args.body.window.first);
        let launch = (with_body(launch, &args.mesh, args.field, &args.body))
            .integer("start", args.immersion.start)
            .real("rate", args.rate)
            .reals("angular_rate", args.angular_rate)
            .real("per_span", args.per_span)
            .real("soft_opening", SOFT_OPENING)
            .real("least_closing", LEAST_CLOSING)
            .real("diffusivity", args.diffusivity)
            .real("level", args.level)
            .reals("gravity", args.gravity)
            .per_axis("block_cells", args.mesh.cells)
            .real("uniform_force", args.uniform_force)
            .real("buoyancy", args.buoyancy)
            .buffer("friction", Read, args.immersion.friction)
            .buffer("mobility", Read, args.immersion.mobility)
            .buffer("surface", Read, args.immersion.surface)
            .buffer("values", Read, args.values)
            .buffer("tendency", Read, args.tendency)
            .buffer("source", Read, args.source);
        self.reducing(launch)
    }

    pub(super) fn fluid_flux(&self, args: &FluidFlux) -> Launch {
        (self.launch("fluid_flux", &[], &args.grid).each_item(args.grid.buffer_len()).integer("axis", args.axis))
            .buffer("source", Read, args.component)
            .buffer("surface", Read, args.surface)
            .buffer("apertures", Read, args.apertures)
            .buffer("out", Write, args.out)
    }

    pub(super) fn extrapolate(&self, args: &Extrapolate) -> Launch {
        (each_entry(self.launch("extrapolate", &[], &args.grid), &args.immersion.window, Location::Centre))
            .buffer("friction", Read, args.immersion.friction)
            .buffer("source", Read, args.from)
            .real("pull", args.pull)
            .buffer("out", Update, args.out)
    }

    pub(super) fn cover_side(&self, args: &CoverSide) -> Launch {
        (self.on_side("cover_side", &args.grid, args.side, args.grid.beside(args.side)).sharing(&["boundary_plane"]))
            .integer("field", args.field)
            .real("overhang", args.overhang)
            .integer("plane_len", BoundaryPlane::len(&args.grid))
            .buffer("friction", Read, args.immersion.friction)
            .buffer("surface", Read, args.immersion.surface)
            .buffer("values", Update, args.values)
    }

    pub(super) fn coarsen(&self, args: &Coarsen) -> Launch {
        let mut launch =
            self.stencil("coarsen", &args.coarse.grid, &args.fine, Buffer::NONE).constant("AXIS", args.axis);
        // Coarsening runs between solves, so the end of a solve must not skip it.
        launch.is_gated = false;
        each_entry(launch, &args.window, Location::Face(args.axis)).buffer("out", Write, args.coarse.apertures)
    }
}
