//! How a sharp wall cuts one face, and the friction that follows.

use super::mobility::mobility;
use crate::geometry::bodies::Bodies;
use crate::grid::Location::{Centre, Face};
use crate::grid::{Point, other_axes, shifted};
use crate::vector::{dot, minus, plus};

/// In cells: if the distance's second differences over a face are below this, it is interpolated from nine points.
const NEARLY_FLAT: f64 = 0.02;

type Cell = [isize; 3];

/// Evaluates the parabola through three values at -1, 0 and 1.
fn parabola([low, middle, high]: [f64; 3], at: f64) -> f64 {
    middle + at * ((high - low) / 2.0 + at * ((low + high) / 2.0 - middle))
}

/// A face's fluid fraction, and the signed distance to the wall averaged over the face.
#[derive(Clone, Copy)]
pub struct FaceCut {
    pub fraction: f64,
    signed: f64,
    /// The mean of the distance's positive part, which is the face's velocity per unit of wall shear.
    profile: f64,
}

impl FaceCut {
    /// Averages by the midpoint rule. `line` takes the second coordinate, and gives the distance as a function of the first.
    fn mean<Line: Fn(f64) -> f64>(counts: [i32; 2], least: f64, line: impl Fn(f64) -> Line) -> Self {
        let (weight, mut mean) =
            (1.0 / f64::from(counts[0] * counts[1]), Self { fraction: 0.0, signed: 0.0, profile: 0.0 });
        let middles = |count: i32| (0..count).map(move |i| f64::from(2 * i + 1) / f64::from(count) - 1.0);
        for line in middles(counts[1]).map(line) {
            for distance in middles(counts[0]).map(&line) {
                mean.fraction += weight * f64::from(distance > least);
                mean.signed += weight * distance;
                mean.profile += weight * distance.max(0.0);
            }
        }
        mean
    }
}

impl Bodies {
    pub fn face_cut(&self, axis: usize, cell: Cell) -> FaceCut {
        self.face_cut_at(axis, self.domain.position(Face(axis), cell), self.domain.edges(Face(axis), cell))
    }

    pub fn volume_fraction(&self, axis: usize, cell: Cell) -> f64 {
        let layers = [-0.375, -0.125, 0.125, 0.375].map(|offset| {
            let mut centre = self.domain.position(Face(axis), cell);
            let edges = self.domain.edges(Face(axis), cell);
            centre[axis] += (offset + (0.5 - self.domain.fraction_below(axis, cell[axis]))) * edges[axis];
            self.face_cut_at(axis, centre, edges).fraction
        });
        // Rounded, so that a volume that is all fluid comes to exactly 1.
        (layers.iter().sum::<f64>() / 4.0 * 1e9).round() / 1e9
    }

    fn face_cut_at(&self, axis: usize, centre: Point, edges: Point) -> FaceCut {
        let (domain, [across, up]) = (&self.domain, other_axes(axis));
        let distance = self.distance(centre);
        if distance.abs() > 0.75 * self.cell {
            return FaceCut { fraction: f64::from(distance > 0.0), signed: distance, profile: distance.max(0.0) };
        }
        // Both coordinates run from -1 to 1.
        let at = |s: f64, t: f64| {
            let mut point = centre;
            point[across] += s / 2.0 * edges[across];
            point[up] += t / 2.0 * edges[up];
            self.distance(point)
        };
        // A surface that lies along the face covers it, whichever way rounding falls.
        let least = 1e-6 * domain.min_spacing();
        if domain.dim == 2 {
            return FaceCut::mean([64, 1], least, |t| move |s| at(s, t));
        }
        let nine = [-1.0, 0.0, 1.0].map(|s| [-1.0, 0.0, 1.0].map(|t| at(s, t)));
        let tolerance = NEARLY_FLAT * edges[across].min(edges[up]);
        let is_straight = |[low, middle, high]: [f64; 3]| (low + high - 2.0 * middle).abs() < tolerance;
        let is_flat = (0..3).all(|i| is_straight(nine[i]) && is_straight(nine.map(|line| line[i])));
        // Where a surface lies along the face, a tiny interpolation error would flip the sign over much of the face.
        if !is_flat || nine.as_flattened().iter().all(|distance| distance.abs() < tolerance) {
            return FaceCut::mean([10, 10], least, |t| move |s| at(s, t));
        }
        FaceCut::mean([10, 10], least, |t| {
            let line = [parabola(nine[0], t), parabola(nine[1], t), parabola(nine[2], t)];
            move |s| parabola(line, s)
        })
    }

