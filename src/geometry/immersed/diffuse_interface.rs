//! A diffuse wall, spread over one cell so that its friction varies smoothly with its position. It is used for bodies that
//! move. docs/moving-bodies.md has the method, and wgsl/bodies/diffuse_interface.wgsl is the GPU's twin.

use crate::grid::{Location, Point, other_axes};
use crate::vector::{dot, plus, unit};

/// In cells: from this depth on, a body closes a face.
pub const LEAST_DEPTH: f64 = 0.6;

/// In cells: the wall has no effect on an entry that is further than this from the surface.
pub const REACH: f64 = 2.25;
/// The offset of the two Gauss points from the middle of a unit interval.
const GAUSS: f64 = 0.288_675_134_594_812_9;
/// In cells: a second difference of the distance below this is taken for curvature, and above it for a thin part's middle.
const GENTLE_BEND: f64 = 0.15;

/// An entry of a field, and its neighbours.
#[derive(Clone, Copy)]
pub struct Stencil {
    pub dim: usize,
    pub location: Location,
    pub centre: Point,
    /// The edge lengths of the entry's control volume.
    pub edges: Point,
    /// The distances to the neighbouring entries below and above, along each axis.
    pub gaps: [[f64; 2]; 3],
}

#[derive(Clone, Copy, Default)]
pub struct Wall {
    pub friction: f64,
    /// See [`super::mobility::mobility`].
    pub stiffness: f64,
    /// The fraction of the face that is fluid.
    pub fraction: f64,
}

impl Wall {
    pub const SOLID: Self = Self { friction: 0.0, stiffness: 1e9, fraction: 0.0 };
}

/// The fraction of fluid at this distance, in cells, from the wall.
#[inline(always)]
pub fn volume_of_fluid(distance: f64) -> f64 {
    (distance + 0.5).clamp(0.0, 1.0)
}

/// The velocity per unit of shear (the integral of the fluid fraction) minus the distance. It is exactly zero in open fluid.
#[inline(always)]
fn surplus(distance: f64) -> f64 {
    volume_of_fluid(distance).powi(2) / 2.0 - if distance < 0.5 { distance } else { 0.5 }
}

pub type Samples = [f64; 4];

#[inline(always)]
fn mean(samples: Samples, of: impl Fn(f64) -> f64) -> f64 {
    ((of(samples[0]) + of(samples[1])) + (of(samples[2]) + of(samples[3]))) / 4.0
}

impl Stencil {
    /// The distances at the Gauss points of the face, moved to `centre`. Fewer than four are repeated to make four.
    #[inline(always)]
    pub fn samples(&self, centre: Point, distance: impl Fn(Point) -> f64) -> Samples {
        let Location::Face(axis) = self.location else { return [distance(centre); 4] };
        let ([across, up], mut samples) = (other_axes(axis), [0.0; 4]);
        for i in 0..2 * (self.dim - 1) {
            let mut point = centre;
            point[across] += [-GAUSS, GAUSS][i % 2] * self.edges[across];
            point[up] += if self.dim == 3 { [-GAUSS, GAUSS][i / 2] * self.edges[up] } else { 0.0 };
            samples[i] = distance(point);
        }
        if self.dim == 2 { [samples[0], samples[1], samples[0], samples[1]] } else { samples }
    }

    /// The position of the neighbouring entry below (0) or above (1) along `axis`.
    pub fn neighbour(&self, axis: usize, side: usize) -> Point {
        plus(self.centre, [-self.gaps[axis][0], self.gaps[axis][1]][side], unit(axis))
    }

    /// `f = max(0, lap(q - s) + bend) / q`, for the means `q` of the profile and `s` of the distance over each face.
    pub fn wall_from(&self, own: Samples, mut samples_beside: impl FnMut(usize, usize) -> Samples) -> Wall {
        let longest_edge = self.edges[0].max(self.edges[1]).max(self.edges[self.dim - 1]);
        if own.iter().all(|&distance| distance < -0.5 * longest_edge) {
            return Wall::SOLID;
        }
        let (signed, mut beside, mut slopes, mut rises) =
            (mean(own, |distance| distance), [[own; 2]; 3], [0.0; 3], [0.0; 3]);
        for a in 0..self.dim {
            beside[a] = [samples_beside(a, 0), samples_beside(a, 1)];
            let slope = |side: usize| (mean(beside[a][side], |distance| distance) - signed).abs() / self.gaps[a][side];
            slopes[a] = slope(0).max(slope(1)) + 1e-6;
            rises[a] = slopes[a] * self.edges[a];
        }
        // One over a cell's length along the wall's normal.
        let per_cell = (dot(slopes, slopes) / dot(rises, rises)).sqrt();
        let means = |samples: Samples| {
            [mean(samples, |distance| distance) * per_cell, mean(samples, |distance| surplus(distance * per_cell))]
        };
        let [depth, own_surplus] = means(own);
        let speed = depth + own_surplus;
        if speed < 1e-5 {
            return Wall::SOLID;
        }
        let mut wall = Wall { fraction: mean(own, |distance| volume_of_fluid(distance * per_cell)), ..Wall::default() };
        let nearness = (3.0 - 2.0 * depth).clamp(0.0, 1.0);
        for a in 0..self.dim {
            // The second differences of the distance, and of the surplus.
            let (mut bend, mut of_surplus) = (0.0, 0.0);
            for side in 0..2 {
                let ([their_depth, their_surplus], weight) =
                    (means(beside[a][side]), self.edges[a] / self.gaps[a][side]);
                (bend, of_surplus) =
                    (bend + (their_depth - depth) * weight, of_surplus + (their_surplus - own_surplus) * weight);
            }
            let kink = nearness * bend.max(0.0).powi(3) / (bend.powi(2) + GENTLE_BEND.powi(2));
            let excess = (of_surplus + kink) / speed;
            wall.friction += excess / self.edges[a].powi(2);
            wall.stiffness += excess.max(0.0);
        }
        Wall { friction: wall.friction.max(0.0), ..wall }
    }
}

/// In cells: below this depth in a moving insulated body, a cell takes the temperature of its neighbours further out.
pub const CONTINUED_DEPTH: f64 = 0.4;

/// The heat capacity of a cell at this distance, in cells, from a moving insulated body. The capacities add up to the
/// fluid's, and none is so small as to need a much shorter step.
pub fn capacity(distance: f64) -> f64 {
    (0.6 + 0.42 * distance).clamp(0.4, 1.0)
}
