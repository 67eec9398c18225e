//! What is doubtful about a case before it runs, and what is likely to blame when it blows up.

use super::driving::{Motion, temperature_range};
use super::plan::{Plan, likely_motion};
use super::step_size::Stability;
use crate::case::spec::{Convection, Precision, PressureSolver, Scheme, SideKind, Spec};
use crate::grid::{SIDE_NAMES, other_axes};

/// A fixed step's breach of a stability limit, with the fix.
fn unstable_step(stability: Stability, motion: &Motion) -> Option<String> {
    let (time, scheme) = (&stability.spec.time, stability.scheme);
    let courant = stability.courant_limit();
    if let Some(cfl) = time.cfl.filter(|&cfl| cfl > courant) {
        return Some(format!("time.cfl is {cfl}, past the stability limit of {scheme}, {courant}; lower or remove it"));
    }
    let waves = if scheme == Scheme::Euler { stability.wave_limit(motion) } else { f64::INFINITY };
    let limits =
        [("viscous", stability.viscous_limit()), ("convective", courant / motion.rate), ("central-convection", waves)];
    let (kind, limit) = limits.into_iter().min_by(|a, b| a.1.total_cmp(&b.1))?;
    let dt = time.dt.filter(|&dt| dt > limit * (1.0 + 1e-9))?;
    Some(format!(
        "time.dt is {dt}, past the {kind} stability limit of {scheme}, {limit:.3e}; lower it, or remove it (--set time.dt=null) for an automatic step"
    ))
}

fn coarse_grid(stability: Stability, motion: &Motion) -> Option<String> {
    let Stability { spec, grid, .. } = stability;
    // Layers are about L / sqrt(Re) thick, and even one cell across them is far too few.
    let length = spec.size.iter().copied().fold(spec.reference.length, f64::min);
    // Beside walls the layers lie across the axes that are not periodic.
    let bounded = (0..grid.dim).filter(|&axis| !grid.periodic[axis]).map(|axis| grid.spacing[axis]).reduce(f64::max);
    let (reynolds, spacing) = (motion.speed * length / spec.nu(), bounded.unwrap_or(grid.max_spacing()));
    let layer = length / reynolds.sqrt();
    (spacing > 3.0 * layer && spec.nu() > 0.0).then(|| {
        let other = if spec.convection == Convection::Upwind { "expect numerical viscosity to decide the result" } else { "set convection to upwind" };
        format!(
            "grid {} is far too coarse for its Reynolds number (about {reynolds:.0}, at the largest speed): cells of {spacing:.2e} cannot resolve layers about \
             {layer:.2e} thick; refine it at least {:.0} times, or {other}",
            grid.label(),
            (spacing / layer).ceil()
        )
    })
}

/// Buoyancy is in proportion to the temperature itself, so in kelvins most of it is a huge weight.
fn absolute_temperature(spec: &Spec) -> Option<String> {
    let (least, most) = temperature_range(spec, Some(&spec.temperature.as_ref()?.initial), 5);
    (spec.buoyancy() != [0.0; 3] && least > most - least).then(|| {
        format!(
            "temperatures lie between {least} and {most}, and buoyancy acts on all of that; give them as differences from the \
             ambient one, or the fluid's weight will drive flow through any outflow, shorten the step and cost digits"
        )
    })
}

fn weight_at_outflow(spec: &Spec) -> Option<String> {
    let mut outflows = spec.sides().filter(|(_, side)| side.kind == SideKind::Outflow);
    let (side, axis) = outflows.find_map(|(side, _)| {
        Some((side, other_axes(side / 2).into_iter().find(|&axis| spec.uniform_force()[axis] != 0.0)?))
    })?;
    Some(format!(
        "force[{axis}] is {}, along boundaries.{}, an outflow at zero pressure that cannot hold it back; if it is gravity, remove it, as it only adds to the pressure",
        spec.force[axis], SIDE_NAMES[side]
    ))
}

fn unfit_reference(spec: &Spec, motion: &Motion) -> Option<String> {
    let (reference, is_fed) = (&spec.reference, spec.has_side(SideKind::Inflow));
    let is_unfit = reference.length > spec.mesh().longest_side()
        || (is_fed && !(0.2..=5.0).contains(&(motion.speed / reference.velocity)));
    (is_unfit && !spec.obstacles.is_empty()).then(|| {
        format!(
            "reference.length is {} and reference.velocity is {}, far from this flow's scales; set them to the body's size and the \
             stream's speed, since the force coefficients use them",
            reference.length, reference.velocity
        )
    })
}

impl Plan {
    pub fn warnings(&self) -> Vec<String> {
        let (spec, motion) = (self.spec(), likely_motion(self.spec()));
        let mut warnings: Vec<String> =
            self.with_stability(|s| unstable_step(s, &motion).into_iter().chain(coarse_grid(s, &motion)).collect());
        warnings.extend(
            [absolute_temperature(spec), weight_at_outflow(spec), unfit_reference(spec, &motion)].into_iter().flatten(),
        );
        warnings.extend(self.case.warning.clone());
        if spec.time.scheme == Scheme::KimMoin && !spec.obstacles.is_empty() {
            warnings.push(
                "time.scheme is kim-moin, whose viscous term is explicit beside obstacles; rk3 is faster here".into(),
            );
        }
        if let Some(omega) = spec.pressure.omega.filter(|_| self.solver != PressureSolver::Sor) {
            warnings
                .push(format!("pressure.omega is {omega}, but only sor uses it, and the solver is {}", self.solver));
        }
        if let Some(steady) = spec.time.steady.filter(|&steady| {
            spec.precision == Precision::F32 && steady < 5e-8 * motion.speed.powi(2) / spec.reference.length
        }) {
            warnings.push(format!("time.steady is {steady:e}, which f32 can confirm only over a very long time; raise it, or use --precision f64"));
        }
        warnings
    }

    /// The likely cause of a blow-up and what to change, given the last sound flow.
    pub fn diagnosis(&self, motion: &Motion, unconverged_solves: u64) -> String {
        let likely = likely_motion(self.spec());
        self.with_stability(|stability| {
            let unconverged = || format!("{unconverged_solves} pressure solves missed their tolerance; raise pressure.max_iterations or use another solver");
            (unstable_step(stability, &likely))
                .or_else(|| (unconverged_solves > 0).then(unconverged))
                .or_else(|| coarse_grid(stability, &likely))
                .or_else(|| unstable_step(stability, motion))
                .unwrap_or("an expression is not finite there, or the flow sped up faster than the step could follow; check the expressions, lower time.cfl, or set convection to upwind".into())
        })
    }
}
