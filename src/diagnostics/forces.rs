//! The sensors that a case asks for: probes, the forces on obstacles, and heat through the sides.

use super::probes::probe;
use super::sensors::{Sensor, Source};
use crate::case::sample_points;
use crate::case::spec::Spec;
use crate::geometry::{CutFace, Immersion};
use crate::grid::{AXIS_NAMES, Grid, SIDE_NAMES, TEMPERATURE, padded, shifted};
use crate::setup::forcing::{NO_VALUES, hull, range_of};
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
        sensors.extend(names.map(|name| Sensor { name, is_force: true, ..Sensor::default() }));
        immersion.cut.iter().for_each(|face| {
            add_force(&mut sensors[first + face.body * grid.dim + face.axis], spec, &grid, immersion, face)
        });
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
fn add_force(sensor: &mut Sensor, spec: &Spec, grid: &Grid, immersion: &Immersion, face: &CutFace) {
    let (axis, index, volume) = (face.axis, grid.index(face.cell), grid.cell_volume());
    if !face.open {
        sensor.terms.push((Source::Rate(axis), index, volume));
        for (cell, sign) in [(shifted(face.cell, axis, -1), 1.0), (face.cell, -1.0)] {
            if immersion.holds_fluid(grid.through_seams(cell)) {
                sensor.weights.add_pressure(grid, cell, sign * volume / grid.spacing[axis]);
            }
        }
    } else if face.friction > 0.0 {
        sensor.terms.push((Source::Field(axis), index, volume * spec.nu() * face.friction));
    }
    // Body forces act on the whole volume of an open face, but only its wet share is fluid.
    let excess = volume * (face.wet - f64::from(face.open));
    if excess != 0.0 {
        sensor.weights.uniform_force[axis] += excess;
        if spec.has_force_field(axis) {
            sensor.terms.push((Source::Force(axis), index, excess));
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

/// The temperature difference in a Nusselt number: the spread of the sides' temperatures at t = 0. If they
/// are all alike then, it is the spread of those over the whole run and of the initial temperature.
pub fn nusselt_difference(spec: &Spec) -> Option<f64> {
    const TIMES: u32 = 1000;
    let grid = spec.mesh();
    let of_sides = |time: f64, most: usize| {
        let sides = spec.sides().filter_map(|(number, side)| Some((number, side.temperature.as_ref()?)));
        sides
            .map(|(side, formula)| range_of(&formula.tree, sample_points(&grid, TEMPERATURE, Some(side), most), time))
            .fold(NO_VALUES, hull)
    };
    let spread = |[least, most]: [f64; 2]| Some(most - least).filter(|&spread| spread > 1e-12 * most.abs());
    spread(of_sides(0.0, 33)).or_else(|| {
        let initial = &spec.temperature.as_ref()?.initial.tree;
        let start = if spec.initial.from.is_some() {
            NO_VALUES
        } else {
            range_of(initial, sample_points(&grid, TEMPERATURE, None, 33), 0.0)
        };
        let times = (0..=if spec.sides_vary_in_time() { TIMES } else { 0 })
            .map(|i| spec.horizon() * f64::from(i) / f64::from(TIMES));
        spread(times.map(|time| of_sides(time, 9)).fold(start, hull))
    })
}

/// The mean heat flux into the fluid, over that of conduction across the reference length.
fn nusselt(spec: &Spec, grid: &Grid, immersion: Option<&Immersion>, side: usize) -> Sensor {
    let Some(difference) = nusselt_difference(spec) else {
        return Sensor { name: nusselt_name(side), is_undefined: true, ..Sensor::default() };
    };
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
        ..Sensor::default()
    }
}
