//! The distance to a mesh, and its generalised winding number (Jacobson, Kavan and Sorkine-Hornung 2013).

use crate::geometry::formats::Triangle;
use crate::grid::Point;
use crate::vector::{bounds_of, cross, dot, length, minus, plus};
use rstar::{AABB, ParentNode, RTree, RTreeNode, RTreeObject};

/// Beyond this many times its radius, a group of triangles is approximated by one dipole (Barill et al. 2018).
const FAR: f64 = 2.5;

struct Facet(Triangle);

impl RTreeObject for Facet {
    type Envelope = AABB<Point>;

    fn envelope(&self) -> AABB<Point> {
        let [low, high] = bounds_of(self.0);
        AABB::from_corners(low, high)
    }
}

pub struct TriangleTree {
    envelope: AABB<Point>,
    /// The sum of the triangles' normals, weighted by area. Their total area and their centroid follow.
    normal: Point,
    area: f64,
    centre: Point,
    groups: Vec<TriangleTree>,
    triangles: Vec<Triangle>,
}

fn squared_distance([a, b, c]: Triangle, point: Point) -> f64 {
    let (normal, edges) = (cross(minus(b, a), minus(c, a)), [[a, b], [b, c], [c, a]]);
    if edges.iter().all(|&[from, to]| dot(cross(minus(to, from), minus(point, from)), normal) > 0.0) {
        return dot(minus(point, a), normal).powi(2) / dot(normal, normal);
    }
    let to_edge = |[from, to]: [Point; 2]| {
        let (along, away) = (minus(to, from), minus(point, from));
        let rest = plus(away, -(dot(away, along) / dot(along, along).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0), along);
        dot(rest, rest)
    };
    edges.map(to_edge).into_iter().fold(f64::INFINITY, f64::min)
}

/// The signed solid angle that a triangle subtends at a point (Van Oosterom and Strackee 1983).
fn solid_angle(triangle: Triangle, point: Point) -> f64 {
    let [a, b, c] = triangle.map(|corner| minus(corner, point));
    let [la, lb, lc] = [a, b, c].map(length);
    2.0 * dot(a, cross(b, c)).atan2(la * lb * lc + dot(a, b) * lc + dot(b, c) * la + dot(c, a) * lb)
}

impl TriangleTree {
    pub fn new(triangles: &[Triangle]) -> Self {
        Self::of(RTree::bulk_load(triangles.iter().copied().map(Facet).collect()).root())
    }

    fn of(node: &ParentNode<Facet>) -> Self {
        let (mut groups, mut triangles) = (vec![], vec![]);
        for child in node.children() {
            match child {
                RTreeNode::Parent(group) => groups.push(Self::of(group)),
                RTreeNode::Leaf(facet) => triangles.push(facet.0),
            }
        }
        let of_triangle = |&[a, b, c]: &Triangle| {
            let normal = cross(minus(b, a), minus(c, a)).map(|part| part / 2.0);
            (normal, length(normal), plus(plus(a, 1.0, b), 1.0, c).map(|sum| sum / 3.0))
        };
        let parts = groups
            .iter()
            .map(|group| (group.normal, group.area, group.centre))
            .chain(triangles.iter().map(of_triangle));
        let (normal, area, moment) = parts.fold(([0.0; 3], 0.0, [0.0; 3]), |sum, part| {
            (plus(sum.0, 1.0, part.0), sum.1 + part.1, plus(sum.2, part.1, part.2))
        });
        let centre = if area > 0.0 { moment.map(|sum| sum / area) } else { node.envelope().lower() };
        Self { envelope: node.envelope(), normal, area, centre, groups, triangles }
    }

    /// The squared distance to the nearest triangle, capped at `least`.
    pub fn squared_distance(&self, point: Point, least: f64) -> f64 {
        let mut least =
            self.triangles.iter().fold(least, |least, &triangle| least.min(squared_distance(triangle, point)));
        // The nearest group is the likeliest to narrow the search.
        let gap = |group: &Self| {
            let (low, high) = (minus(group.envelope.lower(), point), minus(point, group.envelope.upper()));
            let along = |a: usize| {
                (if low[a] > 0.0 {
                    low[a]
                } else if high[a] > 0.0 {
                    high[a]
                } else {
                    0.0
                })
                .powi(2)
            };
            along(0) + along(1) + along(2)
        };
        let nearest = self
            .groups
            .iter()
            .map(gap)
            .enumerate()
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .filter(|nearest| nearest.1 < least);
        let Some((first, _)) = nearest else { return least };
        for group in self.groups[first..].iter().chain(&self.groups[..first]) {
            if gap(group) < least {
                least = group.squared_distance(point, least);
            }
        }
        least
    }

    /// The winding number: 1 inside a closed mesh and 0 outside. Across a hole it passes smoothly from one to the other.
    pub fn winding_number(&self, point: Point) -> f64 {
        let (away, diagonal) = (minus(self.centre, point), minus(self.envelope.upper(), self.envelope.lower()));
        if 4.0 * dot(away, away) > FAR * FAR * dot(diagonal, diagonal) {
            return dot(away, self.normal) / (4.0 * std::f64::consts::PI * length(away).powi(3));
        }
        let own: f64 = self.triangles.iter().map(|&triangle| solid_angle(triangle, point)).sum();
        own / (4.0 * std::f64::consts::PI) + self.groups.iter().map(|group| group.winding_number(point)).sum::<f64>()
    }
}
