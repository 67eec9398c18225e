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

    /// By golden-section search.
    fn least_clearance_between(&self, [from, to]: [Point; 2]) -> f64 {
        let at = |part: f64| {
            Some(plus(from, part, minus(to, from)))
                .filter(|&point| self.is_clear(point, 0.0))
                .map_or(0.0, |point| self.clearance(point, |_| true))
        };
        let (mut low, mut high, mut least) = (0.0, 1.0, at(0.0).min(at(1.0)));
        for _ in 0..12 {
            let (a, b) = (low + 0.382 * (high - low), low + 0.618 * (high - low));
            let (x, y) = (at(a), at(b));
            least = least.min(x).min(y);
            if x < y { high = b } else { low = a }
        }
        least
    }

    /// 1 where the nearest part is at most a cell thick, and 0 from two cells on.
    fn thinness(&self, point: Point) -> f64 {
        let (normal, edges) = (self.normal(point), self.domain.edges_at(point));
        let cell = length(std::array::from_fn(|a| normal[a] * edges[a])).max(self.rounding());
        let behind = self.distance(plus(point, -self.distance(point) - P[3] * cell, normal));
        (behind / cell / (P[3] - P[2])).clamp(0.0, 1.0)
    }

    /// The normal of the surface that is nearest to `point`, which is in the fluid, and how the half space behind it cuts any entry.
    fn half_space(
        &self,
        location: Location,
        point: Point,
        counts: &impl Fn(usize) -> bool,
    ) -> (Point, impl Fn(Cell) -> Cut) {
        let distance = self.clearance(point, counts);
        let nudge = (0.5 * distance).max(1e-3 * self.rounding()).min(1e3 * self.rounding());
        let rise = |a: usize| {
            self.clearance(plus(point, nudge, unit(a)), counts) - self.clearance(plus(point, -nudge, unit(a)), counts)
        };
        let slopes = [0, 1, 2].map(|a| if self.is_bounded[a] { rise(a) } else { 0.0 });
        let normal = slopes.map(|slope| slope / length(slopes).max(nudge));
        (normal, move |cell: Cell| {
            let (centre, edges) = (self.domain.position(location, cell), self.extent_of(location, cell));
            let rises = std::array::from_fn(|a| normal[a] * edges[a]);
            Cut::of_plane(distance + dot(normal, minus(centre, point)), rises, self.rounding())
        })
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
        let is_parted = self.is_beside_thin_part(cell) || self.is_beside_thin_part(below);
        let is_near = location != Centre && whole.fraction > 0.0 && whole.signed < 1.5 * bodies.cell;
        let thinness = if is_near { P[1] * bodies.thinness(bodies.domain.position(location, cell)) } else { 0.0 };
        if !is_parted && thinness == 0.0 {
            return whole;
        }
        let (anchors, centre) = ([below, cell].map(|cell| bodies.anchor(cell)), bodies.domain.position(location, cell));
        let clearest = anchors
            .into_iter()
            .flatten()
            .max_by(|&a, &b| bodies.clearance(a, &counts).total_cmp(&bodies.clearance(b, &counts)));
        let Some(anchor) = clearest else { return whole };
        let is_in_sight = bodies.is_clear(centre, bodies.rounding()) && bodies.crossing(anchor, centre).is_none();
        let (normal, cut) = bodies.half_space(location, if is_in_sight { centre } else { anchor }, &counts);
        let mut own = Some(cut(cell)).filter(|own| is_parted && own.profile < whole.profile).unwrap_or(whole);
        let kept = |cut: Cut| cut.profile + thinness * (cut.signed.max(0.0) - cut.profile);
        own.profile = kept(own);
        let mut reach = 0.0;
        if let (Face(axis), true) = (location, thinness > 0.0 && P[4] > 0.0) {
            let ends = [below, cell].map(|cell| bodies.domain.position(Centre, cell));
            let least = P[4] * bodies.least_clearance_between(ends);
            own.profile += thinness * (least - own.profile).min(0.0);
            reach = (normal[axis] * (ends[1][axis] - ends[0][axis])).abs() / 2.0;
        }
        let kept = |cut: Cut| {
            if P[4] > 0.0 {
                kept(cut) + thinness * (P[4] * (cut.signed - reach).max(0.0) - kept(cut)).min(0.0)
            } else {
                kept(cut)
            }
        };
        own.fraction = if own.profile > 1e-4 * bodies.domain.min_spacing() { own.fraction } else { 0.0 };
        // The neighbour towards the part may have a sliver of this side's fluid, and belong to the other side. Its flux goes here.
        let Face(axis) = location else { return own };
        for along in other_axes(axis).into_iter().filter(|&along| normal[along] != 0.0) {
            let side = usize::from(normal[along] < 0.0);
            let other = shifted(cell, along, 2 * side as isize - 1);
            let lost =
                if self.is_separated(axis, other) { 1.0 } else { self.separated_between(axis, cell, along, side) };
            let widths = bodies.domain.width(along, other[along]) / bodies.domain.width(along, cell[along]);
            let share = normal[along].powi(2) / other_axes(axis).map(|a| normal[a].powi(2)).iter().sum::<f64>();
            own.profile +=
                P[0] * widths * share * (cut(other).profile - (1.0 - lost) * kept(cut(other))).min(own.profile);
        }
        own
    }

    /// The fraction of the two cells of a face that are separated from their neighbours on this side along `along`.
    fn separated_between(&self, axis: usize, face: Cell, along: usize, side: usize) -> f64 {
        let between = shifted(face, along, side as isize);
        [-1, 0].into_iter().filter(|&by| self.is_separated(along, shifted(between, axis, by))).count() as f64 / 2.0
    }

    /// The fraction of the viscous link from an open face to its open neighbour, on this side along `along`, that a thin part severs.
    pub fn severed(&self, axis: usize, face: Cell, along: usize, side: usize) -> f64 {
        let fraction = self.separated_between(axis, face, along, side);
        let is_open = || self.is_open_anywhere(axis, shifted(face, along, 2 * side as isize - 1));
        if along != axis && fraction > 0.0 && is_open() { fraction } else { 0.0 }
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
static P: std::sync::LazyLock<Vec<f64>> = std::sync::LazyLock::new(|| {
    std::env::var("P").unwrap_or("1,1,1,2,0".into()).split(',').map(|v| v.parse().unwrap()).collect()
});
