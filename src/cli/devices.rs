//! `harlow devices`

use super::console;
use crate::case::spec::Precision;
use crate::error::Result;
use crate::gpu::Adapter;
use crate::solver::footprint::readable_bytes;
use crate::solver::plan::cpu_name;

#[derive(clap::Args)]
pub struct Args {
    /// Print the list as JSON
    #[arg(long)]
    json: bool,
}

#[derive(serde::Serialize)]
struct Entry {
    backend: &'static str,
    name: String,
    software: bool,
    f64: bool,
    max_array_bytes: Option<u64>,
}

pub fn run(args: &Args) -> Result<()> {
    let gpus = Adapter::all().iter().map(|adapter| Entry {
        backend: "gpu",
        name: adapter.label(),
        software: adapter.is_software(),
        f64: adapter.supports(Precision::F64),
        max_array_bytes: Some(adapter.max_buffer_bytes()),
    });
    let cpu = Entry { backend: "cpu", name: cpu_name(None), software: false, f64: true, max_array_bytes: None };
    let entries: Vec<Entry> = gpus.chain([cpu]).collect();
    if args.json {
        return console::print_json(&entries);
    }
    let rows = entries.into_iter().map(|entry| {
        let largest = entry.max_array_bytes.map_or("-".into(), |bytes| readable_bytes(bytes as f64));
        [entry.backend.into(), entry.name, if entry.f64 { "f32, f64" } else { "f32" }.into(), largest]
    });
    console::print_table(&["backend", "name", "precision", "largest array"], rows)
}
