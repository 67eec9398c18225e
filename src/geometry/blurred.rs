//! A wall that is spread over one cell, so that its friction changes smoothly with its position. Bodies that move or have
//! sharp edges take it. docs/bodies.md has the method, and wgsl/blurred.wgsl is its twin.

use super::mobility::mobility;
use super::vector::{dot, plus};
use crate::grid::{Location, Point, other_axes};

/// In cells: thin parts are thickened until their middle is this deep.
pub const LEAST_DEPTH: f64 = 0.6;

/// In cells: an entry that is further from the surface does not feel it.
pub const REACH: f64 = 2.25;
/// A face that is less mobile is closed.
pub const LEAST_MOBILITY: f64 = 1e-3;
/// Gauss's two points, from the middle of a unit interval.
const GAUSS: f64 = 0.288_675_134_594_812_9;
/// In cells: a gentler bend in the distance is the surface's curvature, and a sharper one the middle of a thin part.
const GENTLE_BEND: f64 = 0.15;
/// In cells: the depths of a thin part's middle between which a face across it closes.
const SEALING: [f64; 2] = [0.02, 0.47];

/// An entry of a field, and its neighbours.
#[derive(Clone, Copy)]
pub struct Stencil {
    pub dim: usize,
    pub location: Location,
    pub centre: Point,
    /// Of its control volume.
    pub edges: Point,
    /// To the faces below and above, along each axis.
    pub gaps: [[f64; 2]; 3],
}

#[derive(Clone, Copy, Default)]
pub struct Wall {
    pub friction: f64,
    /// See [`mobility`].
    pub stiffness: f64,
    /// The share of the face that is fluid.
    pub share: f64,
}

impl Wall {
    pub const SOLID: Self = Self { friction: 0.0, stiffness: 1e9, share: 0.0 };

    pub fn mobility(&self) -> f64 {
        Some(mobility(self.stiffness)).filter(|&mobility| mobility >= LEAST_MOBILITY).unwrap_or(0.0)
    }
}

/// The share of fluid at this distance, in cells, from the wall.
pub fn fluid_share(distance: f64) -> f64 {
    (distance + 0.5).clamp(0.0, 1.0)
}

/// Its integral: the velocity per unit of shear.
fn profile(distance: f64) -> f64 {
    fluid_share(distance).powi(2) / 2.0 + (distance - 0.5).max(0.0)
}

fn along(axis: usize) -> Point {
    std::array::from_fn(|a| f64::from(a == axis))
}

/// How far to push a surface out, at a point this far from it, where `least` is the depth that the body should have.
pub fn thickening(distance: impl Fn(Point) -> f64, point: Point, normal: Point, least: f64) -> f64 {
    ((least + distance(plus(point, -(distance(point) + least), normal))) / 2.0).clamp(0.0, least)
}

