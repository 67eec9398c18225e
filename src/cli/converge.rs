//! `harlow converge`

use super::console;
use super::flags::{Destination, Device, Overrides, Verbosity};
use crate::error::{Result, short};
use crate::output::files;
use crate::output::names::{CONVERGENCE, PLOTS};
use crate::validate::convergence::{self, Refinement};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  harlow converge cavity --grids 64,128,256 --end 500 --set time.steady=1e-6
  harlow converge cylinder --grids 440x82,660x123,880x164 --re 20")]
pub struct Args {
    /// A case file, or the name of a built-in case
    case: PathBuf,
    /// Three or more grids. A single number counts the cells of the axis that has the fewest, and the case's proportions are kept
    #[arg(long, required = true, value_delimiter = ',', value_name = "LIST")]
    grids: Vec<String>,
    #[command(flatten)]
    overrides: Overrides,
    #[command(flatten)]
    device: Device,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    verbosity: Verbosity,
}

pub fn run(args: &Args) -> Result<()> {
    let case = args.overrides.load(&args.case, &args.device)?;
    let refinement = Refinement::new(&case, &args.grids, &args.device.options())?;
    let folder = args.destination.open(&format!("{}-converge", case.spec.name))?;
    let study = refinement.run(|line| args.verbosity.progress(line))?;
    study.warnings.iter().for_each(|warning| console::warn(warning));
    folder.clear()?;
    files::write_plots(&folder.path, "convergence", &convergence::plots(&study))?;
    files::write_text(&folder.join(CONVERGENCE), &format!("{:#}\n", serde_json::json!(study)))?;
    if args.verbosity.json {
        return console::print_json(&study);
    }
    let grids = study.grids.iter().map(String::as_str);
    let header: Vec<&str> =
        ["quantity"].into_iter().chain(grids).chain(["order", "extrapolated", "error bar", ""]).collect();
    let rows = study.quantities.iter().map(|quantity| {
        let estimate = &quantity.estimate;
        let (order, bar) =
            (estimate.order.map(|order| format!("{order:.2}")), estimate.error_bar.map(|bar| format!("±{bar:.1e}")));
        let findings = [order, estimate.extrapolated.map(short), bar].map(|cell| cell.unwrap_or("-".into()));
        let values = quantity.values.iter().copied().map(short);
        [quantity.name.clone()]
            .into_iter()
            .chain(values)
            .chain(findings)
            .chain([estimate.note.unwrap_or_default().into()])
            .collect::<Vec<_>>()
    });
    console::print_table(&header, rows)?;
    console::print(format!("plots are in {}", folder.join(PLOTS).display()))
}
