//! A body's surface as a cloud of points, for its clearance from other surfaces, and the volume that the body displaces.
//!
//! The buoyancy of a small body in water is thousands of times the flow's force, so the error of a sum over the grid's faces
//! would hide that force. A body that touches nothing takes its buoyancy from Archimedes' principle instead.

use crate::geometry::bodies::Bodies;
use crate::geometry::shapes::lattice::STEEPEST;
use crate::geometry::shapes::shape::Shape;
use crate::grid::{Point, indices};
use crate::vector::{Bounds, length, minus, plus, unit};

/// The most sample points along each axis, indexed by the number of axes along which the body varies.
const MOST_POINTS: [f64; 4] = [1.0, 256.0, 256.0, 32.0];
const POINTS_ALONG_STRAIGHT: f64 = 8.0;
/// The subdivisions of a cell's edge for integrating the volume, indexed by the number of axes along which the body varies.
const PARTS_PER_CELL: [f64; 4] = [1.0, 128.0, 128.0, 4.0];

pub struct Hull {
    body: usize,
    /// Points on the surface at rest. No place on the surface is much further than `spacing` from one of them.
    points: Vec<Point>,
    spacing: f64,
    is_straight: [bool; 3],
    /// The displaced volume, which is negative for a tank, and its centroid at rest. It is computed only under gravity.
    displaced: Option<(f64, Point)>,
}

/// The force of the hydrostatic pressure, and where it acts.
pub struct Buoyancy {
    pub force: Point,
    pub centre: Point,
}

fn on_surface(shape: &Shape, point: Point, nudge: f64) -> Option<Point> {
    let rise = |a: usize| shape.distance(plus(point, nudge, unit(a))) - shape.distance(plus(point, -nudge, unit(a)));
    let slope = [0, 1, 2].map(rise);
    (length(slope) > nudge).then(|| plus(point, -shape.distance(point) / length(slope), slope))
}

/// The volume and the first moment of the part of a cube where `distance` is negative. The cube extends along `axes`.
fn moments(distance: &impl Fn(Point) -> f64, middle: Point, side: f64, axes: &[usize], finest: f64) -> (f64, Point) {
    let (own, count) = (distance(middle), axes.len());
    if side <= finest || own.abs() > STEEPEST * side * (count as f64).sqrt() / 2.0 + finest {
        let measure = side.powi(count as i32) * (0.5 - own / (2.0 * side.min(finest))).clamp(0.0, 1.0);
        return (measure, middle.map(|along| along * measure));
    }
    let child = |corner: usize| {
        let towards = |bit: usize| side * ((corner >> bit & 1) as f64 - 0.5) / 2.0;
        axes.iter().enumerate().fold(middle, |point, (bit, &a)| plus(point, towards(bit), unit(a)))
    };
    let parts = (0..1 << count).map(|corner| moments(distance, child(corner), side / 2.0, axes, finest));
    parts.fold((0.0, [0.0; 3]), |sum, part| (sum.0 + part.0, plus(sum.1, 1.0, part.1)))
}

