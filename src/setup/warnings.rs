//! What is doubtful about a case before it runs, and what is likely to blame when it blows up.

use super::config::Config;
use super::flow_scales::FlowScales;
use super::layers::{coarse_grid, thin_layer};
use super::likely::{imposed_scales, likely_scales};
use super::reference_state::ReferenceState;
use super::stability::Stability;
use super::wall_units::{coarse_wall_cell, undamped_model};
use crate::case::expression::Expression;
use crate::case::precision::Precision;
use crate::case::sides::SideKind;
use crate::case::spec::{PressureSolver, Scheme, Spec};
use crate::error::short;
use crate::grid::{AXIS_NAMES, Point, SIDE_NAMES, other_axes};
use crate::warning::{Warning, warning};

/// The nearest stability limit of a step, and its kind.
fn nearest_limit(stability: Stability, scales: &FlowScales) -> (&'static str, f64) {
    let waves = if stability.scheme == Scheme::Euler { stability.wave_limit(scales) } else { f64::INFINITY };
    let others = [("convective", stability.courant_limit() / scales.rate), ("central-convection", waves)];
    others.into_iter().fold(("viscous", stability.viscous_limit(scales)), |nearest, next| {
        if next.1 < nearest.1 { next } else { nearest }
    })
}

/// Whether the case's own step or Courant number is so far past a limit that the flow may overflow within a batch.
pub fn is_far_unstable(stability: Stability, scales: &FlowScales) -> bool {
    let time = &stability.spec.time;
    time.cfl > Some(1.5 * stability.courant_limit()) || time.dt > Some(1.5 * nearest_limit(stability, scales).1)
}

/// The kind and the size of the stability limit that the case's fixed step breaches. Outputs may shorten the step to `taken`.
fn breached_limit(stability: Stability, scales: &FlowScales, taken: f64) -> Option<(&'static str, f64)> {
    let (kind, limit) = nearest_limit(stability, scales);
    (stability.spec.time.dt?.min(taken) > limit * (1.0 + 1e-9)).then_some((kind, limit))
}

/// A step or a Courant number that is past a stability limit at the speeds that the case imposes.
fn unstable_step(stability: Stability) -> Option<Warning> {
    let (spec, scheme, courant) = (stability.spec, stability.scheme, stability.courant_limit());
    if let Some(cfl) = spec.time.cfl.filter(|&cfl| cfl > courant) {
        return Some(warning!(
            UnstableStep,
            "time.cfl is {cfl}, past the stability limit of {scheme}, {courant}; lower or remove it"
        ));
    }
    let taken = spec.output.intervals(&spec.time).map(|(_, interval)| interval).fold(f64::INFINITY, f64::min);
    let (dt, (kind, limit)) = spec.time.dt.zip(breached_limit(stability, &imposed_scales(spec), taken))?;
    Some(warning!(
        UnstableStep,
        "time.dt is {dt}, past the {kind} stability limit of {scheme}, {limit:.3e}; lower it, or remove it (--set time.dt=null) for an automatic step"
    ))
}

/// A fixed step that the flow has outgrown. The message names no limit, since that goes on falling while the flow speeds up.
pub fn outgrown_step(stability: Stability, scales: &FlowScales, taken: f64) -> Option<Warning> {
    let (dt, (kind, _)) = stability.spec.time.dt.zip(breached_limit(stability, scales, taken))?;
    Some(warning!(
        UnstableStep,
        "time.dt is {dt}, and the flow has sped up until that is past the {kind} stability limit of {}; \
         remove it (--set time.dt=null) for an automatic step, which follows the flow",
        stability.scheme
    ))
}

/// Buoyancy counts from `temperature.reference`. Where no pressure can bear it, kelvins are a huge drive.
fn absolute_temperature(spec: &Spec, scales: &FlowScales) -> Option<Warning> {
    let heat = spec.temperature.as_ref().filter(|heat| heat.reference.is_none())?;
    let [least, most] = scales.temperature_range.map(|bound| bound + ReferenceState::of(spec).temperature);
    let is_loose = |axis: usize| heat.buoyancy[axis] != 0.0 && spec.is_through(axis) && !spec.holds_flow_along(axis);
    (least > 3.0 * (most - least) && (0..spec.dim()).any(is_loose)).then(|| {
        warning!(
            AbsoluteTemperature,
            "temperatures lie between {} and {}, and buoyancy acts on all of that along an axis that is periodic or open at both ends; \
             set temperature.reference to the ambient temperature", short(least), short(most)
        )
    })
}

