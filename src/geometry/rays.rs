//! Where rays meet the bodies, by sphere tracing (Hart 1996).

use super::bodies::Bodies;
use super::shapes::exact::Crossing;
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
    /// How much of a pixel of this width the bodies cover. A part that is thinner than two pixels is drawn that wide.
    pub fn cover_in_picture(&self, point: Point, pixel: f64) -> f64 {
        let (sampled, body) = self.nearest(point);
        let (shape, plain) = (&self.shapes[body], (0.5 - sampled / pixel).clamp(0.0, 1.0));
        if !shape.may_be_thin || sampled.abs() > 1.5 * pixel + shape.blur() {
            return plain;
        }
        let own = self.at_rest(body, point).unwrap_or_else(|| self.on_original(body, point));
        let (distance, normal) = (shape.exact_distance(own), self.normal(point));
        let half_thickness = -(1..=2)
            .map(|pixels| self.distance(plus(point, -distance - f64::from(pixels) * pixel, normal)))
            .fold(0.0, f64::min);
        plain.max((1.5 - (distance + half_thickness) / pixel).clamp(0.0, 1.0) * f64::from(half_thickness < 0.9 * pixel))
    }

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
    fn at_rest(&self, point: Point) -> Point {
        self.bodies.at_rest(self.body, point).unwrap_or(minus(point, self.shift))
    }

    fn distance(&self, point: Point) -> f64 {
        self.bodies.shapes[self.body].distance(self.at_rest(point))
    }

    /// Where a step that ends `gap` from the body passes through a part too thin for the distance to show: the fraction of the
    /// step, and the normal.
    fn thin_part_between(&self, from: Point, to: Point, gap: f64) -> Option<(f64, Point)> {
        let (shape, ends) = (&self.bodies.shapes[self.body], [from, to].map(|point| self.at_rest(point)));
        let may_cross =
            shape.is_faceted() && shape.may_be_thin && (0.0..length(minus(to, from)) + shape.blur()).contains(&gap);
        let Crossing { fraction, normal } = may_cross.then(|| shape.crossing(ends[0], ends[1]))??;
        let behind = plus(plus(ends[0], fraction, minus(ends[1], ends[0])), -shape.blur(), normal);
        (shape.distance(behind) > -shape.blur() / 2.0 || shape.blur() == 0.0)
            .then(|| (fraction, self.bodies.pose(self.body).map_or(normal, |pose| pose.turned(normal))))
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
            if let Some((fraction, normal)) =
                self.thin_part_between(plus(eye, near, direction), plus(eye, far, direction), gap)
            {
                return Some((near + fraction * (far - near), normal));
            }
            near = far;
        }
        None
    }
}
