//! Checks the keys of a case's obstacles. Their files are read when a run is set up.

use super::check_values::{entries, positive};
use super::expression::{Formula, TIME};
use super::obstacles::{Angles, Fill, Movement, Obstacle, ShapeKind, Turns};
use super::spec::Spec;
use crate::error::{Result, refuse, short};

const MAX_OBSTACLES: usize = 1000;

pub fn check(spec: &Spec) -> Result<()> {
    if spec.obstacles.len() > MAX_OBSTACLES {
        refuse!(
            "obstacles has {} entries; give at most {MAX_OBSTACLES}, or put them in one mesh, image or array of voxels",
            spec.obstacles.len()
        );
    }
    for (index, body) in spec.obstacles.iter().enumerate() {
        let key = format!("obstacles[{index}]");
        shape(&key, body, spec.dim())?;
        placement(&key, body, spec.dim())?;
        surface(&key, body, spec)?;
        body.motion.iter().try_for_each(|movement| motion(&key, movement, spec))?;
    }
    Ok(())
}

fn motion(key: &str, movement: &Movement, spec: &Spec) -> Result<()> {
    movement.translate.iter().try_for_each(|shift| entries(&format!("{key}.motion.translate"), shift, spec.dim()))?;
    if let Some(Turns::AboutEach(turns)) = &movement.rotate {
        entries(&format!("{key}.motion.rotate"), turns, 3)?;
        if spec.dim() == 2 && !turns[..2].iter().all(Formula::is_zero) {
            refuse!("{key}.motion.rotate is {}, but the case is 2D; give one angle, about z", serde_json::json!(turns));
        }
    }
    if movement.coordinates().next().is_none() {
        refuse!("{key}.motion is empty; give translate or rotate, as expressions in t");
    }
    movement.coordinates().try_for_each(|(number, formula)| {
        coordinate(&format!("{key}.{}", movement.key(number)), formula, spec.horizon())
    })
}

fn coordinate(key: &str, formula: &Formula, horizon: f64) -> Result<()> {
    const PARTS: u32 = 1000;
    if formula.expression.varies_in_space() {
        refuse!("{key} is {formula}, but a body moves as a whole; use only t");
    }
    let rate = formula.expression.rate();
    let (place, speed) = (|time: f64| formula.expression.at(time), |time: f64| rate.at(time));
    let times = || (0..=PARTS).map(|part| horizon * f64::from(part) / f64::from(PARTS));
    if let Some(time) = times().find(|&time| !(place(time).abs() < 1e15 && speed(time).abs() < 1e15)) {
        refuse!("{key} is {formula}, which has no finite value or speed at t = {time}; make both finite at all times");
    }
    let size = times().map(|time| place(time).abs()).fold(0.0, f64::max);
    let margin = 1e-12 * horizon;
    let is_jump = |&time: &f64| (place(time + margin) - place((time - margin).max(0.0))).abs() > 1e-4 * size;
    let switches = formula.expression.switches();
    let jumps =
        switches.iter().filter_map(|switch| switch.roots([0.0, horizon], margin).take(PARTS as usize).find(is_jump));
    if let Some(time) = jumps.reduce(f64::min) {
        refuse!("{key} is {formula}, which jumps at t = {}; a body cannot jump, so make it continuous", short(time));
    }
    Ok(())
}

fn surface(key: &str, body: &Obstacle, spec: &Spec) -> Result<()> {
    body.pivot.iter().try_for_each(|pivot| entries(&format!("{key}.pivot"), pivot, spec.dim()))?;
    if let Some(pivot) = body.pivot.as_ref().filter(|pivot| pivot.iter().any(|along| along.abs() > 1e15)) {
        refuse!("{key}.pivot is {pivot:?}; give a point near the body, with coordinates below 1e15");
    }
    body.velocity.iter().try_for_each(|velocity| entries(&format!("{key}.velocity"), velocity, spec.dim()))?;
    let heat = [("temperature", &body.temperature), ("heat_flux", &body.heat_flux)]
        .into_iter()
        .filter_map(|(name, given)| Some((name, given.as_ref()?)));
    for (name, formula) in heat.chain(body.velocity.iter().flatten().map(|formula| ("velocity", formula))) {
        let fault = match spec.temperature.as_ref().map(|heat| heat.diffusivity) {
            _ if spec.dim() == 2 && formula.expression.uses(2) => "the case is 2D; use x, y and t",
            _ if name == "velocity" => continue,
            _ if body.temperature.is_some() && body.heat_flux.is_some() => {
                "the body has a heat_flux too; give only one"
            }
            None => "the case has no temperature; add temperature.diffusivity",
            Some(0.0) => "no heat is conducted at a temperature.diffusivity of 0; raise that",
            Some(_) => continue,
        };
        refuse!("{key}.{name} has {formula}, but {fault}");
    }
    Ok(())
}

