//! The dispatches of the kernels that measure and picture the flow.

use super::{Dispatcher, REDUCTION_GROUPS, REDUCTION_THREADS};
use crate::case::output::{COMPONENTS, Quantity};
use crate::gpu::launch::Launch;
use crate::grid::other_axes;
use crate::kernel::Access::{Read, Write};
use crate::kernel::*;
use crate::recycled::List;

impl Dispatcher {
    pub(super) fn gather(&self, args: &Gather) -> List<Launch> {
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
            return launch(rows, inputs, (Read, none), args.scalars).into();
        }
        List::from_iter([
            launch(rows * shares, inputs, (Write, self.partials), none),
            launch(rows, [none; 2], (Read, self.partials), args.scalars).role("final"),
        ])
    }

    pub(super) fn stream_function(&self, args: &StreamFunction) -> Launch {
        self.over_grid(args).covering([args.mesh.cells[0] + 1, 1, 1]).with(args).reals("spacing", args.mesh.spacing)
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
            .apertures(args.apertures, None)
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
        self.over_grid(args).each_item(args.count).touching(args.count << args.mesh.dim).with(args)
    }
}
