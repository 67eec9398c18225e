//! Checks the values in a case against each other, and fills in the defaults.

use super::check_values::{entries, positive};
use super::expression::Formula;
use super::field::TEMPERATURE;
use super::sides::{Side, SideKind};
use super::spec::{FORMAT_VERSION, PressureSolver, ScalarConvection, Scheme, Spec};
use super::turbulence::Turbulence;
use crate::error::{Result, refuse};
use crate::grid::{AXIS_NAMES, SIDE_NAMES};
use std::fmt::Display;

/// The largest scale allowed. The square of a larger one, or of one below its inverse, would leave the range of f32.
const MAX_SCALE: f64 = 1e12;

pub fn complete(spec: &mut Spec) -> Result<()> {
    grid(spec)?;
    fluid(spec)?;
    sides(spec)?;
    spec.domain = super::check_stretch::domain(spec)?;
    turbulence(spec)?;
    time(spec)?;
    pressure(spec)?;
    super::check_obstacles::check(spec)?;
    super::check_output::complete(spec)?;
    super::check_formulas::check(spec)
}

fn scale(key: &str, value: f64) -> Result<()> {
    positive(key, value)?;
    if !(1.0 / MAX_SCALE..=MAX_SCALE).contains(&value) {
        refuse!("{key} is {value:e}; choose units that bring it between {:e} and {MAX_SCALE:e}", 1.0 / MAX_SCALE);
    }
    Ok(())
}

fn not_negative(key: &str, value: f64) -> Result<()> {
    if !(0.0..=MAX_SCALE).contains(&value) {
        refuse!("{key} is {value}; give a number that is not negative, up to {MAX_SCALE:e}");
    }
    Ok(())
}

fn per_axis<T: Display + Clone>(key: &str, values: &mut Vec<T>, dim: usize, default: T) -> Result<()> {
    if values.is_empty() {
        values.resize(dim, default);
    }
    entries(key, values, dim)
}

fn grid(spec: &mut Spec) -> Result<()> {
    let version = *spec.version.get_or_insert(FORMAT_VERSION);
    if version != FORMAT_VERSION {
        refuse!(
            "version is {version}, but this Harlow reads version {FORMAT_VERSION}; upgrade Harlow or correct the file"
        );
    }
    spec.schema = None;
    let dim = spec.dim();
    if !(2..=3).contains(&dim) || spec.grid.iter().any(|&count| count < 4) {
        refuse!("grid is {:?}; give two or three counts of at least 4 cells, such as [256, 256]", spec.grid);
    }
    if spec.grid.iter().map(|&count| count as f64 + 32.0).product::<f64>() > 2e18 / 1024.0 {
        refuse!("grid is {:?}, which is too large for any machine's memory; give fewer cells", spec.grid);
    }
    super::check_stretch::default_box(spec);
    per_axis("size", &mut spec.size, dim, 1.0)?;
    per_axis("origin", &mut spec.origin, dim, 0.0)?;
    spec.size.iter().try_for_each(|&length| scale("size", length))
}

fn fluid(spec: &mut Spec) -> Result<()> {
    let dim = spec.dim();
    scale("reference.velocity", spec.reference.velocity)?;
    scale("reference.length", spec.reference.length)?;
    positive("reference.area", spec.reference.area)?;
    match (spec.reynolds, spec.viscosity) {
        (Some(reynolds), None) => scale("reynolds", reynolds)?,
        (None, Some(viscosity)) => not_negative("viscosity", viscosity)?,
        (Some(reynolds), Some(viscosity)) => {
            refuse!("reynolds is {reynolds} and viscosity is {viscosity}; give only one")
        }
        (None, None) => refuse!("the case has neither reynolds nor viscosity; give one"),
    }
    per_axis("force", &mut spec.force, dim, Formula::zero())?;
    match (&mut spec.initial.velocity, &spec.initial.from) {
        (Some(_), Some(from)) => refuse!("initial has both velocity and from ({}); give only one", from.display()),
        (velocity, None) => per_axis("initial.velocity", velocity.get_or_insert_default(), dim, Formula::zero())?,
        (None, Some(_)) => {}
    }
    for (name, path) in spec.initial.files() {
        let formula = ["u", "v", "w"].iter().zip(spec.initial.velocity.iter().flatten()).find(|(own, _)| **own == name);
        let fault = match name {
            _ if spec.initial.from.is_some() => "initial.from is set too; give only one",
            _ if formula.is_some_and(|(_, formula)| !formula.is_zero()) => {
                "initial.velocity sets that component too; make it 0 there"
            }
            "w" if dim == 2 => "the case is 2D; remove it",
            "temperature" if spec.temperature.is_none() => "the case has no temperature; add temperature.diffusivity",
            _ => continue,
        };
        refuse!("initial.fields.{name} is {}, but {fault}", path.display());
    }
    if let Some(noise) = spec.initial.noise {
        not_negative("initial.noise.amplitude", noise.amplitude)?;
    }
    if let Some(temperature) = &mut spec.temperature {
        not_negative("temperature.diffusivity", temperature.diffusivity)?;
        per_axis("temperature.buoyancy", &mut temperature.buoyancy, dim, 0.0)?;
    }
    Ok(())
}

