//! The dispatches of the kernels that measure and picture the flow.

use super::{Dispatcher, REDUCTION_GROUPS, REDUCTION_THREADS};
use crate::case::field::FIRST_SCALAR;
use crate::case::output::{COMPONENTS, Quantity};
use crate::gpu::launch::Access::{Read, Update, Write};
use crate::gpu::launch::{Access, Launch};
use crate::grid::other_axes;
use crate::kernel::*;

impl Dispatcher {
    pub(super) fn monitor(&self, args: &Monitor) -> Launch {
        let launch = (self.launch("monitor", &[], &args.mesh).metric(&args.mesh))
            .components("velocity", Read, &args.velocity)
            .buffer("pressure", Read, args.pressure)
            .apertures(args.apertures, args.mesh.cell_count())
            .buffer("eddies", Read, args.eddy_viscosity)
            .integer("by_capacity", args.by_capacity);
        self.reducing(launch)
    }

    pub(super) fn change(&self, args: &Change) -> Launch {
        let launch = self
            .launch("change", &[], &args.grid)
            .real("low", args.span[0])
            .real("high", args.span[1])
            .buffer("field", Read, args.field)
            .buffer("earlier", Read, args.earlier);
        self.reducing(launch)
    }

    pub(super) fn step_change(&self, args: &StepChange) -> Launch {
        let launch = (self
            .launch("step_change", &[], &args.mesh)
            .metric(&args.mesh)
            .integer("field", args.field.min(FIRST_SCALAR))
            .per_axis("open_ends", [args.open_ends[0].into(), args.open_ends[1].into(), 0]))
        .components("velocity", Read, &args.velocity)
        .buffer("before", Read, args.before)
        .buffer("after", Read, args.after);
        self.reducing(launch)
    }

    pub(super) fn gather(&self, args: &Gather) -> Vec<Launch> {
        const TERMS_PER_THREAD: usize = 8;
        let Sums { rows, terms, .. } = args.sums;
        let shares = (terms / (TERMS_PER_THREAD * REDUCTION_THREADS)).min(REDUCTION_GROUPS / rows.max(1)).max(1);
        let launch = |groups: usize, [source, factor]: [Buffer; 2], partials: (Access, Buffer), scalars: Buffer| {
            let sums = if source.exists() { args.sums } else { Sums { terms: 0, ..args.sums } };
            (self.gridless("gather", &["totals"]).groups_in_rows(groups).sums(&sums))
                .integer("at", args.at)
                .integer("shares", shares)
                .buffer("source", Read, source)
                .buffer("factor", Read, factor)
                .touching(rows * shares)
                .buffer("partials", partials.0, partials.1)
                .touching(rows)
                .buffer("scalars", Write, scalars)
        };
        let (inputs, none) = ([args.source, args.factor], Buffer::NONE);
        if shares == 1 {
            return vec![launch(rows, inputs, (Read, none), args.scalars)];
        }
        vec![
            launch(rows * shares, inputs, (Write, self.partials), none),
            launch(rows, [none; 2], (Read, self.partials), args.scalars).role("final"),
        ]
    }

    pub(super) fn stream_function(&self, args: &StreamFunction) -> Launch {
        (self.launch("stream_function", &[], &args.mesh).covering([args.mesh.cells[0] + 1, 1, 1]))
            .metric(&args.mesh)
            .reals("spacing", args.mesh.spacing)
            .phase(&args.phase)
            .components("velocity", Read, &args.velocity)
            .buffer("out", Write, args.out)
    }

    /// A dispatch that computes a derived quantity in `cells` cells.
    pub(super) fn deriving(&self, kernel: &'static str, args: &Derived, cells: usize) -> Launch {
        let (quantity, or_none) = (args.quantity, |axis: Option<usize>| axis.map_or(-1, |axis| axis as i64));
        (self.launch(kernel, &["quantity"], &args.mesh).metric(&args.mesh))
            .constant("SPIN_AXIS", or_none(args.normal))
            .constant("COMPONENT", or_none(COMPONENTS.iter().position(|&component| component == quantity)))
            .flag("SPEED", quantity == Quantity::Speed)
            .flag("DIVERGENCE", quantity == Quantity::Divergence)
            .flag("VORTICITY", quantity == Quantity::Vorticity)
            .flag("Q_CRITERION", quantity == Quantity::Q)
            .flag("AT_CORNERS", quantity == Quantity::Streamfunction)
            .touching(cells)
            .components("velocity", Read, &if args.scalar.exists() { Components::default() } else { args.velocity })
            .buffer("scalar", Read, args.scalar)
            .apertures(args.apertures, cells)
    }

    pub(super) fn derive(&self, args: &Derive) -> Launch {
        let ([width, height], [across, up]) =
            (args.pixels, other_axes(args.normal).map(|axis| args.derived.mesh.cells[axis]));
        (self.deriving("derive", &args.derived, across * up).covering([width, height, 1]))
            .constant("NORMAL", args.normal)
            .per_axis("pixels", [width, height, 0])
            .sums(&args.covers)
            .integer("layer", args.layer)
            .real("blend", args.blend)
            .touching(width * height)
            .buffer("out", Write, args.out)
    }

    pub(super) fn markers(&self, args: &Markers) -> Launch {
        (self.launch("markers", &[], &args.mesh).metric(&args.mesh).each_item(args.count))
            .flag("AFTER_STEP", args.after_step)
            .per_axis("wraps", args.wraps.map(usize::from))
            .real("dt", args.dt)
            .touching(args.count << args.mesh.dim)
            .components("velocity", Read, &args.velocity)
            .touching(3 * args.count)
            .buffer("positions", Update, args.positions)
    }
}
