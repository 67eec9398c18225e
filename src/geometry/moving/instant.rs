//! The geometry at one time, as the host sees it.

use super::hull::Buoyancy;
use crate::case::sides::SideKind;
use crate::case::spec::Spec;
use crate::error::Result;
use crate::geometry::immersed::faces::ImmersedBoundary;
use crate::geometry::immersed::labels::Labels;
use crate::grid::Location::{Centre, Face};
use crate::grid::{Point, par_indices, shifted};
use crate::ranks::Ranks;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// A pocket's volume change is ignored below this many times its largest face flux: diffuse walls let a crevice drain.
const LEAST_SQUEEZE: f64 = 2.5;

#[derive(serde::Serialize, serde::Deserialize)]
struct Pocket {
    seed: [isize; 3],
    /// The rate at which each body enlarges the pocket's volume. `largest` is the greatest flux through one face.
    gains: Vec<f64>,
    largest: f64,
    has_way_out: bool,
}

impl Pocket {
    /// Merges the part of the same pocket that lies in another block.
    fn absorb(&mut self, part: &Self) {
        self.gains.iter_mut().zip(&part.gains).for_each(|(gain, theirs)| *gain += theirs);
        (self.largest, self.has_way_out) = (self.largest.max(part.largest), self.has_way_out || part.has_way_out);
    }
}

impl ImmersedBoundary {
    /// A copy in which the faces that the moving bodies cover at this time are closed.
    pub fn at(&self, time: f64) -> Self {
        let (mut now, domain) = (Self { bodies: self.bodies.at(time), ..self.clone() }, &self.bodies.domain);
        for (mover, axis) in self.movers.iter().flat_map(|mover| (0..domain.dim).map(move |axis| (mover, axis))) {
            let faces: Vec<[isize; 3]> = mover
                .window(domain, &mover.path.pose(domain, time))
                .entries(domain, Face(axis))
                .filter(|&face| self.halo_block.place(axis, face).is_some())
                .collect();
            let is_covered = |face: &[isize; 3]| {
                let (distance, body) = now.bodies.nearest(domain.position(Face(axis), *face));
                body == mover.number && distance < 0.0
            };
            faces
                .into_par_iter()
                .filter(is_covered)
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|face| now.set_open(axis, face, false));
        }
        now
    }

    /// A body's exact buoyancy, if the body touches nothing at this time.
    pub fn buoyancy(&self, body: usize, time: f64, gravity: Point) -> Option<Buoyancy> {
        let hull = self.hulls[body].as_ref().filter(|_| gravity != [0.0; 3])?;
        match self.bodies.paths[body] {
            Some(_) => hull.buoyancy(&self.bodies.at(time), gravity),
            None => hull.buoyancy(&self.bodies, gravity),
        }
    }

    /// The least distance from any moving body to a side or to another body, in units of the cells round the moving body.
    pub fn least_clearance(&self, time: f64) -> f64 {
        if self.movers.is_empty() {
            return f64::INFINITY;
        }
        let now = self.bodies.at(time);
        let of_mover =
            |body: usize| Some(self.hulls[body].as_ref()?.clearance(&now) / self.bodies.shapes[body].cell_across);
        self.movers.iter().filter_map(|mover| of_mover(mover.number)).fold(f64::INFINITY, f64::min)
    }

    /// Finds a body that changes the volume of a sealed pocket of fluid. Returns the body and a point in the pocket.
    pub fn squeezed_pocket(&self, spec: &Spec, time: f64, ranks: &Ranks) -> Result<Option<(usize, Point)>> {
        let (now, domain) = (self.at(time), spec.domain());
        let (labels, mut pockets) = (Labels::of(&now, ranks)?, BTreeMap::new());
        let block = self.halo_block.block;
        let is_bounded = |&cell: &[isize; 3]| {
            (0..domain.dim).any(|axis| {
                let is_at_end = cell[axis] == 0 || cell[axis] + 1 == domain.cells[axis] as isize;
                is_at_end || !now.is_open(axis, cell) || !now.is_open(axis, shifted(cell, axis, 1))
            })
        };
        let bounded: Vec<_> = par_indices(block.cells).map(|cell| block.in_whole(cell)).filter(is_bounded).collect();
        for (cell, label) in bounded.into_iter().filter_map(|cell| Some((cell, labels.region(cell)?))) {
            let new =
                || Pocket { seed: cell, gains: vec![0.0; spec.obstacles.len()], largest: 0.0, has_way_out: false };
            let pocket = pockets.entry(label).or_insert_with(new);
            for (side, given) in spec.sides() {
                let (axis, face) = (side / 2, shifted(cell, side / 2, side as isize % 2));
                if domain.neighbour(cell, axis, 2 * (side as isize % 2) - 1).is_none() {
                    pocket.has_way_out |=
                        now.is_open(axis, face) && (given.kind.is_open() || given.kind == SideKind::Inflow);
                } else if !now.is_open(axis, face) {
                    let point = domain.position(Face(axis), face);
                    let body = now.bodies.nearest(point).1;
                    let flux = now.bodies.velocity(body, point)[axis] * domain.area(axis, cell);
                    pocket.gains[body] += flux * (2.0 * (side % 2) as f64 - 1.0);
                    pocket.largest = pocket.largest.max(flux.abs());
                }
            }
        }
        for (region, part) in ranks.join(std::mem::take(&mut pockets).into_iter().collect())? {
            pockets.entry(region).and_modify(|pocket: &mut Pocket| pocket.absorb(&part)).or_insert(part);
        }
        let is_squeezed = |pocket: &Pocket| {
            !pocket.has_way_out && pocket.gains.iter().sum::<f64>().abs() > LEAST_SQUEEZE * pocket.largest
        };
        Ok(pockets.into_values().find(is_squeezed).and_then(|Pocket { seed, gains, .. }| {
            let body = (0..gains.len()).max_by(|&a, &b| gains[a].abs().total_cmp(&gains[b].abs()))?;
            Some((body, domain.position(Centre, seed)))
        }))
    }
}
