//! The sensors that a case asks for: probes, the forces on obstacles, and heat through the sides.

use super::dense::pseudo_inverse;
use super::sensors::{Sensor, Source};
use crate::case::sample_points;
use crate::case::spec::Spec;
use crate::geometry::{CutFace, Immersion};
use crate::grid::{AXIS_NAMES, Grid, Point, SIDE_NAMES, TEMPERATURE, indices, padded, shifted};
use crate::snapshot::Field;

pub fn force_name(body: usize, axis: usize) -> String {
    format!("obstacle{body}_f{}", AXIS_NAMES[axis])
}

pub fn probe_name(probe: usize, field: Field) -> String {
    format!("probe{probe}_{}", field.name())
}

pub fn nusselt_name(side: usize) -> String {
    format!("nusselt_{}", SIDE_NAMES[side])
}

pub fn all(spec: &Spec, immersion: Option<&Immersion>) -> Vec<Sensor> {
    let grid = spec.mesh();
    let mut sensors = vec![];
    for (number, point) in spec.output.probes.iter().enumerate() {
        sensors.extend(Field::of(spec).map(|field| Sensor {
            name: probe_name(number, field),
            ..probe(&grid, immersion, field, padded(point, 0.0))
        }));
    }
    if let Some(immersion) = immersion {
        let first = sensors.len();
        let names = (0..spec.obstacles.len()).flat_map(|body| (0..grid.dim).map(move |axis| force_name(body, axis)));
        sensors.extend(names.map(|name| Sensor { name, ..Sensor::default() }));
        immersion
            .cut
            .iter()
            .for_each(|face| add_force(&mut sensors[first + face.body * grid.dim + face.axis], spec, &grid, face));
    }
    let heated = spec.sides().filter(|(_, side)| side.temperature.is_some());
    sensors.extend(heated.map(|(side, _)| nusselt(spec, &grid, immersion, side)));
    sensors
}

impl From<Field> for Source {
    fn from(field: Field) -> Self {
        if field == Field::Pressure { Self::Pressure } else { Self::Field(field.staggering()) }
    }
}

/// A field's value at a point: cubic in open fluid, and to second order beside a side or a body.
pub fn probe(grid: &Grid, immersion: Option<&Immersion>, field: Field, point: Point) -> Sensor {
    let (position, staggering) = (grid.in_cells(point), field.staggering());
    let is_clear = immersion.is_none_or(|immersion| immersion.bodies.distance(point) > 4.0 * grid.max_spacing());
    let mut weights = cubic(grid, staggering, position);
    if !is_clear || weights.iter().any(|&(cell, _)| grid.wrapped(cell).is_none()) {
        weights = grid.interpolation(staggering, position).collect();
    }
    // Pressure has no ghosts, and neither scalar means anything inside a body.
    let has_value = |cell: [isize; 3]| match grid.wrapped(cell) {
        Some(cell) => immersion.is_none_or(|immersion| immersion.holds_fluid(cell)),
        None => field == Field::Temperature,
    };
    if staggering == TEMPERATURE && !weights.iter().all(|&(cell, weight)| weight == 0.0 || has_value(cell)) {
        weights = fit(grid, immersion, position);
    }
    let terms = weights.into_iter().map(|(cell, weight)| (field.into(), grid.index(grid.through_seams(cell)), weight));
    Sensor { terms: terms.collect(), ..Sensor::default() }
}

