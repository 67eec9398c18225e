//! Where rays meet the bodies, by sphere tracing (Hart 1996).

use super::bodies::Bodies;
use crate::camera::passage;
use crate::grid::Point;
use crate::vector::{Bounds, corners, length, minus, plus, unit};

/// The fraction of the distance that a ray may advance. Far from a mesh, distances may be too long by a factor of sqrt(3).
const SAFE_FRACTION: f64 = 0.57;
const BISECTIONS: usize = 8;

/// One periodic image of one body, clipped to the window of a view.
pub struct Sighted<'a> {
    bodies: &'a Bodies,
    body: usize,
    shift: Point,
    pub bounds: Bounds,
    /// The shortest side of `bounds`. It is zero for a wall-like body, which spans the window along two axes.
    pub thickness: f64,
    /// Whether the body surrounds the fluid, as a pipe does, so that its near wall is not drawn.
    is_cut_away: bool,
}

impl Bodies {
    pub fn within(&self, window: Bounds) -> Vec<Sighted<'_>> {
        let mut found = vec![];
        for (body, shape) in self.shapes.iter().enumerate() {
            let whole =
                Sighted { bodies: self, body, shift: [0.0; 3], bounds: window, thickness: 0.0, is_cut_away: false };
            let solid_corners = corners(window).filter(|&corner| whole.distance(corner) < 0.0).count();
            let is_cut_away = shape.is_inverted || (shape.is_unbounded && solid_corners > 4);
            if shape.is_inverted || (shape.is_unbounded && solid_corners > 0) {
                found.push(Sighted { is_cut_away, ..whole });
                continue;
            }
            let has_images = !shape.is_unbounded || self.pose(body).is_some();
            for shift in self.domain.image_shifts(|_| has_images) {
                let [low, high] = self.bounds(body).map(|corner| plus(corner, 1.0, shift));
                let bounds: Bounds = [
                    std::array::from_fn(|a| (low[a] - self.cell).max(window[0][a])),
                    std::array::from_fn(|a| (high[a] + self.cell).min(window[1][a])),
                ];
                let repeats = (0..3).any(|a| shift[a] != 0.0 && low[a].is_infinite());
                if (0..3).all(|a| bounds[0][a] < bounds[1][a]) && !repeats {
                    let spanned =
                        (0..3).filter(|&a| [bounds[0][a], bounds[1][a]] == [window[0][a], window[1][a]]).count();
                    let thickness = if spanned < 2 {
                        minus(bounds[1], bounds[0]).into_iter().fold(f64::MAX, f64::min)
                    } else {
                        0.0
                    };
                    found.push(Sighted { shift, bounds, thickness, ..whole });
                }
            }
        }
        found
    }
}

impl Sighted<'_> {
    fn distance(&self, point: Point) -> f64 {
        let at_rest = self.bodies.at_rest(self.body, point).unwrap_or(minus(point, self.shift));
        self.bodies.shapes[self.body].distance(at_rest)
    }

    /// The depth and the normal where a ray first meets the body. Features smaller than `finest` may be missed.
    pub fn hit(&self, eye: Point, direction: Point, finest: f64) -> Option<(f64, Point)> {
        let ([enter, leave], speed) = (passage(eye, direction, self.bounds)?, length(direction));
        let distance = |depth: f64| self.distance(plus(eye, depth, direction));
        let (mut near, mut gap) = (enter, distance(enter));
        if gap < 0.0 && !self.is_cut_away {
            let point = plus(eye, enter, direction);
            let from_side = |a: usize| (point[a] - self.bounds[0][a]).min(self.bounds[1][a] - point[a]);
            return Some((enter, unit((0..3).min_by(|&a, &b| from_side(a).total_cmp(&from_side(b)))?)));
        }
        while near < leave {
            let mut far = leave.min(near + (SAFE_FRACTION * gap.abs()).max(finest) / speed);
            if std::mem::replace(&mut gap, distance(far)) >= 0.0 && gap < 0.0 {
                for _ in 0..BISECTIONS {
                    let middle = (near + far) / 2.0;
                    *if distance(middle) < 0.0 { &mut far } else { &mut near } = middle;
                }
                return Some((
                    near,
                    self.bodies.smooth_normal(plus(eye, near, direction), |point| self.distance(point)),
                ));
            }
            near = far;
        }
        None
    }
}
