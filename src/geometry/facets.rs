//! The wetted surface of a body, as flat pieces that are no larger than a cell.

use super::bodies::Bodies;
use super::formats::Triangle;
use super::moving::motion::Path;
use super::shapes::tree::{area_normal, centroid};
use crate::grid::Point;
use crate::vector::{bounds_of, length, minus, plus};
use rayon::prelude::*;

/// In cells: how far in front of a facet the fluid must be, if the facet is exact and if it only approximates a curved surface.
const PROBES: [f64; 2] = [1e-3, 0.1];
/// A facet that is partly dry is halved until it spans this fraction of a cell.
const FINEST: f64 = 1.0 / 64.0;
/// In cells: a piece this small is not cut further, and its centre decides whether it is wet.
const SMALL: f64 = 0.5;

pub struct Facet {
    pub corners: Polygon,
    pub centre: Point,
    /// It points into the fluid.
    pub normal: Point,
    /// In 2D it is per unit of depth.
    pub area: f64,
}

/// A convex polygon's corners.
pub type Polygon = Vec<Point>;

/// The parts of a polygon below and above a plane (Sutherland and Hodgman 1974).
fn split(polygon: &[Point], axis: usize, at: f64) -> [Polygon; 2] {
    let mut parts = [vec![], vec![]];
    for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        parts[usize::from(from[axis] > at)].push(from);
        if (from[axis] > at) != (to[axis] > at) {
            let mut crossing = plus(from, (at - from[axis]) / (to[axis] - from[axis]), minus(to, from));
            crossing[axis] = at;
            parts.iter_mut().for_each(|part| part.push(crossing));
        }
    }
    parts
}

/// Cuts one triangle into facets.
struct Cutter<'a> {
    bodies: &'a Bodies,
    body: usize,
    /// The coordinates of the grid's planes along each axis.
    planes: &'a [Vec<f64>; 3],
    /// The shift of the periodic image that the triangle belongs to.
    shift: Point,
    normal: Point,
    facets: Vec<Facet>,
}

impl Cutter<'_> {
    fn divide_among_cells(&mut self, polygon: &[Point]) {
        let ([low, high], slack) = (bounds_of(polygon.iter().copied()), self.bodies.rounding());
        let crossed = |a: usize| {
            let planes = &self.planes[a];
            &planes[planes
                .partition_point(|&at| at <= low[a] + slack)
                .min(planes.partition_point(|&at| at < high[a] - slack))
                ..planes.partition_point(|&at| at < high[a] - slack)]
        };
        let is_outside = |a: usize| {
            high[a] < self.planes[a][0] + slack * f64::from(high[a] > low[a] + slack) - slack / 2.0
                || low[a]
                    > self.planes[a][self.planes[a].len() - 1] - slack * f64::from(high[a] > low[a] + slack)
                        + slack / 2.0
        };
        if polygon.len() < 3 || (0..3).any(is_outside) {
            return;
        }
        let edges = self.bodies.domain.edges_at(centroid(polygon));
        if self.bodies.domain.dim == 3
            && (0..3).all(|a| {
                high[a] - low[a] < SMALL * edges[a]
                    && low[a] >= self.planes[a][0]
                    && high[a] <= self.planes[a][self.planes[a].len() - 1]
            })
        {
            return self.keep_wet(polygon, edges, false);
        }
        match (0..3).map(|a| (a, crossed(a))).max_by_key(|(_, planes)| planes.len()) {
            Some((axis, planes @ [_, ..])) => {
                split(polygon, axis, planes[planes.len() / 2]).iter().for_each(|part| self.divide_among_cells(part))
            }
            _ => self.keep_wet(polygon, edges, true),
        }
    }

    /// `cell` is the length of a cell along the normal.
    fn is_wet(&self, point: Point, cell: f64) -> bool {
        let (bodies, shape) = (self.bodies, &self.bodies.shapes[self.body]);
        let offset = PROBES[usize::from(!shape.is_faceted())] * cell;
        let (front, back) = (plus(point, offset, self.normal), plus(point, -offset, self.normal));
        // A plate may be thinner than the offset, so that both of its faces have fluid on either side.
        let is_first = || {
            let rounding = (8.0 * f64::EPSILON * length(point) / offset).max(1e-5);
            let crossing = || shape.crossing(minus(front, self.shift), minus(back, self.shift));
            shape.form.mesh().is_some() || crossing().is_none_or(|first| first.fraction > 0.5 - rounding)
        };
        // A surface on a periodic side belongs to the image that faces into the box.
        let is_in_box =
            (0..3).all(|a| (self.planes[a][0]..=self.planes[a][self.planes[a].len() - 1]).contains(&front[a]));
        let is_in_box = is_in_box || (!shape.is_faceted() && self.normal.iter().all(|part| part.abs() < 0.999));
        is_in_box
            && if bodies.paths[self.body].is_some() {
                shape.is_clear_of(front, 0.0)
            } else {
                bodies.is_clear(front, 0.0)
            }
            && (shape.distance(minus(back, self.shift)) < 0.0 || (shape.is_faceted() && is_first()))
    }

    fn keep_wet(&mut self, polygon: &[Point], edges: Point, may_halve: bool) {
        let triangles = polygon[1..].windows(2).map(|pair| [polygon[0], pair[0], pair[1]]);
        let (area, moment) = triangles.fold((0.0, [0.0; 3]), |(area, moment), triangle| {
            let own = length(area_normal(&triangle));
            (area + own, plus(moment, own, centroid(&triangle)))
        });
        if area <= self.bodies.rounding().powi(2) {
            return;
        }
        let (centre, cell) = (moment.map(|sum| sum / area), length(std::array::from_fn(|a| self.normal[a] * edges[a])));
        let ([low, high], is_wet) = (bounds_of(polygon.iter().copied()), self.is_wet(centre, cell));
        let spans = (0..3).filter(|&a| self.bodies.is_bounded[a]).map(|a| (a, (high[a] - low[a]) / edges[a]));
        let differs = |&corner: &Point| self.is_wet(plus(corner, FINEST, minus(centre, corner)), cell) != is_wet;
        match spans.max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((axis, span)) if may_halve && span > FINEST && polygon.iter().any(differs) => {
                let halves = split(polygon, axis, (low[axis] + high[axis]) / 2.0);
                halves.iter().filter(|half| half.len() > 2).for_each(|half| self.keep_wet(half, edges, true))
            }
            _ if is_wet => {
                // Off the centre, which may lie on an edge of another triangle.
                let spot = minus(
                    plus(centre, 0.1, minus(plus(polygon[0], 0.382, minus(polygon[1], polygon[0])), centre)),
                    self.shift,
                );
                let layers =
                    self.bodies.shapes[self.body].layers_at(spot, self.normal.map(|part| part * PROBES[0] * cell));
                self.facets.push(Facet {
                    corners: polygon.to_vec(),
                    centre,
                    normal: self.normal,
                    area: area / layers as f64,
                })
            }
            _ => {}
        }
    }
}

