//! The dispatches of the kernels that find the loads on the bodies' surfaces.

use super::Dispatcher;
use super::motion::{each_entry, with_axes, with_contact, with_opening};
use crate::geometry::DEEPEST_LOAD;
use crate::gpu::launch::Launch;
use crate::grid::Location::Centre;
use crate::kernel::Access::Read;
use crate::kernel::*;
use crate::recycled::List;

fn with_patches(launch: Launch, patches: &Patches) -> Launch {
    (with_axes(launch, &patches.pose.axes).sharing(&["patches"]))
        .integer("first_patch", patches.first)
        .reals("pivot", patches.pose.pivot)
        .buffer("patches", Read, patches.table)
}

impl Dispatcher {
    pub(super) fn wall_load(&self, args: &WallLoad) -> List<Launch> {
        let launch = |args: &WallLoad| {
            let launch = each_entry(self.over_grid(args), &args.immersion.window, Centre).with(args);
            with_opening(with_contact(launch, &args.mesh)).sharing(&["entry"]).reals("spacing", args.mesh.spacing)
        };
        let (none, immersion) = (Buffer::NONE, args.immersion);
        let immersion = Immersion { friction: none, mobility: none, ..immersion };
        let carried = args.carrier[0]
            .exists()
            .then(|| launch(&WallLoad { immersion, values: none, pressure: none, ..*args }).role("carried"));
        carried.into_iter().chain([launch(&WallLoad { carrier: Default::default(), ..*args })]).collect()
    }

    pub(super) fn sample_surface(&self, args: &SampleSurface) -> Launch {
        let launch = self.over_grid(args).each_item(args.patches.count).touching(args.patches.count).with(args);
        (with_patches(launch, &args.patches).reals("period", args.patches.pose.period))
            .reals("spacing", args.mesh.spacing)
            .real("radius", SMOOTHING_RADIUS)
            .real("deepest", DEEPEST_LOAD)
    }

    pub(super) fn surface_means(&self, args: &SurfaceMeans) -> Launch {
        with_patches(self.gridless("surface_means", &[]).each_item(args.patches.count).with(args), &args.patches)
    }
}
