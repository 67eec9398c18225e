//! Finds the connected regions of fluid, and deals with those that are fed but cannot drain.
//!
//! A sealed pocket is fine: it is a closed box of its own, with a pressure level of its own.

use super::faces::ImmersedBoundary;
use super::vector::plus;
use crate::case::sample_times;
use crate::case::sides::SideKind;
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::error::{Result, refuse};
use crate::face_mean::face_mean;
use crate::grid::Location::Face;
use crate::grid::{Point, SIDE_NAMES, indices, shifted};
use std::collections::BTreeMap;

/// The net inflow over the gross flow that a body's edge on a side may explain.
const IMBALANCE_TOLERANCE: f64 = 0.01;
/// Dead ends that take less than this share of the inflow are slivers, and not worth a warning.
const NEGLIGIBLE: f64 = 1e-3;

type Cell = [isize; 3];

#[derive(Default)]
struct Region {
    drains: bool,
    /// Its faces on inflow sides, with their sides.
    inlets: Vec<(usize, Cell)>,
}

impl Region {
    /// The net and the gross flow through its inlets.
    fn flow(&self, spec: &Spec, immersed: &ImmersedBoundary, time: f64) -> (f64, f64) {
        let domain = spec.domain();
        let fluxes = self.inlets.iter().filter_map(|&(side, face)| {
            let (axis, normal) = (side / 2, &spec.side_value(side / 2, side)?.tree);
            let (centre, speed) = (domain.position(Face(axis), face), |point| normal.evaluate(point, time));
            let area = immersed.aperture(axis, face) * domain.area(axis, face);
            Some(
                (1.0 - 2.0 * (side % 2) as f64)
                    * area
                    * face_mean(
                        domain,
                        axis,
                        centre,
                        domain.edges(Face(axis), face),
                        1e-3 * speed(centre).abs(),
                        speed,
                    ),
            )
        });
        fluxes.fold((0.0, 0.0), |(net, gross), flux| (net + flux, gross + flux.abs()))
    }
}

/// The connected regions of fluid.
pub(super) struct Labels {
    /// By a cell's index: 0 if it holds no fluid, and otherwise a label.
    of_cells: Vec<u32>,
    /// For each label, a smaller one of the same region, or itself.
    links: Vec<u32>,
}

impl Labels {
    /// In one pass through memory (Hoshen and Kopelman 1976).
    pub fn of(immersed: &ImmersedBoundary) -> Self {
        let grid = immersed.bodies.domain.grid;
        let (mut labels, strides) = (Self { of_cells: vec![0; grid.buffer_len()], links: vec![0] }, grid.strides());
        let apertures: Vec<&[f32]> = immersed.apertures.chunks(grid.buffer_len()).collect();
        indices(grid.cells).for_each(|cell| {
            let index = grid.index(cell);
            for axis in (0..grid.dim).filter(|&axis| apertures[axis][index] > 0.0) {
                if cell[axis] > 0 {
                    labels.join(index, index - strides[axis]);
                } else if grid.periodic[axis] {
                    labels.join(index, index + (grid.cells[axis] - 1) * strides[axis]);
                }
            }
        });
        labels
    }

    fn root(&self, mut label: u32) -> u32 {
        while self.links[label as usize] != label {
            label = self.links[label as usize];
        }
        label
    }

    fn join(&mut self, first: usize, second: usize) {
        let [one, other] = [self.root(self.of_cells[first]), self.root(self.of_cells[second])];
        let mut root = one.max(other);
        if root == 0 {
            root = self.links.len() as u32;
            self.links.push(root);
        } else if one.min(other) > 0 {
            (self.links[root as usize], root) = (one.min(other), one.min(other));
        }
        (self.of_cells[first], self.of_cells[second]) = (root, root);
    }

    /// The region of the cell with this index, if it holds fluid.
    pub fn region(&self, index: usize) -> Option<u32> {
        Some(self.root(self.of_cells[index])).filter(|&root| root > 0)
    }
}

