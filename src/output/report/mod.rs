//! report.html: one page that needs nothing but the run's own files.
//!
//! A page opened from disk may not fetch files, but it may load scripts. So during a run the page polls a script that holds
//! the progress. The end of the run removes that script, and the page then reloads itself.

mod curves;
mod tables;

use super::files;
use super::names::{AVERAGES, FRAMES, NEWS, PLOTS, REPORT};
use crate::case::Case;
use crate::case::field::Field;
use crate::error::{Error, Result};
use crate::picture::plot::Plot;
use curves::{Curves, MOST_PLOTS};
use serde_json::{Value, json};
use std::path::Path;
use std::time::{Duration, SystemTime};
use tables::escaped;

/// What is known of a run that has not ended.
pub struct News<'a> {
    pub summary: Value,
    pub frame_times: &'a [f64],
    pub done: f64,
    pub left: Option<Duration>,
    /// Whether this run has opened history.csv. Until then the file may be left from before a resume, and end in half a row.
    pub has_history: bool,
}

fn frames(case: &Case, times: &Value) -> Value {
    let mut names = case.spec.output.frames.as_ref().map_or(vec![], |frames| frames.names());
    // The 3D view is the last sequence but the most informative, so show it first.
    names.rotate_right(usize::from(case.spec.output.frames.iter().any(|frames| frames.view.is_some())));
    json!({ "names": names, "times": times })
}

/// JSON with `<` escaped, so that it cannot close the script element that holds it.
fn scripted(value: &Value) -> String {
    value.to_string().replace('<', "\\u003c")
}

fn write_page(run: &Path, case: &Case, summary: &Value, state: &Value, pictures: [&str; 2]) -> Result<()> {
    // One pass, so that a user's text is never taken for a placeholder.
    let page = include_str!("page.html").split("@@").enumerate().map(|(number, piece)| match piece {
        _ if number % 2 == 0 => piece.into(),
        "name" => escaped(&case.spec.name),
        "description" => escaped(case.spec.description.as_deref().unwrap_or_default()),
        "answers" => tables::answers(summary),
        "numbers" => tables::solver_numbers(summary),
        "means" => pictures[0].into(),
        "plots" => pictures[1].into(),
        "script" => concat!(include_str!("chart.js"), include_str!("page.js")).into(),
        "state" => scripted(state),
        _ => escaped(&case.to_json()),
    });
    files::write_text(&run.join(REPORT), &page.collect::<String>())
}

/// Writes the progress script that the page polls. Until there is a history, the page itself is written too.
pub fn write_news(run: &Path, case: &Case, news: &News) -> Result<()> {
    // Frames are drawn on another thread, so a frame is complete only once the last sequence's file exists.
    let last = case.spec.output.frames.as_ref().and_then(|frames| frames.names().pop()).unwrap_or_default();
    let drawn =
        (0..news.frame_times.len()).rfind(|&number| files::numbered(&run.join(FRAMES), &last, number, "png").exists());
    let state = json!({
        "frames": frames(case, &json!(news.frame_times[..drawn.map_or(0, |number| number + 1)])),
        "charts": if news.has_history { Curves::of_history(run, &case.spec)? } else { Curves::default() }.charts(),
        "news": {
            "written": SystemTime::UNIX_EPOCH.elapsed().map_or(0.0, |since| since.as_secs_f64()),
            "done": news.done,
            "left": news.left.map(|left| left.as_secs_f64()),
            "answers": tables::answers(&news.summary),
            "numbers": tables::solver_numbers(&news.summary),
        },
    });
    files::write_text(&run.join(NEWS), &format!("show({});\n", scripted(&state)))?;
    if news.has_history { Ok(()) } else { write_page(run, case, &news.summary, &state, [""; 2]) }
}

/// Writes the final report, whether the run finished or failed.
pub fn write(run: &Path, case: &Case, summary: &Value, mut profiles: Vec<Plot>) -> Result<()> {
    profiles.truncate(MOST_PLOTS);
    let (history, mut plots) = (Curves::of_history(run, &case.spec)?, String::new());
    for (stem, drawn) in [("history", &history.plots), ("profile", &profiles)] {
        for (name, plot) in files::write_plots(run, stem, drawn)?.iter().zip(drawn) {
            plots += &format!("<img src=\"{PLOTS}/{}\" alt=\"{}\">\n", name.display(), escaped(&plot.title));
        }
    }
    let means = Field::written(&case.spec)
        .map(Field::name)
        .filter(|name| run.join(AVERAGES).join(format!("{name}.png")).exists());
    let means: String =
        means.map(|name| format!("<img src=\"{AVERAGES}/{name}.png\" alt=\"mean {name}\">\n")).collect();
    let mut state = json!({ "frames": frames(case, &summary["frames"]["times"]), "charts": history.charts() });
    state["charts"]["profiles"] = profiles.iter().map(|plot| curves::chart(plot, None)).collect();
    write_page(run, case, summary, &state, [&means, &plots])?;
    match std::fs::remove_file(run.join(NEWS)) {
        Err(cause) if cause.kind() != std::io::ErrorKind::NotFound => Err(Error::writing(&run.join(NEWS), cause)),
        _ => Ok(()),
    }
}
