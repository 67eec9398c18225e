//! Checks a case's expressions by sampling them: they must be finite and conserve mass.

use super::expression::{Formula, TIME};
use super::field::TEMPERATURE;
use super::sides::SideKind;
use super::spec::Spec;
use crate::case::field::{FIRST_SCALAR, Field};
use crate::domain::{Axis, Domain};
use crate::error::{Result, refuse};
use crate::grid::Location::Face;
use crate::grid::{Location, Point, SIDE_NAMES, indices, padded};
use crate::numerics::face_mean::{Quadrature, face_mean};

/// The largest ratio of net to gross flow through a closed box's sides that quadrature error can explain.
const IMBALANCE_TOLERANCE: f64 = 1e-3;

/// Up to `most` positions of a field along each axis, ends included, throughout the box or on one side.
pub fn sample_points(
    domain: &Domain,
    location: Location,
    side: Option<usize>,
    most: usize,
) -> impl Iterator<Item = Point> + use<'_> {
    let extent = domain.extent(location);
    let normal = side.map(|side| side / 2);
    let counts: [usize; 3] = std::array::from_fn(|a| if normal == Some(a) { 1 } else { extent[a].min(most) });
    indices(counts).map(move |sample| {
        let spread = |a: usize| sample[a] * (extent[a] as isize - 1) / (counts[a] as isize - 1).max(1);
        let mut point = domain.position(location, std::array::from_fn(spread));
        if let Some(side) = side {
            point[side / 2] = domain.origin[side / 2] + (side % 2) as f64 * domain.size()[side / 2];
        }
        point
    })
}

/// Times over the run, spaced unevenly so that they do not all fall on the zeros of a periodic signal.
pub fn sample_times(spec: &Spec) -> [f64; 6] {
    [0.0, 0.0137, 0.171, 0.433, 0.719, 0.967].map(|fraction| fraction * spec.horizon())
}

pub fn check(spec: &Spec) -> Result<()> {
    let (domain, times) = (spec.domain(), sample_times(spec));
    for (axis, formula) in spec.force.iter().enumerate() {
        finite(&format!("force[{axis}]"), formula, domain, axis, None, &times)?;
    }
    for (axis, formula) in spec.initial.velocity.iter().flatten().enumerate() {
        finite(&format!("initial.velocity[{axis}]"), formula, domain, axis, None, &[0.0])?;
    }
    for (field, scalar) in spec.scalars().filter_map(|field| Some((field, spec.scalar(field)?))) {
        finite(&format!("{}.initial", Field::transported(field).name()), scalar.initial, domain, field, None, &[0.0])?;
    }
    for (side, field, formula) in spec.side_values() {
        let name =
            if field >= FIRST_SCALAR { Field::transported(field).name().into() } else { format!("velocity[{field}]") };
        finite(&format!("boundaries.{}.{name}", SIDE_NAMES[side]), formula, domain, field, Some(side), &times)?;
    }
    for (number, side) in spec.sides() {
        for (name, formula) in [("pressure", &side.pressure), ("heat_flux", &side.heat_flux)] {
            let key = format!("boundaries.{}.{name}", SIDE_NAMES[number]);
            formula.iter().try_for_each(|formula| finite(&key, formula, domain, TEMPERATURE, Some(number), &times))?;
        }
    }
    // Bodies may cover parts of the sides, so a case with bodies has its mass balance checked with the geometry instead.
    if !spec.has_open_side() && spec.obstacles.is_empty() {
        let count = if spec.sides_vary_in_time() { times.len() } else { 1 };
        times[..count].iter().try_for_each(|&time| balance(spec, domain, time))?;
    }
    Ok(())
}

fn finite(
    key: &str,
    formula: &Formula,
    domain: &Domain,
    field: usize,
    side: Option<usize>,
    times: &[f64],
) -> Result<()> {
    if domain.dim == 2 && formula.expression.uses(2) {
        refuse!("{key} is {formula}, which uses z, but the case is 2D; use x, y and t");
    }
    let most = if formula.expression.constant().is_some() { 1 } else { 17 };
    for &time in if formula.expression.uses(TIME) { times } else { &times[..1] } {
        for point in sample_points(domain, Location::of(field), side, most) {
            let value = formula.expression.evaluate(point, time);
            if value.is_nan() || value.abs() > 1e15 {
                let point = &point[..domain.dim];
                refuse!(
                    "{key} is {formula}, which comes to {value:e} at {point:?}, t = {time}; make it finite (below 1e15) everywhere"
                );
            }
        }
    }
    Ok(())
}

/// Checks that the inflow sides have no net flux, as a box without an open side requires.
fn balance(spec: &Spec, domain: &Domain, time: f64) -> Result<()> {
    let (mut entering, mut leaving, mut parts) = (0.0, 0.0, vec![]);
    // Integrate on a grid of fixed size: the case's own may be huge, or too coarse to resolve a slot.
    let (size, count) = (domain.size(), if domain.dim == 2 { 1024 } else { 48 });
    let cells = padded(&[count; 3][..domain.dim], 1);
    let patches = Domain::new(
        domain.dim,
        domain.origin,
        std::array::from_fn(|a| Axis::uniform(cells[a], size[a], domain.periodic[a])),
    );
    for (index, _) in spec.sides().filter(|(_, side)| side.kind == SideKind::Inflow) {
        let axis = index / 2;
        let Some(normal) = spec.side_value(axis, index) else { continue };
        let (before, normal) = (entering - leaving, normal.expression.at_time(time));
        let is_smooth = normal.is_smooth_in_space();
        for cell in patches.layer(axis, index % 2 * patches.cells[axis]) {
            let (centre, speed) =
                (patches.position(Face(axis), cell), |points: &[Point]| normal.evaluate_all(points, time));
            let quadrature = Quadrature { tolerance: 1e-5 * speed(&[centre])[0].abs(), is_smooth };
            let flux =
                face_mean(&patches, axis, centre, patches.spacing(), quadrature, speed) * patches.area(axis, cell);
            let inward = if index % 2 == 0 { flux } else { -flux };
            entering += inward.max(0.0);
            leaving -= inward.min(0.0);
        }
        parts.push(format!("{} {:+.6}", SIDE_NAMES[index], entering - leaving - before));
    }
    let net: f64 = entering - leaving;
    if net.abs()
        > IMBALANCE_TOLERANCE * (entering + leaving)
            + 1e-12 * spec.reference.velocity * size.iter().product::<f64>() / domain.longest_side()
    {
        refuse!(
            "boundaries: the net inflow into a closed box is {net:.6} at t = {time} ({}), an imbalance that an \
             incompressible fluid cannot take; make a side an outflow, or balance the inflows",
            parts.join(", ")
        );
    }
    Ok(())
}
