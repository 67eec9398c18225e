//! The weights that give a field's value at a point.

use super::sensors::Sensor;
use crate::case::field::Field;
use crate::domain::Domain;
use crate::error::Result;
use crate::geometry::ImmersedBoundary;
use crate::grid::Location::Centre;
use crate::grid::{Location, Point, indices, padded, shifted};
use crate::numerics::dense::pseudo_inverse;
use crate::ranks::Ranks;
use std::collections::BTreeSet;

/// This block's terms of a field's value at each point. A point's owner finds the weights, as only it knows the bodies nearby.
pub fn probes(
    domain: &Domain,
    ranks: &Ranks,
    immersed: Option<&ImmersedBoundary>,
    field: Field,
    points: &[Point],
) -> Result<Vec<Sensor>> {
    let (block, mut sensors) = (ranks.block(domain), vec![Sensor::default(); points.len()]);
    let own =
        points.iter().enumerate().filter(|(_, point)| block.owns(domain.in_cells(**point).map(|along| along as isize)));
    for (number, weights) in
        ranks.join(own.map(|(number, &point)| (number, weights(domain, immersed, field, point))).collect())?
    {
        let sensor = &mut sensors[number];
        for (cell, weight) in weights.into_iter().filter(|&(cell, _)| block.owns(domain.through_seams(cell))) {
            sensor.terms.push((field.into(), domain.index(domain.through_seams(cell)), weight));
            match field {
                Field::Pressure => sensor.weights.add_pressure(domain, cell, weight),
                Field::Temperature => sensor.weights.temperature += weight,
                _ => {}
            }
        }
    }
    Ok(sensors)
}

/// The interpolation weights at a point: cubic in open fluid, and of second order beside a side or a body.
fn weights(domain: &Domain, immersed: Option<&ImmersedBoundary>, field: Field, point: Point) -> Vec<([isize; 3], f64)> {
    let (position, location) = (domain.in_cells(point), field.location());
    let cells_from_a_body =
        immersed.map_or(f64::INFINITY, |immersed| immersed.bodies.distance(point) / immersed.bodies.cell_at(point));
    let mut weights = cubic(domain, location, position);
    if cells_from_a_body < 4.0 || weights.iter().any(|&(cell, _)| domain.wrapped(cell).is_none()) {
        weights = domain.interpolation(location, position).collect();
    }
    // A velocity beyond a thin part belongs to other fluid, and counts as zero.
    if let Some(immersed) = immersed.filter(|_| location != Centre && cells_from_a_body < 2.0) {
        let place = |cell: [isize; 3]| domain.position(location, cell);
        weights.retain(|&(cell, _)| {
            !immersed.bodies.is_clear(place(cell), 0.0) || !immersed.bodies.separates(point, place(cell))
        });
    }
    // The pressure has no ghost cells, and neither it nor a scalar is meaningful inside a body.
    let lacks_value = |&(cell, weight): &([isize; 3], f64)| {
        weight != 0.0 && field == Field::Pressure && domain.wrapped(cell).is_none()
    };
    if location == Centre && (cells_from_a_body < 2.0 || weights.iter().any(lacks_value)) {
        // Inside a body the fit would extrapolate, so a scalar is interpolated as stored, and the pressure is zero.
        let fitted = if immersed.is_some_and(|immersed| immersed.bodies.buries(point)) {
            vec![]
        } else {
            fit(domain, immersed, position)
        };
        weights = if fitted.is_empty() && field != Field::Pressure { weights } else { fitted };
    }
    weights
}

/// The weights of cubic Lagrange interpolation. Linear interpolation would add an error as large as the scheme's,
/// which would also vary erratically from grid to grid.
fn cubic(domain: &Domain, location: Location, position: Point) -> Vec<([isize; 3], f64)> {
    let along: Point = std::array::from_fn(|a| position[a] - location.centring(a));
    let term = |node: [isize; 3]| {
        let (mut cell, mut weight) = ([0; 3], 1.0);
        for a in 0..domain.dim {
            let first = along[a].floor() as isize - 1;
            cell[a] = first + node[a];
            let place = |entry: isize| domain.relative_distance(a, entry as f64 + location.centring(a));
            for other in (first..first + 4).filter(|&other| other != cell[a]) {
                weight *= (domain.relative_distance(a, position[a]) - place(other)) / (place(cell[a]) - place(other));
            }
        }
        (cell, weight)
    };
    indices(padded(&[4; 3][..domain.dim], 1)).map(term).collect()
}

