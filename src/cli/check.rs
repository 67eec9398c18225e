//! `harlow check`

use super::console;
use super::flags::{Device, Overrides, Verbosity};
use crate::case::spec::{PressureSolver, Spec};
use crate::domain::Domain;
use crate::error::Result;
use crate::geometry::{Bodies, ImmersedBoundary};
use crate::grid::AXIS_NAMES;
use crate::output::files;
use crate::output::summary::flattened;
use crate::picture::grid_lines;
use crate::run::start;
use crate::setup::direct::nearest_fast_grid;
use crate::setup::likely::likely_scales;
use crate::setup::limit::Bound;
use crate::setup::memory::{Footprint, readable_bytes};
use crate::setup::wall_units::first_cells;
use crate::warning::Warnings;
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  harlow check cavity --grid 4096 --re 10000")]
pub struct Args {
    /// A case file, or the name of a built-in case
    case: PathBuf,
    /// Draws the grid and the bodies on it to this PNG file
    #[arg(long, value_name = "FILE")]
    draw: Option<PathBuf>,
    #[command(flatten)]
    overrides: Overrides,
    #[command(flatten)]
    device: Device,
    #[command(flatten)]
    verbosity: Verbosity,
}

/// The sizes of the cells along each axis.
fn cells(domain: &Domain) -> serde_json::Value {
    let along = |axis: usize| json!({ "smallest": domain.narrowest(axis), "largest": domain.widest(axis), "fastest_growth": domain.fastest_growth(axis) });
    (0..domain.dim).map(|axis| (AXIS_NAMES[axis], along(axis))).collect()
}

/// Describes each body's bounds and volume. Along an axis in which a body is unbounded, the bounds are the box's.
fn obstacles(spec: &Spec, bodies: &Bodies) -> serde_json::Value {
    let domain = spec.domain();
    let describe = |(number, volume): (usize, f64)| {
        let ends = [domain.origin, domain.far_corner()];
        let [min, max] = [0, 1].map(|end| {
            [0, 1, 2]
                .map(|a| Some(bodies.bounds(number)[end][a]).filter(|along| along.is_finite()).unwrap_or(ends[end][a]))
        });
        let across: Vec<f64> = (0..domain.dim)
            .map(|a| (10.0 * (domain.in_cells(max)[a] - domain.in_cells(min)[a])).round() / 10.0)
            .collect();
        json!({ "name": spec.obstacles[number].name, "min": min[..domain.dim], "max": max[..domain.dim], "cells_across": across, "volume": volume, "fill": bodies.fill(number) })
    };
    bodies.volumes(spec.domain()).into_iter().enumerate().map(describe).collect()
}

pub fn run(args: &Args) -> Result<()> {
    let config = start::config(&args.overrides.load(&args.case, &args.device)?, &args.device.options())?;
    let (spec, mut warnings) = (config.spec(), Warnings::default());
    warnings.add(crate::run::prepare::review(&config)?);
    let immersed = ImmersedBoundary::of(spec, &config.ranks)?;
    let at_start = immersed.as_ref().map(|immersed| immersed.bodies.at(0.0));
    let bodies = at_start.as_ref();
    warnings.add(config.forecast().into_iter().chain(immersed.iter().flat_map(|immersed| immersed.warnings.clone())));
    args.draw.iter().try_for_each(|path| files::write_png(path, &grid_lines::draw(spec, bodies)?))?;
    warnings.messages().iter().for_each(|warning| console::warn(warning));
    let bytes = Footprint::of(&config, spec.domain()).arrays;
    let (Bound(dt, limit), place) = config.likely_step();
    let by_time = spec.time.end.map(|end| (end / dt).ceil() as u64);
    let first = first_cells(spec, &likely_scales(spec), &[]);
    let mut facts = json!({
        "name": spec.name,
        "grid": spec.grid,
        "cells": cells(spec.domain()),
        "first_cell_in_wall_units": first.into_iter().map(|cell| (cell.name, cell.height)).collect::<serde_json::Value>(),
        "viscosity": spec.nu(),
        "backend": config.backend_name(),
        "adapter": config.device_name(),
        "precision": spec.precision,
        "scheme": spec.time.scheme,
        "convection": spec.convection,
        "temperature_convection": spec.temperature.as_ref().map(|_| if spec.is_upwind(crate::case::field::TEMPERATURE) { "upwind" } else { "central" }),
        "pressure_solver": config.solver,
        "dt": dt,
    "step_limit": { "limit": limit, "place": place.as_ref().map(|place| &place[..spec.dim()]) },
        "estimated_steps": by_time.into_iter().chain(spec.time.steps).min(),
        "memory": readable_bytes(bytes),
    });
    let may_be_direct = bodies.is_none() && matches!(spec.pressure.solver, PressureSolver::Auto | PressureSolver::Fft);
    if let Some(grid) = nearest_fast_grid(spec.domain()).filter(|_| may_be_direct) {
        facts["nearest_grid_with_fast_fft"] = grid.label().into();
    }
    if let Some(bodies) = bodies {
        facts["obstacles"] = obstacles(spec, bodies);
    }
    if !args.verbosity.json {
        return console::print_table(&[], flattened(&facts, "").into_iter().map(<[String; 2]>::from));
    }
    facts["memory_bytes"] = (bytes as u64).into();
    warnings.describe(&mut facts);
    facts["case"] = config.case.to_value();
    console::print_json(&facts)
}
