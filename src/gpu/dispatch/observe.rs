//! The dispatches of the kernels that measure and picture the flow.

use super::Dispatcher;
use crate::case::field::FIRST_SCALAR;
use crate::case::output::{COMPONENTS, Quantity};
use crate::gpu::launch::Access::{Read, Update, Write};
use crate::gpu::launch::{Launch, TILE};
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
        self.tallying(launch)
    }

    pub(super) fn change(&self, args: &Change) -> Launch {
        let launch = self
            .launch("change", &[], &args.grid)
            .real("low", args.span[0])
            .real("high", args.span[1])
            .buffer("field", Read, args.field)
            .buffer("earlier", Read, args.earlier);
        self.tallying(launch)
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
        self.tallying(launch)
    }

    pub(super) fn gather(&self, args: &Gather) -> Launch {
        (self.gridless("gather", &["totals"]).groups([args.sums.rows, 1, 1]))
            .sums(&args.sums)
            .integer("at", args.at)
            .buffer("source", Read, args.source)
            .buffer("factor", Read, args.factor)
            .touching(args.sums.rows)
            .buffer("scalars", Write, args.scalars)
    }

    pub(super) fn stream_function(&self, args: &StreamFunction) -> Launch {
        (self.launch("stream_function", &[], &args.mesh).covering([args.mesh.cells[0] + 1, 1, 1]))
            .metric(&args.mesh)
            .reals("spacing", args.mesh.spacing)
            .phase(&args.phase)
            .components("velocity", Read, &args.velocity)
            .buffer("out", Write, args.out)
    }

    /// A kernel that finds a quantity in so many cells.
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
        (self.launch("markers", &[], &args.mesh).metric(&args.mesh).groups([args.count.div_ceil(TILE[0]), 1, 1]))
            .flag("AFTER_STEP", args.after_step)
            .per_axis("wraps", args.wraps.map(usize::from))
            .integer("count", args.count)
            .real("dt", args.dt)
            .touching(args.count << args.mesh.dim)
            .components("velocity", Read, &args.velocity)
            .touching(3 * args.count)
            .buffer("positions", Update, args.positions)
    }
}
