//! `harlow validate`

use super::console;
use super::exit::{self, ExitCode};
use super::flags::{Destination, Device, Verbosity};
use crate::error::{Result, refuse, short};
use crate::output::files;
use crate::output::names::PLOTS;
use crate::validate::{self, Check, Lab, Seeds};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  harlow validate                    the quick set
  harlow validate --full             everything; this takes a while
  harlow validate cavity-1000 --backend gpu
  harlow validate random --count 1000 --seed 5000")]
pub struct Args {
    /// One study, or the start of several studies' names, such as cavity
    name: Option<String>,
    /// Add the long studies to the quick set
    #[arg(long)]
    full: bool,
    /// How many cases the studies random and blocks try [default: 200]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
    count: Option<u64>,
    /// The seed of its first case; the next cases take the next seeds [default: 0]
    #[arg(long)]
    seed: Option<u64>,
    /// Print the case file of that seed, and run nothing
    #[arg(long, requires = "seed")]
    print: bool,
    /// Print the tables in Markdown, as the manual has them
    #[arg(long, conflicts_with = "json")]
    markdown: bool,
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
    if (args.count.is_some() || args.seed.is_some())
        && studies.iter().all(|study| !["random", "blocks"].contains(&study.name))
    {
        refuse!(
            "--count and --seed are for the studies random and blocks, which are not among these; run `harlow validate random`"
        );
    }
    if let Some(seed) = args.seed.filter(|_| args.print) {
        return console::print(validate::random::case_file(seed)?.trim_end()).map(|()| exit::DONE);
    }
    let mut lab = Lab::new(args.device.options(), args.device.precision.clone());
    lab.seeds = Seeds { first: args.seed.unwrap_or(lab.seeds.first), count: args.count.unwrap_or(lab.seeds.count) };
    let device = lab.device()?;
    let folder = args.destination.open("validate")?;
    folder.clear()?;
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
        let mut rows: Vec<_> = lab.checks.iter().map(row).collect();
        // In the manual, a study's name and source stand only in its first row.
        for number in (1..rows.len()).rev().filter(|_| args.markdown) {
            if rows[number][0] == rows[number - 1][0] {
                (rows[number][0], rows[number][8]) = Default::default();
            }
        }
        let header = ["study", "grid", "quantity", "ours", "published", "error", "tolerance", "result", "source"];
        console::print_table_as(args.markdown, &header, rows)?;
        console::print(format!(
            "{} of {} checks passed; plots are in {}",
            lab.checks.len() - missed,
            lab.checks.len(),
            folder.join(PLOTS).display()
        ))?;
    }
    Ok(if missed == 0 { exit::DONE } else { exit::MISSED })
}