/// A pressure side is taken as it is written, so one that is level cannot hold the fluid's weight.
fn weight_at_pressure_side(spec: &Spec) -> Option<Warning> {
    let reference_state = ReferenceState::of(spec);
    let force = reference_state.uniform_force(spec, 0.0);
    let mut sides = spec.sides().filter_map(|(number, side)| Some((number, side.pressure.as_ref()?)));
    let (side, pressure, axis) = sides.find_map(|(side, pressure)| {
        let is_loose =
            |&axis: &usize| force[axis] != 0.0 && spec.is_hydrostatic(axis) && !pressure.expression.uses(axis);
        Some((side, pressure, other_axes(side / 2).into_iter().find(is_loose)?))
    })?;
    Some(warning!(
        UnborneWeight,
        "boundaries.{}.pressure is {pressure}, the same all along {name}, and cannot hold the force of {} that gravity or buoyancy exerts that way; \
         add {}*({name} - {}) to it, set temperature.reference, or make the side an outflow, which is hydrostatic",
        SIDE_NAMES[side],
        short(force[axis]),
        short(force[axis]),
        short(reference_state.anchor[axis]),
        name = AXIS_NAMES[axis],
    ))
}

/// An outflow's head is zero at the reference state's anchor. A pressure side whose head is zero elsewhere adds a drive of the difference.
fn unlike_heads(spec: &Spec) -> Option<Warning> {
    fn vanishes(expression: &Expression, axis: usize, at: Point, beside: Point) -> bool {
        let mut moved = at;
        moved[axis] = beside[axis];
        let [here, there] = [at, moved].map(|point| expression.values(point, 1.0));
        here.iter().zip(there.iter()).any(|(here, there)| here.abs() < 1e-3 * there.abs())
    }
    let (reference_state, domain) = (ReferenceState::of(spec), spec.domain());
    let gravity = reference_state.gravity(spec, 0.0);
    let axis = (0..domain.dim).find(|&axis| gravity[axis] != 0.0 && spec.has_side(SideKind::Outflow))?;
    let is_unlike = |expression: &Expression| {
        expression.uses(axis)
            && !vanishes(
                expression,
                axis,
                reference_state.anchor,
                reference_state.anchor.map(|along| along + domain.size()[axis]),
            )
    };
    let (side, pressure) = spec.sides().find_map(|(number, side)| {
        Some((number, side.pressure.as_ref().filter(|pressure| is_unlike(&pressure.expression))?))
    })?;
    Some(warning!(
        UnlikeHeads,
        "boundaries.{}.pressure is {pressure}, but the outflow's hydrostatic pressure is zero at {name} = {level}, and any other level of the head drives a flow; \
         write the head as {}*({name} - {level}), or make both sides of type pressure",
        SIDE_NAMES[side],
        short(gravity[axis]),
        name = AXIS_NAMES[axis],
        level = short(reference_state.anchor[axis]),
    ))
}

/// Buoyancy already holds what gravity does to the fluid. Between two outflows, gravity itself makes it fall.
fn free_fall(spec: &Spec) -> Option<Warning> {
    let opposes =
        |axis: usize| spec.force[axis].expression.constant().is_some_and(|force| force * spec.buoyancy()[axis] < 0.0);
    let axis = (0..spec.dim()).find(|&axis| {
        opposes(axis) && !spec.is_hydrostatic(axis) && spec.has_open_side() && !spec.domain().periodic[axis]
    })?;
    Some(warning!(
        FreeFall,
        "force[{axis}] is {}, and both ends of that axis are outflows at zero pressure, so the fluid falls through; if it is gravity, remove it, as buoyancy needs none",
        spec.force[axis]
    ))
}