/// Those that touch a side. Also gives the volume of the cells that hold fluid, in mean cells, and its moment about the origin.
fn regions(spec: &Spec, domain: &Domain, immersed: &ImmersedBoundary) -> (Vec<Region>, f64, Point) {
    let (labels, mut regions) = (Labels::of(immersed), BTreeMap::<u32, Region>::new());
    for (number, side) in spec.sides() {
        for cell in domain.layer(number / 2, domain.beside(number)) {
            let face = shifted(cell, number / 2, number as isize % 2);
            if let Some(label) = labels.region(domain.index(cell)).filter(|_| immersed.is_open(number / 2, face)) {
                let region = regions.entry(label).or_default();
                region.drains |= side.kind.is_open();
                region.inlets.extend((side.kind == SideKind::Inflow).then_some((number, face)));
            }
        }
    }
    let along = |a: usize| {
        (0..domain.cells[a]).map(move |at| (domain.relative_width(a, at as isize), domain.distance(a, at as f64 + 0.5)))
    };
    let ([xs, ys, zs], mut volume, mut moment) = ([0, 1, 2].map(|a| along(a).collect::<Vec<_>>()), 0.0, [0.0; 3]);
    indices(domain.cells).filter(|&cell| labels.of_cells[domain.index(cell)] > 0).for_each(|[i, j, k]| {
        let (x, y, z) = (xs[i as usize], ys[j as usize], zs[k as usize]);
        (volume, moment) = (volume + x.0 * y.0 * z.0, plus(moment, x.0 * y.0 * z.0, [x.1, y.1, z.1]));
    });
    (regions.into_values().collect(), volume, moment)
}

impl ImmersedBoundary {
    /// Measures the fluid, and makes a wall of an inflow where it leads into a dead end, as into a closed pore.
    pub(super) fn survey_regions(&mut self, spec: &Spec) -> Result<()> {
        let domain = spec.domain();
        let (regions, fluid_volume, moment) = regions(spec, domain, self);
        if fluid_volume == 0.0 {
            refuse!("obstacles fill the whole domain; make them smaller, as with scale (in an image, dark is solid)");
        }
        self.fluid_volume = fluid_volume;
        self.centroid = std::array::from_fn(|a| domain.origin[a] + moment[a] / fluid_volume);

        let times = &sample_times(spec)[..if spec.sides_vary_in_time() { 6 } else { 1 }];
        let excess = |region: &Region| {
            let mut flows = times.iter().map(|&time| (time, region.flow(spec, self, time)));
            flows.find(|(_, (net, gross))| net.abs() > IMBALANCE_TOLERANCE * gross).map(|(time, _)| time)
        };
        let dead_ends: Vec<(&Region, f64)> = regions
            .iter()
            .filter(|region| !region.drains)
            .filter_map(|region| Some((region, excess(region)?)))
            .collect();
        let Some(&(first, time)) = dead_ends.first() else { return Ok(()) };
        let gross = |region: &Region| region.flow(spec, self, time).1;
        let share =
            dead_ends.iter().map(|(region, _)| gross(region)).sum::<f64>() / regions.iter().map(gross).sum::<f64>();
        let (side, net) = (SIDE_NAMES[first.inlets[0].0], first.flow(spec, self, time).0);
        if share > 0.5 && spec.has_open_side() {
            refuse!(
                "obstacles block the only way out: a net flow of {net:.6} enters through boundaries.{side} and reaches no outflow; leave a gap of a few cells"
            );
        } else if share > 0.5 {
            refuse!(
                "boundaries.{side}: the net inflow into fluid that the sides and the obstacles enclose is {net:.6} at t = {time}; \
             make a side an outflow, or balance the inflows over the parts that no body covers"
            );
        }
        dead_ends
            .iter()
            .flat_map(|(region, _)| &region.inlets)
            .for_each(|&(side, face)| self.set_open(side / 2, face, false));
        self.warnings.extend((share > NEGLIGIBLE).then(|| {
        format!(
            "{:.1}% of the flow through boundaries.{side} leads into dead ends between obstacles, where the side acts as a wall; \
             leave some clear fluid before the obstacles to keep the whole flow",
            100.0 * share
        )
    }));
        Ok(())
    }
}
