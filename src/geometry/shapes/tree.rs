//! A bounding-volume hierarchy over triangles, or over the edges of an outline.

use crate::grid::Point;
use crate::vector::{Bounds, bounds_of, cross, dot, length, minus, plus};
use std::f64::consts::PI;
use std::ops::Range;

const MOST_IN_LEAF: usize = 4;
/// Beyond this many times its radius, a group of triangles is approximated by one dipole (Barill et al. 2018).
const FAR: f64 = 2.5;
/// A line that misses an element by this fraction of the element's size still hits it, so that none slips between two.
const SLACK: f64 = 1e-5;

/// Its elements have `N` corners. An edge lies in the plane z = 0, and stands for the wall that is extruded from it.
pub struct Tree<const N: usize> {
    pub elements: Vec<[Point; N]>,
    root: Node,
}

struct Node {
    bounds: Bounds,
    /// The sum of the elements' normals, weighted by area. Their total area and their centroid follow.
    normal: Point,
    area: f64,
    centre: Point,
    elements: Range<usize>,
    children: Option<Box<[Node; 2]>>,
}

/// Where a segment meets an element.
pub struct Hit {
    /// The fraction of the way along the segment.
    pub fraction: f64,
    /// The element's own normal, not of unit length.
    pub normal: Point,
    /// Whether the hit is too near the element's rim or the segment's ends to be counted with certainty.
    pub is_marginal: bool,
}

/// An element's normal, whose length is its area.
pub fn area_normal<const N: usize>(corners: &[Point; N]) -> Point {
    let along = minus(corners[1], corners[0]);
    if N == 2 {
        [along[1], -along[0], 0.0]
    } else {
        cross(along, minus(corners[N - 1], corners[0])).map(|part| part / 2.0)
    }
}

pub fn centroid(corners: &[Point]) -> Point {
    corners.iter().fold([0.0; 3], |sum, &corner| plus(sum, (corners.len() as f64).recip(), corner))
}

fn squared_distance<const N: usize>(corners: &[Point; N], point: Point) -> f64 {
    let to_edge = |from: Point, to: Point| {
        let (along, away) = (minus(to, from), minus(point, from));
        let rest = plus(away, -(dot(away, along) / dot(along, along).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0), along);
        dot(rest, rest)
    };
    if N == 2 {
        return to_edge(corners[0], corners[1]);
    }
    let (normal, mut least) = (area_normal(corners), f64::INFINITY);
    for (from, to) in (0..N).map(|edge| (corners[edge], corners[(edge + 1) % N])) {
        if dot(cross(minus(to, from), minus(point, from)), normal) <= 0.0 {
            least = least.min(to_edge(from, to));
        }
    }
    if least.is_finite() { least } else { dot(minus(point, corners[0]), normal).powi(2) / dot(normal, normal) }
}

/// Intersects `from + fraction * along` with an element (Möller and Trumbore 1997).
fn hit<const N: usize>(corners: &[Point; N], from: Point, along: Point) -> Option<Hit> {
    let first = minus(corners[1], corners[0]);
    let second = if N == 2 { [0.0, 0.0, 1.0] } else { minus(corners[N - 1], corners[0]) };
    let (normal, away) = (cross(first, second), minus(from, corners[0]));
    let (approach, turn) = (-dot(along, normal), cross(away, along));
    if approach.powi(2) <= 1e-20 * dot(along, along) * dot(normal, normal) {
        return None;
    }
    let [fraction, u, v] = [dot(away, normal), dot(second, turn), -dot(first, turn)].map(|part| part / approach);
    let inset = if N == 2 { u.min(1.0 - u) } else { u.min(v).min(1.0 - u - v) }.min(fraction).min(1.0 - fraction);
    (inset > -SLACK).then_some(Hit { fraction, normal, is_marginal: inset < SLACK })
}

/// The signed solid angle that a triangle subtends at a point (Van Oosterom and Strackee 1983).
fn solid_angle(triangle: &[Point; 3], point: Point) -> f64 {
    let [a, b, c] = triangle.map(|corner| minus(corner, point));
    let [la, lb, lc] = [a, b, c].map(length);
    2.0 * dot(a, cross(b, c)).atan2(la * lb * lc + dot(a, b) * lc + dot(b, c) * la + dot(c, a) * lb)
}

