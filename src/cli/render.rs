//! `harlow render`

use super::console;
use super::flags::{self, Destination, Device, Verbosity};
use super::resume::stored_case;
use crate::error::{Result, refuse};
use crate::output::frames::FrameWriter;
use crate::output::names::{FRAMES, SPOOL};
use crate::output::snapshots;
use crate::picture::layout::Layout;
use crate::setup::config::Config;
use crate::solver::Solver;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  harlow run cavity --set output.snapshots.count=20
  harlow render runs/cavity --fields speed,pressure --overlays streamlines --width 2000
  harlow render runs/sphere --set output.frames.view.color=pressure --set output.frames.view.orbit=360

The frames go to DIR/render/frames, or under --out; the run's own frames stay as they are.")]
pub struct Args {
    /// A run folder with NPY snapshots
    dir: PathBuf,
    /// The fields to draw, such as speed,pressure
    #[arg(long, value_name = "LIST")]
    fields: Option<String>,
    /// What to draw over them, such as streamlines,arrows
    #[arg(long, value_name = "LIST")]
    overlays: Option<String>,
    /// The colour map, such as magma
    #[arg(long, value_name = "NAME")]
    colormap: Option<String>,
    /// The width of a frame
    #[arg(long, value_name = "PIXELS")]
    width: Option<String>,
    /// Any key under output.frames, such as output.frames.range=[-5,5]
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    device: Device,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    verbosity: Verbosity,
}

pub fn run(args: &Args) -> Result<()> {
    let (stored, times) = (stored_case(&args.dir)?, snapshots::times(&args.dir)?);
    if args.destination.out.as_ref().is_some_and(|out| out.canonicalize().ok() == args.dir.canonicalize().ok()) {
        refuse!(
            "--out is the run folder itself, whose snapshots it would remove; leave it out, or name another folder"
        );
    }
    if let Some(other) = args.set.iter().find(|setting| !setting.to_lowercase().starts_with("output.frames")) {
        refuse!(
            "--set {other} is no key under output.frames, which are all that render can change; write it in full, as in output.frames.width=800"
        );
    }
    let shorthands = [
        ("output.frames.fields", &args.fields),
        ("output.frames.overlays", &args.overlays),
        ("output.frames.colormap", &args.colormap),
        ("output.frames.width", &args.width),
        ("precision", &args.device.precision),
    ];
    let mut settings = flags::settings(&shorthands, &args.set)?;
    // A new slice axis invalidates the stored slice coordinate, so reset that to its default.
    if settings.iter().any(|(key, _)| key.to_lowercase().ends_with("slice.axis")) {
        settings.insert(0, ("output.frames.slice.at".into(), serde_json::Value::Null));
    }
    // There is one frame for each snapshot, and nothing to solve.
    settings.extend([("output.frames.count".into(), 1.into()), ("pressure".into(), serde_json::Value::Null)]);
    let case = stored.with_all(settings)?;
    let frames = case.spec.output.frames.clone().unwrap_or_default();
    Layout::new(case.spec.domain(), &frames)?;
    let mut solver = Solver::new(Config::new(&case, &args.device.options())?)?;
    snapshots::load(&args.dir, 0, times[0], &mut solver)?;

    let folder = args.destination.open_or(&args.dir.join("render"), &[])?;
    folder.clear()?;
    args.verbosity.progress(format!("drawing {} snapshots", times.len()));
    let mut writer = FrameWriter::new(&folder.path, &solver, &frames, vec![], times.len() as f64)?;
    for (number, &time) in times.iter().enumerate() {
        if number > 0 {
            snapshots::load(&args.dir, number, time, &mut solver)?;
        }
        writer.capture(&mut solver)?;
    }
    let ranges = writer.finish(&|| true)?.0;
    writer.warning()?.iter().for_each(|warning| console::warn(&warning.message));
    let levels: Option<Vec<f64>> = writer.flush()?.iter().map(|frame| frame.level).collect();
    folder.remove(|subfolder, _| subfolder == SPOOL)?;
    if args.verbosity.json {
        return console::print_json(
            &serde_json::json!({ "folder": folder.path.to_string_lossy(), "ranges": ranges, "times": times, "levels": levels }),
        );
    }
    console::print(format!("wrote {} frames of each field to {}", times.len(), folder.join(FRAMES).display()))
}
