//! The sensors that a case asks for: probes, the forces on obstacles, and heat through the sides.

use super::driving::temperature_range;
use super::probe::probe;
use super::sensors::{Sensor, Source};
use crate::case::spec::Spec;
use crate::geometry::{CutFace, Immersion};
use crate::grid::{AXIS_NAMES, Grid, SIDE_NAMES, TEMPERATURE, padded, shifted};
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
    let (least, most) = temperature_range(spec, None, 33);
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