    /// The direction away from the nearest surface.
    pub fn normal(&self, point: Point) -> Point {
        let nudge = 1e-3 * self.domain.min_spacing();
        let along =
            |axis: usize, by: f64| self.distance(std::array::from_fn(|a| point[a] + if a == axis { by } else { 0.0 }));
        // Central differences give a mirrored body the mirrored normal. They vanish mid-plate, where one-sided ones are used.
        let central: Point = std::array::from_fn(|a| (along(a, nudge) - along(a, -nudge)) / (2.0 * nudge));
        let length = central.iter().map(|part| part * part).sum::<f64>().sqrt();
        if length > 1e-3 {
            return central.map(|part| part / length);
        }
        std::array::from_fn(|a| (along(a, 2.0 * nudge) - along(a, nudge)) / nudge)
    }

    /// Whether a face joins cells on opposite sides of a thin body. Left open, it would leak.
    pub fn spans_a_plate(&self, axis: usize, cell: Cell) -> bool {
        let centres = [shifted(cell, axis, -1), cell].map(|cell| self.domain.position(Centre, cell));
        if centres.iter().map(|&centre| self.distance(centre)).sum::<f64>() >= self.domain.gap(axis, cell[axis]) {
            return false;
        }
        let [below, above] = centres.map(|centre| self.normal(centre));
        if above[axis] <= below[axis] || dot(below, above) >= -0.5 {
            return false;
        }
        // The normal also reverses in the middle of a narrow gap, so bisect for the reversal and test whether it is in solid.
        let [mut low, mut high] = centres;
        for _ in 0..16 {
            let middle = plus(low, 0.5, minus(high, low));
            *if dot(self.normal(middle), minus(below, above)) > 0.0 { &mut low } else { &mut high } = middle;
        }
        self.distance(low) < 0.01 * self.domain.min_spacing()
    }

    /// A face's friction, `f = max(0, lap(profile - signed)) / profile`, and its mobility: see docs/bodies.md.
    /// A closed neighbour holds `image` times this face's value, as a ghost beyond a side does.
    pub fn friction(
        &self,
        axis: usize,
        cell: Cell,
        is_open: impl Fn(Cell) -> bool,
        image: impl Fn(Cell) -> f64,
    ) -> (f64, f64) {
        let own = self.face_cut(axis, cell);
        let (mut excess, edges) = ([0.0; 3], self.domain.edges(Face(axis), cell));
        for along in 0..self.domain.dim {
            let cells = [-1, 1].map(|by| shifted(cell, along, by));
            let neighbours = cells.map(|cell| self.face_cut(axis, cell));
            // The distances from this face to its two neighbours.
            let distances = [0, 1].map(|side| {
                if along == axis {
                    self.domain.width(along, cell[along] + side - 1)
                } else {
                    self.domain.gap(along, cell[along] + side)
                }
            });
            for side in 0..2 {
                let (neighbour, open) = (neighbours[side], is_open(cells[side]));
                let mut gap = own.signed - own.profile;
                if !open || neighbour.profile > neighbour.signed {
                    // Past the middle of a thin body the true distance rises again, so extrapolate it linearly.
                    let ratio = distances[side] / distances[1 - side];
                    let continued =
                        neighbour.signed.min((1.0 + ratio) * own.signed - ratio * neighbours[1 - side].signed);
                    gap += if open { neighbour.profile } else { image(cells[side]) * own.profile } - continued;
                }
                excess[along] += gap / (distances[side] * edges[along] * own.profile);
            }
        }
        (excess.iter().sum::<f64>().max(0.0), mobility((0..3).map(|a| excess[a].max(0.0) * edges[a].powi(2)).sum()))
    }
}
