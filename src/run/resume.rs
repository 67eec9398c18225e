//! Finds where a run left off, and the case that it goes on with.

use crate::case::Case;
use crate::error::{Error, Result, refuse};
use crate::output::checkpoint::{Checkpoint, LATEST, PREVIOUS};
use crate::output::folder::Folder;
use crate::output::names::SUMMARY;
use crate::ranks::Ranks;
use crate::solver::{Clock, Solver};
use crate::warning::{Warning, Warnings, warning};
use serde_json::Value;

/// What may change in mid-run. Anything else would make it another flow, or mix two kinds of frame.
const CHANGEABLE: [&str; 11] = [
    "/output/averages",
    "/time",
    "/pressure",
    "/precision",
    "/description",
    "/output/checkpoint_seconds",
    "/output/lines",
    "/output/frames/count",
    "/output/frames/every",
    "/output/snapshots/count",
    "/output/snapshots/every",
];

/// As [`checkpoint`]. The first process alone reads all of it.
pub fn shared_checkpoint(folder: &Folder, ranks: &Ranks, warn: &mut impl FnMut(Warning)) -> Result<Option<Checkpoint>> {
    let own = if ranks.writes() { checkpoint(folder, warn)? } else { None };
    let path = ranks.first(own.as_ref().map(|checkpoint| checkpoint.path().as_os_str().to_owned()))?;
    own.map(Ok).or_else(|| path.map(|path| Checkpoint::open_unverified(path.as_ref()))).transpose()
}

/// The newest sound checkpoint, or `None` if the run never wrote one.
pub fn checkpoint(folder: &Folder, warn: &mut impl FnMut(Warning)) -> Result<Option<Checkpoint>> {
    let mut damaged: Vec<(std::path::PathBuf, Error)> = vec![];
    for path in [LATEST, PREVIOUS].map(|name| folder.join(name)).into_iter().filter(|path| path.exists()) {
        match Checkpoint::open_unless_damaged(&path)? {
            Ok(checkpoint) => {
                for (path, error) in damaged {
                    warn(warning!(
                        DamagedCheckpoint,
                        "{error}; going on from the previous checkpoint, at step {}",
                        checkpoint.clock().steps
                    ));
                    // Otherwise the next checkpoint would push the sound one out, and keep this.
                    crate::output::files::remove(&path)?;
                }
                return Ok(Some(checkpoint));
            }
            Err(error) => damaged.push((path, error)),
        }
    }
    match damaged.first() {
        Some((_, error)) => refuse!(
            "{error}, and there is no sound checkpoint before it; delete the checkpoint folder to resume from the start"
        ),
        None => Ok(None),
    }
}

/// `case` with the user's `settings`, and with the changes that keep their meaning.
pub fn extended(case: &Case, clock: Option<&Clock>, settings: Vec<(String, Value)>) -> Result<Case> {
    let (old, asked) = (&case.spec, Case::unchecked(case, settings.clone())?);
    let (was, now) = (&old.time, &asked.time);
    let mut implied: Vec<(String, Value)> = vec![];
    let mut clear = |key: &str, is_stale: bool| implied.extend(is_stale.then(|| (key.into(), Value::Null)));
    clear("time.cfl", now.scheme != was.scheme && now.cfl == was.cfl);
    clear(
        "pressure.tolerance",
        asked.precision != old.precision && asked.pressure.tolerance == Some(old.precision.default_tolerance()),
    );
    if let Some(clock) = clock {
        if let Some(end) = now.end.filter(|&end| end < clock.time * (1.0 - 1e-12)) {
            refuse!("time.end is {end}, but the run is already at t = {}; give a later time", clock.time);
        }
        if let Some(steps) = now.steps.filter(|&steps| steps < clock.steps) {
            refuse!("time.steps is {steps}, but the run has already taken {}; give the new total", clock.steps);
        }
        if let Some(averages) = asked
            .output
            .averages
            .as_ref()
            .filter(|new| Some(*new) != old.output.averages.as_ref() && new.from < clock.time * (1.0 - 1e-12))
        {
            refuse!(
                "output.averages has changed, so they begin anew, but their from is {} and the run is already at t = {}; set output.averages.from to that time or a later one",
                averages.from,
                clock.time
            );
        }
        // A stop that has been reached must not hold back a run that is given a new one.
        let is_extended = (now.end, now.steps, now.steady) != (was.end, was.steps, was.steady);
        clear("time.steps", is_extended && now.steps == was.steps && was.steps == Some(clock.steps));
        clear(
            "time.steady",
            is_extended
                && now.steady == was.steady
                && clock.change_rate.zip(was.steady).is_some_and(|(rate, steady)| rate < steady),
        );
        let drops_end =
            is_extended && now.end == was.end && was.end.is_some_and(|end| clock.time >= end * (1.0 - 1e-12));
        clear("time.end", drops_end);
        // A series keeps its spacing, so a count becomes an interval or a larger count.
        let counts = |spec: &crate::case::spec::Spec| {
            [
                spec.output.frames.as_ref().and_then(|frames| frames.count),
                spec.output.snapshots.as_ref().and_then(|snapshots| snapshots.count),
            ]
        };
        for (series, (count, asked)) in
            ["frames", "snapshots"].into_iter().zip(counts(old).into_iter().zip(counts(&asked)))
        {
            let Some(count) = count.filter(|&count| count > 0 && Some(count) == asked) else { continue };
            match (was.end, was.steps.zip(now.steps)) {
                (Some(end), _) if now.end != was.end || drops_end => {
                    implied.push((format!("output.{series}.every"), (end / count as f64).into()))
                }
                (None, _) if now.end.is_some() && clock.time > 0.0 => {
                    implied.push((format!("output.{series}.every"), (clock.time / count as f64).into()))
                }
                (None, Some((before, after))) if before > 0 => {
                    implied.push((
                        format!("output.{series}.count"),
                        ((count as f64 * after as f64 / before as f64).round() as u64).into(),
                    ));
                }
                _ => {}
            }
        }
    }
    case.with_all(settings.into_iter().chain(implied))
}