fn sides(spec: &mut Spec) -> Result<()> {
    let (dim, diffusivity) = (spec.dim(), spec.temperature.as_ref().map(|temperature| temperature.diffusivity));
    for (index, slot) in spec.boundaries.slots().into_iter().enumerate() {
        let key = format!("boundaries.{}", SIDE_NAMES[index]);
        if index >= 2 * dim {
            if slot.is_some() {
                refuse!("{key} is set, but the case is 2D; remove it, or give grid three entries");
            }
            continue;
        }
        let side = slot.get_or_insert_default();
        let kind = side.kind;
        match (kind, &mut side.velocity) {
            (SideKind::Inflow, None) => refuse!("{key} is an inflow without a velocity; give one entry per axis"),
            (SideKind::Wall | SideKind::Inflow, velocity) => {
                let velocity = velocity.get_or_insert_default();
                per_axis(&format!("{key}.velocity"), velocity, dim, Formula::zero())?;
                let normal = &velocity[index / 2];
                if kind == SideKind::Wall && !normal.is_zero() {
                    let axis = AXIS_NAMES[index / 2];
                    refuse!(
                        "{key}.velocity has the {axis} component {normal}, through the wall; make it 0, or set type to \"inflow\""
                    );
                }
            }
            (_, Some(_)) => refuse!("{key} is {kind} and has a velocity; remove it, as only wall and inflow take one"),
            (_, None) => {}
        }
        match (kind, &side.pressure) {
            (SideKind::Pressure, _) => {
                side.pressure.get_or_insert_with(Formula::zero);
            }
            (_, Some(value)) => {
                refuse!("{key}.pressure is {value}, but the side is {kind}; set type to \"pressure\", or remove it")
            }
            (_, None) => {}
        }
        side_heat(&key, side, diffusivity)?;
    }
    for (index, side) in spec.sides() {
        let opposite = spec.side(index ^ 1).kind;
        if side.kind == SideKind::Periodic && opposite != SideKind::Periodic {
            let (name, other) = (SIDE_NAMES[index], SIDE_NAMES[index ^ 1]);
            refuse!("boundaries.{name} is periodic but boundaries.{other} is {opposite}; make both periodic");
        }
    }
    Ok(())
}

fn side_heat(key: &str, side: &Side, diffusivity: Option<f64>) -> Result<()> {
    let (name, value) = match (&side.temperature, &side.heat_flux) {
        (Some(temperature), Some(flux)) => {
            refuse!("{key} has temperature {temperature} and heat_flux {flux}; give only one")
        }
        (Some(temperature), None) => ("temperature", temperature),
        (None, Some(flux)) => ("heat_flux", flux),
        (None, None) => return Ok(()),
    };
    let fault = match diffusivity {
        None => "the case has no temperature; add temperature.diffusivity",
        _ if side.kind == SideKind::Periodic => "the side is periodic; remove one of the two",
        Some(0.0) if side.heat_flux.is_some() => "no heat is conducted at a temperature.diffusivity of 0; raise that",
        _ => return Ok(()),
    };
    refuse!("{key}.{name} is {value}, but {fault}")
}

fn turbulence(spec: &Spec) -> Result<()> {
    if let Some(Turbulence { constant, prandtl, .. }) = spec.turbulence {
        if let Some(constant) = constant.filter(|constant| !(0.0..=10.0).contains(constant)) {
            refuse!("turbulence.constant is {constant}; give 0 to 10, or remove it for the model's usual value");
        }
        scale("turbulence.prandtl", prandtl)?;
    }
    for (axis, speed) in spec.bulk_velocities() {
        let (name, [low, high]) = (AXIS_NAMES[axis], [0, 1].map(|end| SIDE_NAMES[2 * axis + end]));
        if axis >= spec.dim() {
            refuse!("bulk_velocity.{name} is {speed}, but the case is 2D; remove it");
        }
        if spec.side(2 * axis).kind != SideKind::Periodic {
            refuse!(
                "bulk_velocity.{name} is {speed}, but that axis is not periodic; make boundaries.{low} and {high} periodic, or use an inflow"
            );
        }
        not_negative(&format!("the size of bulk_velocity.{name}"), speed.abs())?;
    }
    Ok(())
}

fn time(spec: &Spec) -> Result<()> {
    let time = &spec.time;
    positive("time.end", time.end)?;
    positive("time.steady", time.steady)?;
    positive("time.wall_seconds", time.wall_seconds)?;
    positive("time.dt", time.dt)?;
    positive("time.cfl", time.cfl)?;
    if time.end.or(time.steady).or(time.wall_seconds).is_none() && time.steps.is_none() {
        refuse!("the case has no way to stop; give time.end, time.steps, time.steady or time.wall_seconds");
    }
    if let (Some(dt), Some(cfl)) = (time.dt, time.cfl) {
        refuse!("time.dt is {dt} and time.cfl is {cfl}; give dt for a fixed step or cfl for an automatic one");
    }
    let may_upwind = |field| {
        spec.is_upwind(field)
            || (field == TEMPERATURE
                && spec.temperature.as_ref().is_some_and(|heat| heat.convection == Some(ScalarConvection::Auto)))
    };
    let undamped = spec.transported().any(|field| spec.diffusivity(field) == 0.0 && !may_upwind(field));
    if time.scheme == Scheme::Euler && time.dt.is_none() && undamped {
        refuse!(
            "time.scheme is euler, which has no stable step with zero viscosity or diffusivity; use rk3, or upwind convection"
        );
    }
    Ok(())
}

fn pressure(spec: &mut Spec) -> Result<()> {
    let pressure = &mut spec.pressure;
    let tolerance = *pressure.tolerance.get_or_insert(spec.precision.default_tolerance());
    positive("pressure.tolerance", tolerance)?;
    positive("pressure.max_iterations", pressure.max_iterations.map(f64::from))?;
    if let Some(omega) = pressure.omega.filter(|&omega| omega <= 0.0 || omega >= 2.0) {
        refuse!("pressure.omega is {omega}; SOR converges only between 0 and 2");
    }
    if pressure.solver == PressureSolver::Fft && !spec.obstacles.is_empty() {
        refuse!("pressure.solver is fft, which cannot solve around obstacles; use cg or auto");
    }
    Ok(())
}
