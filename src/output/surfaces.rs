//! The loads on the bodies' surfaces: their values on each facet, and the parts of each force.

use super::names::{SURFACES, surface_stems};
use super::queue::FileQueue;
use super::surface_files::{self, Column, Piece};
use crate::case::expression::{Formula, TIME};
use crate::case::field::TEMPERATURE;
use crate::case::spec::Spec;
use crate::error::Result;
use crate::geometry::{Bodies, Skin};
use crate::grid::Point;
use crate::kernel::OnSurface;
use crate::setup::reference_state::{ReferenceState, ambient_pressure};
use crate::solver::Solver;
use crate::vector::{length, minus, plus};
use rayon::prelude::*;
use serde_json::{Value, json};
use std::path::Path;

/// How often a value that the case gives, and that varies in time, is sampled for its mean.
const SAMPLES_IN_TIME: u32 = 256;

/// One body's values, now or on average.
struct Loads<'a> {
    spec: &'a Spec,
    reference: ReferenceState,
    bodies: &'a Bodies,
    body: usize,
    skin: &'a Skin,
    values: &'a [f64],
    /// The span of time that the values cover.
    span: [f64; 2],
}

impl Loads<'_> {
    fn at(&self, patch: usize, place: usize) -> f64 {
        self.values[OnSurface::COUNT * patch + place]
    }

    /// The mean over the time in which the patch was wet.
    fn when_wet(&self, patch: usize, place: usize) -> f64 {
        self.at(patch, place) / self.at(patch, OnSurface::Wet as usize).max(1e-20)
    }

    fn mean_in_time(&self, varies: bool, value: impl Fn(f64) -> f64) -> f64 {
        let ([from, to], count) = (self.span, if varies && self.span[0] < self.span[1] { SAMPLES_IN_TIME } else { 1 });
        (0..count).map(|i| value(from + (to - from) * (f64::from(i) + 0.5) / f64::from(count))).sum::<f64>()
            / f64::from(count)
    }

    fn given(&self, formula: &Formula, patch: usize) -> f64 {
        let (spec, expression, arm) = (self.spec, &formula.expression, self.skin.patches[patch].arm);
        let moves = spec.obstacles[self.body].motion.is_some() && expression.varies_in_space();
        self.mean_in_time(moves || expression.uses(TIME), |time| {
            let point = plus(spec.domain().origin, 1.0, self.bodies.pose_of(self.body, time).placed(arm));
            expression.evaluate(self.bodies.on_original(self.body, point), time)
        })
    }

    /// The columns of the body's file, with a value for each patch.
    fn columns(&self, suffix: &str) -> Vec<Column> {
        let (spec, reference) = (self.spec, self.reference);
        let (body, pose) = (&spec.obstacles[self.body], self.bodies.pose_of(self.body, self.span[1]));
        let column = |name: &str, components: usize, value: &(dyn Fn(usize) -> Point + Sync)| Column {
            name: format!("{name}{suffix}"),
            components,
            least: if name == "y_plus" { 0.0 } else { f64::NEG_INFINITY },
            values: (0..self.skin.patches.len())
                .into_par_iter()
                .flat_map_iter(|patch| value(patch).into_iter().take(components))
                .collect(),
        };
        let pressure = |patch: usize| reference.pressure + self.when_wet(patch, OnSurface::Pressure as usize);
        let ambient = self.mean_in_time(true, |time| ambient_pressure(spec, time));
        let shear =
            |patch: usize| pose.turned([0, 1, 2].map(|a| self.when_wet(patch, OnSurface::OwnShear as usize + a)));
        let y_plus = |patch: usize| {
            let (normal, edges) = (pose.turned(self.skin.patches[patch].normal), self.skin.patches[patch].edges);
            let height = length(std::array::from_fn(|a| normal[a] * edges[a])) / 2.0;
            if spec.nu() > 0.0 { height * length(shear(patch)).sqrt() / spec.nu() } else { 0.0 }
        };
        let mut columns = vec![
            column("pressure", 1, &|patch| [pressure(patch); 3]),
            column("cp", 1, &|patch| [2.0 * (pressure(patch) - ambient) / spec.reference.velocity.powi(2); 3]),
            column("shear", spec.dim(), &shear),
            column("y_plus", 1, &|patch| [y_plus(patch); 3]),
        ];
        let flux = |patch: usize| match (&body.heat_flux, &body.temperature) {
            (Some(flux), _) => self.given(flux, patch),
            (_, Some(_)) => self.when_wet(patch, OnSurface::HeatFlux as usize),
            _ => 0.0,
        };
        let temperature = |patch: usize| {
            let rise = || {
                flux(patch) * self.when_wet(patch, OnSurface::Distance as usize)
                    / spec.diffusivity(TEMPERATURE).max(1e-300)
            };
            let found = || reference.temperature + self.when_wet(patch, OnSurface::Temperature as usize) + rise();
            body.temperature.as_ref().map_or_else(found, |given| self.given(given, patch))
        };
        if spec.temperature.is_some() {
            columns.extend([
                column("temperature", 1, &|patch| [temperature(patch); 3]),
                column("heat_flux", 1, &|patch| [flux(patch); 3]),
            ]);
        }
        columns
    }

    /// Adds `force_pressure` and `force_friction` beside `force`. What the integrals over the surface miss of that force, which
    /// balances the momentum exactly, is shared between them in proportion to the sizes of their integrands.
    fn split_force(&self, solver: &Solver, pieces: &[Piece], entry: &mut Value) {
        let (level, mut parts) = (self.reference.pressure, [vec![], vec![]]);
        for (a, force) in entry["force"].as_array().into_iter().flatten().filter_map(Value::as_f64).enumerate() {
            let integrals = |kind: OnSurface| {
                let terms = pieces.iter().map(|piece| piece.area * self.at(piece.patch, kind as usize + a));
                terms.fold([0.0; 2], |[sum, size], term| [sum + term, size + term.abs()])
            };
            let [shear, shear_size] = integrals(OnSurface::Shear);
            let [push, _] = integrals(OnSurface::Push);
            // A uniform pressure adds nothing to the error, so it takes the area that it has in the force.
            let area: f64 = pieces.iter().map(|piece| piece.area).sum();
            let pressure = |piece: &Piece| self.when_wet(piece.patch, OnSurface::Pressure as usize);
            let mean = pieces.iter().map(|piece| piece.area * pressure(piece)).sum::<f64>() / area.max(1e-300);
            let facing = -pieces.iter().map(|piece| piece.area * piece.normal[a]).sum::<f64>();
            let on_grid = if self.spec.obstacles[self.body].motion.is_some() {
                facing
            } else {
                solver.force_of_unit_pressure(self.body, a)
            };
            let push = push + level * on_grid + mean * (on_grid - facing);
            let push_size: f64 =
                pieces.iter().map(|piece| (piece.area * piece.normal[a] * (pressure(piece) - mean)).abs()).sum();
            let friction = shear + (force - push - shear) * shear_size / (shear_size + push_size).max(1e-300);
            parts[0].push(force - friction);
            parts[1].push(friction);
        }
        (entry["force_pressure"], entry["force_friction"]) = (json!(parts[0]), json!(parts[1]));
    }
}

