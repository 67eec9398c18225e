//! A body's surface, with the places at which its loads are sampled.

use super::bodies::Bodies;
use super::facets::Facet;
use super::moving::motion::Pose;
use crate::grid::Point;
use crate::kernel::DEEPEST_LOAD;
use crate::vector::{bounds_of, length, minus, plus, unit};
use rayon::prelude::*;

/// The patches along a cell's edge, by the number of axes. More would cost time on a fine mesh, and show nothing new.
const PATCHES_PER_CELL: [f64; 4] = [1.0, 1.0, 16.0, 2.0];
/// In cells: the step with which a part's middle is sought.
const STEP_INWARDS: f64 = 0.25;

/// Facets that lie close together and face the same way, and so share one sample.
#[derive(Clone, Copy, Default)]
pub struct Patch {
    /// The position at rest, relative to the pivot of [`Bodies::pose_of`].
    pub arm: Point,
    pub normal: Point,
    /// The edges of the cells there.
    pub edges: Point,
    /// In cells: how far behind the surface the load is still this side's.
    pub depth: f64,
}

pub struct Skin {
    /// Each facet at rest, with the number of its patch.
    pub facets: Vec<(Facet, usize)>,
    pub patches: Vec<Patch>,
}

impl Bodies {
    /// A fixed body's pose has its pivot at the box's origin.
    pub fn pose_of(&self, body: usize, time: f64) -> Pose {
        let (domain, path) = (&self.domain, self.paths[body].as_ref());
        let period = std::array::from_fn(|a| if domain.periodic[a] { domain.size()[a] } else { 0.0 });
        path.map_or(Pose { period, axes: [0, 1, 2].map(unit), ..Pose::default() }, |path| path.pose(domain, time))
    }

    /// The point at rest that the arms of [`Self::pose_of`] start from.
    pub fn pivot_of(&self, body: usize) -> Point {
        self.paths[body].as_ref().map_or(self.domain.origin, |path| path.pivot)
    }

    pub fn skin(&self, body: usize) -> Skin {
        let (domain, shape, mut numbers) = (&self.domain, &self.shapes[body], foldhash::HashMap::default());
        let (mut facets, mut sums) = (self.facets(body), vec![]);
        // In 2D the two triangles of an edge must share a patch.
        for facet in facets.iter_mut().filter(|_| domain.dim == 2) {
            let [low, high] = bounds_of(facet.corners.iter().copied());
            facet.centre = [(low[0] + high[0]) / 2.0, (low[1] + high[1]) / 2.0, domain.origin[2]];
        }
        let key = |facet: &Facet| {
            let cell = domain.in_cells(facet.centre);
            // Beyond the box, where only a moving body has facets, the cells do not count on.
            let beyond = minus(facet.centre, domain.at_cells(cell));
            let along = |a: usize| (PATCHES_PER_CELL[domain.dim] * (cell[a] + beyond[a] / self.cell)).floor() as i32;
            (
                [0, 1, 2].map(|a| if a < domain.dim { along(a) } else { 0 }),
                facet.normal.map(|part| (2.0 * part).round() as i8),
            )
        };
        let keys: Vec<_> = facets.par_iter().map(key).collect();
        let numbered = |(facet, key): (Facet, _)| {
            let number = *numbers.entry(key).or_insert(sums.len());
            sums.resize(sums.len().max(number + 1), (0.0, [0.0; 3], [0.0; 3]));
            let (area, moment, normal) = sums[number];
            sums[number] =
                (area + facet.area, plus(moment, facet.area, facet.centre), plus(normal, facet.area, facet.normal));
            (facet, number)
        };
        let facets = facets.into_iter().zip(keys).map(numbered).collect();
        let patch = |(area, moment, normal): (f64, Point, Point)| {
            let (centre, normal) = (moment.map(|sum| sum / area), normal.map(|sum| sum / length(normal)));
            let edges = match self.paths[body] {
                Some(_) => {
                    std::array::from_fn(|a| if shape.edges[a] > 0.0 { shape.edges[a] } else { domain.widest(a) })
                }
                None => domain.edges_at(centre),
            };
            let (own, cell) = (self.on_original(body, centre), length(std::array::from_fn(|a| normal[a] * edges[a])));
            let behind = |steps: u32| shape.distance(plus(own, -f64::from(steps) * STEP_INWARDS * cell, normal)) / cell;
            let mut deepest = (0, 0.0);
            let middle = (1..=(DEEPEST_LOAD / STEP_INWARDS) as u32).find_map(|steps| {
                let distance = behind(steps);
                deepest = if distance < deepest.1 { (steps, distance) } else { deepest };
                (distance > deepest.1 + STEP_INWARDS).then_some(deepest.0)
            });
            let depth = middle.map_or(DEEPEST_LOAD, |steps| f64::from(steps) * STEP_INWARDS);
            Patch { arm: minus(centre, self.pivot_of(body)), normal, edges, depth }
        };
        Skin { facets, patches: sums.into_par_iter().map(patch).collect() }
    }

    /// Whether a point of a body's surface lies in the box, and in no other body. It is wrapped round the periodic axes.
    pub fn is_wet(&self, body: usize, point: Point, normal: Point) -> bool {
        let (domain, mut front) = (&self.domain, plus(point, 0.05 * self.cell_at(point), normal));
        for a in (0..domain.dim).filter(|&a| domain.periodic[a]) {
            front[a] = domain.origin[a] + (front[a] - domain.origin[a]).rem_euclid(domain.size()[a]);
        }
        // The fixed bodies have already been taken out of each other's facets.
        let counts = |other: usize| other != body && (self.paths[body].is_some() || self.paths[other].is_some());
        let is_in_box = (0..domain.dim).all(|a| (domain.origin[a]..=domain.far_corner()[a]).contains(&front[a]));
        !self.has_motion() || ((is_in_box || self.paths[body].is_none()) && self.nearest_of(front, counts).0 > 0.0)
    }
}