/// Refuses a case that is not the checkpoint's flow.
pub fn check_same_flow(stored: &Case, case: &Case) -> Result<()> {
    let [stored, case] = [stored, case].map(|case| {
        let mut value = case.to_value();
        for pointer in CHANGEABLE {
            let (parent, key) = pointer.rsplit_once('/').unwrap_or_default();
            value.pointer_mut(parent).and_then(Value::as_object_mut).map(|parent| parent.shift_remove(key));
        }
        // The folder may have moved, and with it the files that these name.
        value["initial"]["from"] = Value::Null;
        value["initial"]["fields"] = Value::Null;
        value["obstacles"].as_array_mut().into_iter().flatten().for_each(|body| body["path"] = Value::Null);
        value
    });
    let mut keys = [&stored, &case].into_iter().filter_map(Value::as_object).flat_map(|map| map.keys());
    match keys.find(|&key| stored[key] != case[key]) {
        Some(key) => refuse!(
            "{key} was {} and cannot become {} in a resumed run; start a new run with --set initial.from=DIR, or redraw with `harlow render`",
            stored[key],
            case[key]
        ),
        None => Ok(()),
    }
}

/// Gives the obstacles of the same flow the files that its checkpoint holds, and refuses one whose file is now another.
pub fn take_over_files(stored: &Case, case: &Case) -> Result<()> {
    for (number, (before, body)) in stored.spec.obstacles.iter().zip(&case.spec.obstacles).enumerate() {
        let Some(bytes) = before.contents.known() else { continue };
        if body.contents.known().is_none() && body.path.as_ref().is_some_and(|path| !path.exists()) {
            body.contents.give(bytes.into());
        }
        let file = body.file(number)?;
        if file.bytes != bytes {
            refuse!(
                "{file}, which is not the body that the run has had so far; move that file away to go on with the checkpoint's own copy, or start a new run with --set initial.from=DIR"
            );
        }
    }
    Ok(())
}

pub fn restore(checkpoint: Checkpoint, solver: &mut Solver) -> Result<Warnings> {
    let stepping = |case: &Case| (case.spec.time.dt, case.spec.time.cfl, case.spec.time.scheme);
    let steps_differently = stepping(&checkpoint.case) != stepping(&solver.config().case);
    let warnings = checkpoint.restore(solver)?;
    if steps_differently {
        solver.choose_step();
    }
    Ok(warnings)
}

/// The summary of an earlier run, or null if it left none that can be read.
pub fn stored_summary(run: &std::path::Path) -> Value {
    serde_json::from_slice(&std::fs::read(run.join(SUMMARY)).unwrap_or_default()).unwrap_or_default()
}
