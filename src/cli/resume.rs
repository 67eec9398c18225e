//! `harlow resume`

use super::exit::ExitCode;
use super::flags::{self, Device, Verbosity};
use super::watch;
use crate::case::Case;
use crate::error::{Result, refuse};
use crate::output::checkpoint::Checkpoint;
use crate::output::folder::Folder;
use crate::output::names::CASE;
use crate::output::summary;
use crate::ranks::Ranks;
use crate::run::resume;
use crate::setup::config::{Backend, Config};
use crate::solver::Solver;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  harlow resume runs/cavity
  harlow resume runs/cavity --end 60 --backend cpu --precision f64
  harlow resume runs/textbook --set time.steps=400

Without --backend, the run goes on with the backend that it had.")]
pub struct Args {
    /// A run folder
    dir: PathBuf,
    /// A later time to stop at
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    end: Option<String>,
    /// A key under time, pressure or output.averages, such as time.steps=5000
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    device: Device,
    #[command(flatten)]
    verbosity: Verbosity,
}

/// The case of a run folder.
pub fn stored_case(dir: &Path) -> Result<Case> {
    if !dir.join(CASE).exists() {
        refuse!("{} has no {CASE}, so it is not a run folder; give one that `harlow run` wrote", dir.display());
    }
    Case::from_file(dir.join(CASE))
}

fn last_backend(dir: &Path) -> Backend {
    match summary::stored(dir)["backend"].as_str() {
        Some("gpu") => Backend::Gpu,
        Some("cpu") => Backend::Cpu,
        _ => Backend::Auto,
    }
}

pub fn run(args: &Args, ranks: &Ranks) -> Result<ExitCode> {
    let (case, stop) = (stored_case(&args.dir)?, watch::stop_on_signal());
    let folder = Folder::shared(ranks, || Folder::existing(&args.dir))?;
    let mut warnings = vec![];
    let checkpoint = resume::shared_checkpoint(&folder, ranks, &mut |warning| warnings.push(warning))?;
    let settings = flags::settings(&[("time.end", &args.end), ("precision", &args.device.precision)], &args.set)?;
    let case = resume::extended(&case, checkpoint.as_ref().map(Checkpoint::clock), settings)?;
    let config = Config::new(&case, &args.device.options_or(last_backend(&args.dir), ranks))?;
    if let Some(checkpoint) = &checkpoint {
        resume::check_same_flow(&checkpoint.case, &case)?;
        warnings.extend(config.warnings());
        args.verbosity.progress(format!("resuming from step {}", checkpoint.clock().steps));
    } else {
        warnings.extend(crate::run::review(&config)?);
        args.verbosity.progress("there is no checkpoint yet, so the run begins again");
    }
    watch::follow(&folder, Solver::new(config)?, checkpoint, warnings, stop, &args.verbosity)
}
