//! Fixed bodies with sharp edges or thin parts, which are thickened and take a diffuse wall.

use super::diffuse_interface::{self, LEAST_DEPTH, Stencil, Wall};
use super::faces::{CutFace, ImmersedBoundary};
use crate::error::Result;
use crate::geometry::bodies::Bodies;
use crate::grid::Location::{Centre, Face};
use crate::grid::Point;
use crate::ranks::Ranks;
use crate::vector::{length, plus};
use rayon::prelude::*;

/// In cells: a body that needs more thickening than this has a sharp edge. A right angle needs 0.3, a knife edge 0.6.
const SHARP: f64 = 0.47;

/// In cells: surfaces that are nearer to each other than this count as touching.
const JOINT: f64 = 0.05;

impl Bodies {
    /// How far the surface nearest to a point is pushed out, and the length of a cell along its normal.
    fn thickening(&self, point: Point) -> (f64, f64) {
        let (normal, edges) = (self.normal(point), self.domain.edges_at(point));
        let cell = length(std::array::from_fn(|a| normal[a] * edges[a]))
            .clamp(self.domain.min_spacing(), self.cell.max(self.domain.min_spacing()));
        (diffuse_interface::thickening(|point| self.distance(point), point, normal, LEAST_DEPTH * cell), cell)
    }

    fn thickened(&self, point: Point) -> f64 {
        let distance = self.distance(point);
        if distance.abs() < 3.0 * self.cell { distance - self.thickening(point).0 } else { distance }
    }

    pub fn diffuse_wall(&self, axis: usize, cell: [isize; 3]) -> Wall {
        let domain = &self.domain;
        let gap = |a: usize, side: isize| {
            if a == axis { domain.width(a, cell[a] + side - 1) } else { domain.gap(a, cell[a] + side) }
        };
        let (centre, edges) = (domain.position(Face(axis), cell), domain.edges(Face(axis), cell));
        match self.distance(centre) / self.cell {
            ..-1.5 => Wall::SOLID,
            ..=0.0 if self.is_behind_joint(centre) && self.face_cut(axis, cell).fraction == 0.0 => Wall::SOLID,
            2.75.. => Wall { fraction: 1.0, ..Wall::default() },
            _ => Stencil {
                dim: domain.dim,
                location: Face(axis),
                centre,
                edges,
                gaps: [0, 1, 2].map(|a| [gap(a, 0), gap(a, 1)]),
            }
            .sealed_wall(|point| self.thickened(point)),
        }
    }

    /// Whether the surface nearest to a point in a body lies against a side or another body. A wall that is spread over a cell
    /// would leave a slit there.
    fn is_behind_joint(&self, point: Point) -> bool {
        let (domain, normal, slack) = (&self.domain, self.normal(point), JOINT * self.cell_at(point));
        let foot = plus(point, -self.distance(point), normal);
        let beyond = plus(foot, slack, normal);
        let is_outside =
            |a: usize| !domain.periodic[a] && !(domain.origin[a]..domain.far_corner()[a]).contains(&beyond[a]);
        self.distance(foot).abs() < slack / 4.0 && ((0..domain.dim).any(is_outside) || self.distance(beyond) < 0.0)
    }
}

impl ImmersedBoundary {
    /// Finds the bodies that have sharp edges, and recomputes their faces with the diffuse wall.
    pub fn diffuse_sharp_bodies(&mut self, ranks: &Ranks) -> Result<()> {
        let bodies = &self.bodies;
        let is_at_edge = |face: &&CutFace| {
            let point = bodies.domain.position(Face(face.axis), face.cell);
            let is_near = bodies.distance(point).abs() < bodies.cell_at(point);
            is_near && matches!(bodies.thickening(point), (push, cell) if push > SHARP * cell)
        };
        let sharp: Vec<usize> = self.cut.par_iter().filter(is_at_edge).map(|face| face.body).collect();
        sharp.into_iter().for_each(|body| self.is_diffuse[body] = true);
        self.is_diffuse = ranks.any(std::mem::take(&mut self.is_diffuse))?;
        let mut cut = std::mem::take(&mut self.cut);
        cut.par_iter_mut().filter(|face| self.is_diffuse[face.body]).for_each(|face| {
            let wall = self.bodies.diffuse_wall(face.axis, face.cell);
            (face.mobility, face.is_open) = (wall.mobility(), wall.mobility() > 0.0);
            face.friction = if face.is_open { wall.friction } else { 0.0 };
        });
        for face in &cut {
            self.set_open(face.axis, face.cell, face.is_open);
        }
        self.cut = cut;
        Ok(())
    }

    /// The fluid fraction of a cell as the solver sees it, which for a diffuse wall includes the thickening.
    pub fn volume_of_fluid(&self, cell: [isize; 3]) -> f64 {
        let (bodies, centre) = (&self.bodies, self.bodies.domain.position(Centre, cell));
        if !self.is_diffuse[bodies.nearest(centre).1] {
            return 1.0 - bodies.solid_fraction(cell);
        }
        diffuse_interface::volume_of_fluid(bodies.thickened(centre) / bodies.thickening(centre).1)
    }
}
