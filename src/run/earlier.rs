//! What a run takes from the earlier one that `initial.from` names.

use crate::case::Case;
use crate::case::expression::{Formula, TIME};
use crate::case::field::Field;
use crate::case::sample_points;
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::error::{Result, refuse, short};
use crate::geometry::Bodies;
use crate::grid::Location::Centre;
use crate::grid::{Grid, SIDE_NAMES, indices};
use crate::npy;
use crate::output::names::CASE;
use crate::output::snapshots;
use crate::ranks::Ranks;
use crate::snapshot::Snapshot;
use crate::vector::largest;
use crate::warning::{Warning, warning};
use rayon::prelude::*;
use std::path::Path;

/// A cell that is more solid than this may never have shared the fluid's temperature.
const MOST_SOLID: f64 = 0.999;

/// The case of the run that `initial.from` names, once it is known to fit.
pub fn source(spec: &Spec) -> Result<Option<Spec>> {
    let Some(run) = &spec.initial.from else { return Ok(None) };
    let shown = run.display();
    if !snapshots::final_path(run, "u").exists() {
        refuse!("initial.from is {shown}, which has no final/u.npy; give the folder of a run that has finished");
    }
    let source = Case::from_file(run.join(CASE))?.spec;
    let is_close =
        |a: &[f64], b: &[f64]| a.len() == b.len() && (0..a.len()).all(|i| (a[i] - b[i]).abs() <= 1e-6 * spec.size[i]);
    if !is_close(&source.size, &spec.size) || !is_close(&source.origin, &spec.origin) {
        refuse!(
            "initial.from is {shown}, whose box has size {:?} and origin {:?}, but this case has {:?} and {:?}; make them the same",
            source.size,
            source.origin,
            spec.size,
            spec.origin
        );
    }
    Ok(Some(source))
}

/// The layers of another grid from which a block can be interpolated.
fn covering(source: &Domain, block: &Domain) -> Grid {
    if source.on(block.grid) == *block && source.grid == block.whole() {
        return block.grid;
    }
    let layer = |end: usize| {
        let corner = block.at_cells([(end * block.layers().len()) as f64; 3]);
        (source.in_cells(corner)[block.last()] as usize).min(source.whole_layers() - 1)
    };
    source.block(layer(0)..layer(1) + 1).widened(2)
}

/// The part of a last field from which a block can be interpolated.
pub fn read(
    run: &Path,
    source: &Spec,
    field: Field,
    block: &Domain,
    bodies: Option<&Bodies>,
    ranks: &Ranks,
) -> Result<Snapshot> {
    let (domain, cover) = (source.domain(), covering(source.domain(), block));
    let read = |name: &str, cover: Grid| npy::read_field(&snapshots::final_path(run, name), domain.on(cover), field);
    // On the same cells, the same bodies keep their temperature to themselves.
    let has_same_bodies = || -> Result<bool> {
        let Some(bodies) = bodies.filter(|_| *domain == block.on(block.whole())) else { return Ok(false) };
        let gaps =
            read("solid", cover)?.values.into_iter().zip(bodies.solid_fractions(block)).map(|(old, new)| old - new);
        Ok(ranks.combine(largest(gaps), f64::max)? < 1.0 - MOST_SOLID)
    };
    if field != Field::Temperature || source.obstacles.is_empty() || has_same_bodies()? {
        return read(field.name(), cover);
    }
    // A new cell that a body cuts may have its centre this many old cells inside it.
    let depth = (block.max_spacing() / domain.min_spacing()).ceil().min(8.0) as usize + 2;
    let solid = read("solid", cover.widened(depth))?.values;
    without_bodies(read(field.name(), cover.widened(depth))?, &solid, depth, block, ranks)
}

