//! The dispatches of the subgrid model and the running means.

use super::{Dispatcher, PARTIALS_LEN};
use crate::case::turbulence::Model;
use crate::gpu::launch::Launch;
use crate::grid::Location::Face;
use crate::kernel::Access::{Lookup, Read, Update, UpdateSmall};
use crate::kernel::{Average, Buffer, EddyViscosity, Mesh, Phase};
use crate::recycled::List;

impl Dispatcher {
    pub(super) fn eddy_viscosity(&self, args: &EddyViscosity) -> Launch {
        let (shape, factor) = args.scales();
        (self.one_cell_each(args).flag("VREMAN", args.model == Model::Vreman).flag("WALE", args.model == Model::Wale))
            .reals("shape", shape)
            .real("factor", factor)
    }

    /// Where the means are too few to fill a card, a first dispatch sums slices of their cells.
    pub(super) fn average(&self, args: &Average) -> List<Launch> {
        const THREADS: usize = 256;
        const FULL_CARD: usize = 2048;
        const LEAST_CELLS_PER_THREAD: usize = 2;
        let (Average { mesh, kept, first, .. }, second) = (args, args.second.unwrap_or_default());
        let team = match () {
            _ if kept.cells[0] == 1 => THREADS,
            _ if kept.cells == mesh.cells => 1,
            _ => 8,
        };
        let [across, up, deep] = [kept.cells[0].div_ceil(THREADS / team), kept.cells[1], kept.cells[2]];
        let summed = if args.phase.finishes() { 0 } else { mesh.cell_count() / kept.cell_count() };
        let slices = (FULL_CARD / (across * up * deep))
            .min(summed / (team * LEAST_CELLS_PER_THREAD))
            .min(PARTIALS_LEN / 4 / kept.cell_count())
            .max(1);
        let [one, other] = [first, &second].map(|of| if let Face(axis) = of.location { axis } else { 3 });
        let step = |axis: usize| mesh.strides().get(axis).copied().unwrap_or(0);
        let launch = |sums_cells: bool, concludes: bool| {
            let only_if = |is_needed: bool, buffer: Buffer| if is_needed { buffer } else { Buffer::NONE };
            (self.launch("average", &[], mesh).metric(&Mesh { metrics: only_if(sums_cells, mesh.metrics), ..*mesh }))
                .groups([across * if concludes { 1 } else { slices }, up, deep])
                .role(if sums_cells { "" } else { "final" })
                .constant("TEAM", team)
                .constant("COLUMNS", THREADS / team)
                .flag("IS_COVARIANCE", args.second.is_some())
                .grid("kept", kept)
                .per_axis("axes", [one, other, 0])
                .per_axis("steps", [step(one), step(other), 0])
                .reals("levels", [first.level, second.level, 0.0])
                .real("fraction", args.fraction)
                .real("per_cell", args.per_cell())
                .integer("keeps_zeros", first.keeps_zeros)
                .integer("slices", slices)
                .phase(if concludes { &args.phase } else { &Phase::Whole })
                .buffer("first", Read, only_if(sums_cells, first.field))
                .buffer("second", Read, only_if(sums_cells, second.field))
                .touching(kept.cell_count())
                .buffer("first_mean", Read, first.mean)
                .buffer("second_mean", Read, second.mean)
                .buffer("high", if concludes { Update } else { Read }, args.out[0])
                .buffer("low", Update, only_if(concludes, args.out[1]))
                .typed(
                    "partials",
                    "vec4<real>",
                    if concludes { Lookup } else { UpdateSmall },
                    only_if(slices > 1, self.partials),
                )
        };
        if slices == 1 {
            launch(true, true).into()
        } else {
            List::from_iter([launch(true, false), launch(false, true)])
        }
    }
}
