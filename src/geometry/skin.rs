//! A body's surface, with the places at which its loads are sampled.

use super::bodies::Bodies;
use super::facets::Facet;
use super::moving::motion::Pose;
use crate::grid::Point;
use crate::vector::{bounds_of, cross, dot, length, minus, plus, unit};
use rayon::prelude::*;

/// The patches along a cell's edge, by the number of axes. The loads are smooth over several cells.
const PATCHES_PER_CELL: [f64; 4] = [1.0, 1.0, 4.0, 1.0];
/// In cells: no entry further than this from a surface bears its load.
pub const DEEPEST_LOAD: f64 = 2.25;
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
    /// Each patch's area, and its place in units of the patches' spacing.
    places: Vec<(f64, Point)>,
    /// The patches in each box of that spacing.
    boxes: foldhash::HashMap<[i32; 3], Vec<u32>>,
    per_cell: f64,
}

fn box_of(place: Point) -> [i32; 3] {
    place.map(|along| along.floor() as i32)
}

impl Skin {
    /// The weights of the patches that interpolate to a point at rest, which is `arm` from the pivot and near the patch `own`.
    /// They are Shepard's, corrected to be exact for a linear function.
    pub fn weights(&self, own: usize, arm: Point) -> Vec<(usize, f64)> {
        const RADIUS: f64 = 1.25;
        let (patch, in_spacings) = (&self.patches[own], |offset: Point, edges: Point| {
            std::array::from_fn(|a| self.per_cell * offset[a] / edges[a])
        });
        let place = box_of(plus(self.places[own].1, 1.0, in_spacings(minus(arm, patch.arm), patch.edges)));
        let boxes = crate::grid::indices([3; 3])
            .filter_map(|by| self.boxes.get(&std::array::from_fn(|a| place[a] + by[a] as i32 - 1)));
        let weighted = |&other: &u32| {
            let (other, theirs) = (other as usize, &self.patches[other as usize]);
            let offset: Point = in_spacings(minus(theirs.arm, arm), patch.edges);
            let (near, alike) =
                (1.0 - dot(offset, offset) / RADIUS.powi(2), 3.0 * dot(theirs.normal, patch.normal) - 2.0);
            let near = near.max(if other == own { 1e-3 } else { 0.0 });
            (near > 0.0 && alike > 0.0).then(|| (other, self.places[other].0 * near * near * alike, offset))
        };
        let mut near: Vec<(usize, f64, Point)> = boxes.flatten().filter_map(weighted).collect();
        near.extend(near.is_empty().then_some((own, 1.0, [0.0; 3])));
        let total: f64 = near.iter().map(|own| own.1).sum();
        let mean = near.iter().fold([0.0; 3], |sum, own| plus(sum, own.1 / total, own.2));
        // The covariance of the offsets. Its ridge keeps the fit from reaching far beyond the patches.
        let row = |a: usize| {
            near.iter().fold(unit(a).map(|one| 0.02 * one), |sum, own| {
                plus(sum, own.1 / total * (own.2[a] - mean[a]), minus(own.2, mean))
            })
        };
        let rows = [0, 1, 2].map(row);
        let slope = [0, 1, 2]
            .map(|a| dot(cross(rows[(a + 1) % 3], rows[(a + 2) % 3]), mean) / dot(rows[0], cross(rows[1], rows[2])));
        near.iter().map(|own| (own.0, own.1 / total * (1.0 - dot(slope, minus(own.2, mean))))).collect()
    }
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
        let per_cell = PATCHES_PER_CELL[domain.dim];
        let place = |point: Point| -> Point {
            // Beyond the box, where only a moving body has facets, the cells do not count on.
            let cell = domain.in_cells(point);
            let beyond = minus(point, domain.at_cells(cell));
            // The shift keeps a wall that lies on the grid's planes within one layer of boxes.
            std::array::from_fn(
                |a| if a < domain.dim { per_cell * (cell[a] + beyond[a] / self.cell) + 1e-3 } else { 0.0 },
            )
        };
        let key = |facet: &Facet| (box_of(place(facet.centre)), facet.normal.map(|part| (1.4 * part).round() as i8));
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
        let places: Vec<_> =
            sums.iter().map(|&(area, moment, _)| (area, place(moment.map(|sum| sum / area)))).collect();
        let mut boxes = foldhash::HashMap::<_, Vec<u32>>::default();
        (0..).zip(&places).for_each(|(number, own)| boxes.entry(box_of(own.1)).or_default().push(number));
        Skin { facets, patches: sums.into_par_iter().map(patch).collect(), places, boxes, per_cell }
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
