//! The weights that give a field's value at a point.

use super::sensors::Sensor;
use crate::case::field::Field;
use crate::dense::pseudo_inverse;
use crate::geometry::ImmersedBoundary;
use crate::grid::Location::Centre;
use crate::grid::{Grid, Location, Point, indices, padded, shifted};
use std::collections::BTreeSet;

/// A field's value at a point: cubic in open fluid, and to second order beside a side or a body.
pub fn probe(grid: &Grid, immersed: Option<&ImmersedBoundary>, field: Field, point: Point) -> Sensor {
    let (position, location) = (grid.in_cells(point), field.location());
    let cells_from_a_body =
        immersed.map_or(f64::INFINITY, |immersed| immersed.bodies.distance(point) / immersed.bodies.cell);
    let mut weights = cubic(grid, location, position);
    if cells_from_a_body < 4.0 || weights.iter().any(|&(cell, _)| grid.wrapped(cell).is_none()) {
        weights = grid.interpolation(location, position).collect();
    }
    // Pressure has no ghosts, and neither scalar means anything inside a body.
    let lacks_value =
        |&(cell, weight): &([isize; 3], f64)| weight != 0.0 && field == Field::Pressure && grid.wrapped(cell).is_none();
    if location == Centre && (cells_from_a_body < 2.0 || weights.iter().any(lacks_value)) {
        weights = fit(grid, immersed, position);
    }
    let mut sensor = Sensor::default();
    for (cell, weight) in weights {
        sensor.terms.push((field.into(), grid.index(grid.through_seams(cell)), weight));
        match field {
            Field::Pressure => sensor.weights.add_pressure(grid, cell, weight),
            Field::Temperature => sensor.weights.temperature += weight,
            _ => {}
        }
    }
    sensor
}

/// Lagrange weights. Linear ones would add an error as large as the scheme's, and one that jumps
/// from grid to grid.
fn cubic(grid: &Grid, location: Location, position: Point) -> Vec<([isize; 3], f64)> {
    let along: Point = std::array::from_fn(|a| position[a] - location.centring(a));
    let term = |node: [isize; 3]| {
        let (mut cell, mut weight) = ([0; 3], 1.0);
        for a in 0..grid.dim {
            let first = along[a].floor() as isize - 1;
            cell[a] = first + node[a];
            for other in (first..first + 4).filter(|&other| other != cell[a]) {
                weight *= (along[a] - other as f64) / (cell[a] - other) as f64;
            }
        }
        (cell, weight)
    };
    indices(padded(&[4; 3][..grid.dim], 1)).map(term).collect()
}

/// The fluid cells around `position` that can be reached from it without passing through a body.
fn cells_around(grid: &Grid, immersed: Option<&ImmersedBoundary>, position: Point) -> Vec<[isize; 3]> {
    const REACH: isize = 4;
    let window = indices(padded(&[2 * REACH as usize + 1; 3][..grid.dim], 1));
    let window = window
        .map(|offset| std::array::from_fn(|a| if a < grid.dim { position[a] as isize + offset[a] - REACH } else { 0 }));
    let mut left: BTreeSet<[isize; 3]> = window.filter(|&cell| grid.wrapped(cell).is_some()).collect();
    let Some(immersed) = immersed else { return left.into_iter().collect() };
    left.retain(|&cell| immersed.bodies.distance(grid.position(Centre, grid.through_seams(cell))) > 0.0);
    let gap = |cell: &[isize; 3]| (0..grid.dim).map(|a| (cell[a] as f64 + 0.5 - position[a]).powi(2)).sum::<f64>();
    // A point deep inside a body has no value.
    let nearest = left.iter().copied().min_by(|a, b| gap(a).total_cmp(&gap(b))).filter(|cell| gap(cell) < 4.0);
    let (mut reached, mut next): (Vec<[isize; 3]>, usize) =
        (nearest.and_then(|cell| left.take(&cell)).into_iter().collect(), 0);
    while let Some(&cell) = reached.get(next) {
        let steps = (0..grid.dim).flat_map(|axis| [(axis, -1), (axis, 1)]);
        let open = steps
            .filter(|&(axis, by)| immersed.is_open(axis, shifted(grid.through_seams(cell), axis, isize::max(by, 0))));
        reached.extend(open.filter_map(|(axis, by)| left.take(&shifted(cell, axis, by))));
        next += 1;
    }
    reached
}

/// The weights that give, at `position`, the quadratic fitted to the fluid cells around it.
fn fit(grid: &Grid, immersed: Option<&ImmersedBoundary>, position: Point) -> Vec<([isize; 3], f64)> {
    let sample = |cell: [isize; 3]| {
        let away: Vec<f64> = (0..grid.dim).map(|a| cell[a] as f64 + 0.5 - position[a]).collect();
        let products = (0..grid.dim).flat_map(|a| (0..=a).map(move |b| (a, b))).map(|(a, b)| away[a] * away[b]);
        let basis: Vec<f64> = [1.0].into_iter().chain(away.iter().copied()).chain(products).collect();
        (cell, (-away.iter().map(|d| d * d).sum::<f64>() / 4.0).exp(), basis)
    };
    let samples: Vec<_> = cells_around(grid, immersed, position).into_iter().map(sample).collect();
    let size = samples.first().map_or(0, |sample| sample.2.len());
    let moment = |i: usize, j: usize| samples.iter().map(|(_, weight, basis)| weight * basis[i] * basis[j]).sum();
    let inverse = pseudo_inverse((0..size).map(|i| (0..size).map(|j| moment(i, j)).collect()).collect());
    samples
        .iter()
        .map(|(cell, weight, basis)| (*cell, weight * inverse[0].iter().zip(basis).map(|(a, b)| a * b).sum::<f64>()))
        .collect()
}
