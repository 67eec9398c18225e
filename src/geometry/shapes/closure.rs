//! Closes a mesh's part where its free edges lie on or beyond the sides of the box.

use super::topology::Rim;
use super::tree::{Tree, centroid};
use crate::camera::passage;
use crate::case::sides::SideKind;
use crate::case::spec::Spec;
use crate::geometry::formats::Triangle;
use crate::grid::{Point, indices};
use crate::vector::{Bounds, minus};
use std::collections::BTreeMap;

/// In cells: a free edge that is this near a side lies on it.
const SLACK: f64 = 0.25;
/// A region that has this fraction of a side has all of it.
const WHOLE_SIDE: f64 = 0.95;

type Loop = Vec<[Point; 2]>;

/// The triangles that span a loop from its middle.
pub fn fan(edges: &[[Point; 2]]) -> impl Iterator<Item = Triangle> {
    let apex = centroid(edges.as_flattened());
    edges.iter().map(move |&[from, to]| [to, from, apex])
}

/// The sides of a box, facing outwards.
pub fn brick(bounds: Bounds) -> impl Iterator<Item = Triangle> {
    (0..6).flat_map(move |side| {
        let corner = |(u, v)| std::array::from_fn(|a| bounds[[side % 2, u, v][(a + 3 - side / 2) % 3]][a]);
        let [a, b, c, d] = [(0, 0), (1, 0), (1, 1), (0, 1)].map(corner);
        if side % 2 == 1 { [[a, b, c], [a, c, d]] } else { [[a, c, b], [a, d, c]] }
    })
}

/// Moves a loop, and adds the band of triangles that it sweeps.
fn sweep(edges: &mut Loop, triangles: &mut Vec<Triangle>, moved: impl Fn(Point) -> Point) {
    for edge in edges {
        let ([from, to], [next_from, next_to]) = (*edge, edge.map(&moved));
        triangles.extend([[to, from, next_from], [to, next_from, next_to]]);
        *edge = [next_from, next_to];
    }
}

/// The box as a mesh meets it. In 2D it is a thin slab round the section's plane.
pub struct Room<'a> {
    spec: &'a Spec,
    /// Just inside the sides.
    inner: Bounds,
    /// So far beyond them that no stencil feels a surface there.
    outer: Bounds,
    /// A body that moves may take a rim away from its side, so that rim gets a flat cap, and no wall hides a triangle.
    moves: bool,
}

impl<'a> Room<'a> {
    pub fn new(spec: &'a Spec, slab: [f64; 2], moves: bool) -> Self {
        let domain = spec.domain();
        let corner = |end: usize, inset: &dyn Fn(usize) -> f64| {
            std::array::from_fn(|a| {
                let side = if a < domain.dim { [domain.origin, domain.far_corner()][end][a] } else { slab[end] };
                side + [1.0, -1.0][end] * inset(2 * a + end)
            })
        };
        let slack = |side: usize| if side < 2 * domain.dim { SLACK * domain.width_beside(side) } else { 0.0 };
        let margin = |_| -2.0 * super::lattice::REACH_IN_CELLS * domain.max_spacing();
        Self {
            spec,
            moves,
            inner: [0, 1].map(|end| corner(end, &slack)),
            outer: [0, 1].map(|end| corner(end, &margin)),
        }
    }

    fn is_beyond(&self, side: usize, point: Point) -> bool {
        let (along, limit) = (point[side / 2], self.inner[side % 2][side / 2]);
        if side.is_multiple_of(2) { along <= limit } else { along >= limit }
    }

    /// Whether a triangle lies on or behind a wall.
    pub fn hides(&self, triangle: &Triangle) -> bool {
        let mut walls = self.spec.sides().filter(|(_, side)| matches!(side.kind, SideKind::Wall | SideKind::Slip));
        !self.moves && walls.any(|(side, _)| triangle.iter().all(|&corner| self.is_beyond(side, corner)))
    }

