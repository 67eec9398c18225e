//! The dispatches of the subgrid model, the force that holds a flow rate, and the running means.

use super::Dispatcher;
use crate::case::turbulence::Model;
use crate::gpu::launch::Access::{Lookup, Read, Update, Write};
use crate::gpu::launch::Launch;
use crate::grid::Location::Face;
use crate::kernel::{Average, BulkExcess, BulkPush, EddyViscosity};

impl Dispatcher {
    pub(super) fn eddy_viscosity(&self, args: &EddyViscosity) -> Launch {
        let (shape, factor) = args.scales();
        (self.launch("eddy_viscosity", &["each_cell"], &args.mesh).metric(&args.mesh))
            .flag("VREMAN", args.model == Model::Vreman)
            .flag("WALE", args.model == Model::Wale)
            .reals("shape", shape)
            .real("factor", factor)
            .components("velocity", Read, &args.velocity)
            .buffer("out", Write, args.out)
    }

    pub(super) fn bulk_excess(&self, args: &BulkExcess) -> Launch {
        let launch = self.launch("bulk_excess", &[], &args.mesh).metric(&args.mesh).integer("axis", args.axis);
        self.tallying(launch.real("wanted", args.target).buffer("field", Read, args.component))
    }

    pub(super) fn bulk_push(&self, args: &BulkPush) -> Launch {
        (self.launch("bulk_push", &[], &args.grid).wide())
            .constant("AXIS", args.axis)
            .integer("at", args.at)
            .real("gain", args.gain)
            .bits("seed", args.seed)
            .typed("scalars", "real", Lookup, args.scalars)
            .buffer("wide_apertures", Read, args.apertures)
            .buffer("field", Update, args.component)
    }

    pub(super) fn average(&self, args: &Average) -> Launch {
        const THREADS: usize = 256;
        let (Average { mesh, kept, first, .. }, second) = (args, args.second.unwrap_or_default());
        let team = match () {
            _ if kept.cells[0] == 1 => THREADS,
            _ if kept.cells == mesh.cells => 1,
            _ => 8,
        };
        let [one, other] = [first, &second].map(|of| if let Face(axis) = of.location { axis } else { 3 });
        let step = |axis: usize| mesh.strides().get(axis).copied().unwrap_or(0);
        (self.launch("average", &[], mesh).metric(mesh))
            .groups([kept.cells[0].div_ceil(THREADS / team), kept.cells[1], kept.cells[2]])
            .constant("TEAM", team)
            .constant("COLUMNS", THREADS / team)
            .grid("kept", kept)
            .per_axis("axes", [one, other, 0])
            .per_axis("steps", [step(one), step(other), 0])
            .reals("levels", [first.level, second.level, 0.0])
            .real("share", args.share)
            .real("per_cell", args.per_cell())
            .integer("keeps_zeros", first.keeps_zeros)
            .phase(&args.phase)
            .buffer("first", Read, first.field)
            .buffer("second", Read, second.field)
            .touching(kept.cell_count())
            .buffer("first_mean", Read, first.mean)
            .buffer("second_mean", Read, second.mean)
            .buffer("high", Update, args.out[0])
            .buffer("low", Update, args.out[1])
    }
}
