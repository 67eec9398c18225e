//! The dispatches of the kernels that apply the immersed bodies to the fields.

use super::Dispatcher;
use crate::gpu::launch::Launch;
use crate::kernel::Access::Read;
use crate::kernel::*;

impl Dispatcher {
    pub(super) fn immerse(&self, args: &Immerse) -> Launch {
        let window = args.before.window.union(args.after.window);
        (self.over_grid(args).wide(Some(window)).with(args))
            .flag("ADDS", args.seed.is_some())
            .bits("seed", args.seed.unwrap_or(0))
            .integer("start", args.after.start)
            .real("soft_opening", SOFT_OPENING)
            .buffer("friction", Read, args.before.friction)
            .buffer("mobility", Read, args.after.mobility)
            .buffer("before", Read, args.before.surface)
            .buffer("after", Read, args.after.surface)
    }

    pub(super) fn impose(&self, args: &Impose) -> Launch {
        self.over_grid(args).wide(Some(args.immersion.window)).with(args)
    }

    pub(super) fn sever(&self, args: &Sever) -> Launch {
        self.gridless("sever", &[]).each_item(args.links.rows).with(args)
    }

    pub(super) fn evaluate_at(&self, args: &EvaluateAt) -> Launch {
        (self.launch("evaluate_at", &[], &args.domain).each_item(args.sites.count).touching(args.sites.count))
            .with(args)
            .formula(&args.expression, &args.domain, args.time)
            .typed("places", "i32", Read, args.sites.places)
            .typed("points", "vec4<real>", Read, args.sites.points)
    }
}
