//! Where a moving body is, and how fast it goes, at any time.

use crate::case::expression::Expression;
use crate::case::obstacles::Obstacle;
use crate::domain::Domain;
use crate::geometry::shapes::placement::turned_axes;
use crate::grid::{Point, padded};
use crate::vector::{Bounds, bounds_of, corners, cross, dot, minus, plus};

/// The position and velocity of a rigid body at one time. Positions are measured from the box's origin.
#[derive(Debug, Clone, Copy, Default)]
pub struct Pose {
    pub pivot: Point,
    /// The centre of the body's bounds. Along a periodic axis, a point belongs to the image whose centre is nearest.
    pub middle: Point,
    /// The box's length along each periodic axis, and zero along the others.
    pub period: Point,
    /// The directions of the body's own axes.
    pub axes: [Point; 3],
    /// The velocity of the pivot.
    pub velocity: Point,
    /// The angular velocity, in radians per unit of time.
    pub spin: Point,
}

impl Pose {
    /// The arm of a point: the vector to it from the pivot of the nearest periodic image.
    pub fn arm(&self, point: Point) -> Point {
        let turns = |a: usize| {
            if self.period[a] > 0.0 { ((point[a] - self.middle[a]) / self.period[a] + 0.5).floor() } else { 0.0 }
        };
        std::array::from_fn(|a| point[a] - turns(a) * self.period[a] - self.pivot[a])
    }

    /// Rotates an arm back to the body's rest orientation.
    #[inline(always)]
    pub fn at_rest(&self, arm: Point) -> Point {
        [dot(self.axes[0], arm), dot(self.axes[1], arm), dot(self.axes[2], arm)]
    }

    /// Rotates a vector from the body's rest orientation to its present one.
    pub fn turned(&self, at_rest: Point) -> Point {
        (0..3).fold([0.0; 3], |sum, a| plus(sum, at_rest[a], self.axes[a]))
    }

    pub fn placed(&self, arm_at_rest: Point) -> Point {
        (0..3).fold(self.pivot, |point, a| plus(point, arm_at_rest[a], self.axes[a]))
    }

    /// The current bounding box of a box that is given relative to the pivot at rest.
    pub fn placed_bounds(&self, bounds: Bounds) -> Bounds {
        bounds_of(corners(bounds).map(|corner| self.placed(corner)))
    }

    pub fn velocity_at(&self, arm: Point) -> Point {
        plus(self.velocity, 1.0, cross(self.spin, arm))
    }
}

#[derive(Clone)]
pub struct Path {
    /// The pivot at rest, in the case's coordinates.
    pub pivot: Point,
    /// The body's finite bounds at rest, relative to the pivot.
    pub bounds: Bounds,
    /// The displacement along each axis and the angle about each, with their rates.
    coordinates: [[Expression; 2]; 6],
}

impl Path {
    /// `bounds` encloses the body's surface at rest. It is clipped to the part that can ever come within `margin` of the box.
    pub fn of(body: &Obstacle, bounds: Bounds, domain: &Domain, margin: f64) -> Option<Self> {
        let mut coordinates = std::array::from_fn(|_| [0.0; 2].map(Expression::number));
        for (number, formula) in body.motion.as_ref()?.coordinates() {
            coordinates[number] = [(*formula.expression).clone(), formula.expression.rate()];
        }
        let pivot = padded(body.pivot.as_deref().unwrap_or_default(), 0.0);
        let is_still = |number: usize| coordinates[number][0].constant() == Some(0.0);
        let cut = |end: usize, a: usize| {
            let slack = match [a, 3 + (a + 1) % 3, 3 + (a + 2) % 3].map(is_still) {
                _ if a >= domain.dim => return 0.0,
                [true, true, true] if !domain.periodic[a] || bounds[1][a] - bounds[0][a] > domain.size()[a] => margin,
                _ if bounds[end][a].is_infinite() => domain.longest_side(),
                _ => f64::INFINITY,
            };
            bounds[end][a].clamp(domain.origin[a] - slack, domain.far_corner()[a] + slack) - pivot[a]
        };
        Some(Self { pivot, bounds: [0, 1].map(|end| [0, 1, 2].map(|a| cut(end, a))), coordinates })
    }

    /// With `R = Rz Ry Rx`, the angular velocity sums each angle's rate times its axis, turned by the later rotations.
    pub fn pose(&self, domain: &Domain, time: f64) -> Pose {
        let part = |first: usize, order: usize| -> Point {
            std::array::from_fn(|a| self.coordinates[first + a][order].evaluate([0.0; 3], time))
        };
        let (angles, rates) = (part(3, 0), part(3, 1));
        let about = |axis: usize| turned_axes(std::array::from_fn(|a| if a > axis { angles[a] } else { 0.0 }))[axis];
        let mut pose = Pose {
            pivot: plus(minus(self.pivot, domain.origin), 1.0, part(0, 0)),
            middle: [0.0; 3],
            period: std::array::from_fn(|a| if a < domain.dim && domain.periodic[a] { domain.size()[a] } else { 0.0 }),
            axes: turned_axes(angles),
            velocity: part(0, 1),
            spin: (0..3).fold([0.0; 3], |spin, axis| plus(spin, rates[axis].to_radians(), about(axis))),
        };
        pose.middle = pose.placed(plus(self.bounds[0], 1.0, self.bounds[1]).map(|sum| sum / 2.0));
        // Use the periodic image that lies in the box, so that its position keeps its precision in f32.
        for a in (0..domain.dim).filter(|&a| domain.periodic[a]) {
            let shift = (pose.middle[a] / pose.period[a]).floor() * pose.period[a];
            (pose.pivot[a], pose.middle[a]) = (pose.pivot[a] - shift, pose.middle[a] - shift);
        }
        pose
    }
}