    /// Closes a rim outside the box, unless it passes through the box or winds round it too often. Returns whether the rim
    /// lay beyond a single side, so that the closed part is no larger than it was.
    pub fn close(&self, rim: &Rim, triangles: &mut Vec<Triangle>) -> Option<bool> {
        let mut edges: Loop = rim.iter().map(|edge| edge.ends).collect();
        let misses = |bounds: Bounds| {
            edges.iter().all(|&[from, to]| passage(from, minus(to, from), bounds).is_none_or(|[enter, _]| enter > 1.0))
        };
        let beyond = (0..6).find(|&side| edges.as_flattened().iter().all(|&end| self.is_beyond(side, end)));
        if self.moves {
            return beyond.map(|_| triangles.extend(fan(&edges))).map(|()| true);
        }
        // The loop is drawn off towards one side, so it must miss the box's shadow on the opposite one.
        let side = beyond.or_else(|| {
            (0..6).find(|side| {
                let mut shadow = self.inner;
                shadow[1 - side % 2][side / 2] = [f64::INFINITY, f64::NEG_INFINITY][side % 2];
                misses(shadow)
            })
        })?;
        let push = |mut point: Point, side: usize| {
            let (along, limit) = (point[side / 2], self.outer[side % 2][side / 2]);
            point[side / 2] = if side.is_multiple_of(2) { along.min(limit) } else { along.max(limit) };
            point
        };
        if beyond.is_none() {
            sweep(&mut edges, triangles, |point| (0..6).filter(|&side| self.is_beyond(side, point)).fold(point, push));
        }
        sweep(&mut edges, triangles, |point| push(point, side));
        triangles.extend(fan(&edges));
        Some(beyond.is_some())
    }

    /// The fraction of some sample points at which a closed surface has each winding number.
    fn shares(&self, tree: &Tree<3>, side: Option<usize>) -> BTreeMap<i32, f64> {
        let dim = self.spec.dim();
        let is_spread = |a: usize| a < dim && side.is_none_or(|side| side / 2 != a);
        let counts = std::array::from_fn(|a| if is_spread(a) { [0, 0, 64, 16][dim] } else { 1 });
        let mut shares = BTreeMap::new();
        for node in indices(counts) {
            let point = std::array::from_fn(|a| match side {
                Some(side) if side / 2 == a => self.inner[side % 2][a],
                _ => {
                    self.inner[0][a] + (node[a] as f64 + 0.5) / counts[a] as f64 * (self.inner[1][a] - self.inner[0][a])
                }
            });
            *shares.entry(tree.winding_number(point).round() as i32).or_default() +=
                (counts.iter().product::<usize>() as f64).recip();
        }
        shares
    }

    /// The winding number of the fluid beside a surface that the sides have closed: that of the region with most of the
    /// inflows and open sides or, in a box without those, the outside or the larger region. `None` if two regions each have
    /// a whole side of their own.
    pub fn fluid_winding(&self, tree: &Tree<3>, has_outside: bool) -> Option<i32> {
        if self.moves {
            return Some(0);
        }
        let ports = self.spec.sides().filter(|(_, side)| side.kind.is_open() || side.kind == SideKind::Inflow);
        let mut shares: Vec<_> = ports.map(|(side, _)| self.shares(tree, Some(side))).collect();
        let mut owners = shares.iter().flatten().filter(|share| *share.1 > WHOLE_SIDE).map(|share| *share.0);
        if owners.next().is_some_and(|first| owners.any(|other| other != first)) {
            return None;
        }
        if shares.is_empty() && has_outside {
            return Some(0);
        } else if shares.is_empty() {
            shares.push(self.shares(tree, None));
        }
        // Of two equal regions, the upper is the fluid.
        let mut totals = BTreeMap::from([(tree.winding_number(self.inner[1]).round() as i32, 1e-6)]);
        shares.into_iter().flatten().for_each(|(winding, share)| *totals.entry(winding).or_default() += share);
        totals.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map(|largest| largest.0)
    }

    /// A surface round the box that adds `winding` to the winding number everywhere in it.
    pub fn envelope(&self, winding: i32) -> impl Iterator<Item = Triangle> {
        let turned = move |[a, b, c]: Triangle| if winding < 0 { [a, c, b] } else { [a, b, c] };
        (0..winding.abs()).flat_map(move |_| brick(self.outer).map(turned))
    }
}