impl Stencil {
    /// `f = max(0, lap(q - s) + bend) / q`, for the means `q` of the profile and `s` of the distance over each face.
    pub fn wall(&self, distance: impl Fn(Point) -> f64) -> Wall {
        let axis = if let Location::Face(axis) = self.location { Some(axis) } else { None };
        let ([across, up], count) =
            (other_axes(axis.unwrap_or(0)), if axis.is_some() { 2 * (self.dim - 1) } else { 1 });
        let samples = |centre: Point| -> [f64; 4] {
            let offset = |bit: usize, axis: usize| {
                (2.0 * (bit & 1) as f64 - 1.0) * GAUSS * self.edges[axis] * f64::from(count > 1)
            };
            let at = |i: usize| {
                plus(
                    plus(centre, offset(i, across), along(across)),
                    offset(i >> 1, up) * (self.dim - 2) as f64,
                    along(up),
                )
            };
            std::array::from_fn(|i| if i < count { distance(at(i)) } else { 0.0 })
        };
        let mean = |samples: &[f64; 4], of: fn(f64) -> f64, cell: f64| {
            samples[..count].iter().map(|&distance| of(distance / cell)).sum::<f64>() / count as f64
        };
        let (own, mut beside) = (samples(self.centre), [[[0.0; 4]; 2]; 3]);
        let (signed, mut slopes) = (mean(&own, |distance| distance, 1.0), [0.0; 3]);
        for (a, side) in (0..self.dim).flat_map(|a| [(a, 0), (a, 1)]) {
            beside[a][side] = samples(plus(self.centre, (2.0 * side as f64 - 1.0) * self.gaps[a][side], along(a)));
            slopes[a] = f64::max(
                slopes[a],
                (mean(&beside[a][side], |distance| distance, 1.0) - signed).abs() / self.gaps[a][side],
            );
        }
        // A cell's length along the wall's normal.
        let rises: Point = std::array::from_fn(|a| (slopes[a] + 1e-6) * self.edges[a] * f64::from(a < self.dim));
        let cell =
            (dot(rises, rises) / slopes[..self.dim].iter().map(|slope| (slope + 1e-6).powi(2)).sum::<f64>()).sqrt();
        let (speed, nearness) = (mean(&own, profile, cell), (3.0 - 2.0 * signed / cell).clamp(0.0, 1.0));
        if speed < 1e-5 {
            return Wall::SOLID;
        }
        let mut wall = Wall { share: mean(&own, fluid_share, cell), ..Wall::default() };
        for a in 0..self.dim {
            let second_difference = |of: fn(f64) -> f64| {
                (0..2)
                    .map(|side| {
                        (mean(&beside[a][side], of, cell) - mean(&own, of, cell)) * self.edges[a] / self.gaps[a][side]
                    })
                    .sum::<f64>()
            };
            let bend = second_difference(|distance| distance).max(0.0);
            let kink = nearness * bend.powi(3) / (bend.powi(2) + GENTLE_BEND.powi(2));
            let excess = (second_difference(|distance| profile(distance) - distance) + kink) / speed;
            wall.friction += excess / self.edges[a].powi(2);
            wall.stiffness += excess.max(0.0);
        }
        let sealing = axis.map_or(0.0, |axis| self.sealing(&distance, axis, signed, cell));
        let resistance = sealing / (1.0 - sealing).max(1e-9);
        Wall {
            friction: wall.friction.max(0.0) + resistance / self.edges[axis.unwrap_or(0)].powi(2),
            stiffness: wall.stiffness + resistance,
            share: wall.share * (1.0 - sealing),
        }
    }

    /// From 0 to 1: how surely the face joins cells on opposite sides of a thin part. Left open, it would leak.
    fn sealing(&self, distance: impl Fn(Point) -> f64, axis: usize, signed: f64, cell: f64) -> f64 {
        let length = self.edges[axis];
        if signed > length / 2.0 {
            return 0.0;
        }
        let ends = [-0.5, 0.5].map(|end| plus(self.centre, end * length, along(axis)));
        // Over half a cell, so that a normal fades as it crosses the middle.
        let [below, above] = ends.map(|end| {
            let slope = |a: usize| {
                [1.0, -1.0].map(|sign| sign * distance(plus(end, sign * cell / 4.0, along(a)))).iter().sum::<f64>()
                    * 2.0
                    / cell
            };
            [0, 1, 2].map(|a| if a < self.dim { slope(a) } else { 0.0 })
        });
        let [low, high] = ends.map(&distance);
        let deepest = ((low + high + length * (below[axis] - above[axis]) / 2.0) / 2.0).min(low).min(high).min(signed);
        // The normals add up to 2 on a flat wall, to 1.41 round a right angle, and to at most 1 across a plate.
        let sum = plus(below, 1.0, above);
        ((1.4 - dot(sum, sum).sqrt()) / 0.35).clamp(0.0, 1.0)
            * ((-deepest / cell - SEALING[0]) / (SEALING[1] - SEALING[0])).clamp(0.0, 1.0)
    }
}

/// In cells: deeper in an insulated body that moves, a cell takes the temperature of its neighbours further out.
pub const CONTINUED_DEPTH: f64 = 0.4;

/// The heat capacity of a cell at this distance, in cells, from such a body. It adds up to that of the fluid, and is
/// never so small as to need a much shorter step.
pub fn capacity(distance: f64) -> f64 {
    (0.6 + 0.42 * distance).clamp(0.4, 1.0)
}
