//! The forces on obstacles.

use super::sensors::{Sensor, Source};
use crate::case::field::TEMPERATURE;
use crate::case::spec::Spec;
use crate::geometry::{CutFace, ImmersedBoundary};
use crate::grid::{AXIS_NAMES, Grid, shifted};

pub fn force_name(body: usize, axis: usize) -> String {
    format!("obstacle{body}_f{}", AXIS_NAMES[axis])
}

/// One sensor for each body and axis.
pub fn forces(spec: &Spec, grid: &Grid, immersed: &ImmersedBoundary) -> Vec<Sensor> {
    let names = (0..spec.obstacles.len()).flat_map(|body| (0..grid.dim).map(move |axis| force_name(body, axis)));
    let mut sensors: Vec<Sensor> = names.map(|name| Sensor { name, is_force: true, ..Sensor::default() }).collect();
    for face in &immersed.cut {
        add_force(&mut sensors[face.body * grid.dim + face.axis], spec, grid, immersed, face);
    }
    sensors
}

/// The force on a body is the momentum that its faces take from the fluid: all that a closed face
/// would gain, and the wall friction of an open one.
fn add_force(sensor: &mut Sensor, spec: &Spec, grid: &Grid, immersed: &ImmersedBoundary, face: &CutFace) {
    let (axis, index, volume) = (face.axis, grid.index(face.cell), grid.cell_volume());
    if !face.is_open {
        sensor.terms.push((Source::Tendency(axis), index, volume));
        for (cell, sign) in [(shifted(face.cell, axis, -1), 1.0), (face.cell, -1.0)] {
            if immersed.holds_fluid(grid.through_seams(cell)) {
                sensor.weights.add_pressure(grid, cell, sign * volume / grid.spacing[axis]);
            }
        }
    } else if face.friction > 0.0 {
        sensor.terms.push((Source::Field(axis), index, volume * spec.nu() * face.friction));
    }
    // Body forces act on the whole volume of an open face, but only its volume fraction is fluid.
    let excess = volume * (face.volume_fraction - f64::from(face.is_open));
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
