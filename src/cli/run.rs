//! `harlow run`

use super::flags::{Destination, Device, Overrides, Verbosity};
use super::watch;
use crate::error::{Result, refuse};
use crate::output::folder::Folder;
use crate::ranks::Ranks;
use crate::setup::config::{Backend, Config};
use crate::solver::Solver;
use std::path::PathBuf;
use std::process::ExitCode;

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
    let real = |path: &Option<PathBuf>| path.as_ref()?.canonicalize().ok();
    if let Some(out) = real(&args.destination.out).filter(|out| real(&case.spec.initial.from).as_ref() == Some(out)) {
        refuse!(
            "--out and initial.from are both {}, so the run would remove its own start; choose another --out",
            out.display()
        );
    }
    let config = Config::new(&case, &args.device.options_or(Backend::Auto, ranks))?;
    let (warnings, stop) = (crate::run::review(&config)?, watch::stop_on_signal());
    // The folder comes last, so that a case that cannot run does not overwrite one that did.
    let solver = Solver::new(config)?;
    // So the first process waits until all have come this far.
    ranks.gather(())?;
    let folder = Folder::shared(ranks, || args.destination.open_for_lines(&case.spec.name, &case.spec.output.lines))?;
    watch::follow(&folder, solver, None, warnings, stop, &args.verbosity)
}
