//! Arithmetic on points, boxes and ranges.

use crate::grid::{Point, indices};

/// A low and a high corner.
pub type Bounds = [Point; 2];

pub fn unit(axis: usize) -> Point {
    [f64::from(axis == 0), f64::from(axis == 1), f64::from(axis == 2)]
}

pub fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

/// `a + factor * b`
pub fn plus(a: Point, factor: f64, b: Point) -> Point {
    [a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]]
}

pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

pub fn length(a: Point) -> f64 {
    dot(a, a).sqrt()
}

pub fn bounds_of(points: impl IntoIterator<Item = Point>) -> Bounds {
    points.into_iter().fold([[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]], |[low, high], point| {
        [std::array::from_fn(|a| low[a].min(point[a])), std::array::from_fn(|a| high[a].max(point[a]))]
    })
}

pub fn corners(bounds: Bounds) -> impl Iterator<Item = Point> {
    indices([2; 3]).map(move |corner| std::array::from_fn(|a| bounds[corner[a] as usize][a]))
}

/// The empty range, which is the identity of `hull`.
pub const NO_VALUES: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

/// The smallest range that contains both.
#[inline(always)]
pub fn hull(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

/// The largest magnitude. A NaN counts as infinite, so that it passes no limit.
pub fn largest(values: impl IntoIterator<Item = impl std::borrow::Borrow<f64>>) -> f64 {
    let size = |value: f64| if value.is_nan() { f64::INFINITY } else { value.abs() };
    values.into_iter().map(|value| size(*value.borrow())).fold(0.0, f64::max)
}
