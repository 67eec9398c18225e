//! The forces on obstacles.

use super::moving_loads::{Load, totals};
use super::sensors::{Sensor, Source};
use crate::case::field::TEMPERATURE;
use crate::case::sides::SideKind;
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::error::Result;
use crate::geometry::{Buoyancy, CutFace, ImmersedBoundary};
use crate::grid::Location::Face;
use crate::grid::{AXIS_NAMES, Point, other_axes, padded, shifted};
use crate::ranks::Ranks;
use crate::vector::{cross, minus, unit};
use rayon::prelude::*;

/// The most sums in one body's torques. Per axis: six sources for each of two components, the temperature and the pressure.
pub const MOST_TORQUE_SUMS: usize = 3 * 14;

pub fn force_name(body: usize, axis: usize) -> String {
    format!("obstacle{body}_f{}", AXIS_NAMES[axis])
}

pub fn bulk_force_name(axis: usize) -> String {
    format!("bulk_force_{}", AXIS_NAMES[axis])
}

/// The sensors of the force: one for each body and axis.
pub fn forces(spec: &Spec, domain: &Domain, immersed: &ImmersedBoundary) -> Vec<Sensor> {
    let names = (0..spec.obstacles.len()).flat_map(|body| (0..domain.dim).map(move |axis| force_name(body, axis)));
    let mut sensors: Vec<Sensor> = names.map(|name| Sensor { name, is_force: true, ..Sensor::default() }).collect();
    for (number, sensor) in sensors.iter_mut().enumerate() {
        sensor.totals = totals(spec, number / domain.dim, Load::Force(number % domain.dim));
    }
    add_parts(&mut sensors, spec, immersed, |part, sensors| {
        let (body, axis, _) = part.place();
        part.add_to(&mut sensors[body * domain.dim + axis], spec, immersed, 1.0, [0.0; 3]);
    });
    for (number, sensor) in sensors.iter_mut().enumerate() {
        take_exact_buoyancy(sensor, spec, immersed, number / domain.dim, |buoyancy| {
            buoyancy.force[number % domain.dim]
        });
    }
    sensors
}

/// The force on a fully wetted body is independent of the pressure level, so a weight that is only rounding error is dropped.
/// Any other weight is summed onto the first process. Returns whether any force depends on the pressure level.
pub fn settle_pressure_weights(sensors: &mut [Sensor], domain: &Domain, ranks: &Ranks) -> Result<bool> {
    let forces: Vec<&mut Sensor> = sensors.iter_mut().filter(|sensor| sensor.is_force).collect();
    let hidden_areas = ranks.sum(forces.iter().map(|force| force.weights.pressure).collect())?;
    let is_real = |area: f64| area.abs() > 1e-6 * domain.min_spacing().powi(domain.dim as i32 - 1);
    for (force, &area) in forces.into_iter().zip(&hidden_areas) {
        force.weights.pressure = if is_real(area) && ranks.rank == 0 { area } else { 0.0 };
    }
    Ok(hidden_areas.into_iter().any(is_real))
}

/// Replaces the hydrostatic part of the sum over faces by the exact buoyancy, for a fixed body that touches nothing.
fn take_exact_buoyancy(
    sensor: &mut Sensor,
    spec: &Spec,
    immersed: &ImmersedBoundary,
    body: usize,
    load: impl Fn(Buoyancy) -> f64,
) {
    for axis in (0..spec.dim()).filter(|_| spec.obstacles[body].motion.is_none()) {
        let Some(buoyancy) = immersed.buoyancy(body, 0.0, unit(axis)) else { return };
        let load = if immersed.halo_block.block.first_layer == 0 { load(buoyancy) } else { 0.0 };
        sensor.weights.pressure = 0.0;
        sensor.weights.pressure_moment[axis] = load - sensor.weights.uniform_force[axis];
    }
}

/// In 2D there is only the torque about z.
pub fn torque_name(spec: &Spec, body: usize, axis: usize) -> String {
    if spec.dim() == 2 {
        format!("obstacle{body}_torque")
    } else {
        format!("obstacle{body}_torque_{}", AXIS_NAMES[axis])
    }
}

