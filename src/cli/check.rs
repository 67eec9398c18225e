//! `harlow check`

use super::console;
use super::flags::{Device, Overrides, Verbosity};
use crate::error::Result;
use crate::geometry::Immersion;
use crate::output::summary::flattened;
use crate::setup::config::Plan;
use crate::setup::memory::{Footprint, readable_bytes};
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

pub fn run(args: &Args) -> Result<()> {
    let plan = Plan::new(&args.overrides.load(&args.case, &args.device)?, &args.device.options())?;
    let (spec, mut warnings) = (plan.spec(), crate::run::review(&plan)?);
    warnings.extend(
        plan.forecast().into_iter().chain(Immersion::of(spec)?.into_iter().flat_map(|immersion| immersion.warnings)),
    );
    warnings.iter().for_each(|warning| console::warn(warning));
    let bytes = Footprint::of(&plan, &spec.mesh()).arrays;
    let by_time = spec.time.end.map(|end| (end / plan.likely_step()).ceil() as u64);
    let mut facts = serde_json::json!({
        "name": spec.name,
        "grid": spec.grid,
        "viscosity": spec.nu(),
        "backend": plan.backend_name(),
        "adapter": plan.device_name(),
        "precision": spec.precision,
        "scheme": spec.time.scheme,
        "convection": spec.convection,
        "temperature_convection": spec.temperature.as_ref().map(|_| if spec.is_upwind(crate::grid::TEMPERATURE) { "upwind" } else { "central" }),
        "pressure_solver": plan.solver,
        "dt": plan.likely_step(),
        "estimated_steps": by_time.into_iter().chain(spec.time.steps).min(),
        "memory": readable_bytes(bytes),
    });
    if !args.verbosity.json {
        return console::print_table(&[], flattened(&facts, "").into_iter().map(<[String; 2]>::from));
    }
    facts["memory_bytes"] = (bytes as u64).into();
    facts["warnings"] = warnings.into();
    facts["case"] = plan.case.to_value();
    console::print_json(&facts)
}
