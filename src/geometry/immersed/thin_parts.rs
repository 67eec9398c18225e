//! Fixed parts that are thinner than a cell, such as sheets and trailing edges.
//!
//! A face is separated, and closed, if the anchors of its two cells lie on opposite sides. Between separated faces the viscous
//! links are severed, and an entry beside them sees the part as a half space.

use super::anchors::MARGIN;
use super::faces::ImmersedBoundary;
use super::friction::spacing;
use crate::geometry::bodies::Bodies;
use crate::geometry::cut::Cut;
use crate::grid::Location::{self, Centre, Face};
use crate::grid::{Point, other_axes, shifted};
use crate::vector::{dot, length, minus, plus, unit};

type Cell = [isize; 3];

/// In cells: a part is thin up to this thickness, and a face is beside it up to this distance.
const THIN: f64 = 2.0;
const NEAR: f64 = 1.5;
/// Beside a thin part a face's profile is at most this many times its link's clearance.
const STEEPEST_CLOSING: f64 = 8.0;
/// In cells: a face is near the edge of a thin part if the part ends within this distance.
const TO_EDGE: f64 = 10.0;

impl Bodies {
    /// The least distance from the bodies along a segment, by golden-section search.
    fn least_clearance_between(&self, [from, to]: [Point; 2]) -> f64 {
        const STEPS: u32 = 12;
        let at = |part: f64| {
            let point = plus(from, part, minus(to, from));
            (part, if self.is_clear(point, 0.0) { self.clearance(point, |_| true) } else { 0.0 })
        };
        let (mut ends, mut inner) = ([at(0.0), at(1.0)], at(0.382));
        for _ in 0..STEPS {
            let other = at(ends[0].0 + ends[1].0 - inner.0);
            let (better, worse) = if other.1 < inner.1 { (other, inner) } else { (inner, other) };
            (ends[usize::from(worse.0 > better.0)], inner) = (worse, better);
        }
        inner.1.min(ends[0].1).min(ends[1].1)
    }

    /// 1 where the nearest part is at most [`THIN`] cells thick, and 0 from a cell more on. Also its normal, and a cell's
    /// length along that.
    fn thinness(&self, point: Point) -> (f64, Point, f64) {
        let (normal, edges) = (self.normal(point), self.domain.edges_at(point));
        let cell = length(std::array::from_fn(|a| normal[a] * edges[a])).max(self.domain.min_spacing());
        let behind = self.distance(plus(point, -self.distance(point) - (THIN + 1.0) * cell, normal));
        ((behind / cell).clamp(0.0, 1.0), normal, cell)
    }

    /// The cut of an entry by the half space behind the surface that is nearest to `point`, which is in the fluid.
    fn half_space(&self, location: Location, cell: Cell, point: Point, counts: &impl Fn(usize) -> bool) -> Cut {
        let distance = self.clearance(point, counts);
        let nudge = (0.5 * distance).max(1e-3 * self.rounding()).min(1e3 * self.rounding());
        let rise = |a: usize| {
            self.clearance(plus(point, nudge, unit(a)), counts) - self.clearance(plus(point, -nudge, unit(a)), counts)
        };
        let slopes = [0, 1, 2].map(|a| if self.is_bounded[a] { rise(a) } else { 0.0 });
        let (normal, edges) = (slopes.map(|slope| slope / length(slopes).max(nudge)), self.extent_of(location, cell));
        let signed = distance + dot(normal, minus(self.domain.position(location, cell), point));
        Cut::of_plane(signed, std::array::from_fn(|a| normal[a] * edges[a]), self.rounding())
    }
}

impl ImmersedBoundary {
    pub fn is_separated(&self, axis: usize, face: Cell) -> bool {
        !self.separated.is_empty() && self.separated.contains(&(axis, self.bodies.domain.through_seams(face)))
    }

    pub fn is_beside_thin_part(&self, cell: Cell) -> bool {
        !self.separated.is_empty()
            && (0..2 * self.bodies.domain.dim)
                .any(|side| self.is_separated(side / 2, shifted(cell, side / 2, side as isize % 2)))
    }

    /// The cut of a cell, or of a face that is not separated, with only the fluid on its own side of a thin part.
    /// `whole` is the cut with all fluid.
    pub fn one_sided(&self, location: Location, cell: Cell, whole: Cut, counts: impl Fn(usize) -> bool) -> Cut {
        let (bodies, below) = (&self.bodies, if let Face(axis) = location { shifted(cell, axis, -1) } else { cell });
        if !self.is_beside_thin_part(cell) && !self.is_beside_thin_part(below) {
            return whole;
        }
        let (anchors, centre) = ([below, cell].map(|cell| bodies.anchor(cell)), bodies.domain.position(location, cell));
        let by_clearance =
            |a: &Point, b: &Point| bodies.clearance(*a, &counts).total_cmp(&bodies.clearance(*b, &counts));
        let Some(anchor) = anchors.into_iter().flatten().max_by(by_clearance) else { return whole };
        let is_in_sight = bodies.is_clear(centre, bodies.rounding()) && bodies.crossing(anchor, centre).is_none();
        let own = bodies.half_space(location, cell, if is_in_sight { centre } else { anchor }, &counts);
        if own.profile < whole.profile { own } else { whole }
    }

