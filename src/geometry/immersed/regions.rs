//! Finds the connected regions of fluid, and deals with those that have an inflow but no outflow.
//!
//! A sealed pocket is fine: it is a closed box of its own, with a pressure level of its own.

use super::faces::ImmersedBoundary;
use super::labels::{Labels, Region};
use crate::case::sample_times;
use crate::case::sides::SideKind;
use crate::case::spec::Spec;
use crate::vector::plus;
use crate::warning::warning;

use crate::error::{Result, refuse};
use crate::grid::Location::{Centre, Face};
use crate::grid::{SIDE_NAMES, shifted};
use crate::numerics::face_mean::{Quadrature, face_mean};
use crate::ranks::Ranks;
use std::collections::{BTreeMap, BTreeSet};

/// The largest ratio of net inflow to gross flow that is put down to a body's edge cutting faces on a side.
const IMBALANCE_TOLERANCE: f64 = 0.01;
/// Dead ends that take less than this fraction of the inflow are slivers, and not worth a warning.
const NEGLIGIBLE: f64 = 1e-3;

type Cell = [isize; 3];

/// Faces on inflow sides, each with the number of its side.
type Inlets = Vec<(usize, Cell)>;

impl ImmersedBoundary {
    /// The net and the gross flow through some inlets.
    fn flow(&self, spec: &Spec, inlets: &Inlets, time: f64) -> [f64; 2] {
        let domain = spec.domain();
        let fluxes = inlets.iter().filter_map(|&(side, face)| {
            let (axis, normal) = (side / 2, &spec.side_value(side / 2, side)?.expression);
            let (centre, speed) = (domain.position(Face(axis), face), |points: &[_]| normal.evaluate_all(points, time));
            let area = self.aperture(axis, face) * domain.area(axis, face);
            let mean = face_mean(
                domain,
                axis,
                centre,
                domain.edges(Face(axis), face),
                Quadrature { tolerance: 1e-3 * speed(&[centre])[0].abs(), is_smooth: false },
                speed,
            );
            Some((1.0 - 2.0 * (side % 2) as f64) * area * mean)
        });
        fluxes.fold([0.0; 2], |[net, gross], flux| [net + flux, gross + flux.abs()])
    }

    fn measure_fluid(&mut self, labels: &Labels, ranks: &Ranks) -> Result<()> {
        let domain = &self.bodies.domain;
        let along = |a: usize| {
            (0..domain.cells[a])
                .map(move |at| (domain.relative_width(a, at as isize), domain.distance(a, at as f64 + 0.5)))
        };
        let ([xs, ys, zs], mut volume, mut moment) = ([0, 1, 2].map(|a| along(a).collect::<Vec<_>>()), 0.0, [0.0; 3]);
        self.halo_block.block.own_entries(Centre).filter(|&cell| labels.holds_fluid(cell)).for_each(|[i, j, k]| {
            let (x, y, z) = (xs[i as usize], ys[j as usize], zs[k as usize]);
            (volume, moment) = (volume + x.0 * y.0 * z.0, plus(moment, x.0 * y.0 * z.0, [x.1, y.1, z.1]));
        });
        (volume, moment) = ranks.combine((volume, moment), |low, high| (low.0 + high.0, plus(low.1, 1.0, high.1)))?;
        if volume == 0.0 {
            refuse!("obstacles fill the whole domain; make them smaller, as with scale (in an image, dark is solid)");
        }
        (self.fluid_volume, self.centroid) = (volume, std::array::from_fn(|a| domain.origin[a] + moment[a] / volume));
        Ok(())
    }

    /// Measures the fluid's volume, and closes the inflow faces that lead into a dead end, such as a closed pore.
    pub fn survey_regions(&mut self, spec: &Spec, ranks: &Ranks) -> Result<()> {
        let labels = Labels::of(self, ranks)?;
        self.measure_fluid(&labels, ranks)?;
        let (mut inlets, mut draining) = (BTreeMap::<Region, Inlets>::new(), BTreeSet::new());
        for (number, side) in spec.sides() {
            for cell in self.halo_block.block.along_side(number) {
                let face = shifted(cell, number / 2, number as isize % 2);
                match labels.region(cell).filter(|_| self.is_open(number / 2, face)) {
                    Some(region) if side.kind == SideKind::Inflow => {
                        inlets.entry(region).or_default().push((number, face))
                    }
                    region => draining.extend(region.filter(|_| side.kind.is_open())),
                }
            }
        }
        let draining: BTreeSet<Region> = ranks.join(draining.into_iter().collect())?.into_iter().collect();
        if !ranks.any(vec![inlets.keys().any(|region| !draining.contains(region))])?[0] {
            return Ok(());
        }
        let times = &sample_times(spec)[..if spec.sides_vary_in_time() { 6 } else { 1 }];
        let own = inlets.iter().map(|(&region, inlets)| {
            (region, inlets[0].0, times.iter().map(|&time| self.flow(spec, inlets, time)).collect::<Vec<_>>())
        });
        // For each region with an inflow: one side that feeds it, and its net and gross flows at the sampled times.
        let mut fed = BTreeMap::new();
        for (region, side, flows) in ranks.join(own.collect())? {
            let (_, sums) = fed.entry(region).or_insert_with(|| (side, vec![[0.0; 2]; times.len()]));
            sums.as_flattened_mut().iter_mut().zip(flows.as_flattened()).for_each(|(sum, flow)| *sum += flow);
        }
        let excess = |flows: &[[f64; 2]]| flows.iter().position(|[net, gross]| net.abs() > IMBALANCE_TOLERANCE * gross);
        let undrained = fed.iter().filter(|(region, _)| !draining.contains(region));
        let dead_ends: Vec<(&Region, usize)> =
            undrained.filter_map(|(region, (_, flows))| Some((region, excess(flows)?))).collect();
        let Some(&(first, when)) = dead_ends.first() else { return Ok(()) };
        let gross = |region: &Region| fed[region].1[when][1];
        let fraction =
            dead_ends.iter().map(|(region, _)| gross(region)).sum::<f64>() / fed.keys().map(gross).sum::<f64>();
        let (side, net, time) = (SIDE_NAMES[fed[first].0], fed[first].1[when][0], times[when]);
        if fraction > 0.5 && spec.has_open_side() {
            refuse!(
                "obstacles block the only way out: a net flow of {net:.6} enters through boundaries.{side} and reaches no outflow; leave a gap of a few cells"
            );
        } else if fraction > 0.5 {
            refuse!(
                "boundaries.{side}: the net inflow into fluid that the sides and the obstacles enclose is {net:.6} at t = {time}; \
                 make a side an outflow, or balance the inflows over the parts that no body covers"
            );
        }
        let closed = dead_ends.iter().filter_map(|(region, _)| inlets.remove(region)).flatten();
        ranks.join(closed.collect())?.into_iter().for_each(|(side, face)| self.set_open(side / 2, face, false));
        self.warnings.extend((fraction > NEGLIGIBLE).then(|| {
        warning!(
            DeadEnd,
            "{:.1}% of the flow through boundaries.{side} leads into dead ends between obstacles, where the side acts as a wall; \
             leave some clear fluid before the obstacles to keep the whole flow",
            100.0 * fraction
        )
    }));
        Ok(())
    }
}
