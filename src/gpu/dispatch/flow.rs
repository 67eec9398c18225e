//! The dispatches of the kernels that advance velocity and temperature.

use super::Dispatcher;
use crate::case::precision::Precision;
use crate::case::spec::Convection;
use crate::gpu::launch::Access::{Read, Update, Write};
use crate::gpu::launch::{Access, Launch};
use crate::kernel::*;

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

    fn on(self, launch: Launch, eddy_viscosity: Buffer) -> Launch {
        (launch.sharing(&["eddy_flux"]).flag("STAGES_SOURCES", self == Self::Stage))
            .flag("SOURCES_ARE_STAGED", self == Self::Staged)
            .buffer("eddies", Read, self.unless(Self::Staged, eddy_viscosity))
    }
}

fn seeds(dither: Option<Dither>) -> [u32; 4] {
    std::array::from_fn(|field| dither.map_or(0, |dither| dither.of_field(field)))
}

fn staged(launch: Launch, weights: &Weights, diffusivity: f64, dither: Option<Dither>) -> Launch {
    let (in_tendency, in_increment) = weights.split_diffusion(diffusivity);
    (launch.wide().sharing(&["stage", "upwind"]))
        .flag("READS_HISTORY", weights.history != 0.0)
        .flag("KEEPS_TENDENCY", weights.keeps_tendency)
        .flag("INCREMENT_ONLY", dither.is_none())
        .constant("EXPLICIT_AXES", (0..3).map(|axis| i32::from(weights.explicit_axes[axis]) << axis).sum::<i32>())
        .bits_per_field("seeds", seeds(dither))
        .real("diffusivity", diffusivity)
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
    pub(super) fn predict(&self, args: &Predict) -> Vec<Launch> {
        let launch = |components: std::ops::Range<usize>, pass: Pass| {
            let chosen = |buffers: Components| {
                std::array::from_fn::<_, 3, _>(|a| if components.contains(&a) { buffers[a] } else { Buffer::NONE })
            };

            let buoyant = args.buoyancy[components.clone()].iter().any(|&buoyancy| buoyancy != 0.0);
            pass.on(
                staged(self.launch("predict", &[], &args.mesh), &args.weights, args.viscosity, args.dither),
                args.eddy_viscosity,
            )
            .metric(&args.mesh)
            .flag("UPWIND", args.convection == Convection::Upwind)
            .flag("ADVECTIVE", args.convection == Convection::Advective)
            .reals("uniform_force", args.uniform_force)
            .reals("buoyancy", args.buoyancy)
            .components("velocity", Read, &args.velocity)
            .buffer("phi", Read, pass.unless(Pass::Stage, args.pressure))
            .buffer("scalar", Read, if buoyant && pass != Pass::Stage { args.temperature } else { Buffer::NONE })
            .components("force", Read, &pass.unless(Pass::Staged, chosen(args.force)))
            .components("history", history_access(&args.weights), &pass.unless(Pass::Stage, chosen(args.history)))
            .components("out", Write, &chosen(args.out))
        };
        // In 3D f64, NVIDIA's registers hold two components, or one with metrics or a subgrid model. Having both needs staging.
        let burdens = [args.mesh.metrics, args.eddy_viscosity].iter().filter(|buffer| buffer.exists()).count();
        let is_wide = self.precision == Precision::F64 && args.mesh.dim == 3;
        if let Some(whole) = (!is_wide).then(|| launch(0..args.mesh.dim, Pass::Direct)).filter(|all| self.can_bind(all))
        {
            return vec![whole];
        }
        let fits = |axis: usize| self.can_bind(&launch(axis..axis + 1, Pass::Direct));
        let is_crowded = !(0..args.mesh.dim).all(fits) || (is_wide && burdens == 2);
        let passes = if is_crowded { &[Pass::Stage, Pass::Staged][..] } else { &[Pass::Direct] };
        let most = if is_wide { 2 - burdens.min(1) } else { 3 };
        passes
            .iter()
            .flat_map(|&pass| self.fewest_launches(args.mesh.dim, most, |components| launch(components, pass)))
            .collect()
    }

    pub(super) fn transport(&self, args: &Transport) -> Vec<Launch> {
        let as_first_field = |buffer| [buffer, Buffer::NONE];
        let dither = args.dither.map(|dither| Dither(dither.of_field(args.field)));
        let launch = |pass: Pass| {
            pass.on(
                staged(self.launch("transport", &[], &args.mesh), &args.weights, args.diffusivity, dither),
                args.eddy_viscosity,
            )
            .metric(&args.mesh)
            .flag("UPWIND", args.upwind)
            .flag("COMPENSATED", args.compensated)
            .flag("MASKS_VELOCITY", args.masks_velocity)
            .real("prandtl", args.prandtl)
            .bits("given_fluxes", (0..6).map(|side| u32::from(args.has_given_flux[side]) << side).sum())
            .components("velocity", Read, &pass.unless(Pass::Stage, args.velocity))
            .buffer("scalar", Read, args.scalar)
            .apertures(args.apertures, args.mesh.cell_count())
            .components("history", history_access(&args.weights), &as_first_field(args.history))
            .components("out", Write, &as_first_field(args.out))
        };
        let direct = launch(Pass::Direct);
        if self.can_bind(&direct) { vec![direct] } else { [Pass::Stage, Pass::Staged].map(launch).into() }
    }

    pub(super) fn accumulate(&self, args: &Accumulate) -> Launch {
        (self.launch("accumulate", &[], &args.grid).wide().bits("seed", args.seed))
            .buffer("scalar", Read, args.field)
            .buffer("increment", Update, args.increment)
    }

    pub(super) fn project(&self, args: &Project) -> Launch {
        (self.launch("project", &[], &args.mesh).wide().metric(&args.mesh))
            .bits_per_field("seeds", seeds(Some(args.dither)))
            .real("pressure_gain", args.pressure_gain)
            .buffer("phi", Read, args.correction)
            .window(&args.window)
            .apertures(args.apertures, args.window.extent().iter().product())
            .components("velocity", Update, &args.velocity)
            .buffer("pressure", Update, args.pressure)
    }

    pub(super) fn duplicate(&self, args: &Duplicate) -> Launch {
        const PER_THREAD: usize = 4;
        let launch = (self.gridless("duplicate", &[]).each_item(args.len.div_ceil(PER_THREAD).next_multiple_of(32)))
            .constant("PER_THREAD", PER_THREAD)
            .integer("len", args.len)
            .per_axis("starts", [args.starts[0], args.starts[1], 0]);
        launch.touching(args.len).buffer("source", Read, args.from).buffer("out", Write, args.to)
    }
}
