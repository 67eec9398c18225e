//! `harlow run`

use super::exit::ExitCode;
use super::flags::{Destination, Device, Overrides, Verbosity};
use super::watch;
use crate::error::Result;
use crate::output::folder::Folder;
use crate::ranks::Ranks;
use crate::setup::config::Backend;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  harlow run cavity
  harlow run cavity --re 5000 --grid 512 --end 100 --frames 200
  harlow run wing.json --backend gpu --set convection=upwind --out runs/wing --overwrite")]
pub struct Args {
    /// A case file, or the name of a built-in case
    case: PathBuf,
    #[command(flatten)]
    overrides: Overrides,
    #[command(flatten)]
    device: Device,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    verbosity: Verbosity,
}

pub fn run(args: &Args, ranks: &Ranks) -> Result<ExitCode> {
    let case = args.overrides.load(&args.case, &args.device)?;
    let (options, stop) = (args.device.options_or(Backend::Auto, ranks), watch::stop_on_signal());
    // The folder comes last, so that a case that cannot run does not overwrite one that did.
    let (solver, warnings) = crate::run::prepare(&case, &options, args.destination.out.as_deref())?;
    // So the first process waits until all have come this far.
    ranks.gather(())?;
    let folder = Folder::shared(ranks, || args.destination.open_for_lines(&case.spec.name, &case.spec.output.lines))?;
    watch::follow(&folder, solver, None, warnings, stop, &args.verbosity)
}