fn placement(key: &str, body: &Obstacle, dim: usize) -> Result<()> {
    positive(&format!("{key}.scale"), body.scale)?;
    // In 2D a mesh may be turned and moved in space, to choose its section.
    let is_spatial = dim == 3 || body.shape == ShapeKind::Mesh;
    if let Some(shift) = body.translate.as_ref().filter(|shift| !(is_spatial && shift.len() == 3)) {
        entries(&format!("{key}.translate"), shift, dim)?;
    }
    if let Some(Angles::AboutEach(angles)) = &body.rotate {
        entries(&format!("{key}.rotate"), angles, 3)?;
        if !is_spatial && angles[..2] != [0.0; 2] {
            refuse!("{key}.rotate is {angles:?}, but the case is 2D; give one angle, about z");
        }
    }
    Ok(())
}

fn shape(key: &str, body: &Obstacle, dim: usize) -> Result<()> {
    let shape = body.shape;
    let (needed, optional): (&[&str], &[&str]) = match shape {
        ShapeKind::Circle | ShapeKind::Sphere => (&["center", "radius"], &[]),
        ShapeKind::Box => (&["min", "max"], &[]),
        ShapeKind::Polygon => (&["points"], &[]),
        ShapeKind::Image | ShapeKind::Voxels if body.min.is_some() || body.max.is_some() => {
            (&["path", "min", "max"], &[])
        }
        ShapeKind::Image | ShapeKind::Voxels => (&["path"], &["min", "max"]),
        ShapeKind::Mesh if body.fill.is_some() => (&["path", "fill"], &[]),
        ShapeKind::Mesh => (&["path"], &["fill"]),
        ShapeKind::Airfoil if body.path.is_some() && body.naca.is_none() => (&["path"], &["or naca"]),
        ShapeKind::Airfoil => (&["naca"], &["or path"]),
        ShapeKind::Implicit => (&["level"], &[]),
    };
    for (name, given) in [
        ("center", body.center.is_some()),
        ("radius", body.radius.is_some()),
        ("min", body.min.is_some()),
        ("max", body.max.is_some()),
        ("points", body.points.is_some()),
        ("path", body.path.is_some()),
        ("fill", body.fill.is_some()),
        ("naca", body.naca.is_some()),
        ("level", body.level.is_some()),
    ] {
        if given != needed.contains(&name) {
            let verb = if given { "takes no" } else { "needs" };
            refuse!(
                "{key} has the shape {shape}, which {verb} {name}; its keys are {}, and scale, rotate and translate place it",
                [needed, optional].concat().join(", ")
            );
        }
    }
    if shape == ShapeKind::Sphere && dim == 2 {
        refuse!("{key}.shape is sphere, but the case is 2D; use circle");
    }
    if body.fill == Some(Fill::Sheet) && body.is_inverted() {
        refuse!("{key}.fill is sheet, which has no inside to invert; remove fill or invert");
    }
    let coordinates = if matches!(shape, ShapeKind::Sphere | ShapeKind::Box | ShapeKind::Voxels) { dim } else { 2 };
    for (name, point) in [("center", &body.center), ("min", &body.min), ("max", &body.max)] {
        point.iter().try_for_each(|point| entries(&format!("{key}.{name}"), point, coordinates))?;
    }
    positive(&format!("{key}.radius"), body.radius)?;
    if let (Some(min), Some(max)) = (&body.min, &body.max)
        && min.iter().zip(max).any(|(low, high)| low >= high)
    {
        refuse!("{key} has min {min:?} and max {max:?}; make max larger on every axis");
    }
    if let Some(digits) = &body.naca
        && !(digits.len() == 4 && digits.bytes().all(|digit| digit.is_ascii_digit()) && !digits.ends_with("00"))
    {
        refuse!(
            "{key}.naca is {digits:?}; give four digits in quotes, the last two for the thickness, such as \"0012\""
        );
    }
    if let Some(level) =
        body.level.as_ref().filter(|level| level.expression.uses(TIME) || (dim == 2 && level.expression.uses(2)))
    {
        refuse!("{key}.level is {level}; use only {}", if dim == 2 { "x and y" } else { "x, y and z" });
    }
    if let Some(points) = &body.points {
        if points.len() < 3 {
            refuse!("{key}.points has {} corners; give at least 3", points.len());
        }
        points.iter().try_for_each(|point| entries(&format!("a corner in {key}.points"), point, 2))?;
    }
    Ok(())
}
