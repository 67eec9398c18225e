//! The largest speeds, temperatures and accelerations of a flow, by which its step is chosen.

use crate::case::expression::Expression;
use crate::case::field::{FIRST_SCALAR, TEMPERATURE};
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::grid::Point;
use crate::vector::{NO_VALUES, hull};

/// No flow is unstable below this Reynolds number, or below a Rayleigh number of its square.
pub const LEAST_UNSTABLE_REYNOLDS: f64 = 5.0;

/// The largest values in a flow, or in what drives it.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct FlowScales {
    /// The sum of |u| over the components.
    pub speed: f64,
    /// The sum of |u| / h over the components: the Courant number per unit of time.
    pub rate: f64,
    /// The lowest and highest temperature, relative to that of the reference state. The range includes zero.
    #[serde(default, rename = "warmth")]
    pub temperature_range: [f64; 2],
    /// The acceleration by body forces and by the pressures on the sides.
    pub force: f64,
    /// The diffusion number of the eddy viscosity, per unit of time.
    #[serde(default)]
    pub eddy_rate: f64,
}

impl FlowScales {
    pub fn max(self, other: Self) -> Self {
        Self {
            speed: self.speed.max(other.speed),
            rate: self.rate.max(other.rate),
            temperature_range: hull(self.temperature_range, other.temperature_range),
            force: self.force.max(other.force),
            eddy_rate: self.eddy_rate.max(other.eddy_rate),
        }
    }

    pub fn temperature_spread(&self) -> f64 {
        self.temperature_range[1] - self.temperature_range[0]
    }

    /// The acceleration by buoyancy. Along an axis where a pressure gradient balances the mean buoyancy, only half the
    /// temperature spread counts.
    pub fn buoyancy(&self, spec: &Spec) -> f64 {
        let excess = |axis| {
            if spec.is_through(axis) && !spec.holds_flow_along(axis) {
                size(self.temperature_range)
            } else {
                self.temperature_spread() / 2.0
            }
        };
        (0..3).map(|axis| spec.buoyancy()[axis].abs() * excess(axis)).sum()
    }

    /// The Rayleigh number on the box's longest side. It is not a number in a flow without a temperature.
    pub fn rayleigh(&self, spec: &Spec) -> f64 {
        2.0 * self.buoyancy(spec) * spec.domain().longest_side().powi(3) / (spec.nu() * spec.diffusivity(TEMPERATURE))
    }

    pub fn acceleration(&self, spec: &Spec) -> f64 {
        self.force + self.buoyancy(spec)
    }

    pub(super) fn add(&mut self, domain: &Domain, field: usize, side: Option<usize>, range: [f64; 2]) {
        if field == TEMPERATURE {
            self.temperature_range = hull(self.temperature_range, range);
        } else if field < FIRST_SCALAR {
            self.speed += size(range);
            self.rate += size(range)
                / side
                    .filter(|side| side / 2 == field)
                    .map_or(domain.narrowest(field), |side| domain.width_beside(side));
        }
    }
}

pub(super) fn size([least, most]: [f64; 2]) -> f64 {
    most.max(-least)
}

pub fn range_of(expression: &Expression, points: impl Iterator<Item = Point>, time: f64) -> [f64; 2] {
    points.map(|point| [expression.evaluate(point, time); 2]).fold(NO_VALUES, hull)
}