fn unfit_reference(spec: &Spec, scales: &FlowScales) -> Option<Warning> {
    let (reference, is_fed) = (&spec.reference, spec.has_side(SideKind::Inflow));
    let is_unfit = reference.length > spec.domain().longest_side()
        || (is_fed && !(0.2..=5.0).contains(&(scales.speed / reference.velocity)));
    (is_unfit && spec.obstacles.iter().any(|body| !body.is_inverted())).then(|| {
        warning!(
            UnfitReference,
            "reference.length is {} and reference.velocity is {}, far from this flow's scales; set them to the body's size and the \
             stream's speed, since the force coefficients use them",
            reference.length, reference.velocity
        )
    })
}

/// Whether the grid resolves the layers of a flow of these scales. `wall_shear` has the stresses that have been measured.
pub fn resolution(spec: &Spec, scales: &FlowScales, wall_shear: &[(usize, Point)]) -> Vec<Warning> {
    let layers = coarse_grid(spec, scales, false).or_else(|| thin_layer(spec, scales));
    layers.into_iter().chain(coarse_wall_cell(spec, scales, wall_shear)).collect()
}

impl Config {
    pub fn warnings(&self) -> Vec<Warning> {
        let (spec, scales) = (self.spec(), likely_scales(self.spec()));
        let found = [
            undamped_model(spec),
            absolute_temperature(spec, &scales),
            weight_at_pressure_side(spec),
            unlike_heads(spec),
            free_fall(spec),
            unfit_reference(spec, &scales),
            self.case.warning.clone(),
            self.unused_gpu.as_ref().map(|reason| warning!(UnusedGpu, "this runs on the CPU, since {reason}")),
        ];
        // A run measures the speed that forces give the flow, and judges its step by that.
        let mut warnings = Vec::from_iter(unstable_step(self.stability()));
        warnings.extend(
            resolution(spec, &scales, &[])
                .into_iter()
                .chain(found.into_iter().flatten())
                .chain(crate::case::rough_axes(spec)),
        );
        if let Some(omega) = spec.pressure.omega.filter(|_| self.solver != PressureSolver::Sor) {
            warnings.push(warning!(
                UnusedSetting,
                "pressure.omega is {omega}, but only sor uses it, and the solver is {}",
                self.solver
            ));
        }
        if let Some(steady) = spec.time.steady.filter(|&steady| {
            // Below that Reynolds number, a flow is soon seen to have settled to rounding.
            let is_slow_to_settle = scales.speed * spec.domain().longest_side() > 200.0 * spec.nu();
            spec.precision == Precision::F32
                && is_slow_to_settle
                && steady < 5e-8 * scales.speed.powi(2) / spec.reference.length
        }) {
            warnings.push(warning!(TightSteady, "time.steady is {steady:e}, which f32 can confirm only over a very long time; raise it, or use --precision f64"));
        }
        warnings
    }

    /// What a run would not warn of in advance, because it can judge that by its result.
    pub fn forecast(&self) -> Option<Warning> {
        let (spec, scales) = (self.spec(), likely_scales(self.spec()));
        coarse_grid(spec, &scales, true).filter(|_| coarse_grid(spec, &scales, false).is_none())
    }

    /// The likely cause of a blow-up and what to change, given the last sound flow.
    pub fn diagnosis(&self, scales: &FlowScales, unconverged_solves: u64) -> String {
        let (stability, likely) = (self.stability(), likely_scales(self.spec()));
        let unconverged = || {
            warning!(
                UnconvergedPressure,
                "{unconverged_solves} pressure solves missed their tolerance; raise pressure.max_iterations or use another solver"
            )
        };
        (unstable_step(stability).or_else(|| outgrown_step(stability, &likely, f64::INFINITY)))
            .or_else(|| (unconverged_solves > 0).then(unconverged))
            .or_else(|| coarse_grid(self.spec(), &likely, true))
            .or_else(|| outgrown_step(stability, scales, f64::INFINITY))
            .map(|cause| cause.message)
.unwrap_or("the grid is too coarse there, an expression is singular, or the flow sped up faster than the step could follow; refine the grid, set convection to upwind, or lower time.cfl".into())
    }
}
