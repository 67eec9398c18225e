//! Finds the connected regions of fluid, and deals with those that are fed but cannot drain.
//!
//! A sealed pocket is fine: it is a closed box of its own, with a pressure level of its own.

use super::faces::ImmersedBoundary;
use crate::case::sample_times;
use crate::case::sides::SideKind;
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::error::{Result, refuse};
use crate::face_mean::face_mean;
use crate::grid::Location::{Centre, Face};
use crate::grid::{Point, SIDE_NAMES, indices, shifted};
use std::collections::VecDeque;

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

/// Also gives the volume of the cells that hold fluid, in mean cells, and its moment about the origin.
fn regions(spec: &Spec, domain: &Domain, immersed: &ImmersedBoundary) -> (Vec<Region>, f64, Point) {
    let (mut seen, mut regions, mut volume, mut moment) = (vec![false; domain.buffer_len()], vec![], 0.0, [0.0; 3]);
    for seed in indices(domain.cells) {
        if seen[domain.index(seed)] || !immersed.holds_fluid(seed) {
            continue;
        }
        seen[domain.index(seed)] = true;
        let (mut queue, mut region) = (VecDeque::from([seed]), Region::default());
        while let Some(cell) = queue.pop_front() {
            let own = domain.relative_volume(Centre, cell);
            (volume, moment) =
                (volume + own, std::array::from_fn(|a| moment[a] + own * domain.distance(a, cell[a] as f64 + 0.5)));
            queue.extend(
                immersed.connected(cell).filter(|&next| !std::mem::replace(&mut seen[domain.index(next)], true)),
            );
            for (number, side) in spec.sides().filter(|(number, _)| cell[number / 2] as usize == domain.beside(*number))
            {
                let face = shifted(cell, number / 2, number as isize % 2);
                if immersed.is_open(number / 2, face) {
                    region.drains |= side.kind.is_open();
                    region.inlets.extend((side.kind == SideKind::Inflow).then_some((number, face)));
                }
            }
        }
        regions.push(region);
    }
    (regions, volume, moment)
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