    /// A face's cut, from that with all fluid. A cell changes sides as a thin part passes its centre, and a face closes as the part
    /// touches its link. So that nothing jumps then, the profile near such a part's edge falls to zero with the link's clearance.
    pub fn cut_of_face(&self, axis: usize, face: Cell, whole: Cut) -> Cut {
        let (bodies, own) = (&self.bodies, self.one_sided(Face(axis), face, whole, |_| true));
        let is_near = own.fraction > 0.0 && own.signed < NEAR * bodies.cell;
        if !is_near || !bodies.near(face).any(|(body, _)| bodies.shapes[body].may_be_thin) {
            return own;
        }
        let centre = bodies.domain.position(Face(axis), face);
        let (thinness @ 1e-9.., normal, cell) = bodies.thinness(centre) else { return own };
        let foot = plus(centre, -bodies.distance(centre), normal);
        let beyond = |side: usize| {
            let (a, step) = (side / 2, TO_EDGE * bodies.domain.width(side / 2, face[side / 2]));
            bodies.distance(plus(foot, [-step, step][side % 2], plus(unit(a), -normal[a], normal))) * TO_EDGE / step
        };
        let nearness_to_edge = (2.0 * (0..2 * bodies.domain.dim).map(beyond).fold(0.0, f64::max) - 1.0).clamp(0.0, 1.0);
        let thinness @ 1e-9.. = thinness * nearness_to_edge else { return own };
        let kept = |cut: Cut, clearance: f64| {
            cut.profile + thinness * (cut.signed.min(STEEPEST_CLOSING * clearance).max(0.0) - cut.profile)
        };
        let ends = [-1, 0].map(|by| bodies.domain.position(Centre, shifted(face, axis, by)));
        let mut profile = kept(own, if own.signed < cell { bodies.least_clearance_between(ends) } else { cell });
        if profile < MARGIN * cell {
            return Cut { fraction: 0.0, ..own };
        }
        // The flux that the next face towards the part loses in this way passes here.
        let edges = bodies.extent_of(Face(axis), face);
        let across: f64 = other_axes(axis).map(|a| normal[a].powi(2)).iter().sum();
        for along in other_axes(axis).into_iter().filter(|&along| normal[along] != 0.0 && edges[along] > 0.0) {
            let other = shifted(face, along, if normal[along] < 0.0 { 1 } else { -1 });
            let (way, their_edges) =
                (minus(bodies.domain.position(Face(axis), other), centre), bodies.extent_of(Face(axis), other));
            let theirs = Cut::of_plane(
                own.signed + dot(normal, way),
                std::array::from_fn(|a| normal[a] * their_edges[a]),
                bodies.rounding(),
            );
            let lost = theirs.profile - kept(theirs, theirs.signed - dot(normal, minus(ends[1], ends[0])).abs() / 2.0);
            profile += normal[along].powi(2) / across * their_edges[along] / edges[along] * lost.min(profile);
        }
        Cut { profile, nearness_to_edge, ..own }
    }

    /// The fraction of the two cells of a face that are separated from their neighbours on this side along `along`.
    fn separated_between(&self, axis: usize, face: Cell, along: usize, side: usize) -> f64 {
        let between = shifted(face, along, side as isize);
        [-1, 0].into_iter().filter(|&by| self.is_separated(along, shifted(between, axis, by))).count() as f64 / 2.0
    }

    /// The fraction of the viscous link from an open face to its open neighbour, on this side along `along`, that a thin part severs.
    pub fn severed(&self, axis: usize, face: Cell, along: usize, side: usize) -> f64 {
        if self.separated.is_empty() || along == axis {
            return 0.0;
        }
        let fraction = self.separated_between(axis, face, along, side);
        let is_open = || self.is_open_anywhere(axis, shifted(face, along, 2 * side as isize - 1));
        if fraction > 0.0 && is_open() { fraction } else { 0.0 }
    }

    /// For each of the block's faces normal to `axis` that has a severed link: its index, and the terms that take those links out
    /// of its Laplacian.
    pub fn severed_links(&self, axis: usize) -> Vec<(u32, Vec<(usize, f64)>)> {
        let (domain, block) = (&self.bodies.domain, &self.halo_block.block);
        let of_face = |face: Cell| {
            let links = other_axes(axis)
                .into_iter()
                .filter(|&along| along < domain.dim)
                .flat_map(|along| [(along, 0), (along, 1)]);
            let terms = links.flat_map(|(along, side)| {
                let length = spacing(domain, Face(axis), face, along, side) * domain.width(along, face[along]);
                let (weight, other) =
                    (self.severed(axis, face, along, side) / length, shifted(face, along, 2 * side as isize - 1));
                [(block.index_from_whole(face), weight), (block.index_from_whole(other), -weight)]
            });
            let terms: Vec<_> = terms.filter(|term| term.1 != 0.0).collect();
            (!terms.is_empty()).then(|| (block.index_from_whole(face) as u32, terms))
        };
        let faces = self.own_cut().filter(|face| face.axis == axis && face.is_open && !self.separated.is_empty());
        faces.filter_map(|face| of_face(face.cell)).collect()
    }
}
