//! Whether a body lies between two points, however thin it is.

use super::bodies::Bodies;
use super::shapes::exact::Crossing;
use super::tiles::Image;
use crate::grid::Point;
use crate::vector::{dot, length, minus, plus};

/// Two sides of a body whose normals have a smaller cosine than this meet in no corner that a flow could round within a cell.
const OPPOSED: f64 = -0.5;

impl Bodies {
    /// The images of the fixed bodies near a point.
    fn fixed_near(&self, point: Point) -> impl Iterator<Item = Image> {
        self.near(self.cell_index(point)).filter(|image| self.paths[image.0].is_none())
    }

    /// Whether a point is further than `margin` from all fixed bodies, and in none.
    pub fn is_clear(&self, point: Point, margin: f64) -> bool {
        self.fixed_near(point).all(|(body, shift)| self.shapes[body].is_clear_of(minus(point, shift), margin))
    }

    /// The exact distance from a point in the fluid to the fixed bodies that count.
    pub(super) fn clearance(&self, point: Point, counts: impl Fn(usize) -> bool) -> f64 {
        let near = self.fixed_near(point).filter(|image| counts(image.0));
        near.map(|(body, shift)| self.shapes[body].clearance(minus(point, shift))).fold(self.reach, f64::min)
    }

    /// The first fixed surface on the way from a point in the fluid to another, a cell or two away.
    pub fn crossing(&self, from: Point, to: Point) -> Option<Crossing> {
        let (middle, half) = (plus(from, 0.5, minus(to, from)), length(minus(to, from)) / 2.0);
        let of_image = |(body, shift): Image| {
            let shape = &self.shapes[body];
            let may_cross = shape.distance(minus(middle, shift)) < 1.01 * half + shape.blur();
            may_cross.then(|| shape.crossing(minus(from, shift), minus(to, shift)))?
        };
        self.fixed_near(middle).filter_map(of_image).min_by(|a, b| a.fraction.total_cmp(&b.fraction))
    }

    /// Whether two points in the fluid lie on opposite sides of a body. They do not if the line between them is free, or a path
    /// round the corner that it cuts. So a wall without holes separates all points on its two sides.
    pub fn separates(&self, one: Point, other: Point) -> bool {
        let Some(entry) = self.crossing(one, other) else { return false };
        let Some(exit) = self.crossing(other, one) else { return false };
        let (along, cosine) = (minus(other, one), dot(entry.normal, exit.normal));
        if cosine < OPPOSED {
            return true;
        }
        // The path turns at a point in front of the tangent planes at both ends of the chord.
        let half_chord = (1.0 - entry.fraction - exit.fraction) / 2.0;
        let depth = half_chord * (-dot(entry.normal, along)).max(dot(exit.normal, along));
        let middle = plus(one, entry.fraction + half_chord, along);
        let turn = plus(middle, (depth + 0.1 * length(along)) / (1.0 + cosine), plus(entry.normal, 1.0, exit.normal));
        self.crossing(one, turn).is_some() || self.crossing(other, turn).is_some()
    }
}
