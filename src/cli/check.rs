//! `harlow check`

use super::console;
use super::flags::{Device, Overrides, Verbosity};
use crate::domain::Domain;
use crate::error::Result;
use crate::geometry::ImmersedBoundary;
use crate::grid::{AXIS_NAMES, SIDE_NAMES};
use crate::output::summary::flattened;
use crate::setup::config::Config;
use crate::setup::forcing::likely_motion;
use crate::setup::memory::{Footprint, readable_bytes};
use crate::setup::wall_units::first_heights;
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  harlow check cavity --grid 4096 --re 10000")]
pub struct Args {
    /// A case file, or the name of a built-in case
    case: PathBuf,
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

pub fn run(args: &Args) -> Result<()> {
    let config = Config::new(&args.overrides.load(&args.case, &args.device)?, &args.device.options())?;
    let (spec, mut warnings) = (config.spec(), crate::run::review(&config)?);
    warnings.extend(
        config
            .forecast()
            .into_iter()
            .chain(ImmersedBoundary::of(spec)?.into_iter().flat_map(|immersed| immersed.warnings)),
    );
    warnings.iter().for_each(|warning| console::warn(warning));
    let bytes = Footprint::of(&config, spec.domain()).arrays;
    let by_time = spec.time.end.map(|end| (end / config.likely_step()).ceil() as u64);
    let heights = first_heights(spec, &likely_motion(spec));
    let mut facts = json!({
        "name": spec.name,
        "grid": spec.grid,
        "cells": cells(spec.domain()),
        "first_cell_in_wall_units": heights.into_iter().map(|(side, height)| (SIDE_NAMES[side], height)).collect::<serde_json::Value>(),
        "viscosity": spec.nu(),
        "backend": config.backend_name(),
        "adapter": config.device_name(),
        "precision": spec.precision,
        "scheme": spec.time.scheme,
        "convection": spec.convection,
        "temperature_convection": spec.temperature.as_ref().map(|_| if spec.is_upwind(crate::case::field::TEMPERATURE) { "upwind" } else { "central" }),
        "pressure_solver": config.solver,
        "dt": config.likely_step(),
        "estimated_steps": by_time.into_iter().chain(spec.time.steps).min(),
        "memory": readable_bytes(bytes),
    });
    if !args.verbosity.json {
        return console::print_table(&[], flattened(&facts, "").into_iter().map(<[String; 2]>::from));
    }
    facts["memory_bytes"] = (bytes as u64).into();
    facts["warnings"] = warnings.into();
    facts["case"] = config.case.to_value();
    console::print_json(&facts)
}
