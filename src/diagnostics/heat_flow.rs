//! The heat flow through the sides, as Nusselt numbers, and out of the bodies.

use super::moving_loads::{Load, totals};
use super::sensors::{Sensor, Source};
use crate::case::field::TEMPERATURE;
use crate::case::sample_points;
use crate::case::spec::Spec;

use crate::geometry::ImmersedBoundary;
use crate::grid::Location::Centre;
use crate::grid::{Grid, SIDE_NAMES, shifted};
use crate::setup::flow_scales::range_of;
use crate::vector::{NO_VALUES, hull};

pub fn nusselt_name(side: usize) -> String {
    format!("nusselt_{}", SIDE_NAMES[side])
}

/// The temperature difference in a Nusselt number: the range of the temperatures given on sides and bodies at t = 0.
/// If they are all equal then, it is their range over the whole run, together with the initial temperature.
fn nusselt_difference(spec: &Spec) -> Option<f64> {
    const TIMES: u32 = 1000;
    let domain = spec.domain();
    let of_sides = |time: f64, most: usize| {
        let sides = spec.sides().filter_map(|(number, side)| Some((number, side.temperature.as_ref()?)));
        sides
            .map(|(side, formula)| range_of(&formula.expression, sample_points(domain, Centre, Some(side), most), time))
            .chain(
                spec.obstacles.iter().filter_map(|body| Some([body.temperature.as_ref()?.expression.constant()?; 2])),
            )
            .fold(NO_VALUES, hull)
    };
    let spread = |[least, most]: [f64; 2]| Some(most - least).filter(|&spread| spread > 1e-12 * most.abs());
    spread(of_sides(0.0, 33)).or_else(|| {
        let initial = &spec.temperature.as_ref()?.initial.expression;
        let start = if spec.initial.is_read() {
            NO_VALUES
        } else {
            range_of(initial, sample_points(domain, Centre, None, 33), 0.0)
        };
        let times = (0..=if spec.sides_vary_in_time() { TIMES } else { 0 })
            .map(|i| spec.horizon() * f64::from(i) / f64::from(TIMES));
        spread(times.map(|time| of_sides(time, 9)).fold(start, hull))
    })
}

/// A side's Nusselt number: the mean heat flux into the fluid, divided by the conductive flux across the reference length.
pub fn nusselt(spec: &Spec, block: &Grid, immersed: Option<&ImmersedBoundary>, side: usize) -> Sensor {
    let Some(difference) = nusselt_difference(spec) else {
        return Sensor { name: nusselt_name(side), is_undefined: true, ..Sensor::default() };
    };
    let (domain, axis, high) = (spec.domain(), side / 2, side as isize % 2);
    let area = domain.size().iter().product::<f64>() / domain.size()[axis];
    let scale = spec.reference.length / (difference * domain.width_beside(side) * area);
    let eddy_fraction = spec
        .turbulence
        .map(|eddies| 1.0 / (eddies.prandtl * spec.diffusivity(TEMPERATURE)))
        .filter(|fraction| fraction.is_finite());
    let mut sensor = Sensor { name: nusselt_name(side), ..Sensor::default() };
    for cell in block.along_side(side) {
        let face = shifted(cell, axis, high);
        let open = immersed.map_or(1.0, |immersed| immersed.aperture(axis, face));
        for (entry, sign) in [(shifted(cell, axis, 2 * high - 1), 1.0), (cell, -1.0)] {
            let term = |factor: f64| {
                (Source::Field(TEMPERATURE), domain.index(entry), sign * factor * scale * domain.area(axis, cell))
            };
            // Only the device knows what a moving body covers now.
            match spec.has_motion() {
                true => sensor
                    .products
                    .push((term(1.0), (Source::Aperture, axis * block.buffer_len() + domain.index(face)))),
                false => sensor.terms.push(term(open)),
            }
            // A ghost cell has the same eddy viscosity as the interior cell beside it.
            sensor.products.extend(
                eddy_fraction.map(|fraction| (term(open * fraction), (Source::EddyViscosity, domain.index(entry)))),
            );
        }
    }
    sensor
}

pub fn heat_flow_name(body: usize) -> String {
    format!("obstacle{body}_heat_flow")
}

/// The heat flow from a body to the fluid: its sources, its wall friction terms, and what the cells inside it would lose.
pub fn heat_flow(spec: &Spec, immersed: &ImmersedBoundary, body: usize) -> Sensor {
    let (domain, mut sensor) = (
        spec.domain(),
        Sensor { name: heat_flow_name(body), totals: totals(spec, body, Load::HeatFlow), ..Sensor::default() },
    );
    for (&cell, heated) in immersed
        .thermal
        .cells
        .iter()
        .filter(|(cell, heated)| heated.body == body && immersed.halo_block.block.owns(**cell))
    {
        let (index, volume) = (domain.index(cell), domain.volume(Centre, cell));
        let conductance = volume * spec.diffusivity(TEMPERATURE) * heated.friction * heated.mobility;
        if heated.friction > 0.0 {
            let held = volume * (1.0 - heated.mobility);
            sensor.terms.push((Source::Tendency(TEMPERATURE), index, -held));
            sensor.add_surface_rate(spec, TEMPERATURE, index, held);
            sensor.terms.extend([
                (Source::Surface(TEMPERATURE), index, conductance),
                (Source::Field(TEMPERATURE), index, -conductance),
            ]);
        } else if heated.friction == 0.0 {
            sensor.terms.push((Source::Surface(TEMPERATURE), index, volume * immersed.thermal.capacity(cell)));
        } else if immersed.bodies.distance(domain.position(Centre, cell)) > -2.0 * immersed.bodies.cell {
            sensor.terms.push((Source::Tendency(TEMPERATURE), index, -volume));
        }
    }
    sensor
}
