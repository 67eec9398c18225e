//! Checks a case's `output` key, and fills in its defaults.

use super::check_values::{entries, positive};
use super::output::{Averages, Frames, Overlay, Quantity, View, Window};
use super::spec::{Spec, Time};
use crate::error::{Result, refuse, short};
use crate::grid::AXIS_NAMES;

/// Files are numbered with five digits.
pub const MAX_SERIES_LENGTH: u64 = 100_000;
pub const MAX_IMAGE_SIDE: u32 = 8192;
const MAX_SAMPLES: usize = 100_000;
const MAX_PROBES: usize = 1000;
const MAX_MARKERS: usize = 1_000_000;

pub fn complete(spec: &mut Spec) -> Result<()> {
    let mut output = spec.output.clone();
    positive("output.checkpoint_seconds", output.checkpoint_seconds)?;
    if let Some(frames) = &mut output.frames {
        series("output.frames", &mut frames.count, frames.every, 60, &spec.time)?;
        pictures(frames, spec)?;
    }
    if let Some(snapshots) = &mut output.snapshots {
        series("output.snapshots", &mut snapshots.count, snapshots.every, 10, &spec.time)?;
        if snapshots.formats.is_empty() {
            refuse!("output.snapshots.formats is []; give npy, vtk or both");
        }
    }
    if let Some(Averages { from, over }) = &output.averages {
        if *from < 0.0 {
            refuse!("output.averages.from is {from}; give a time from 0 on");
        }
        if let Some(axis) = over.iter().find(|&&axis| axis as usize >= spec.dim()) {
            refuse!("output.averages.over has {axis}, but the case is 2D; remove it");
        }
    }
    if output.probes.len().max(output.lines.len()) > MAX_PROBES {
        refuse!(
            "output has {} probes and {} lines; give at most {MAX_PROBES} of each",
            output.probes.len(),
            output.lines.len()
        );
    }
    for (index, probe) in output.probes.iter().enumerate() {
        point(&format!("output.probes[{index}]"), probe, spec)?;
    }
    let mut files = std::collections::HashSet::new();
    for (index, line) in output.lines.iter_mut().enumerate() {
        let key = format!("output.lines[{index}]");
        point(&format!("{key}.from"), &line.from, spec)?;
        point(&format!("{key}.to"), &line.to, spec)?;
        if !(2..=MAX_SAMPLES).contains(&line.points) {
            refuse!("{key}.points is {}; give 2 to {MAX_SAMPLES}", line.points);
        }
        if line.name.is_empty() {
            line.name = format!("line{index}");
        }
        if !files.insert(file_name(&line.name).to_lowercase()) {
            refuse!("{key}.name is {:?}, whose file is that of an earlier line; rename it", line.name);
        }
    }
    spec.output = output;
    Ok(())
}

/// Turns a user's name into a single path component that every operating system accepts.
pub fn file_name(name: &str) -> String {
    let keep = |c: char| c.is_alphanumeric() || matches!(c, '-' | '_' | '.' | ' ');
    let safe: String = name.chars().take(60).map(|c| if keep(c) { c } else { '_' }).collect();
    match safe.trim_matches(['.', ' ']) {
        "" => "unnamed".into(),
        trimmed => trimmed.into(),
    }
}

fn series(key: &str, count: &mut Option<u64>, every: Option<f64>, default: u64, time: &Time) -> Result<()> {
    positive(&format!("{key}.every"), every)?;
    match (*count, every) {
        (Some(count), Some(every)) => refuse!("{key} has count {count} and every {every}; give only one"),
        (None, Some(every)) => {
            let files = (time.end.unwrap_or(0.0) / every).floor();
            if files > MAX_SERIES_LENGTH as f64 {
                refuse!(
                    "{key}.every is {every}, which makes {files} files; the limit is {MAX_SERIES_LENGTH}, so raise it"
                );
            }
        }
        (_, None) => {
            let count = *count.get_or_insert(default);
            if count > MAX_SERIES_LENGTH {
                refuse!("{key}.count is {count}; give at most {MAX_SERIES_LENGTH}");
            }
            if count > 1 && time.end.is_none() && time.steps.is_none() {
                refuse!(
                    "{key}.count is {count}, but the run's length is unknown; give {key}.every, a count of 1, or time.end"
                );
            }
        }
    }
    Ok(())
}

/// Why a case cannot show a quantity, if it cannot.
fn lack(quantity: Quantity, spec: &Spec) -> Option<&'static str> {
    match quantity {
        Quantity::W if spec.dim() == 2 => Some("the case is 2D"),
        Quantity::Streamfunction if spec.dim() == 3 => Some("a 3D flow has none"),
        Quantity::Temperature if spec.temperature.is_none() => Some("the case has no temperature"),
        Quantity::EddyViscosity if spec.turbulence.is_none() => Some("the case has no turbulence model"),
        _ => None,
    }
}

