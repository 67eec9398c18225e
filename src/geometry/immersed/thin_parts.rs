//! Fixed parts that are thinner than a cell, such as sheets and trailing edges.
//!
//! A cell has one pressure, so it belongs to one side of a thin part: that of its anchor, a point of its fluid. A face is
//! separated, and closed, if the anchors of its two cells lie on opposite sides. Between separated faces the viscous links are
//! severed, and an entry beside them sees the part as a half space.

use super::faces::ImmersedBoundary;
use super::friction::spacing;
use super::halo_block::HaloBlock;
use crate::geometry::bodies::Bodies;
use crate::geometry::cut::Cut;
use crate::grid::Location::{self, Centre, Face};
use crate::grid::{Point, other_axes, shifted};
use crate::vector::{dot, length, minus, plus, unit};
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

type Cell = [isize; 3];

/// In cells: an anchor lies at least this far from any surface.
const MARGIN: f64 = 1e-4;
/// An anchor is one of 27 points, numbered with x fastest: the centre, and those that lie this many edges from it.
const OFFSET: f64 = 0.495;
/// In cells: a part is thin up to this thickness, and a face is beside it up to this distance.
const THIN: f64 = 2.0;
const NEAR: f64 = 1.5;
/// Beside a thin part a face's profile is at most this many times its link's clearance.
const STEEPEST_CLOSING: f64 = 8.0;
/// In cells: a face is near the edge of a thin part if the part ends within this distance along the face's axis.
const TO_EDGE: f64 = 5.0;
const CENTRE: u8 = 13;
const NO_FLUID: u8 = 27;

impl Bodies {
    fn in_cell(&self, cell: Cell, point: u8) -> Point {
        let (centre, edges) = (self.domain.position(Centre, cell), self.extent_of(Centre, cell));
        std::array::from_fn(|a| centre[a] + OFFSET * (f64::from(point / [1, 3, 9][a] % 3) - 1.0) * edges[a])
    }

    /// A cell's centre if that is in the fluid. Otherwise the corner that is furthest out, or such a point of an edge or a face.
    fn choose_anchor(&self, cell: Cell) -> u8 {
        let (edges, centre) = (self.extent_of(Centre, cell), self.domain.position(Centre, cell));
        let is_clear = |point: u8| self.is_clear(self.in_cell(cell, point), MARGIN * self.domain.min_spacing());
        match self.distance(centre) {
            distance if distance < -0.55 * length(edges) => return NO_FLUID,
            _ if is_clear(CENTRE) => return CENTRE,
            _ => {}
        }
        let digits = |point: u8| [point % 3, point / 3 % 3, point / 9].into_iter().zip(edges);
        let best = |are_corners: bool| {
            let points = (0..NO_FLUID).filter(|&point| {
                digits(point).all(|(digit, edge)| digit == 1 || edge > 0.0)
                    && digits(point).all(|(digit, edge)| digit != 1 || edge == 0.0) == are_corners
            });
            // Rounded, so that equal corners are chosen alike in all cells.
            let height = |point: u8| {
                (self.distance(self.in_cell(cell, point)) / (MARGIN * length(edges)) + 0.382).floor() as i64
            };
            let mut points: Vec<_> = points.map(|point| (-height(point), point)).collect();
            points.sort_unstable();
            points.into_iter().map(|(_, point)| point).find(|&point| is_clear(point))
        };
        best(true).or_else(|| best(false)).unwrap_or(NO_FLUID)
    }

    pub fn anchor(&self, cell: Cell) -> Option<Point> {
        Some(self.choose_anchor(self.domain.through_seams(cell)))
            .filter(|&point| point != NO_FLUID)
            .map(|point| self.in_cell(cell, point))
    }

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

/// Finds each cell's anchor once, though all its faces ask for it.
pub struct Anchors<'a> {
    bodies: &'a Bodies,
    halo_block: HaloBlock,
    /// One more than each cell's point, or zero while that is unknown.
    known: Vec<AtomicU8>,
}

impl<'a> Anchors<'a> {
    pub fn new(bodies: &'a Bodies, halo_block: HaloBlock) -> Self {
        Self { bodies, halo_block, known: (0..halo_block.grid.buffer_len()).map(|_| AtomicU8::new(0)).collect() }
    }

    fn of(&self, cell: Cell) -> Option<Point> {
        let own = self.bodies.domain.wrapped(cell)?;
        let Some(known) = self.halo_block.place(0, own).map(|place| &self.known[place]) else {
            return self.bodies.anchor(cell);
        };
        if known.load(Relaxed) == 0 {
            known.store(1 + self.bodies.choose_anchor(own), Relaxed);
        }
        Some(known.load(Relaxed) - 1).filter(|&point| point != NO_FLUID).map(|point| self.bodies.in_cell(cell, point))
    }

    pub fn are_separated(&self, axis: usize, face: Cell) -> bool {
        if self.bodies.near(face).all(|(body, _)| self.bodies.shapes[body].is_stout) {
            return false;
        }
        let Some(below) = self.of(shifted(face, axis, -1)) else { return false };
        self.of(face).is_some_and(|above| self.bodies.separates(below, above))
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
    /// touches its link. So that nothing jumps then, the profile beside such a part falls to zero with the link's clearance.
    pub fn cut_of_face(&self, axis: usize, face: Cell, whole: Cut) -> Cut {
        let (bodies, own) = (&self.bodies, self.one_sided(Face(axis), face, whole, |_| true));
        let is_near = own.fraction > 0.0 && own.signed < NEAR * bodies.cell;
        if !is_near || !bodies.near(face).any(|(body, _)| bodies.shapes[body].may_be_thin) {
            return own;
        }
        let centre = bodies.domain.position(Face(axis), face);
        let (thinness @ 1e-9.., normal, cell) = bodies.thinness(centre) else { return own };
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
        let (foot, step) =
            (plus(centre, -bodies.distance(centre), normal), TO_EDGE * bodies.domain.gap(axis, face[axis]));
        let beyond =
            |by: f64| bodies.distance(plus(foot, by, plus(unit(axis), -normal[axis], normal))) * TO_EDGE / step;
        Cut { profile, nearness_to_edge: (2.0 * beyond(-step).max(beyond(step)) - 1.0).clamp(0.0, 1.0), ..own }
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
