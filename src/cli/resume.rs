//! `harlow resume`

use super::exit::ExitCode;
use super::flags::{self, Device, Verbosity};
use super::{watch, watchdog};
use crate::case::Case;
use crate::error::{Result, refuse};
use crate::output::checkpoint::Checkpoint;
use crate::output::folder::Folder;
use crate::output::names::CASE;
use crate::ranks::Ranks;
use crate::run::prepare::Ready;
use crate::run::resume;
use crate::setup::config::{Backend, Config};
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
    match resume::stored_summary(dir)["backend"].as_str() {
        Some("gpu") => Backend::Gpu,
        Some("cpu") => Backend::Cpu,
        _ => Backend::Auto,
    }
}

pub fn run(args: &Args, ranks: &Ranks) -> Result<ExitCode> {
    let supervision = watchdog::supervise(&args.verbosity);
    let case = stored_case(&args.dir)?;
    let folder = Folder::shared(ranks, || Folder::existing(&args.dir))?;
    let mut warnings = vec![];
    supervision.set_up("checking the checkpoint", None)?;
    let checkpoint = resume::shared_checkpoint(&folder, ranks, &mut |warning| warnings.push(warning))?;
    let settings = flags::settings(&[("time.end", &args.end), ("precision", &args.device.precision)], &args.set)?;
    let case = resume::extended(&case, checkpoint.as_ref().map(Checkpoint::clock), settings)?;
    if let Some(checkpoint) = &checkpoint {
        resume::check_same_flow(&checkpoint.case, &case)?;
        resume::take_over_files(&checkpoint.case, &case)?;
    }
    let config = Config::new(&case, &args.device.options_or(last_backend(&args.dir), ranks))?;
    args.verbosity.progress(match &checkpoint {
        Some(checkpoint) => format!("resuming from step {}", checkpoint.clock().steps),
        None => "there is no checkpoint yet, so the run begins again".into(),
    });
    watch::follow(&folder, Ready::of(config, checkpoint, warnings, &supervision)?, &supervision, &args.verbosity)
}
