//! The dispatches of the kernels that apply the immersed bodies to the fields.

use super::Dispatcher;
use crate::gpu::formula;
use crate::gpu::launch::Access::{Read, Update, Write};
use crate::gpu::launch::Launch;
use crate::kernel::*;

impl Dispatcher {
    pub(super) fn immerse(&self, args: &Immerse) -> Launch {
        let window = args.before.window.union(args.after.window);
        (self.launch("immerse", &[], &args.grid).within(&window).wide())
            .flag("ADDS", args.seed.is_some())
            .flag("MOVES", args.moves)
            .bits("seed", args.seed.unwrap_or(0))
            .integer("start", args.after.start)
            .real("drag", args.drag)
            .real("implicit_drag", args.implicit_drag)
            .real("kept_drag", args.kept_drag)
            .real("duration", args.duration)
            .real("soft_opening", SOFT_OPENING)
            .buffer("scalar", Read, args.field)
            .buffer("friction", Read, args.before.friction)
            .buffer("mobility", Read, args.after.mobility)
            .buffer("before", Read, args.before.surface)
            .buffer("after", Read, args.after.surface)
            .buffer("history", Update, args.history)
            .buffer("out", Update, args.out)
    }

    pub(super) fn impose(&self, args: &Impose) -> Launch {
        (self.launch("impose", &[], &args.grid).within(&args.immersion.window).wide())
            .integer("start", args.immersion.start)
            .real("limit", args.limit)
            .buffer("mobility", Read, args.immersion.mobility)
            .buffer("surface", Read, args.immersion.surface)
            .buffer("field", Update, args.field)
    }

    pub(super) fn evaluate_at(&self, args: &EvaluateAt) -> Launch {
        let function = formula::function(&args.expression, &args.domain, args.time);
        let mut launch = (self.launch("evaluate_at", &["elementary"], &args.domain).each_item(args.sites.count))
            .reals("size", args.domain.size())
            .table("levels", function.levels)
            .touching(args.sites.count)
            .typed("places", "i32", Read, args.sites.places)
            .typed("points", "vec4<real>", Read, args.sites.points)
            .buffer("out", Write, args.out);
        launch.variant.generated = function.text;
        launch
    }
}
