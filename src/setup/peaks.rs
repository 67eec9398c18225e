//! The largest speeds, temperatures and accelerations of a flow, by which its step is chosen.

use crate::case::expression::Tree;
use crate::case::field::{FIRST_SCALAR, TEMPERATURE};
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::grid::Point;
use crate::vector::{NO_VALUES, hull};

/// The largest values in a flow, or in what drives it.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct Motion {
    /// The sum of |u| over the components.
    pub speed: f64,
    /// The sum of |u| / h over the components: the Courant number per unit of time.
    pub rate: f64,
    /// The least and the most temperature, counted from the datum, which lies between them.
    #[serde(default)]
    pub warmth: [f64; 2],
    /// The acceleration by body forces and by the pressures on the sides.
    pub force: f64,
    /// The diffusion number of the eddy viscosity, per unit of time.
    #[serde(default)]
    pub eddy_rate: f64,
}

impl Motion {
    pub fn max(self, other: Self) -> Self {
        Self {
            speed: self.speed.max(other.speed),
            rate: self.rate.max(other.rate),
            warmth: hull(self.warmth, other.warmth),
            force: self.force.max(other.force),
            eddy_rate: self.eddy_rate.max(other.eddy_rate),
        }
    }

    pub fn temperature_spread(&self) -> f64 {
        self.warmth[1] - self.warmth[0]
    }

    /// The acceleration by buoyancy. Where pressure bears the mean, only departures from that count.
    pub fn buoyancy(&self, spec: &Spec) -> f64 {
        let excess = |axis| {
            if spec.is_through(axis) && !spec.holds_flow_along(axis) {
                size(self.warmth)
            } else {
                self.temperature_spread() / 2.0
            }
        };
        (0..3).map(|axis| spec.buoyancy()[axis].abs() * excess(axis)).sum()
    }

    pub fn acceleration(&self, spec: &Spec) -> f64 {
        self.force + self.buoyancy(spec)
    }

    pub(super) fn add(&mut self, domain: &Domain, field: usize, side: Option<usize>, range: [f64; 2]) {
        if field == TEMPERATURE {
            self.warmth = hull(self.warmth, range);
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

pub fn range_of(tree: &Tree, points: impl Iterator<Item = Point>, time: f64) -> [f64; 2] {
    points.map(|point| [tree.evaluate(point, time); 2]).fold(NO_VALUES, hull)
}
