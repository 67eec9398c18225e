//! How hard a case drives its flow, from samples of its expressions.

use crate::case::expression::{Formula, TIME};
use crate::case::sample_points;
use crate::case::spec::Spec;
use crate::grid::{Grid, TEMPERATURE};

/// The largest values in a flow, or in what drives it.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct Motion {
    /// The sum of |u| over the components.
    pub speed: f64,
    /// The sum of |u| / h over the components: the Courant number per unit of time.
    pub rate: f64,
    pub temperature: f64,
    pub force: f64,
}

impl Motion {
    pub fn max(self, other: Self) -> Self {
        Self {
            speed: self.speed.max(other.speed),
            rate: self.rate.max(other.rate),
            temperature: self.temperature.max(other.temperature),
            force: self.force.max(other.force),
        }
    }

    pub fn acceleration(&self, spec: &Spec) -> f64 {
        self.force + self.temperature * spec.buoyancy().iter().map(|part| part.abs()).sum::<f64>()
    }

    fn add(&mut self, grid: &Grid, field: usize, size: f64) {
        if field == TEMPERATURE {
            self.temperature = size;
        } else {
            self.speed += size;
            self.rate += size / grid.spacing[field];
        }
    }
}

/// With `thorough`, a side is searched face by face. The device measures the whole of a force.
fn largest(formula: &Formula, grid: &Grid, field: usize, side: Option<usize>, time: f64, thorough: bool) -> f64 {
    let varies = (0..3).any(|axis| formula.tree.uses(axis));
    let most = match grid.dim - usize::from(side.is_some()) {
        _ if !varies => 1,
        _ if thorough && side.is_some() => usize::MAX,
        1 => 65,
        2 => 13,
        _ => 7,
    };
    sample_points(grid, field, side, most).map(|point| formula.tree.evaluate(point, time).abs()).fold(0.0, f64::max)
}

/// What the sides and the force impose at one time.
pub fn imposed(spec: &Spec, grid: &Grid, time: f64, thorough: bool) -> Motion {
    let mut sides = [Motion::default(); 6];
    for (side, field, formula) in spec.side_values() {
        sides[side].add(grid, field, largest(formula, grid, field, Some(side), time, thorough));
    }
    let force =
        spec.force.iter().enumerate().map(|(axis, formula)| largest(formula, grid, axis, None, time, false)).sum();
    sides.into_iter().fold(Motion { force, ..Motion::default() }, Motion::max)
}

/// The flow at the start, as far as it can be known before anything is solved.
pub fn expected(spec: &Spec, grid: &Grid) -> Motion {
    let mut motion = Motion::default();
    for (axis, formula) in spec.initial.velocity.iter().flatten().enumerate() {
        motion.add(grid, axis, largest(formula, grid, axis, None, 0.0, false));
    }
    if let Some(temperature) = &spec.temperature {
        motion.add(grid, TEMPERATURE, largest(&temperature.initial, grid, TEMPERATURE, None, 0.0, false));
    }
    motion.max(imposed(spec, grid, 0.0, false))
}

/// The expressions that depend on time, each with its field and, if it has one, its side.
pub fn unsteady(spec: &Spec) -> impl Iterator<Item = (Option<usize>, usize, &Formula)> {
    let sides = spec.side_values().map(|(side, field, formula)| (Some(side), field, formula));
    let forces = spec.force.iter().enumerate().map(|(axis, formula)| (None, axis, formula));
    sides.chain(forces).filter(|(_, _, formula)| formula.tree.uses(TIME))
}

/// Whether the next `steps` of `dt` follow the unsteady expressions: about 40 steps to a period.
pub fn is_resolved(spec: &Spec, grid: &Grid, time: f64, dt: f64, steps: u64) -> bool {
    unsteady(spec).all(|(side, field, formula)| {
        let (mut size, mut bend) = (0.0_f64, 0.0_f64);
        for point in sample_points(grid, field, side, 4) {
            let at = |step: f64| formula.tree.evaluate(point, time + step * dt);
            // The size is taken further ahead, or a start from zero would never count as resolved.
            for step in (0..steps).map(|step| step as f64) {
                bend = bend.max((at(step) - 2.0 * at(step + 0.5) + at(step + 1.0)).abs());
                size = size.max(at(step).abs()).max(at(step * 3.7).abs());
            }
        }
        bend <= 0.006 * size
    })
}

/// The fastest mean rate at which an unsteady expression moves away from its present value, over
/// spans from one step to 100,000. A flow whose drive is yet to change is not steady.
pub fn coming_change(spec: &Spec, grid: &Grid, time: f64, dt: f64) -> f64 {
    let mut fastest = 0.0_f64;
    for (side, field, formula) in unsteady(spec) {
        for point in sample_points(grid, field, side, 5) {
            let now = formula.tree.evaluate(point, time);
            for span in (0..64).map(|power| dt * 1.2_f64.powi(power)) {
                fastest = fastest.max((formula.tree.evaluate(point, time + span) - now).abs() / span);
            }
        }
    }
    fastest
}

/// The least and the most of the sides' temperatures at t = 0, and of `initial` if it is given, from
/// up to `most` samples along each axis.
pub fn temperature_range(spec: &Spec, initial: Option<&Formula>, most: usize) -> (f64, f64) {
    let grid = spec.mesh();
    let sides = spec.sides().filter_map(|(number, side)| Some((Some(number), side.temperature.as_ref()?)));
    let values = sides.chain(initial.map(|formula| (None, formula))).flat_map(|(side, formula)| {
        sample_points(&grid, TEMPERATURE, side, most).map(|point| formula.tree.evaluate(point, 0.0))
    });
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
}