impl Node {
    /// Sorts `elements`, which start at number `first`, so that each node's lie together.
    fn new<const N: usize>(elements: &mut [[Point; N]], first: usize) -> Self {
        let (range, half) = (first..first + elements.len(), elements.len() / 2);
        if elements.len() <= MOST_IN_LEAF {
            let parts = elements.iter().map(|corners| {
                let normal = area_normal(corners);
                (normal, length(normal), centroid(corners))
            });
            return Self::of_parts(bounds_of(elements.as_flattened().iter().copied()), parts, range);
        }
        let samples = elements.iter().step_by(elements.len().div_ceil(64));
        let [low, high] = bounds_of(samples.map(|corners| centroid(corners)));
        let axis = (0..3).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(0);
        let key = |corners: &[Point; N]| corners.iter().map(|corner| corner[axis]).sum::<f64>();
        elements.select_nth_unstable_by(half, |a, b| key(a).total_cmp(&key(b)));
        let (below, above) = elements.split_at_mut(half);
        let (mut below, mut above) = (|| Self::new(below, first), || Self::new(above, first + half));
        let children: [Self; 2] = if half < 1 << 12 { [below(), above()] } else { rayon::join(below, above).into() };
        let parts = children.iter().map(|child| (child.normal, child.area, child.centre));
        let node = Self::of_parts(bounds_of(children.iter().flat_map(|child| child.bounds)), parts, range);
        Self { children: Some(children.into()), ..node }
    }

    /// Each part has a normal, an area and a centre.
    fn of_parts(bounds: Bounds, parts: impl Iterator<Item = (Point, f64, Point)>, elements: Range<usize>) -> Self {
        let (normal, area, moment) = parts.fold(([0.0; 3], 0.0, [0.0; 3]), |sum, part| {
            (plus(sum.0, 1.0, part.0), sum.1 + part.1, plus(sum.2, part.1, part.2))
        });
        let centre = if area > 0.0 { moment.map(|sum| sum / area) } else { bounds[0] };
        Self { bounds, normal, area, centre, elements, children: None }
    }

    #[inline(always)]
    fn squared_gap(&self, point: Point) -> f64 {
        let along = |a: usize| {
            let (below, above) = (self.bounds[0][a] - point[a], point[a] - self.bounds[1][a]);
            let gap = if below > above { below } else { above };
            if gap > 0.0 { gap * gap } else { 0.0 }
        };
        along(0) + along(1) + along(2)
    }
}

impl<const N: usize> Tree<N> {
    pub fn new(mut elements: Vec<[Point; N]>) -> Self {
        Self { root: Node::new(&mut elements, 0), elements }
    }

    pub fn bounds(&self) -> Bounds {
        self.root.bounds
    }

    /// The distance to the nearest element, capped at `most`.
    pub fn distance(&self, point: Point, most: f64) -> f64 {
        let mut least = most * most;
        self.narrow(&self.root, point, &mut least);
        if least < most * most { least.sqrt() } else { most }
    }

    fn narrow(&self, node: &Node, point: Point, least: &mut f64) {
        let Some(children) = &node.children else {
            let elements = self.elements[node.elements.clone()].iter();
            return elements.for_each(|corners| *least = least.min(squared_distance(corners, point)));
        };
        // The nearer child is the likelier to narrow the search.
        let gaps = [children[0].squared_gap(point), children[1].squared_gap(point)];
        for child in if gaps[0] <= gaps[1] { [0, 1] } else { [1, 0] } {
            if gaps[child] < *least {
                self.narrow(&children[child], point, least);
            }
        }
    }

    /// Visits each element that the segment between two points meets, in no order.
    pub fn each_hit(&self, from: Point, to: Point, visit: &mut impl FnMut(Hit)) {
        let slack = SLACK * length(minus(to, from));
        let [low, high] = bounds_of([from, to]);
        self.visit_hits(
            &self.root,
            (from, minus(to, from)),
            &[plus(low, -slack, [1.0; 3]), plus(high, slack, [1.0; 3])],
            visit,
        );
    }

    fn visit_hits(&self, node: &Node, line: (Point, Point), [low, high]: &Bounds, visit: &mut impl FnMut(Hit)) {
        if (0..N).any(|a| node.bounds[0][a] > high[a] || node.bounds[1][a] < low[a]) {
            return;
        }
        match &node.children {
            Some(children) => children.iter().for_each(|child| self.visit_hits(child, line, &[*low, *high], visit)),
            None => {
                let elements = self.elements[node.elements.clone()].iter();
                elements.filter_map(|corners| hit(corners, line.0, line.1)).for_each(visit)
            }
        }
    }
}

impl Tree<3> {
    /// The generalised winding number (Jacobson, Kavan and Sorkine-Hornung 2013): 1 inside a closed surface and 0 outside.
    pub fn winding_number(&self, point: Point) -> f64 {
        if self.elements.is_empty() { 0.0 } else { self.solid_angle(&self.root, point) / (4.0 * PI) }
    }

    fn solid_angle(&self, node: &Node, point: Point) -> f64 {
        let (away, diagonal) = (minus(node.centre, point), minus(node.bounds[1], node.bounds[0]));
        match &node.children {
            _ if 4.0 * dot(away, away) > FAR * FAR * dot(diagonal, diagonal) => {
                dot(away, node.normal) / length(away).powi(3)
            }
            Some(children) => children.iter().map(|child| self.solid_angle(child, point)).sum(),
            None => self.elements[node.elements.clone()].iter().map(|triangle| solid_angle(triangle, point)).sum(),
        }
    }
}
