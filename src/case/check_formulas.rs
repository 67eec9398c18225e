//! Checks a case's expressions by sampling them: they must be finite and conserve mass.

use super::expression::{Formula, TIME};
use super::spec::{SideKind, Spec};
use crate::error::{Result, refuse};
use crate::grid::{Grid, Point, SIDE_NAMES, TEMPERATURE, indices, other_axes};

/// The net flow into a closed box, over the gross flow, that quadrature error may explain.
const IMBALANCE_TOLERANCE: f64 = 1e-3;

/// Up to `most` entries of `field` along each axis, ends included, in the box or on one side.
pub fn sample_points(grid: &Grid, field: usize, side: Option<usize>, most: usize) -> impl Iterator<Item = Point> {
    let extent = grid.extent(field);
    let normal = side.map(|side| side / 2);
    let counts: [usize; 3] = std::array::from_fn(|a| if normal == Some(a) { 1 } else { extent[a].min(most) });
    indices(counts).map(move |sample| {
        let spread = |a: usize| sample[a] * (extent[a] as isize - 1) / (counts[a] as isize - 1).max(1);
        let mut point = grid.position(field, std::array::from_fn(spread));
        if let Some(side) = side {
            point[side / 2] = grid.origin[side / 2] + (side % 2) as f64 * grid.size()[side / 2];
        }
        point
    })
}

/// Times over the run, spaced unevenly so that they do not all fall on the zeros of a periodic signal.
pub fn sample_times(spec: &Spec) -> [f64; 6] {
    let horizon = spec.time.end.unwrap_or(spec.reference.length / spec.reference.velocity);
    [0.0, 0.0137, 0.171, 0.433, 0.719, 0.967].map(|fraction| fraction * horizon)
}

pub fn check(spec: &Spec) -> Result<()> {
    let (grid, times) = (spec.mesh(), sample_times(spec));
    for (axis, formula) in spec.force.iter().enumerate() {
        finite(&format!("force[{axis}]"), formula, &grid, axis, None, &times)?;
    }
    for (axis, formula) in spec.initial.velocity.iter().flatten().enumerate() {
        finite(&format!("initial.velocity[{axis}]"), formula, &grid, axis, None, &[0.0])?;
    }
    if let Some(temperature) = &spec.temperature {
        finite("temperature.initial", &temperature.initial, &grid, TEMPERATURE, None, &[0.0])?;
    }
    for (side, field, formula) in spec.side_values() {
        let name = if field == TEMPERATURE { "temperature".into() } else { format!("velocity[{field}]") };
        finite(&format!("boundaries.{}.{name}", SIDE_NAMES[side]), formula, &grid, field, Some(side), &times)?;
    }
    if !spec.has_side(SideKind::Outflow) {
        let count = if spec.sides_vary_in_time() { times.len() } else { 1 };
        times[..count].iter().try_for_each(|&time| balance(spec, &grid, time))?;
    }
    Ok(())
}

fn finite(key: &str, formula: &Formula, grid: &Grid, field: usize, side: Option<usize>, times: &[f64]) -> Result<()> {
    if grid.dim == 2 && formula.tree.uses(2) {
        refuse!("{key} is {formula}, which uses z, but the case is 2D; use x, y and t");
    }
    let most = if formula.tree.constant().is_some() { 1 } else { 17 };
    for &time in if formula.tree.uses(TIME) { times } else { &times[..1] } {
        for point in sample_points(grid, field, side, most) {
            let value = formula.tree.evaluate(point, time);
            if value.is_nan() || value.abs() > 1e15 {
                let point = &point[..grid.dim];
                refuse!(
                    "{key} is {formula}, which comes to {value:e} at {point:?}, t = {time}; make it finite (below 1e15) everywhere"
                );
            }
        }
    }
    Ok(())
}

/// Without an outflow, what the inflow sides bring in they must also take out.
fn balance(spec: &Spec, grid: &Grid, time: f64) -> Result<()> {
    let (mut entering, mut leaving, mut parts) = (0.0, 0.0, vec![]);
    let size = grid.size();
    for (index, side) in spec.sides().filter(|(_, side)| side.kind == SideKind::Inflow) {
        let axis = index / 2;
        let Some(normal) = side.value(axis) else { continue };
        let [first, second] = other_axes(axis);
        let counts = if grid.dim == 2 { [8192, 1, 1] } else { [200, 200, 1] };
        let area = size[first] * size[second] / (counts[0] * counts[1]) as f64;
        let before = entering - leaving;
        for [i, j, _] in indices(counts) {
            let mut point = grid.origin;
            point[axis] += (index % 2) as f64 * size[axis];
            point[first] += (i as f64 + 0.5) / counts[0] as f64 * size[first];
            point[second] += (j as f64 + 0.5) / counts[1] as f64 * size[second];
            let inward = normal.tree.evaluate(point, time) * area * if index % 2 == 0 { 1.0 } else { -1.0 };
            entering += inward.max(0.0);
            leaving -= inward.min(0.0);
        }
        parts.push(format!("{} {:+.6}", SIDE_NAMES[index], entering - leaving - before));
    }
    let net: f64 = entering - leaving;
    if net.abs()
        > IMBALANCE_TOLERANCE * (entering + leaving)
            + 1e-12 * spec.reference.velocity * size.iter().product::<f64>() / grid.longest_side()
    {
        refuse!(
            "boundaries: the net inflow into a closed box is {net:.6} at t = {time} ({}), an imbalance that an \
             incompressible fluid cannot take; make a side an outflow, or balance the inflows",
            parts.join(", ")
        );
    }
    Ok(())
}
