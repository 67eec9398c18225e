//! The mean shear stress that the fluid exerts on each wall.

use super::sensors::{Sensor, Source};
use crate::case::sides::SideKind;
use crate::case::spec::Spec;
use crate::geometry::ImmersedBoundary;
use crate::grid::Location::Face;
use crate::grid::{Grid, Point, indices, other_axes, shifted};

/// The most sums needed: six walls, two tangential components, and a molecular and an eddy part.
pub const MOST_SUMS: usize = 6 * 2 * 2;

pub fn walls(spec: &Spec) -> impl Iterator<Item = usize> {
    spec.sides().filter(|(_, side)| side.kind == SideKind::Wall).map(|(side, _)| side)
}

/// Three sensors for each wall, one per axis. The normal one is empty, and each tangential one is the mean of:
///
/// ```text
/// (nu + nu_t) (u - u_ghost) / h
/// ```
pub fn sensors(spec: &Spec, block: &Grid, immersed: Option<&ImmersedBoundary>) -> Vec<Sensor> {
    walls(spec).flat_map(|side| (0..3).map(move |axis| along(spec, block, immersed, side, axis))).collect()
}

fn along(spec: &Spec, block: &Grid, immersed: Option<&ImmersedBoundary>, side: usize, axis: usize) -> Sensor {
    let (domain, normal, mut sensor) = (spec.domain(), side / 2, Sensor::default());
    if axis == normal || axis >= domain.dim {
        return sensor;
    }
    let scale =
        1.0 / (domain.width_beside(side) * other_axes(normal).map(|a| domain.size()[a]).iter().product::<f64>());
    // Where a rotating tank hides a wall, the tank's velocity must not count as shear on that wall.
    let turns = |body: usize| {
        let body = &spec.obstacles[body];
        body.is_inverted() && body.motion.as_ref().is_some_and(|motion| motion.rotate.is_some())
    };
    let at_start = immersed.filter(|_| spec.movers().any(turns)).map(|immersed| immersed.bodies.at(0.0));
    let is_behind_tank = |point: Point| {
        at_start
            .as_ref()
            .map(|bodies| bodies.nearest(point))
            .is_some_and(|(distance, body)| distance < 0.0 && turns(body))
    };
    let mut extent = if domain.periodic[axis] { domain.cells } else { domain.extent(Face(axis)) };
    extent[normal] = 1;
    for face in
        indices(extent).map(|face| shifted(face, normal, domain.beside(side) as isize)).filter(|&face| block.owns(face))
    {
        let ghost = shifted(face, normal, 2 * (side % 2) as isize - 1);
        if immersed.is_some_and(|immersed| !(immersed.is_open(axis, face) && immersed.is_open_anywhere(axis, ghost))) {
            continue;
        }
        if is_behind_tank(domain.position(Face(axis), face)) {
            continue;
        }
        // Half of the control volume of a face on a side lies in the box.
        let is_on_side = !domain.periodic[axis] && [0, domain.cells[axis] as isize].contains(&face[axis]);
        // Where two resting walls meet, only a body that covers the corner gives the face a speed.
        let rests = |side: usize| {
            spec.side(side).kind == SideKind::Wall
                && spec.side_value(axis, side).is_none_or(|value| value.expression.constant() == Some(0.0))
        };
        if is_on_side && rests(side) && rests(2 * axis + usize::from(face[axis] > 0)) {
            continue;
        }
        let within = if is_on_side { 0.5 } else { 1.0 };
        let weight = scale * within * domain.volume(Face(axis), face) / domain.width_beside(side);
        let below = domain.fraction_below(axis, face[axis]);
        for (entry, weight) in [(face, weight), (ghost, -weight)] {
            let term = |factor: f64| (Source::Field(axis), domain.index(entry), weight * factor);
            sensor.terms.push(term(spec.nu()));
            let cells = [(shifted(face, axis, -1), below), (face, 1.0 - below)]
                .into_iter()
                .filter(|_| spec.turbulence.is_some());
            sensor
                .products
                .extend(cells.map(|(cell, fraction)| (term(fraction), (Source::EddyViscosity, domain.index(cell)))));
        }
    }
    sensor
}
