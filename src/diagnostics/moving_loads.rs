//! Reads the force, torque, power and heat flow of the moving bodies from the sums of [`crate::kernel::BodyLoad`].

use super::totals::SENSORS_AT;
use crate::case::field::{TEMPERATURE, TRANSPORTED};
use crate::case::spec::Spec;
use crate::kernel::TOTALS_LEN;

/// The offset of a moving body's sums for one field, within a slot of the sensors. Buoyancy has separate sums.
pub fn place_of(mover: usize, field: usize, is_buoyancy: bool) -> usize {
    (2 * (TRANSPORTED * mover + field) + usize::from(is_buoyancy)) * TOTALS_LEN
}

/// The number of scalars that the moving bodies occupy in each slot.
pub fn len(spec: &Spec) -> usize {
    place_of(spec.movers().count(), 0, false)
}

#[derive(Clone, Copy)]
pub enum Load {
    Force(usize),
    Torque(usize),
    Power,
    HeatFlow,
}

/// The positions in the first slot of the sums that make up a load, with their weights. A fixed body has none.
pub fn totals(spec: &Spec, body: usize, load: Load) -> Vec<(usize, f64)> {
    let Some(mover) = spec.movers().position(|number| number == body) else { return vec![] };
    let sums = match load {
        Load::Force(axis) => vec![(axis, 0, 1.0)],
        Load::Torque(about) => vec![((about + 2) % 3, 1, 1.0), ((about + 1) % 3, 2, 1.0)],
        Load::Power => (0..3).map(|axis| (axis, 3, 1.0)).collect(),
        Load::HeatFlow => vec![(TEMPERATURE, 0, -1.0)],
    };
    sums.into_iter()
        .flat_map(|(field, sum, weight)| {
            [false, true].map(|part| (SENSORS_AT + place_of(mover, field, part) + sum, weight))
        })
        .collect()
}

pub fn power_name(body: usize) -> String {
    format!("obstacle{body}_power")
}
