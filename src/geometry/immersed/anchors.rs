//! The side of a thin part that a cell belongs to. A cell has one pressure, so it takes the side of its anchor, a point of its fluid.

use super::halo_block::HaloBlock;
use crate::geometry::bodies::Bodies;
use crate::grid::Location::Centre;
use crate::grid::{Point, shifted};
use crate::vector::length;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

type Cell = [isize; 3];

/// In cells: an anchor lies at least this far from any surface.
pub const MARGIN: f64 = 1e-4;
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