/// The fluid cells around `position` that can be reached from it without passing through a body.
fn cells_around(domain: &Domain, immersed: Option<&ImmersedBoundary>, position: Point) -> Vec<[isize; 3]> {
    const REACH: isize = 4;
    let window = indices(padded(&[2 * REACH as usize + 1; 3][..domain.dim], 1));
    let window = window.map(|offset| {
        std::array::from_fn(|a| if a < domain.dim { position[a] as isize + offset[a] - REACH } else { 0 })
    });
    let mut left: BTreeSet<[isize; 3]> = window.filter(|&cell| domain.wrapped(cell).is_some()).collect();
    let Some(immersed) = immersed else { return left.into_iter().collect() };
    left.retain(|&cell| immersed.bodies.distance(domain.position(Centre, domain.through_seams(cell))) > 0.0);
    let gap = |cell: &[isize; 3]| (0..domain.dim).map(|a| (cell[a] as f64 + 0.5 - position[a]).powi(2)).sum::<f64>();
    // A point deep inside a body has no value.
    let point = domain.at_cells(position);
    let is_on_this_side = |cell: &[isize; 3]| !immersed.bodies.separates(point, domain.position(Centre, *cell));
    let nearest = left
        .iter()
        .copied()
        .filter(|cell| gap(cell) < 4.0 && is_on_this_side(cell))
        .min_by(|a, b| gap(a).total_cmp(&gap(b)));
    let (mut reached, mut next): (Vec<[isize; 3]>, usize) =
        (nearest.and_then(|cell| left.take(&cell)).into_iter().collect(), 0);
    while let Some(&cell) = reached.get(next) {
        let steps = (0..domain.dim).flat_map(|axis| [(axis, -1), (axis, 1)]);
        let open = steps
            .filter(|&(axis, by)| immersed.is_open(axis, shifted(domain.through_seams(cell), axis, isize::max(by, 0))));
        reached.extend(open.filter_map(|(axis, by)| left.take(&shifted(cell, axis, by))));
        next += 1;
    }
    reached
}

/// The weights that evaluate, at `position`, a weighted least-squares quadratic through the fluid cells around it.
fn fit(domain: &Domain, immersed: Option<&ImmersedBoundary>, position: Point) -> Vec<([isize; 3], f64)> {
    let sample = |cell: [isize; 3]| {
        let along = |a: usize| {
            (domain.distance(a, cell[a] as f64 + 0.5) - domain.distance(a, position[a]))
                / domain.width(a, position[a] as isize)
        };
        let away: Vec<f64> = (0..domain.dim).map(along).collect();
        let products = (0..domain.dim).flat_map(|a| (0..=a).map(move |b| (a, b))).map(|(a, b)| away[a] * away[b]);
        let basis: Vec<f64> = [1.0].into_iter().chain(away.iter().copied()).chain(products).collect();
        (cell, (-away.iter().map(|d| d * d).sum::<f64>() / 4.0).exp(), basis)
    };
    let samples: Vec<_> = cells_around(domain, immersed, position).into_iter().map(sample).collect();
    let size = samples.first().map_or(0, |sample| sample.2.len());
    let moment = |i: usize, j: usize| samples.iter().map(|(_, weight, basis)| weight * basis[i] * basis[j]).sum();
    let inverse = pseudo_inverse((0..size).map(|i| (0..size).map(|j| moment(i, j)).collect()).collect());
    samples
        .iter()
        .map(|(cell, weight, basis)| (*cell, weight * inverse[0].iter().zip(basis).map(|(a, b)| a * b).sum::<f64>()))
        .collect()
}
