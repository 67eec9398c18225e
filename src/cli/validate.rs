//! `harlow validate`

use super::console;
use super::flags::{Destination, Device, Verbosity};
use crate::error::Result;
use crate::error::short;
use crate::output::files;
use crate::output::folder::PLOTS;
use crate::validate::{self, Check, Lab};
use std::process::ExitCode;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  harlow validate                    the quick set
  harlow validate --full             everything; this takes a while
  harlow validate cavity-1000 --backend gpu")]
pub struct Args {
    /// One study, or the start of several studies' names, such as cavity
    name: Option<String>,
    /// Add the long studies to the quick set
    #[arg(long)]
    full: bool,
    #[command(flatten)]
    device: Device,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    verbosity: Verbosity,
}

fn row(check: &Check) -> [String; 9] {
    let margin = |value: f64| if check.relative { format!("{:.3}%", 100.0 * value) } else { format!("{value:.2e}") };
    [
        check.study.into(),
        check.grid.clone(),
        check.quantity.clone(),
        short(check.ours),
        short(check.published),
        margin(check.error),
        margin(check.tolerance),
        if check.passed { "ok" } else { "MISSED" }.into(),
        check.source.into(),
    ]
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let studies = validate::select(args.name.as_deref(), args.full)?;
    let mut lab = Lab::new(args.device.options(), args.device.precision.clone());
    let device = lab.device()?;
    let folder = args.destination.open("validate")?;
    args.verbosity.progress(format!("validating on {device}"));
    for study in studies {
        let started = std::time::Instant::now();
        let plots = lab.conduct(study)?;
        files::write_plots(&folder.path, &format!("validate-{}", study.name), &plots)?;
        args.verbosity.progress(format!("{}: {:.1} s", study.name, started.elapsed().as_secs_f64()));
    }
    let missed = lab.checks.iter().filter(|check| !check.passed).count();
    if args.verbosity.json {
        console::print_json(&serde_json::json!({ "passed": missed == 0, "adapter": device, "checks": lab.checks }))?;
    } else {
        console::print_table(
            &["study", "grid", "quantity", "ours", "published", "error", "tolerance", "result", "source"],
            lab.checks.iter().map(row),
        )?;
        console::print(format!(
            "{} of {} checks passed; plots are in {}",
            lab.checks.len() - missed,
            lab.checks.len(),
            folder.join(PLOTS).display()
        ))?;
    }
    Ok(u8::from(missed > 0).into())
}
