//! `harlow run`

use super::exit::ExitCode;
use super::flags::{Destination, Device, Overrides, Verbosity};
use super::{watch, watchdog};
use crate::error::Result;
use crate::output::folder::Folder;
use crate::ranks::Ranks;
use crate::run::prepare::Ready;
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
    let (supervision, destination) = (watchdog::supervise(&args.verbosity), &args.destination);
    let (case, options) =
        (args.overrides.load(&args.case, &args.device)?, args.device.options_or(Backend::Auto, ranks));
    // Open the folder last, so that a case that cannot run does not overwrite an earlier run.
    let ready = Ready::new(&case, &options, destination.out.as_deref(), destination.overwrite, &supervision)?;
    let folder = Folder::shared(ranks, || destination.open_for_lines(&case.spec.name, &case.spec.output.lines))?;
    watch::follow(&folder, ready, &supervision, &args.verbosity)
}
