//! A pinhole camera that frames a box, with y up.
//!
//! Its coordinates start at the box's centre, in units of half the box's diagonal, so f32 suffices for any case.

use crate::grid::Point;
use crate::vector::{Bounds, bounds_of, corners, cross, dot, length, minus, plus};

/// The distance from the eye to the box's centre. A shorter one distorts, and a longer one loses the sense of depth.
pub const DISTANCE: f64 = 4.0;

/// The box that is shown.
#[derive(Debug, Clone, Copy)]
pub struct Scenery {
    pub middle: Point,
    pub radius: f64,
    /// The box's high corner, in the camera's coordinates. The low corner is its negative.
    pub corner: Point,
}

impl Scenery {
    pub fn new([low, high]: Bounds) -> Self {
        let (sides, radius) = (minus(high, low), length(minus(high, low)) / 2.0);
        Self { middle: plus(low, 0.5, sides), radius, corner: sides.map(|side| side / 2.0 / radius) }
    }

    pub fn bounds(&self) -> Bounds {
        [self.corner.map(|along| -along), self.corner]
    }

    /// From the case's coordinates to the camera's.
    pub fn staged(&self, point: Point) -> Point {
        minus(point, self.middle).map(|along| along / self.radius)
    }

    pub fn in_case(&self, point: Point) -> Point {
        plus(self.middle, self.radius, point)
    }
}

/// The depths between which a ray is inside a box, if it meets it.
#[inline]
pub fn passage(eye: Point, direction: Point, [low, high]: Bounds) -> Option<[f64; 2]> {
    let (mut enter, mut leave) = (0.0_f64, f64::INFINITY);
    for a in 0..3 {
        let [first, second] = [low[a], high[a]].map(|plane| (plane - eye[a]) / direction[a]);
        (enter, leave) = (enter.max(first.min(second)), leave.min(first.max(second)));
    }
    (enter < leave).then_some([enter, leave])
}

#[derive(Debug, Clone, Copy)]
pub struct Camera {
    pub eye: Point,
    /// Unit vectors that point right in the picture, up in it, and back towards the eye.
    pub axes: [Point; 3],
    /// Where the middle of the box lies in the picture, in pixels from its top left corner.
    pub centre: [f64; 2],
    /// The pixels that a unit of length covers at a unit of depth.
    pub focal_length: f64,
}

impl Camera {
    /// A camera that looks along -z at azimuth 0, and along -x at 90 degrees. It is not yet [fitted](Self::fitted) to a picture.
    pub fn towards(azimuth: f64, elevation: f64) -> Self {
        let ((sine, cosine), (height, reach)) = (azimuth.to_radians().sin_cos(), elevation.to_radians().sin_cos());
        let (right, back) = ([cosine, 0.0, -sine], [reach * sine, height, reach * cosine]);
        let eye = back.map(|along| DISTANCE * along);
        Self { eye, axes: [right, cross(back, right), back], centre: [0.0; 2], focal_length: 1.0 }
    }

    /// The top left and bottom right corners of the rectangle that a box covers.
    pub fn outline(&self, bounds: Bounds) -> [[f64; 2]; 2] {
        let places = corners(bounds).map(|corner| self.project(corner));
        bounds_of(places.map(|[x, y]| [x, y, 0.0])).map(|[x, y, _]| [x, y])
    }

    /// The camera zoomed and shifted so that the given outline just fits in the middle of `room`.
    pub fn fitted(self, [low, high]: [[f64; 2]; 2], room: [[f64; 2]; 2]) -> Self {
        let zoom = [0, 1].map(|i| (room[1][i] - room[0][i]) / (high[i] - low[i])).into_iter().fold(f64::MAX, f64::min);
        let centre =
            [0, 1].map(|i| (room[0][i] + room[1][i]) / 2.0 + zoom * (self.centre[i] - (low[i] + high[i]) / 2.0));
        Self { centre, focal_length: zoom * self.focal_length, ..self }
    }

    /// The camera for the same picture with `factor` times the pixels along each side.
    pub fn refined(self, factor: usize) -> Self {
        let factor = factor as f64;
        Self { centre: self.centre.map(|along| factor * along), focal_length: factor * self.focal_length, ..self }
    }

    /// The components of a vector along the camera's axes.
    #[inline]
    pub fn turned(&self, vector: Point) -> Point {
        [dot(self.axes[0], vector), dot(self.axes[1], vector), dot(self.axes[2], vector)]
    }

    pub fn project(&self, point: Point) -> [f64; 2] {
        let [right, up, back] = self.turned(minus(point, self.eye));
        [self.centre[0] - self.focal_length * right / back, self.centre[1] + self.focal_length * up / back]
    }

    /// The direction of the ray through a pixel's centre, scaled so that `eye + depth * direction` lies at that depth.
    #[inline]
    pub fn direction(&self, [x, y]: [usize; 2]) -> Point {
        let (right, down) = (x as f64 + 0.5 - self.centre[0], y as f64 + 0.5 - self.centre[1]);
        let [across, up, back] = self.axes;
        plus(plus(back.map(|along| -along), right / self.focal_length, across), -down / self.focal_length, up)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_box_from_any_side_just_fits_and_each_pixel_sees_what_is_projected_on_it() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..200 {
            let scenery =
                Scenery::new([[-1.0, 5.0, 0.0], [0.0, 6.0, 1.0].map(|low| low + 30.0 * random.f64().powi(3))]);
            let loose = Camera::towards(720.0 * random.f64() - 360.0, 180.0 * random.f64() - 90.0);
            let camera = loose.fitted(loose.outline(scenery.bounds()), [[10.0, 20.0], [310.0, 220.0]]);
            let [low, high] = camera.outline(scenery.bounds());
            let margins = [low[0] - 10.0, 310.0 - high[0], low[1] - 20.0, 220.0 - high[1]];
            assert!(margins.iter().all(|&margin| margin > -1e-9) && margins[0].min(margins[2]) < 1e-9, "{margins:?}");

            let pixel = [random.usize(..320), random.usize(..240)];
            let seen = camera.project(plus(camera.eye, 3.7, camera.direction(pixel)));
            assert!((0..2).all(|i| (seen[i] - pixel[i] as f64 - 0.5).abs() < 1e-9));
        }
    }
}