impl Hull {
    pub fn new(bodies: &Bodies, body: usize, has_gravity: bool) -> Self {
        let (domain, shape) = (&bodies.domain, &bodies.shapes[body]);
        let is_straight = [0, 1, 2].map(|a| shape.edges[a] == 0.0);
        let (axes, cell): (Vec<usize>, f64) = ((0..3).filter(|&a| !is_straight[a]).collect(), shape.cell());
        let given = bodies.paths[body].as_ref().map(|path| path.bounds.map(|arm| plus(path.pivot, 1.0, arm)));
        let region: Bounds = [(0, -1.0), (1, 1.0)].map(|(end, outward)| {
            let (own, side) = (given.unwrap_or(shape.bounds)[end], [domain.origin, domain.far_corner()][end]);
            std::array::from_fn(|a| match (a < domain.dim, is_straight[a]) {
                (false, _) => 0.0,
                (true, true) => side[a],
                _ if given.is_some() => own[a] + outward * cell,
                _ => {
                    own[a].clamp(domain.origin[a] - domain.size()[a], domain.far_corner()[a] + domain.size()[a])
                        + outward * cell
                }
            })
        });
        let sides = minus(region[1], region[0]);
        let counts = [0, 1, 2].map(|a| {
            let most = if is_straight[a] { POINTS_ALONG_STRAIGHT } else { MOST_POINTS[axes.len()] };
            (sides[a] / cell).ceil().clamp(1.0, most)
        });
        let spacing = axes.iter().map(|&a| sides[a] / counts[a]).fold(0.0, f64::max);
        let nodes = indices(counts.map(|count| count as usize))
            .map(|node| std::array::from_fn(|a| region[0][a] + (node[a] as f64 + 0.5) * sides[a] / counts[a]));
        let near = nodes.filter(|&node| shape.distance(node).abs() < 0.6 * spacing);
        let points: Vec<Point> = near.filter_map(|node| on_surface(shape, node, 0.01 * cell)).collect();
        let meets_itself = axes.iter().any(|&a| domain.periodic[a] && sides[a] > domain.size()[a] + cell);
        let mut hull = Self { body, points, spacing, is_straight, displaced: None };
        let may_be_free = given.is_some() || hull.is_free(bodies);
        if has_gravity && may_be_free && !meets_itself && !hull.points.is_empty() {
            let middle = plus(region[0], 0.5, sides);
            let sign =
                shape.distance(std::array::from_fn(|a| if is_straight[a] { middle[a] } else { region[0][a] })).signum();
            let (section, moment) = shape.exact_section().map(|section| (section, [0.0; 3])).unwrap_or_else(|| {
                let distance = |arm: Point| sign * shape.distance(plus(middle, 1.0, arm));
                let side = axes.iter().map(|&a| sides[a]).fold(0.0, f64::max);
                moments(&distance, [0.0; 3], side, &axes, cell / PARTS_PER_CELL[axes.len()])
            });
            let span: f64 = (0..domain.dim).filter(|&a| is_straight[a]).map(|a| sides[a]).product();
            hull.displaced = (section > 0.0).then(|| (sign * section * span, plus(middle, section.recip(), moment)));
        }
        hull
    }

    /// Maps a point from the body's rest position to its current one, except along the axes that the body is extruded along.
    fn placed(&self, bodies: &Bodies, point: Point) -> Point {
        let moved = bodies.placed(self.body, point);
        std::array::from_fn(|a| if self.is_straight[a] { point[a] } else { moved[a] })
    }

    /// The least distance to a side or to another body: negative where they overlap, and capped at a few cells.
    pub fn clearance(&self, bodies: &Bodies) -> f64 {
        let (domain, far) = (&bodies.domain, bodies.domain.far_corner());
        let of_point = |&point: &Point| {
            let (mut point, mut to_sides) = (self.placed(bodies, point), f64::INFINITY);
            for a in (0..3).filter(|&a| !self.is_straight[a]) {
                match domain.periodic[a] {
                    true => point[a] = domain.origin[a] + (point[a] - domain.origin[a]).rem_euclid(domain.size()[a]),
                    false => to_sides = to_sides.min(point[a] - domain.origin[a]).min(far[a] - point[a]),
                }
            }
            if to_sides < 0.0 { to_sides } else { to_sides.min(bodies.nearest_of(point, |body| body != self.body).0) }
        };
        self.points.iter().map(of_point).fold(f64::INFINITY, f64::min)
    }

    fn is_free(&self, bodies: &Bodies) -> bool {
        let keeps = |a: usize| bodies.pose(self.body).is_none_or(|pose| pose.axes[a][a] > 1.0 - 1e-9);
        (0..3).all(|a| !self.is_straight[a] || keeps(a))
            && self.clearance(bodies) > 0.6 * self.spacing.min(4.0 * bodies.cell)
    }

    /// The buoyancy `-g V` of a body that touches nothing. It is zero along an axis that the body is extruded along.
    pub fn buoyancy(&self, bodies: &Bodies, gravity: Point) -> Option<Buoyancy> {
        let (volume, centre) = self.displaced?;
        // A fixed body keeps its whole buoyancy even while a moving body covers part of it.
        (bodies.pose(self.body).is_none() || self.is_free(bodies)).then(|| Buoyancy {
            force: std::array::from_fn(|a| if self.is_straight[a] { 0.0 } else { 0.0 - volume * gravity[a] }),
            centre: self.placed(bodies, centre),
        })
    }
}