/// Replaces the temperature in the bodies, which is no fluid's: up to `depth` cells in by that of the fluid nearby,
/// and beyond by the fluid's mean.
fn without_bodies(
    mut temperature: Snapshot,
    solid: &[f64],
    depth: usize,
    block: &Domain,
    ranks: &Ranks,
) -> Result<Snapshot> {
    let domain = temperature.domain.clone();
    let (old, new) = (domain.on(domain.whole()), block.on(block.whole()));
    let (mut unknown, mut sums) = (vec![], vec![0.0; 2]);
    for (number, cell) in indices(domain.cells).enumerate() {
        let in_whole = domain.in_whole(cell);
        if solid[number] > MOST_SOLID {
            temperature.values[number] = f64::NAN;
            unknown.push((number, cell));
        } else if block.owns(new.in_cells(old.position(Centre, in_whole)).map(|along| along as isize)) {
            let volume = old.volume(Centre, in_whole) * (1.0 - solid[number]);
            (sums[0], sums[1]) = (sums[0] + volume * temperature.values[number], sums[1] + volume);
        }
    }
    for _ in 0..depth {
        let from_neighbours = |&(_, cell): &(usize, [isize; 3])| {
            let steps = (0..domain.dim).flat_map(|axis| [(axis, -1), (axis, 1)]);
            let around = steps.filter_map(|(axis, by)| Some(temperature.at(domain.neighbour(cell, axis, by)?)));
            let (sum, count) = around
                .filter(|value| !value.is_nan())
                .fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
            sum / count
        };
        let found: Vec<f64> = unknown.par_iter().map(from_neighbours).collect();
        unknown.iter().zip(found).for_each(|(&(number, _), value)| temperature.values[number] = value);
        unknown.retain(|&(number, _)| temperature.values[number].is_nan());
    }
    let sums = ranks.sum(sums)?;
    unknown.into_iter().for_each(|(number, _)| temperature.values[number] = sums[0] / sums[1]);
    Ok(temperature)
}

/// The expressions in time, each with its key or its owner's.
fn unsteady(spec: &Spec) -> impl Iterator<Item = (String, &Formula)> {
    let pressures = spec.sides().filter_map(|(number, side)| Some((number, 0, side.pressure.as_ref()?)));
    let sides = spec.side_values().chain(spec.side_fluxes()).chain(pressures);
    let motions = spec.obstacles.iter().enumerate().filter_map(|(number, body)| Some((number, body.motion.as_ref()?)));
    let motions = motions.flat_map(|(body, motion)| {
        motion
            .coordinates()
            .map(move |(number, formula)| (format!("obstacles[{body}].{}", motion.key(number)), formula))
    });
    motions
        .chain(spec.surface_values().map(|(body, _, formula, _)| (format!("obstacles[{body}]"), formula)))
        .chain(sides.map(|(side, _, formula)| (format!("boundaries.{}", SIDE_NAMES[side]), formula)))
        .chain(spec.force.iter().enumerate().map(|(axis, formula)| (format!("force[{axis}]"), formula)))
        .filter(|(_, formula)| formula.expression.uses(TIME))
}

/// Warns of an expression that the earlier run had too, and that does not go on from where it left off.
pub fn starting_over(spec: &Spec, source: &Spec) -> Option<Warning> {
    let mut shared =
        unsteady(spec).filter(|(_, own)| unsteady(source).any(|(_, earlier)| earlier.expression == own.expression));
    let Some(end) = super::resume::stored_summary(spec.initial.from.as_ref()?)["time"].as_f64() else {
        return shared.next().map(|(key, _)| {
            warning!(StartingOver, "the clock starts at 0 after initial.from, so {key} starts over; to go on, add the earlier run's end to each t")
        });
    };
    let starts_over = |formula: &Formula| {
        let places = sample_points(spec.domain(), Centre, None, 5);
        let pairs = places.flat_map(|point| {
            (0..16).map(move |part| {
                [0.0, end].map(|from| formula.expression.evaluate(point, from + end * f64::from(part) / 17.0))
            })
        });
        let pairs: Vec<[f64; 2]> = pairs.collect();
        let swing = largest(pairs.as_flattened().iter().map(|value| value - pairs[0][0]));
        largest(pairs.iter().map(|[anew, continued]| anew - continued)) > 1e-3 * swing
    };
    let (key, _) = shared.find(|(_, formula)| starts_over(formula))?;
    Some(warning!(
        StartingOver,
        "initial.from has the flow at t = {0}, but the clock starts at 0, so {key} starts over; \
         to go on from there, write (t + {0}) for each t, or use `harlow resume`",
        short(end)
    ))
}
