//! The forces on obstacles.

use super::moving_loads::{Load, totals};
use super::sensors::{Sensor, Source};
use crate::case::field::TEMPERATURE;
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::geometry::vector::{cross, minus};
use crate::geometry::{CutFace, ImmersedBoundary};
use crate::grid::Location::Face;
use crate::grid::{AXIS_NAMES, Point, other_axes, padded, shifted};

/// About each axis, two components have six sources each, and share the temperature.
pub const MOST_TORQUE_SUMS: usize = 3 * 13;

pub fn force_name(body: usize, axis: usize) -> String {
    format!("obstacle{body}_f{}", AXIS_NAMES[axis])
}

pub fn bulk_force_name(axis: usize) -> String {
    format!("bulk_force_{}", AXIS_NAMES[axis])
}

/// One sensor for each body and axis.
pub fn forces(spec: &Spec, domain: &Domain, immersed: &ImmersedBoundary) -> Vec<Sensor> {
    let names = (0..spec.obstacles.len()).flat_map(|body| (0..domain.dim).map(move |axis| force_name(body, axis)));
    let mut sensors: Vec<Sensor> = names.map(|name| Sensor { name, is_force: true, ..Sensor::default() }).collect();
    for (number, sensor) in sensors.iter_mut().enumerate() {
        sensor.totals = totals(spec, number / domain.dim, Load::Force(number % domain.dim));
    }
    for face in &immersed.cut {
        add_force(&mut sensors[face.body * domain.dim + face.axis], spec, immersed, face, 1.0);
        leave_out_sides(&mut sensors[face.body * domain.dim + face.axis], spec, face, 1.0, [0.0; 3]);
    }
    sensors
}

/// In 2D there is only the torque about z.
pub fn torque_name(spec: &Spec, body: usize, axis: usize) -> String {
    if spec.dim() == 2 {
        format!("obstacle{body}_torque")
    } else {
        format!("obstacle{body}_torque_{}", AXIS_NAMES[axis])
    }
}

/// Three sensors for each body: the moments of its faces' forces about its pivot.
pub fn torques(spec: &Spec, immersed: &ImmersedBoundary) -> Vec<Sensor> {
    let (domain, names) =
        (spec.domain(), (0..3 * spec.obstacles.len()).map(|number| torque_name(spec, number / 3, number % 3)));
    let mut sensors: Vec<Sensor> = names.map(|name| Sensor { name, ..Sensor::default() }).collect();
    for (number, sensor) in sensors.iter_mut().enumerate() {
        sensor.totals = totals(spec, number / 3, Load::Torque(number % 3));
    }
    for face in &immersed.cut {
        let pivot = padded(spec.obstacles[face.body].pivot.as_deref().unwrap_or_default(), 0.0);
        let arm = minus(immersed.bodies.on_original(face.body, domain.position(Face(face.axis), face.cell)), pivot);
        let moment = cross(arm, std::array::from_fn(|a| f64::from(a == face.axis)));
        for about in other_axes(face.axis).into_iter().filter(|&about| domain.dim == 3 || about == 2) {
            add_force(&mut sensors[3 * face.body + about], spec, immersed, face, moment[about]);
            let unit = |axis: usize| std::array::from_fn(|a| f64::from(a == axis));
            let slopes = [0, 1, 2].map(|along| cross(unit(along), unit(face.axis))[about]);
            leave_out_sides(&mut sensors[3 * face.body + about], spec, face, moment[about], slopes);
        }
    }
    sensors
}

/// The force on a body is the momentum that its faces take from the fluid: the share `1 - W` of what a face
/// would gain, and the share `W` of its wall friction.
fn add_force(sensor: &mut Sensor, spec: &Spec, immersed: &ImmersedBoundary, face: &CutFace, arm: f64) {
    let domain = spec.domain();
    let (axis, index, volume) = (face.axis, domain.index(face.cell), arm * domain.volume(Face(face.axis), face.cell));
    let (held, drag) = (volume * (1.0 - face.mobility), volume * face.mobility * spec.nu() * face.friction);
    if face.mobility < 1.0 {
        sensor.terms.push((Source::Tendency(axis), index, held));
        for (cell, sign) in [(shifted(face.cell, axis, -1), 1.0), (face.cell, -1.0)] {
            if immersed.holds_fluid(domain.through_seams(cell)) {
                sensor.weights.add_pressure(domain, cell, sign * held / domain.gap(axis, face.cell[axis]));
            }
        }
    }
    if face.friction > 0.0 {
        sensor.terms.push((Source::Field(axis), index, drag));
        sensor.terms.extend(spec.has_sliding_body().then(|| (Source::Surface(axis), index, -drag)));
    }
    // Body forces move the share `W` of a face, but its volume fraction is fluid. So it is with a surface's acceleration.
    let excess = volume * (face.volume_fraction - face.mobility);
    if excess != 0.0 {
        sensor.add_surface_rate(spec, axis, index, -excess);
        sensor.weights.uniform_force[axis] += excess;
        if spec.has_force_field(axis) {
            sensor.terms.push((Source::Force(axis), index, excess));
        }
        let buoyancy = spec.buoyancy()[axis];
        if buoyancy != 0.0 {
            let below = domain.share_below(axis, face.cell[axis]);
            let shares = [(index, 1.0 - below), (index - domain.strides()[axis], below)];
            sensor
                .terms
                .extend(shares.map(|(cell, share)| (Source::Field(TEMPERATURE), cell, excess * buoyancy * share)));
        }
    }
}

/// The closed faces of a sliding body have a velocity, and beside a side they would feel a friction that no fluid exerts.
/// By Green's identity that is `nu A (arm du/dn - u d(arm)/dn)`, where `slopes` is the gradient of the arm.
fn leave_out_sides(sensor: &mut Sensor, spec: &Spec, face: &CutFace, arm: f64, slopes: Point) {
    let domain = spec.domain();
    for side in
        (0..2 * domain.dim).filter(|side| !face.is_open && spec.has_sliding_body() && !domain.periodic[side / 2])
    {
        let (normal, outward) = (side / 2, 2 * (side as isize % 2) - 1);
        if face.cell[normal] as usize == domain.beside(side) + usize::from(side == 2 * face.axis) {
            let conductance = spec.nu() * domain.volume(Face(face.axis), face.cell)
                / domain.edges(Face(face.axis), face.cell)[normal];
            let link = arm / domain.width_beside(side);
            let weights =
                [(face.cell, link + outward as f64 * slopes[normal]), (shifted(face.cell, normal, outward), -link)];
            sensor.terms.extend(
                weights.map(|(cell, weight)| (Source::Field(face.axis), domain.index(cell), conductance * weight)),
            );
        }
    }
}