impl Bodies {
    /// Planes that divide a moving body's bounds along an axis into cells. Only one period of a body that has no end is taken.
    fn planes_at_rest(&self, body: usize, path: &Path, axis: usize) -> Vec<f64> {
        let (domain, edge) = (&self.domain, self.shapes[body].edges[axis]);
        let [low, high] = path.bounds.map(|corner| path.pivot[axis] + corner[axis]);
        if edge == 0.0 || (domain.periodic[axis] && high - low > domain.size()[axis]) {
            return domain.faces(axis);
        }
        let count = |along: f64| ((along - domain.origin[axis]) / edge).round() as i64;
        (count(low) - 1..=count(high) + 1).map(|plane| domain.origin[axis] + plane as f64 * edge).collect()
    }

    /// A moving body's facets are those at rest, and include any that other bodies or the sides may hide.
    pub fn facets(&self, body: usize) -> Vec<Facet> {
        let (domain, shape, path) = (&self.domain, &self.shapes[body], self.paths[body].as_ref());
        let planes = [0, 1, 2].map(|a| path.map_or_else(|| domain.faces(a), |path| self.planes_at_rest(body, path, a)));
        let slack = |a: usize| if domain.periodic[a] && path.is_none() { domain.size()[a] } else { 0.0 };
        let triangles = shape.triangles([
            std::array::from_fn(|a| planes[a][0] - slack(a)),
            std::array::from_fn(|a| planes[a][planes[a].len() - 1] + slack(a)),
        ]);
        let of_triangle = |(shift, triangle): (Point, &Triangle)| {
            let normal = area_normal(triangle);
            let normal = normal.map(|part| part / length(normal).max(f64::MIN_POSITIVE));
            let mut cutter = Cutter { bodies: self, body, planes: &planes, shift, normal, facets: vec![] };
            cutter.divide_among_cells(&triangle.map(|corner| plus(corner, 1.0, shift)));
            cutter.facets
        };
        // A body that is longer than the period overlaps its own images, whose surfaces would count twice.
        let overlaps =
            |a: usize| shape.bounds[0][a] <= domain.origin[a] && shape.bounds[1][a] >= domain.far_corner()[a];
        let shifts = shape.images.iter().filter(|shift| (0..3).all(|a| shift[a] == 0.0 || !overlaps(a)));
        shifts
            .flat_map(|&shift| {
                triangles.par_iter().flat_map_iter(|triangle| of_triangle((shift, triangle))).collect::<Vec<_>>()
            })
            .collect()
    }
}
