//! `harlow devices --test`

use super::console;
use super::exit::{self, ExitCode};
use crate::case::precision::Precision;
use crate::error::Result;
use crate::gpu::{Adapter, video_memory};
use crate::kernel::Kernel;
use crate::output::summary::flattened;
use crate::self_test::{self, Findings};
use crate::setup::config::cpu_name;
use crate::setup::memory::readable_bytes;
use serde_json::{Value, json};
use std::env::consts::{ARCH, OS};

#[derive(serde::Serialize)]
struct Row {
    kernel: &'static str,
    runs: usize,
    /// The worst error, or `None` if the kernel never ran. JSON also writes an infinite error as null.
    error: Option<f64>,
    grid: Option<String>,
    passed: bool,
}

impl Row {
    fn of(kernel: &'static str, findings: &Findings, tolerance: f64) -> Self {
        let finding = findings.kernels.get(kernel);
        Self {
            kernel,
            runs: finding.map_or(0, |finding| finding.runs),
            error: finding.map(|finding| finding.error),
            grid: finding.map(|finding| finding.grid.clone()),
            passed: finding.is_some_and(|finding| finding.error <= tolerance),
        }
    }

    fn cells(&self) -> [String; 5] {
        let result = match (self.passed, self.runs) {
            (true, _) => "ok",
            (false, 0) => "NOT RUN",
            (false, _) => "MISSED",
        };
        [
            self.kernel.into(),
            self.runs.to_string(),
            self.error.map_or("-".into(), |error| format!("{error:.1e}")),
            self.grid.clone().unwrap_or("-".into()),
            result.into(),
        ]
    }
}

/// What a bug report must say about the machine.
fn setting(adapter: &Adapter, precision: Precision) -> Value {
    let info = &adapter.info;
    json!({
        "harlow": env!("CARGO_PKG_VERSION"),
        "system": format!("{}, {ARCH}", sysinfo::System::long_os_version().unwrap_or(OS.into())),
        "cpu": cpu_name(None),
        "adapter": adapter.label(),
        "device": format!("{:04x}:{:04x}, {:?}", info.vendor, info.device, info.device_type),
        "driver": format!("{} {}", info.driver, info.driver_info).trim(),
        "largest_array": readable_bytes(adapter.max_array_bytes(precision) as f64),
        "memory": video_memory::available(adapter).map_or("the machine's".into(), |bytes| readable_bytes(bytes as f64)),
        "precision": precision,
    })
}

pub fn run(adapter: &Adapter, precision: Precision, as_json: bool) -> Result<ExitCode> {
    let (mut report, tolerance) = (setting(adapter, precision), self_test::tolerance(precision));
    // Print the machine's details first, so that they appear even if the driver crashes.
    if !as_json {
        console::print_table(&[], flattened(&report, "").into_iter().map(<[String; 2]>::from))?;
    }
    let started = std::time::Instant::now();
    let findings = self_test::run(adapter, precision)?;
    let seconds = started.elapsed().as_secs_f64();
    let rows: Vec<Row> = Kernel::NAMES.iter().map(|kernel| Row::of(kernel, &findings, tolerance)).collect();
    let matched = rows.iter().filter(|row| row.passed).count();
    let passed = matched == rows.len() && findings.failures.is_empty();
    if as_json {
        report["tolerance"] = tolerance.into();
        report["kernels"] = json!(rows);
        report["failures"] = json!(findings.failures);
        report["seconds"] = seconds.into();
        report["passed"] = passed.into();
        console::print_json(&report)?;
    } else {
        console::print("")?;
        console::print_table(&["kernel", "runs", "worst error", "on grid", "result"], rows.iter().map(Row::cells))?;
        console::print("")?;
        findings.failures.iter().try_for_each(console::print)?;
        console::print(format!(
            "{}: {matched} of {} kernels are within {tolerance:e} of the CPU, in {seconds:.0} s",
            if passed { "passed" } else { "FAILED" },
            rows.len()
        ))?;
    }
    Ok(if passed { exit::DONE } else { exit::MISSED })
}
