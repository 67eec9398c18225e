//! `harlow devices`

use super::exit::{self, ExitCode};
use super::{console, device_test};
use crate::case::precision::Precision;
use crate::error::Result;
use crate::gpu::Adapter;
use crate::setup::config::cpu_name;
use crate::setup::memory::readable_bytes;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  harlow devices
  harlow devices --test                      the adapter that --backend gpu takes
  harlow devices --test --adapter radeon --precision f64")]
pub struct Args {
    /// Compare every shader on an adapter with the CPU, and print a report; a miss exits 1
    #[arg(long)]
    test: bool,
    /// The adapter to test: its index, its PCI address, or part of its name [default: the first]
    #[arg(long, value_name = "NAME", requires = "test")]
    adapter: Option<String>,
    /// The floating-point type to test [default: f32]
    #[arg(long, value_parser = ["f32", "f64"], ignore_case = true, requires = "test")]
    precision: Option<String>,
    /// Print the list or the report as JSON
    #[arg(long)]
    json: bool,
}

#[derive(serde::Serialize)]
struct Entry {
    backend: &'static str,
    name: String,
    index: Option<usize>,
    pci_address: Option<String>,
    software: bool,
    f64: bool,
    max_array_bytes: Option<u64>,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    if !args.test {
        return list(args).map(|()| exit::DONE);
    }
    let is_double = args.precision.as_ref().is_some_and(|name| name.eq_ignore_ascii_case("f64"));
    let precision = if is_double { Precision::F64 } else { Precision::F32 };
    device_test::run(&Adapter::choose(args.adapter.as_deref(), precision)?, precision, args.json)
}

fn list(args: &Args) -> Result<()> {
    let gpus = Adapter::all().iter().enumerate().map(|(index, adapter)| Entry {
        backend: "gpu",
        name: adapter.label(),
        index: Some(index),
        pci_address: adapter.address().map(|address| address.to_string()),
        software: adapter.is_software(),
        f64: adapter.supports(Precision::F64),
        max_array_bytes: Some(adapter.max_array_bytes(Precision::F32)),
    });
    let cpu = Entry {
        backend: "cpu",
        name: cpu_name(None),
        index: None,
        pci_address: None,
        software: false,
        f64: true,
        max_array_bytes: None,
    };
    let entries: Vec<Entry> = gpus.chain([cpu]).collect();
    Adapter::absence().inspect(|reason| console::warn(reason));
    if args.json {
        return console::print_json(&entries);
    }
    let rows = entries.into_iter().map(|entry| {
        let largest = entry.max_array_bytes.map_or("-".into(), |bytes| readable_bytes(bytes as f64));
        let (index, precision) =
            (entry.index.map(|index| index.to_string()), if entry.f64 { "f32, f64" } else { "f32" });
        let [index, address] = [index, entry.pci_address].map(|text| text.unwrap_or("-".into()));
        [entry.backend.into(), index, entry.name, address, precision.into(), largest]
    });
    console::print_table(&["backend", "index", "name", "PCI address", "precision", "largest array"], rows)
}