/// Writes each body's surface, and adds its area and the parts of its force to a summary that has the forces.
pub fn write(queue: &mut FileQueue, run: &Path, solver: &mut Solver, summary: &mut Value) -> Result<()> {
    let Some((values, bodies)) = solver.surface_values()?.zip(solver.bodies()).filter(|_| solver.ranks().writes())
    else {
        return Ok(());
    };
    let (solver, mut first) = (&*solver, 0);
    let (spec, time) = (solver.spec(), solver.clock().time);
    for ((body, skin), stem) in values.skins.iter().enumerate().zip(surface_stems(spec)) {
        let (pose, pivot) = (bodies.pose_of(body, time), bodies.pivot_of(body));
        let placed = |point: Point| plus(spec.domain().origin, 1.0, pose.placed(minus(point, pivot)));
        let piece = |(facet, patch): &(crate::geometry::Facet, usize)| {
            let normal = pose.turned(facet.normal);
            let corners = || facet.corners.iter().map(|&corner| placed(corner)).collect();
            bodies.is_wet(body, placed(facet.centre), normal).then(|| Piece {
                corners: corners(),
                normal,
                area: facet.area,
                patch: *patch,
                weights: skin
                    .weights(*patch, minus(facet.centre, pivot))
                    .into_iter()
                    .map(|(patch, weight)| (patch as u32, weight as f32))
                    .collect(),
            })
        };
        let mut pieces: Vec<Piece> = skin.facets.par_iter().filter_map(piece).collect();
        pieces
            .par_iter_mut()
            .for_each(|piece| piece.keep_patches(|patch| values.now[first + OnSurface::COUNT * patch] > 0.0));
        let now = Loads {
            spec,
            reference: solver.reference_state(),
            bodies: &bodies,
            body,
            skin,
            values: &values.now[first..],
            span: [time; 2],
        };
        let mut columns = now.columns("");
        summary["obstacles"][body]["area"] = pieces.iter().map(|piece| piece.area).sum::<f64>().into();
        now.split_force(solver, &pieces, &mut summary["obstacles"][body]);
        if let Some((means, averages)) = values.means.as_ref().zip(spec.output.averages.as_ref()) {
            let means = Loads { values: &means[first..], span: [averages.from, time], ..now };
            let rms = (0..skin.patches.len())
                .map(|patch| means.when_wet(patch, OnSurface::PressureVariance as usize).max(0.0).sqrt());
            columns.extend(means.columns("_mean"));
            columns.push(Column { name: "pressure_rms".into(), components: 1, least: 0.0, values: rms.collect() });
            means.split_force(solver, &pieces, &mut summary["averages"]["obstacles"][body]);
        }
        surface_files::write(queue, &run.join(SURFACES), &stem, spec, &pieces, &columns)?;
        first += OnSurface::COUNT * skin.patches.len();
    }
    Ok(())
}