fn colour_range(key: &str, range: Option<&[f64]>) -> Result<()> {
    let Some(range) = range else { return Ok(()) };
    entries(key, range, 2)?;
    if range[0] >= range[1] {
        refuse!("{key} is {range:?}; give [low, high] with low below high");
    }
    Ok(())
}

fn view(view: &View, frames: &Frames, spec: &Spec) -> Result<()> {
    if spec.dim() == 2 {
        refuse!("output.frames.view is set, but the case is 2D; remove it, and use output.frames.fields");
    }
    for (key, quantity) in [("surface", view.surface), ("color", view.color)] {
        if let Some(reason) = lack(quantity, spec) {
            refuse!("output.frames.view.{key} is {quantity}, but {reason}; choose another field");
        }
    }
    let is_size = matches!(view.surface, Quantity::Speed | Quantity::Vorticity | Quantity::EddyViscosity);
    if let Some(level) = view.level.filter(|&level| is_size && level <= 0.0) {
        refuse!(
            "output.frames.view.level is {level}, which the size of {} never crosses; give a positive number",
            view.surface
        );
    }
    if view.elevation.abs() > 90.0 {
        refuse!("output.frames.view.elevation is {}; give -90 to 90 degrees", view.elevation);
    }
    if view.orbit != 0.0 && frames.planned(spec.time.end).is_none() {
        refuse!(
            "output.frames.view.orbit is {}, but the number of frames is unknown; give time.end or output.frames.count",
            view.orbit
        );
    }
    colour_range("output.frames.view.range", view.range.as_deref())
}

fn pictures(frames: &mut Frames, spec: &Spec) -> Result<()> {
    let flat = spec.dim() == 2;
    if frames.names().is_empty() {
        refuse!("output.frames.fields is []; name a field such as vorticity, or set count to 0");
    }
    for (index, &field) in frames.fields.iter().enumerate() {
        if let Some(reason) =
            frames.fields[..index].contains(&field).then_some("it is listed twice").or(lack(field, spec))
        {
            refuse!("output.frames.fields has {field}, but {reason}; remove it");
        }
    }
    frames.view.iter().try_for_each(|given| view(given, frames, spec))?;
    if !flat && frames.overlays.contains(&Overlay::Streamlines) {
        refuse!("output.frames.overlays has streamlines, but a 3D flow has no stream function; use arrows");
    }
    let least = if frames.bare { 2 } else { 200 };
    if let Some(width) = frames.width.filter(|width| !(least..=MAX_IMAGE_SIDE).contains(width)) {
        refuse!(
            "output.frames.width is {width}; give {least} to {MAX_IMAGE_SIDE} pixels (a bare frame may be as small as 2)"
        );
    }
    if !(1..=MAX_MARKERS).contains(&frames.markers) {
        refuse!("output.frames.markers is {}; give 1 to {MAX_MARKERS}", frames.markers);
    }
    colour_range("output.frames.range", frames.range.as_deref())?;
    window(frames, spec)?;
    if flat && frames.slice.is_some() {
        refuse!("output.frames.slice is set, but the case is 2D; remove it");
    }
    if !flat {
        let axis = frames.plane().0;
        let [low, high] = frames.extent(spec.domain(), axis);
        let middle = if frames.window.is_some() { (low + high) / 2.0 } else { low + spec.size[axis] / 2.0 };
        let slice = frames.slice.get_or_insert_default();
        let at = *slice.at.get_or_insert(middle);
        coordinate("output.frames.slice.at", at, axis, spec)?;
    }
    Ok(())
}

fn window(frames: &Frames, spec: &Spec) -> Result<()> {
    let Some(Window { min, max }) = &frames.window else { return Ok(()) };
    for (name, corner) in [("min", min), ("max", max)] {
        corner.iter().try_for_each(|corner| point(&format!("output.frames.window.{name}"), corner, spec))?;
    }
    for (axis, name) in AXIS_NAMES.into_iter().enumerate().take(spec.dim()) {
        let [low, high] = frames.extent(spec.domain(), axis);
        if high - low < 1e-9 * spec.size[axis] {
            refuse!("output.frames.window has {name} from {low} to {high}; give a min below the max");
        }
    }
    Ok(())
}

fn point(key: &str, point: &[f64], spec: &Spec) -> Result<()> {
    entries(key, point, spec.dim())?;
    point.iter().enumerate().try_for_each(|(axis, &value)| coordinate(key, value, axis, spec))
}

fn coordinate(key: &str, value: f64, axis: usize, spec: &Spec) -> Result<()> {
    let (low, high) = (spec.origin[axis], spec.origin[axis] + spec.size[axis]);
    let rounding = 1e-9 * spec.size[axis];
    if value < low - rounding || value > high + rounding {
        refuse!("{key} has {} = {value}, outside the box; give {} to {}", AXIS_NAMES[axis], short(low), short(high));
    }
    Ok(())
}