/// The sensors of the torque, three for each body: the moments of the forces on its faces about its pivot.
pub fn torques(spec: &Spec, immersed: &ImmersedBoundary) -> Vec<Sensor> {
    let (domain, names) =
        (spec.domain(), (0..3 * spec.obstacles.len()).map(|number| torque_name(spec, number / 3, number % 3)));
    let mut sensors: Vec<Sensor> = names.map(|name| Sensor { name, ..Sensor::default() }).collect();
    for (number, sensor) in sensors.iter_mut().enumerate() {
        sensor.totals = totals(spec, number / 3, Load::Torque(number % 3));
    }
    add_parts(&mut sensors, spec, immersed, |part, sensors| {
        let (body, axis, cell) = part.place();
        let pivot = padded(spec.obstacles[body].pivot.as_deref().unwrap_or_default(), 0.0);
        let arm = minus(immersed.bodies.on_original(body, domain.position(Face(axis), cell)), pivot);
        for about in other_axes(axis).into_iter().filter(|&about| domain.dim == 3 || about == 2) {
            let slopes = [0, 1, 2].map(|along| cross(unit(along), unit(axis))[about]);
            part.add_to(&mut sensors[3 * body + about], spec, immersed, cross(arm, unit(axis))[about], slopes);
        }
    });
    for (number, sensor) in sensors.iter_mut().enumerate() {
        let pivot = padded(spec.obstacles[number / 3].pivot.as_deref().unwrap_or_default(), 0.0);
        let torque = |buoyancy: Buoyancy| cross(minus(buoyancy.centre, pivot), buoyancy.force)[number % 3];
        if domain.dim == 3 || number % 3 == 2 {
            take_exact_buoyancy(sensor, spec, immersed, number / 3, torque);
        }
    }
    sensors
}

/// A place at which a fixed body takes momentum from the fluid.
enum Part<'a> {
    Face(&'a CutFace),
    /// A face on a side of the box, of which the body covers `fraction`, beside a cell that holds fluid.
    Cover {
        body: usize,
        side: usize,
        cell: [isize; 3],
        fraction: f64,
    },
}

fn parts<'a>(spec: &'a Spec, immersed: &'a ImmersedBoundary) -> Vec<Part<'a>> {
    let domain = spec.domain();
    let sides = (0..2 * domain.dim).filter(|&side| !domain.periodic[side / 2] && immersed.window.touches(domain, side));
    let cells = sides.flat_map(|side| immersed.halo_block.block.along_side(side).map(move |cell| (side, cell)));
    let covers = cells.filter(|&(_, cell)| immersed.holds_fluid(cell)).filter_map(|(side, cell)| {
        let (body, fraction) = immersed.cover(side / 2, shifted(cell, side / 2, side as isize % 2))?;
        Some(Part::Cover { body, side, cell, fraction })
    });
    // Most of the cut faces take nothing: those in open fluid, and those that only a body at rest surrounds.
    let is_at_rest = !immersed.has_velocity;
    let takes = move |face: &&CutFace| match face.is_open {
        true => face.friction > 0.0 || face.mobility < 1.0 || face.volume_fraction < 1.0,
        false => !is_at_rest || face.volume_fraction > 0.0 || immersed.is_touched(face.axis, face.cell),
    };
    let faces: Vec<&CutFace> =
        immersed.cut.par_iter().filter(|face| immersed.halo_block.block.owns(face.cell)).filter(takes).collect();
    faces.into_iter().map(Part::Face).chain(covers).collect()
}

/// Lets `add` put each part's terms into the sensors. The parts are taken in a fixed number of runs, side by side.
fn add_parts(
    sensors: &mut [Sensor],
    spec: &Spec,
    immersed: &ImmersedBoundary,
    add: impl Fn(&Part, &mut [Sensor]) + Sync,
) {
    const RUNS: usize = 16;
    let (parts, count) = (parts(spec, immersed), sensors.len());
    let of_run = |run: &[Part]| {
        let mut own = vec![Sensor::default(); count];
        run.iter().for_each(|part| add(part, &mut own));
        own
    };
    for run in parts.par_chunks(parts.len().div_ceil(RUNS).max(1)).map(of_run).collect::<Vec<_>>() {
        sensors.iter_mut().zip(run).for_each(|(sensor, part)| sensor.absorb(part));
    }
}

