//! The flags that several commands share.

use super::console;
use crate::case::Case;
use crate::case::output::Line;
use crate::case::overrides::{parse_grid, parse_value};
use crate::error::{Result, refuse};
use crate::output::folder::Folder;
use crate::ranks::Ranks;
use crate::setup::config::{Backend, Options};
use serde_json::Value;
use std::path::{Path, PathBuf};

pub type Settings = Vec<(String, Value)>;

/// The overrides of the given shorthand flags, followed by those of `--set`.
pub fn settings(shorthands: &[(&str, &Option<String>)], assignments: &[String]) -> Result<Settings> {
    let given = shorthands.iter().filter_map(|(key, text)| Some((key.to_string(), parse_value(text.as_ref()?))));
    let assigned = assignments.iter().map(|assignment| match assignment.split_once('=') {
        Some((key, text)) => Ok((key.trim().into(), parse_value(text))),
        None => refuse!("--set {assignment} has no value; write KEY=VALUE, such as time.scheme=rk3"),
    });
    given.map(Ok).chain(assigned).collect()
}

#[derive(clap::Args)]
#[command(next_help_heading = "Changes to the case")]
pub struct Overrides {
    /// The Reynolds number, in place of the case's own or its viscosity
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    re: Option<String>,
    /// Cells along each axis: 256, 256x128 or 64x64x64
    #[arg(long)]
    grid: Option<String>,
    /// The time to stop at
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    end: Option<String>,
    /// The number of frames; 0 draws none
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    frames: Option<String>,
    /// Any key, such as time.scheme=rk3; the value is JSON, or else a string
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl Overrides {
    /// The case file or built-in case called `name`, with these changes.
    pub fn load(&self, name: &Path, device: &Device) -> Result<Case> {
        Case::find(name, |dim| self.settings(dim, device))
    }

    fn settings(&self, dim: usize, device: &Device) -> Result<Settings> {
        let shorthands = [
            ("reynolds", &self.re),
            ("time.end", &self.end),
            ("output.frames.count", &self.frames),
            ("precision", &device.precision),
        ];
        let mut settings = settings(&shorthands, &self.set)?;
        if let Some(text) = &self.grid {
            let counts = parse_grid(text)?;

            let repeats = if counts.len() == 1 { dim } else { 1 };
            if counts.len() * repeats != dim && self.set.is_empty() {
                refuse!(
                    "--grid is {text}, but the case is {dim}D; give one count or {dim}, or start from a case of that dimension"
                );
            }
            settings.insert(0, ("grid".into(), counts.repeat(repeats).into()));
        }
        Ok(settings)
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum BackendFlag {
    /// A hardware GPU, or else the CPU
    Auto,
    /// Any adapter, a software one too
    Gpu,
    /// The CPU
    Cpu,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Device")]
pub struct Device {
    /// Where to solve [default: auto]
    #[arg(long, value_enum, ignore_case = true)]
    backend: Option<BackendFlag>,
    /// An adapter from `harlow devices`: its index, its PCI address, or part of its name
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,
    /// The floating-point type [default: f32]
    #[arg(long, value_parser = ["f32", "f64"], ignore_case = true)]
    pub precision: Option<String>,
    /// The CPU backend's threads [default: one per core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

impl Device {
    pub fn options(&self) -> Options {
        self.options_or(Backend::Auto, &Ranks::default())
    }

    /// The solver's options, with `default` as the backend if the user names none.
    pub fn options_or(&self, default: Backend, ranks: &Ranks) -> Options {
        let backend = match self.backend {
            None if self.adapter.is_none() => default,
            None | Some(BackendFlag::Auto) => Backend::Auto,
            Some(BackendFlag::Gpu) => Backend::Gpu,
            Some(BackendFlag::Cpu) => Backend::Cpu,
        };
        Options { backend, adapter: self.adapter.clone(), threads: self.threads, ranks: ranks.clone() }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Destination {
    /// The folder to write [default: a new one, numbered if its name is taken]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Let --out be a folder that is not empty; only what Harlow wrote there is removed
    #[arg(long, requires = "out")]
    pub overwrite: bool,
}

impl Destination {
    /// Opens the `--out` folder or, by default, a new folder of this name under `runs`.
    pub fn open(&self, name: &str) -> Result<Folder> {
        self.open_for_lines(name, &[])
    }

    pub fn open_for_lines(&self, name: &str, lines: &[Line]) -> Result<Folder> {
        self.open_or(&Folder::default_path(name), lines)
    }

    pub fn open_or(&self, default: &Path, lines: &[Line]) -> Result<Folder> {
        Folder::chosen(self.out.as_deref(), self.overwrite, default, lines)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Verbosity {
    /// Print no progress; warnings and results still appear
    #[arg(long, short)]
    pub quiet: bool,
    /// Print the results as JSON
    #[arg(long)]
    pub json: bool,
}

impl Verbosity {
    pub fn progress(&self, line: impl std::fmt::Display) {
        if !self.quiet {
            console::note(line);
        }
    }
}
