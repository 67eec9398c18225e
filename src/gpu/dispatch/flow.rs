//! The dispatches of the kernels that advance velocity and temperature.

use super::Dispatcher;
use crate::case::precision::Precision;
use crate::case::spec::Convection;
use crate::gpu::launch::Launch;
use crate::kernel::Access::{Read, Update, Write};
use crate::kernel::*;
use crate::recycled::List;

/// If even one field needs too many buffers, a `Stage` dispatch writes its force and subgrid terms to `out`, and a `Staged`
/// dispatch reads them from there.
#[derive(Clone, Copy, PartialEq)]
enum Pass {
    Direct,
    Stage,
    Staged,
}

impl Pass {
    /// Returns `buffers`, or none if this pass is `left_out`.
    fn unless<B: Default>(self, left_out: Self, buffers: B) -> B {
        if self == left_out { B::default() } else { buffers }
    }

    fn on(self, launch: Launch) -> Launch {
        launch
            .sharing(&["eddy_flux"])
            .flag("STAGES_SOURCES", self == Self::Stage)
            .flag("SOURCES_ARE_STAGED", self == Self::Staged)
    }
}

fn seeds(dither: Option<Dither>) -> [u32; 4] {
    std::array::from_fn(|field| dither.map_or(0, |dither| dither.of_field(field)))
}

fn staged(launch: Launch, weights: &Weights, diffusivity: f64, dither: Option<Dither>) -> Launch {
    let (in_tendency, in_increment) = weights.split_diffusion(diffusivity);
    (launch.sharing(&["stage", "upwind"]))
        .flag("READS_HISTORY", weights.history != 0.0)
        .flag("KEEPS_TENDENCY", weights.keeps_tendency)
        .flag("INCREMENT_ONLY", dither.is_none())
        .constant("EXPLICIT_AXES", (0..3).map(|axis| i32::from(weights.explicit_axes[axis]) << axis).sum::<i32>())
        .bits_per_field("seeds", seeds(dither))
        .real("tendency", weights.tendency)
        .real("history", weights.history)
        .real("pressure", weights.pressure)
        .real("diffusion_in_tendency", in_tendency)
        .real("diffusion_in_increment", in_increment)
}

fn history_access(weights: &Weights) -> Access {
    match (weights.history != 0.0, weights.keeps_tendency) {
        (true, true) => Update,
        (false, true) => Write,
        (true, false) => Read,
        (false, false) => Access::Lookup,
    }
}

impl Dispatcher {
    /// As many components share a dispatch, and with it their reads, as the limit on buffers allows.
    pub(super) fn predict(&self, args: &Predict) -> List<Launch> {
        let launch = |components: std::ops::Range<usize>, pass: Pass| {
            let chosen = |buffers: Components| {
                std::array::from_fn::<_, 3, _>(|a| if components.contains(&a) { buffers[a] } else { Buffer::NONE })
            };

            let buoyant = args.buoyancy[components.clone()].iter().any(|&buoyancy| buoyancy != 0.0);
            let own = Predict {
                force: pass.unless(Pass::Staged, chosen(args.force)),
                eddy_viscosity: pass.unless(Pass::Staged, args.eddy_viscosity),
                out: chosen(args.out),
                ..*args
            };
            (pass.on(staged(
                self.over_grid(args).wide(args.cells).with(&own),
                &args.weights,
                args.viscosity,
                args.dither,
            )))
            .flag("UPWIND", args.convection == Convection::Upwind)
            .flag("ADVECTIVE", args.convection == Convection::Advective)
            .real("diffusivity", args.viscosity)
            .buffer("phi", Read, pass.unless(Pass::Stage, args.pressure))
            .buffer("scalar", Read, if buoyant && pass != Pass::Stage { args.temperature } else { Buffer::NONE })
            .components(
                "history",
                history_access(&args.weights),
                &pass.unless(Pass::Stage, chosen(args.history)),
            )
        };
        // In 3D f64, NVIDIA's registers hold two components, or one with metrics or a subgrid model. Having both needs staging.
        let burdens = [args.mesh.metrics, args.eddy_viscosity].iter().filter(|buffer| buffer.exists()).count();
        let is_wide = self.precision == Precision::F64 && args.mesh.dim == 3;
        if let Some(whole) = (!is_wide).then(|| launch(0..args.mesh.dim, Pass::Direct)).filter(|all| self.can_bind(all))
        {
            return whole.into();
        }
        let fits = |axis: usize| self.can_bind(&launch(axis..axis + 1, Pass::Direct));
        let is_crowded = !(0..args.mesh.dim).all(fits) || (is_wide && burdens == 2);
        let passes = if is_crowded { &[Pass::Stage, Pass::Staged][..] } else { &[Pass::Direct] };
        let most = if is_wide { 2 - burdens.min(1) } else { 3 };
        let mut launches = List::default();
        for &pass in passes {
            launches.append(&mut self.fewest_launches(args.mesh.dim, most, |components| launch(components, pass)));
        }
        launches
    }

    pub(super) fn transport(&self, args: &Transport) -> List<Launch> {
        let as_first_field = |buffer| [buffer, Buffer::NONE];
        let dither = args.dither.map(|dither| Dither(dither.of_field(args.field)));
        let launch = |pass: Pass| {
            let own = Transport {
                velocity: pass.unless(Pass::Stage, args.velocity),
                eddy_viscosity: pass.unless(Pass::Staged, args.eddy_viscosity),
                ..*args
            };
            (pass.on(staged(self.over_grid(args).wide(args.cells).with(&own), &args.weights, args.diffusivity, dither)))
                .bits("given_fluxes", (0..6).map(|side| u32::from(args.has_given_flux[side]) << side).sum())
                .components("history", history_access(&args.weights), &as_first_field(args.history))
                .components("out", Write, &as_first_field(args.out))
        };
        let direct = launch(Pass::Direct);
        if self.can_bind(&direct) { direct.into() } else { List::from_iter([Pass::Stage, Pass::Staged].map(launch)) }
    }

    pub(super) fn project(&self, args: &Project) -> Launch {
        (self.four_cells_each(args).bits_per_field("seeds", seeds(Some(args.dither))))
            .buffer("phi", Read, args.correction)
            .apertures(args.apertures, Some(args.window.extent().iter().product()))
    }

    pub(super) fn duplicate(&self, args: &Duplicate) -> Launch {
        const PER_THREAD: usize = 4;
        (self.over_grid(args).each_item(args.len.div_ceil(PER_THREAD).next_multiple_of(32)).touching(args.len))
            .with(args)
            .constant("PER_THREAD", PER_THREAD)
            .buffer("source", Read, args.from)
            .buffer("out", Write, args.to)
    }
}
