//! `harlow bench`

use super::console;
use super::exit::{self, ExitCode};
use super::flags::{Destination, Device, Overrides, Verbosity};
use crate::bench::{Bench, Plan, Row};
use crate::error::{Result, short};
use crate::output::files;
use crate::output::folder::Folder;
use crate::output::names::BENCH;
use crate::ranks::Ranks;
use crate::setup::config::Backend;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  harlow bench
  harlow bench taylor-green-3d --grids 64,128,256 --solvers fft

Both backends run unless --backend names one. The scheme is rk3 unless the case names another.")]
pub struct Args {
    /// A case file, or the name of a built-in case
    #[arg(default_value = "cavity")]
    case: PathBuf,
    /// The grids, as for converge [default: a range that suits the adapter]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    grids: Vec<String>,
    /// The pressure solvers [default: the case's own, or else the two fastest that apply]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    solvers: Vec<String>,
    /// The least time to spend timing each row
    #[arg(long, default_value_t = 1.0)]
    seconds: f64,
    /// The steps in which the flow develops on a small grid; with 0 it starts as the case says
    #[arg(long, default_value_t = 1500, value_name = "STEPS")]
    develop: u64,
    /// Settings of the GPU's shaders and launches, such as tile_x=32,lines=8; each use of this flag adds a row
    #[arg(long, value_name = "SETTINGS")]
    tuning: Vec<String>,
    /// Also print the time of each kind of dispatch on the GPU
    #[arg(long)]
    dispatches: bool,
    /// Print the tables in Markdown, as the manual has them
    #[arg(long, conflicts_with = "json")]
    markdown: bool,
    #[command(flatten)]
    overrides: Overrides,
    #[command(flatten)]
    device: Device,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    verbosity: Verbosity,
}

fn label(row: &Row) -> [String; 3] {
    [row.grid.clone(), row.solver.to_string(), row.device()]
}

/// Formats to three significant digits, since the times of a GPU and a CPU are a hundredfold apart.
fn three_digits(value: f64) -> String {
    format!("{value:.*}", (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize)
}

fn print_tables(rows: &[Row], is_markdown: bool) -> Result<()> {
    let header = [
        "grid",
        "solver",
        "device",
        "ns/cell/proj",
        "s/unit time",
        "iter/proj",
        "max div",
        "bytes/cell",
        "of bandwidth",
        "vs cpu",
    ];
    console::print_table_as(
        is_markdown,
        &header,
        rows.iter().map(|row| {
            let figures = [
                three_digits(row.ns_per_cell_per_projection),
                format!("{:.3}", row.seconds_per_unit_time),
                format!("{:.2}", row.iterations_per_projection),
                format!("{:.1e}", row.max_divergence),
                format!("{:.0}", row.memory_bytes_per_cell),
                format!("{:.0}%", 100.0 * row.bandwidth_share),
                row.difference_from_cpu.map_or("-".into(), |difference| format!("{difference:.1e}")),
            ];
            [&label(row)[..], &figures].concat()
        }),
    )?;
    console::print("")?;
    let header = [
        "grid",
        "solver",
        "device",
        "copies/proj",
        "bytes/cell/proj",
        "dispatches/step",
        "waits/step",
        "each kernel: ns/cell/proj (of bandwidth)",
    ];
    console::print_table_as(
        is_markdown,
        &header,
        rows.iter().map(|row| {
            let kernels: Vec<String> = row
                .kernel_ns
                .iter()
                .filter(|(_, ns)| **ns >= 0.002 * row.ns_per_cell_per_projection)
                .map(|(name, ns)| match row.kernel_bandwidth_share.get(name) {
                    Some(fraction) => format!("{name} {} ({:.0}%)", three_digits(*ns), 100.0 * fraction),
                    None => format!("{name} {}", three_digits(*ns)),
                })
                .collect();
            let counted =
                |count: f64| if row.backend == "gpu" { short((count * 100.0).round() / 100.0) } else { "-".into() };
            let figures = [
                format!("{:.1}", row.copies_per_projection),
                format!("{:.0}", row.bytes_per_cell_per_projection),
                counted(row.dispatches_per_step),
                counted(row.host_waits_per_step),
                kernels.join(", "),
            ];
            [&label(row)[..], &figures].concat()
        }),
    )
}

fn print_dispatches(row: &Row, is_markdown: bool) -> Result<()> {
    console::print(format!("\n{}", label(row).join(" ")))?;
    console::print_table_as(
        is_markdown,
        &["kernel", "role", "cells", "per step", "microseconds", "ns/cell/proj", "of bandwidth"],
        row.dispatches.iter().map(|kind| {
            [
                kind.kernel.into(),
                kind.role.into(),
                kind.cells.to_string(),
                format!("{:.1}", kind.per_step),
                three_digits(kind.microseconds_each),
                three_digits(kind.ns_per_cell_per_projection),
                format!("{:.0}%", 100.0 * kind.bandwidth_share),
            ]
        }),
    )
}

fn print_traffic(rows: &[Row], is_markdown: bool) -> Result<()> {
    console::print("")?;
    console::print_table_as(
        is_markdown,
        &["grid", "solver", "device", "processes", "messages/step", "bytes sent/step", "time in messages"],
        rows.iter().map(|row| {
            let figures = [
                row.ranks.to_string(),
                format!("{:.1}", row.messages_per_step),
                format!("{:.0}", row.message_bytes_per_step),
                format!("{:.0}%", 100.0 * row.message_time_share),
            ];
            [&label(row)[..], &figures].concat()
        }),
    )
}

pub fn run(args: &Args, ranks: &Ranks) -> Result<ExitCode> {
    let case = args.overrides.load(&args.case, &args.device)?;
    let plan = Plan {
        grids: args.grids.clone(),
        solvers: args.solvers.clone(),
        tunings: args.tuning.clone(),
        seconds: args.seconds,
        developing_steps: args.develop,
    };
    let bench = Bench::new(&case, plan, &args.device.options_or(Backend::Auto, ranks))?;
    let folder = Folder::shared(ranks, || args.destination.open("bench"))?;
    let results = bench.run(|line| args.verbosity.progress(line))?;
    if ranks.writes() {
        folder.clear()?;
        files::write_text(&folder.join(BENCH), &format!("{:#}\n", serde_json::json!(results)))?;
        files::write_plots(&folder.path, "bench", &[results.plot()])?;
    }
    if args.verbosity.json {
        console::print_json(&results)?;
    } else {
        for device in &results.devices {
            console::print(format!(
                "{}: {}, copies {:.1} GB/s",
                device.backend,
                device.name,
                device.copy_bytes_per_second / 1e9
            ))?;
        }
        console::print("")?;
        print_tables(&results.rows, args.markdown)?;
        let mut profiled = results.rows.iter().filter(|row| args.dispatches && !row.dispatches.is_empty());
        profiled.try_for_each(|row| print_dispatches(row, args.markdown))?;
        if !ranks.is_alone() {
            print_traffic(&results.rows, args.markdown)?;
        }
        if results.rows.iter().any(|row| row.software) {
            console::print("\nA software adapter runs the shaders on the CPU. Its times say nothing about a GPU.")?;
        }
        console::print(format!("wrote {}", folder.path.display()))?;
    }
    let differing: Vec<&Row> = results.rows.iter().filter(|row| !row.agrees()).collect();
    differing
        .iter()
        .for_each(|row| console::warn(&format!("{} gave another field than the CPU", label(row).join(" "))));
    Ok(if differing.is_empty() { exit::DONE } else { exit::MISSED })
}