/// Lagrange weights. Linear ones would add an error as large as the scheme's, and one that jumps
/// from grid to grid.
fn cubic(grid: &Grid, staggering: usize, position: Point) -> Vec<([isize; 3], f64)> {
    let along: Point = std::array::from_fn(|a| position[a] - if a == staggering { 0.0 } else { 0.5 });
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

/// The weights that give, at `position`, the quadratic fitted to the fluid cells around it.
fn fit(grid: &Grid, immersion: Option<&Immersion>, position: Point) -> Vec<([isize; 3], f64)> {
    const REACH: isize = 4;
    if immersion.is_some_and(|immersion| immersion.bodies.distance(grid.at_cells(position)) < -grid.max_spacing()) {
        return vec![];
    }
    let mut samples = vec![];
    for offset in indices(padded(&[2 * REACH as usize + 1; 3][..grid.dim], 1)) {
        let cell: [isize; 3] =
            std::array::from_fn(|a| if a < grid.dim { position[a] as isize + offset[a] - REACH } else { 0 });
        let in_fluid = |cell| {
            immersion.is_none_or(|immersion| {
                immersion.bodies.distance(grid.position(TEMPERATURE, cell)) > 0.0 && immersion.holds_fluid(cell)
            })
        };
        if grid.wrapped(cell).is_some_and(in_fluid) {
            let away: Vec<f64> = (0..grid.dim).map(|a| cell[a] as f64 + 0.5 - position[a]).collect();
            let products = (0..grid.dim).flat_map(|a| (0..=a).map(move |b| (a, b))).map(|(a, b)| away[a] * away[b]);
            let basis: Vec<f64> = [1.0].into_iter().chain(away.iter().copied()).chain(products).collect();
            samples.push((cell, (-away.iter().map(|d| d * d).sum::<f64>() / 4.0).exp(), basis));
        }
    }
    let size = samples.first().map_or(0, |sample| sample.2.len());
    let moment = |i: usize, j: usize| samples.iter().map(|(_, weight, basis)| weight * basis[i] * basis[j]).sum();
    let inverse = pseudo_inverse((0..size).map(|i| (0..size).map(|j| moment(i, j)).collect()).collect());
    samples
        .iter()
        .map(|(cell, weight, basis)| (*cell, weight * inverse[0].iter().zip(basis).map(|(a, b)| a * b).sum::<f64>()))
        .collect()
}

/// The force on a body is the momentum that its faces take from the fluid: all that a closed face
/// would gain, and the wall friction of an open one.
fn add_force(sensor: &mut Sensor, spec: &Spec, grid: &Grid, face: &CutFace) {
    let (axis, index, volume) = (face.axis, grid.index(face.cell), grid.cell_volume());
    if !face.open {
        sensor.terms.push((Source::Rate(axis), index, volume));
    } else if face.friction > 0.0 {
        sensor.terms.push((Source::Field(axis), index, volume * spec.nu() * face.friction));
    }
    // Body forces act on the whole volume of an open face, but only its wet share is fluid.
    let excess = volume * (face.wet - f64::from(face.open));
    if excess != 0.0 {
        match spec.force[axis].tree.constant() {
            Some(force) => sensor.constant += excess * force,
            None => sensor.terms.push((Source::Force(axis), index, excess)),
        }
        let buoyancy = spec.buoyancy()[axis];
        if buoyancy != 0.0 {
            sensor.terms.extend(
                [index, index - grid.strides()[axis]]
                    .map(|cell| (Source::Field(TEMPERATURE), cell, excess * buoyancy / 2.0)),
            );
        }
    }
}

/// The mean heat flux into the fluid, over that of conduction across the reference length.
fn nusselt(spec: &Spec, grid: &Grid, immersion: Option<&Immersion>, side: usize) -> Sensor {
    let fixed = spec.side_values().filter(|&(_, field, _)| field == TEMPERATURE);
    let values = fixed.flat_map(|(side, field, formula)| {
        sample_points(grid, field, Some(side), 33).map(|point| formula.tree.evaluate(point, 0.0))
    });
    let (least, most) =
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), value| (least.min(value), most.max(value)));
    let difference = [most - least, most.abs(), 1.0].into_iter().find(|&difference| difference > 0.0).unwrap_or(1.0);
    let (axis, high) = (side / 2, side as isize % 2);
    let scale =
        spec.reference.length / (difference * grid.spacing[axis] * (grid.cell_count() / grid.cells[axis]) as f64);
    let terms = grid.layer(axis, high as usize * (grid.cells[axis] - 1)).flat_map(|cell| {
        let weight = scale * immersion.map_or(1.0, |immersion| immersion.openness(axis, shifted(cell, axis, high)));
        [(shifted(cell, axis, 2 * high - 1), weight), (cell, -weight)]
    });
    Sensor {
        name: nusselt_name(side),
        terms: terms.map(|(cell, weight)| (Source::Field(TEMPERATURE), grid.index(cell), weight)).collect(),
        constant: 0.0,
    }
}
