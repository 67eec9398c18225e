//! Runs a random flow on one block and on several blocks of the same grid. The results must agree.

use crate::case::Case;
use crate::case::field::Field;
use crate::case::output::Quantity;
use crate::diagnostics::slices::Slice;
use crate::error::Result;
use crate::grid::other_axes;
use crate::kernel::OnSurface;
use crate::output::profiles;
use crate::ranks::threads::on_threads;
use crate::ranks::{LEAST_LAYERS, Ranks};
use crate::run::{start, stop};
use crate::setup::config::Options;
use crate::vector::largest;
use serde_json::json;

/// Enough steps for a body to cross a block boundary, and too few for a flow to amplify rounding error.
const MOST_STEPS: u64 = 60;

/// Runs the case, and returns each result as (name, least scale for its relative error, values over the whole grid).
fn results(case: &Case, options: &Options, ranks: &Ranks) -> Result<Vec<(String, f64, Vec<f64>)>> {
    let mut solver = start::solver(case, &Options { ranks: ranks.clone(), threads: Some(1), ..options.clone() })?;
    stop::run_out(&mut solver, |_| ())?;
    let (spec, domain, [speed, spread], mut found) = (solver.spec().clone(), solver.domain(), solver.scales(), vec![]);
    let speed = speed.max(0.01 * spec.reference.velocity);
    // The velocity error that a solve leaves shows in the pressure, amplified by small cells and short steps.
    let pressure = speed * (speed + spec.nu() / domain.min_spacing() + domain.longest_side() / solver.clock().dt);
    let scale = |field: Field| match field {
        Field::Pressure => pressure,
        Field::Temperature => spread,
        Field::EddyViscosity => speed * domain.max_spacing(),
        _ => speed,
    };
    let line = profiles::points(&profiles::centreline(&solver, domain.last()));
    for field in Field::of(&spec) {
        found.push((field.name().into(), scale(field), ranks.join(solver.snapshot(field)?.own_values().into())?));
        found.push((format!("{} on a line", field.name()), scale(field), solver.sample(field, &line)?));
    }
    for moment in spec.moments().into_iter().take(solver.means_so_far().map_or(0, |_| usize::MAX)) {
        let values = ranks.holding(&solver.kept_block()).join(solver.moment(moment)?)?;
        found.push((format!("mean {}", moment.name()), scale(moment.first) * moment.second.map_or(1.0, scale), values));
    }
    let (reading, area) = (solver.full_reading()?, domain.longest_side().powi(domain.last() as i32));
    for (name, &value) in solver.sensor_names().iter().zip(&reading.sensors).filter(|(_, value)| !value.is_nan()) {
        let scale = match name.rsplit('_').next().unwrap_or_default() {
            "fx" | "fy" | "fz" => pressure * area,
            _ if name.contains("torque") => pressure * area * domain.longest_side(),
            _ if name.contains("bulk") => pressure / domain.longest_side(),
            "power" => pressure * area * speed,
            "flow" => spread * speed * area,
            _ => 1.0,
        };
        found.push((name.clone(), scale, vec![value]));
    }
    found.push(("wall shear".into(), pressure, reading.wall_shear.iter().flat_map(|wall| wall.1).collect()));
    if let Some(values) = solver.surface_values()? {
        let pressures =
            |values: &[f64]| values.chunks(OnSurface::COUNT).map(|patch| patch[OnSurface::Pressure as usize]).collect();
        found.push(("surface pressure".into(), pressure, pressures(&values.now)));
        found.extend(values.means.map(|means| ("mean surface pressure".into(), pressure, pressures(&means))));
    }
    found.push(("markers".into(), domain.longest_side(), solver.markers()?.concat()));
    found.push(("time".into(), 0.0, vec![solver.clock().time]));
    for normal in if domain.dim == 2 { 2..3 } else { 0..3 } {
        let extents = other_axes(normal).map(|axis| [domain.origin[axis], domain.far_corner()[axis]]);
        let slice = Slice { normal, at: domain.origin[normal] + domain.size()[normal] / 2.0, extents };
        // Pictures are in f32, so their scale is enlarged to ignore its rounding.
        let pixels = solver.plane(Quantity::Speed, &slice, [9, 7])?.into_iter().map(f64::from).collect();
        found.push(("picture".into(), 1e3 * speed, pixels));
    }
    Ok(found)
}

/// The name and relative difference of the result that differs most between one block and up to `most_blocks`.
pub fn worst_difference(case: &Case, options: &Options, most_blocks: usize) -> Result<(String, f64)> {
    let frames = json!({ "count": 1, "overlays": ["markers"], "markers": 40 });
    let case = case.with_all([("output.frames", frames), ("time.steps", json!(MOST_STEPS))])?;
    let count = most_blocks.min(case.spec.domain().whole_layers() / LEAST_LAYERS).max(1);
    let whole = results(&case, options, &Ranks::default())?;
    let cut = on_threads(count, |ranks| results(&case, options, ranks)).swap_remove(0)?;
    let differences = whole.into_iter().zip(cut).map(|((name, scale, whole), (.., cut))| {
        let gap =
            if whole.len() == cut.len() { largest(whole.iter().zip(cut).map(|(a, b)| a - b)) } else { f64::INFINITY };
        (format!("{name} on {count} blocks"), gap / largest(whole).max(scale).max(f64::MIN_POSITIVE))
    });
    Ok(differences.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default())
}
