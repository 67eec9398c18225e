//! Where a shape lies: scaled, then rotated, then translated.

use crate::case::obstacles::Obstacle;
use crate::grid::{Point, padded};
use crate::vector::{Bounds, dot, minus, plus};

#[derive(Debug, Clone, Copy)]
pub struct Placement {
    pub scale: f64,
    /// The directions of the shape's own axes.
    axes: [Point; 3],
    shift: Point,
}

/// The directions of the axes after rotations by these angles, in degrees, about x, then y, then z.
pub fn turned_axes(angles: Point) -> [Point; 3] {
    let mut axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    for (about, degrees) in angles.into_iter().enumerate() {
        // A quarter turn must leave a face exactly on the grid's lines.
        let exact = |part: f64| if degrees % 90.0 == 0.0 { part.round() } else { part };
        let (sine, cosine, a, b) =
            (exact(degrees.to_radians().sin()), exact(degrees.to_radians().cos()), (about + 1) % 3, (about + 2) % 3);
        for axis in &mut axes {
            (axis[a], axis[b]) = (cosine * axis[a] - sine * axis[b], sine * axis[a] + cosine * axis[b]);
        }
    }
    axes
}

impl Placement {
    pub fn of(body: &Obstacle) -> Self {
        Self {
            scale: body.scale.unwrap_or(1.0),
            axes: turned_axes(body.angles()),
            shift: padded(body.translate.as_deref().unwrap_or_default(), 0.0),
        }
    }

    pub fn placed(&self, own: Point) -> Point {
        (0..3).fold(self.shift, |point, a| plus(point, self.scale * own[a], self.axes[a]))
    }

    /// A direction that is given along the shape's own axes.
    pub fn turned(&self, own: Point) -> Point {
        (0..3).fold([0.0; 3], |direction, a| plus(direction, own[a], self.axes[a]))
    }

    /// A point in the shape's own coordinates.
    pub fn own(&self, point: Point) -> Point {
        self.axes.map(|axis| dot(axis, minus(point, self.shift)) / self.scale)
    }

    /// Which of the shape's own axes lies along the grid's `axis`, if any does.
    pub fn own_axis_along(&self, axis: usize) -> Option<usize> {
        (0..3).find(|&own| self.axes[own][axis].abs() > 1.0 - 1e-12)
    }

    /// The bounding box, after placement, of a box in the shape's own coordinates. Either may be infinite.
    pub fn placed_bounds(&self, [low, high]: Bounds) -> Bounds {
        let reach = |along: usize, own: usize, end: usize| match self.scale * self.axes[own][along] {
            0.0 => 0.0,
            part => part * if (part > 0.0) == (end == 1) { high[own] } else { low[own] },
        };
        [0, 1].map(|end| {
            std::array::from_fn(|along| self.shift[along] + (0..3).map(|own| reach(along, own, end)).sum::<f64>())
        })
    }

    /// The length, along one of the shape's own axes, of a cell with these edges.
    pub fn across(&self, own: usize, edges: Point) -> f64 {
        (0..3).map(|a| (self.axes[own][a] * edges[a]).powi(2)).sum::<f64>().sqrt()
    }
}
