//! A diffuse wall, which is spread over two cells so that its effect varies smoothly as it moves. docs/moving-bodies.md has the
//! method, and wgsl/bodies/diffuse_interface.wgsl is the GPU's twin. Distances are in cells along the wall's normal.

pub use super::friction::Wall;
use crate::grid::Point;
use crate::vector::{dot, plus, unit};

/// From this depth on, a body closes a face.
pub const CLOSING_DEPTH: f64 = 1.0;
/// The wall has no effect on an entry that is further than this from the surface.
pub const REACH: f64 = 2.25;
/// A second difference of the distance below this is taken for curvature, and above it for a thin part's middle.
const GENTLE_BEND: f64 = 0.15;
/// A link opens over this distance as a thin part leaves it.
const OPENING: f64 = 0.5;
/// From this width on, the grid resolves the flow along a gap.
const RESOLVED_GAP: f64 = 2.0;
/// The fastest that an entry may relax, in units of `D / h^2`: for the velocity, and for a scalar, which must stay bounded.
pub const RATES: [f64; 2] = [4.0, 3.0];
/// An entry with a lower mobility is closed. Closing gives the body an impulse, which short steps would reveal.
pub const LEAST_MOBILITY: f64 = 1e-4;
/// A face in a gap with a lower mobility than this belongs to the last of a film. A cell that has no other open face need not keep its
/// volume, since the pressure to squeeze it empty would grow without bound.
pub const LEAST_MOBILITY_IN_GAP: f64 = 0.003;

/// An entry of a field, and its neighbours.
#[derive(Clone, Copy)]
pub struct Stencil {
    pub dim: usize,
    pub centre: Point,
    /// The edge lengths of the entry's control volume.
    pub edges: Point,
    /// The distances to the neighbouring entries below and above, along each axis.
    pub gaps: [[f64; 2]; 3],
}

/// A distance at an entry and at its neighbours.
pub struct Samples {
    own: f64,
    beside: [[f64; 2]; 3],
    /// How much it changes across the entry's control volume, along each axis.
    rises: Point,
    /// The length of a cell along the distance's gradient.
    pub cell: f64,
}

impl Samples {
    pub fn depth(&self) -> f64 {
        self.own / self.cell
    }
}

/// A moving wall's mobility is `1 / (1 + stiffness / rate)`, so the stiffnesses of several walls add up.
impl Wall {
    pub const SOLID: Self = Self { friction: 0.0, stiffness: 1e6 };

    /// Caps the friction so that `W (2 + f cell^2) <= rate`. That binds only where next to nothing flows.
    pub fn capped(self, rate: f64, cell: f64) -> Self {
        Self { friction: self.friction.min((rate + self.stiffness - 2.0) / (cell * cell)), ..self }
    }
}

/// The fraction of fluid: a step that is smoothed with a hat function.
#[inline(always)]
pub fn fluid_fraction(distance: f64) -> f64 {
    let tail = (1.0 - distance.abs()).max(0.0).powi(2) / 2.0;
    if distance > 0.0 { 1.0 - tail } else { tail }
}

/// The fraction of a cell that lies in front of a sharp wall along the grid.
#[inline(always)]
pub fn sharp_fraction(distance: f64) -> f64 {
    (distance + 0.5).clamp(0.0, 1.0)
}

/// The velocity per unit of shear, which is the integral of [`fluid_fraction`], less the distance. It is zero in open fluid.
#[inline(always)]
fn surplus(distance: f64) -> f64 {
    (1.0 - distance.abs()).max(0.0).powi(3) / 6.0 + (-distance).max(0.0)
}

/// The resistance that brings the flux along a gap down to that of lubrication theory, `g^3 / 12` per unit of `-grad p / nu`.
pub fn gap_resistance(width: f64) -> f64 {
    12.0 * (width.max(1e-3).powi(-3) - RESOLVED_GAP.powi(-3)).max(0.0)
}

impl Stencil {
    #[inline(always)]
    pub fn samples(&self, own: f64, distance: impl Fn(Point) -> f64) -> Samples {
        let (mut beside, mut slopes, mut rises) = ([[own; 2]; 3], [0.0; 3], [0.0; 3]);
        for a in 0..self.dim {
            for side in 0..2 {
                beside[a][side] = distance(plus(self.centre, [-1.0, 1.0][side] * self.gaps[a][side], unit(a)));
                slopes[a] = ((beside[a][side] - own).abs() / self.gaps[a][side] + 1e-6).max(slopes[a]);
            }
            rises[a] = slopes[a] * self.edges[a];
        }
        Samples { own, beside, rises, cell: (dot(rises, rises) / dot(slopes, slopes)).sqrt() }
    }

    /// With the distance `s`, the profile `q` and the fluid fraction `H`:
    ///
    /// ```text
    /// f = max(0, lap(q - s) + kink) / q,      W = H
    /// ```
    pub fn wall(&self, samples: &Samples, rate: f64) -> Wall {
        let (depth, per_cell) = (samples.depth(), samples.cell.recip());
        if depth < 0.02 - CLOSING_DEPTH {
            return Wall::SOLID;
        }
        let (speed, nearness) = (depth + surplus(depth), (3.0 - 2.0 * depth).clamp(0.0, 1.0));
        let mut friction = 0.0;
        for a in 0..self.dim {
            // The second differences of the distance, and of the surplus.
            let (mut bend, mut of_surplus) = (0.0, 0.0);
            for side in 0..2 {
                let (theirs, weight) = (samples.beside[a][side] * per_cell, self.edges[a] / self.gaps[a][side]);
                bend += (theirs - depth) * weight;
                of_surplus += (surplus(theirs) - surplus(depth)) * weight;
            }
            // A ridge across this axis also gives the distance a slope along it, which a convex corner does not.
            let kink = nearness * (samples.rises[a] * per_cell).min(1.0) * bend.max(0.0).powi(3)
                / (bend.powi(2) + GENTLE_BEND.powi(2));
            friction += (of_surplus + kink) / (speed * self.edges[a].powi(2));
        }
        Wall { friction: friction.max(0.0), stiffness: rate / fluid_fraction(depth) - rate }
    }
}

/// How far open the link through an entry is, from 0 where the middle of a thin part crosses it to 1. `middle` is the distance to
/// that middle, which a table may overstate by `blur`. A face's link runs along its `axis`, and a cell counts its longest.
pub fn openness(middle: &Samples, axis: Option<usize>, blur: f64) -> f64 {
    let rise = axis.map_or(middle.rises.into_iter().fold(0.0, f64::max), |axis| middle.rises[axis]);
    let clearance = ((middle.own - (rise * rise / 4.0 + blur * blur).sqrt()) / (OPENING * middle.cell)).clamp(0.0, 1.0);
    clearance * clearance * (3.0 - 2.0 * clearance)
}

/// Below this depth in a moving insulated body, a cell takes the temperature of its neighbours further out.
pub const CONTINUED_DEPTH: f64 = 0.4;

/// The heat capacity of a cell at this distance from a moving insulated body. The capacities add up to the
/// fluid's, and none is so small as to need a much shorter step.
pub fn capacity(distance: f64) -> f64 {
    (0.6 + 0.42 * distance).clamp(0.4, 1.0)
}