impl Part<'_> {
    /// The part's body, and the axis and the cell of its face.
    fn place(&self) -> (usize, usize, [isize; 3]) {
        match *self {
            Self::Face(face) => (face.body, face.axis, face.cell),
            Self::Cover { body, side, cell, .. } => (body, side / 2, shifted(cell, side / 2, side as isize % 2)),
        }
    }

    /// Adds the part's force times the lever `arm` (1 for a plain force). `slopes` is the gradient of `arm`.
    fn add_to(&self, sensor: &mut Sensor, spec: &Spec, immersed: &ImmersedBoundary, arm: f64, slopes: Point) {
        match *self {
            Self::Face(face) => {
                let arm = arm * length_to_sides(spec, immersed, face);
                add_force(sensor, spec, immersed, face, arm);
                add_hidden_shear(sensor, spec, immersed, face, arm, slopes);
            }
            Self::Cover { side, cell, fraction, .. } => {
                let domain = spec.domain();
                let weight = arm * fraction * domain.area(side / 2, cell) * [-1.0, 1.0][side % 2];
                sensor.terms.push((Source::Pressure, domain.index(cell), weight));
                sensor.weights.add_pressure(domain, cell, weight);
            }
        }
    }
}

/// A face's weight, raised by half a cell where a wall runs through an inflow or open side, whose faces have no equation.
fn length_to_sides(spec: &Spec, immersed: &ImmersedBoundary, face: &CutFace) -> f64 {
    let (domain, axis) = (spec.domain(), face.axis);
    let runs_through = |&end: &usize| {
        let (side, outer) = (2 * axis + end, shifted(face.cell, axis, 2 * end as isize - 1));
        let distance = |cell| immersed.bodies.distance(domain.position(Face(axis), cell));
        (spec.side(side).kind.is_open() || spec.side(side).kind == SideKind::Inflow)
            && outer[axis] as usize == end * domain.cells[axis]
            && immersed.is_open(axis, outer) == face.is_open
            && immersed.holds_fluid(face.cell) == immersed.holds_fluid(shifted(face.cell, axis, -1))
            && (distance(outer) - distance(face.cell)).abs() < 0.5 * domain.width_beside(side).min(immersed.bodies.cell)
    };
    let halves = (0..2).filter(runs_through).map(|end| domain.width_beside(2 * axis + end) / 2.0);
    1.0 + halves.sum::<f64>() / domain.gap(axis, face.cell[axis])
}

/// The force on a body is the momentum that its faces take from the fluid: the fraction `1 - W` of what a face
/// would gain, and the fraction `W` of its wall friction.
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
        sensor.terms.extend(immersed.has_velocity.then(|| (Source::Surface(axis), index, -drag)));
    }
    // Body forces and the surface's acceleration act on the fraction `W` of a face. Correct that to its fluid fraction.
    let excess = volume * (face.volume_fraction - face.mobility);
    if excess != 0.0 {
        if immersed.has_velocity {
            sensor.add_surface_rate(spec, axis, index, -excess);
        }
        sensor.weights.uniform_force[axis] += excess;
        if spec.has_force_field(axis) {
            sensor.terms.push((Source::Force(axis), index, excess));
        }
        let buoyancy = spec.buoyancy()[axis];
        if buoyancy != 0.0 {
            let below = domain.fraction_below(axis, face.cell[axis]);
            let fractions = [(index, 1.0 - below), (index - domain.strides()[axis], below)];
            sensor.terms.extend(
                fractions.map(|(cell, fraction)| (Source::Field(TEMPERATURE), cell, excess * buoyancy * fraction)),
            );
        }
    }
}

/// Corrects the shear that the stencils find at a side hidden by a body. On an open face that shear belongs to the body; on
/// a closed face of a sliding body it is spurious. By Green's identity it is `nu A (arm du/dn - u d(arm)/dn)`.
fn add_hidden_shear(
    sensor: &mut Sensor,
    spec: &Spec,
    immersed: &ImmersedBoundary,
    face: &CutFace,
    arm: f64,
    slopes: Point,
) {
    let domain = spec.domain();
    for side in (0..2 * domain.dim).filter(|side| !domain.periodic[side / 2]) {
        let (normal, outward) = (side / 2, 2 * (side as isize % 2) - 1);
        let is_hidden = || match face.is_open {
            true => normal != face.axis && !immersed.is_open_anywhere(face.axis, shifted(face.cell, normal, outward)),
            false => immersed.has_velocity && spec.has_sliding_body(),
        };
        if face.cell[normal] as usize == domain.beside(side) + usize::from(side == 2 * face.axis) && is_hidden() {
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
