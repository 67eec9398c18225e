//! The dispatches of the line solves.

use super::Dispatcher;
use crate::gpu::launch::Access::{Lookup, Read, Update};
use crate::gpu::launch::{Launch, TILE};
use crate::grid::other_axes;
use crate::kernel::*;

impl Dispatcher {
    pub(super) fn tridiagonal(&self, args: &Tridiagonal) -> Launch {
        let len = args.grid.cells[args.axis] - args.start;
        let segments = (len / 32).next_power_of_two().min(16);
        let lines = (256 / segments).min(64);
        let [across, up] = other_axes(args.axis).map(|axis| args.grid.cells[axis]);
        let kernel = if args.factors.is_some() { "stretched_lines" } else { "tridiagonal" };
        let launch = (self.launch(kernel, &[], &args.grid).groups([across.div_ceil(lines), 1, up]))
            .constant("AXIS", args.axis)
            .constant("SEGMENTS", segments)
            .constant("LINES", lines)
            .integer("start", args.start)
            .integer("len", len)
            .integer("per_segment", len.div_ceil(segments))
            .buffer("data", Update, args.data)
            .extra_passes(3);
        let Some(factors) = args.factors else {
            return (launch.constant("LOW_END", args.ends[0] as usize).constant("HIGH_END", args.ends[1] as usize))
                .real("lambda", args.lambda)
                .real("scale", args.scale)
                .buffer("lambdas", Lookup, args.lambdas);
        };
        let turned = args.grid.with_last(args.axis);
        (launch.integer("row_len", Factors::row_len(args.grid.cells[args.axis])))
            .integer("lines", if factors.per_line { turned.layer_len() } else { 1 })
            .integer("line_stride", turned.strides()[1])
            .real("seam", factors.seam)
            .sharing(&["responses"])
            .phase(&args.phase)
            .buffer("table", Lookup, factors.table)
            .extra_passes(if factors.per_line { 3 } else { 0 })
    }

    pub(super) fn body_lines(&self, args: &BodyLines) -> Launch {
        let ([across, up], [low, high]) = (other_axes(args.axis).map(|axis| args.mesh.cells[axis]), args.end_factors());
        (self.launch("body_lines", &[], &args.mesh).metric(&args.mesh).groups([across.div_ceil(TILE[0]), up, 1]))
            .constant("AXIS", args.axis)
            .flag("PERIODIC", args.is_cyclic())
            .phase(&args.phase)
            .integer("field", args.field)
            .integer("start", args.start)
            .integer("mobility_start", args.immersion.start)
            .real("number", args.number)
            .real("drag", args.drag)
            .reals("end_factors", [low, high, 0.0])
            .buffer("friction", Read, args.immersion.friction)
            .buffer("mobility", Read, args.immersion.mobility)
            .buffer("apertures", Read, args.apertures)
            .buffer("after", Read, args.surfaces()[0])
            .buffer("before", Read, args.surfaces()[1])
            .buffer("work", Update, if args.phase.summarises() { Buffer::NONE } else { args.work })
            .buffer("data", Update, args.data)
            .extra_passes(2)
    }

    pub(super) fn link_lines(&self, args: &LinkLines) -> Launch {
        let (notes, (closures, lines)) = (&args.notes, args.closures());
        let count = notes.share.min(args.grid.layer_len().saturating_sub(notes.rank * notes.share));
        (self.launch("link_lines", &["responses"], &args.grid).groups([notes.share.div_ceil(TILE[0] * TILE[1]), 1, 1]))
            .notes(notes)
            .integer("count", count)
            .integer("closures", closures)
            .integer("lines", lines)
            .real("seam", args.factors.map_or(0.0, |factors| factors.seam))
            .buffer("table", Lookup, args.factors.map_or(Buffer::NONE, |factors| factors.table))
    }
}
