//! report.html: one page that needs nothing but the run's own files.

use super::files;
use super::history::Table;
use super::names::{AVERAGES, HISTORY, PLOTS, REPORT};
use super::summary::flattened;
use crate::case::Case;
use crate::case::field::Field;
use crate::error::{Result, short};
use crate::picture::plot::{Plot, Style};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

const TEMPLATE: &str = include_str!("page.html");
const MOST_POINTS: usize = 4000;
const MOST_PLOTS: usize = 40;

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

fn history_plots(run: &Path) -> Result<Vec<Plot>> {
    let history = Table::read(&run.join(HISTORY), |name| name != "step", MOST_POINTS)?;
    let mut plots: Vec<Plot> = vec![];
    for (name, values) in
        history.columns.iter().filter(|(name, values)| name != "time" && values.iter().any(|value| value.abs() > 0.0))
    {
        // The columns of one probe or body share a plot.
        let is_sensor = ["probe", "obstacle", "nusselt"].iter().any(|prefix| name.starts_with(prefix));
        let (title, label) = name.split_once('_').filter(|_| is_sensor).unwrap_or((name, ""));
        // Pressure and temperature have scales of their own.
        let title = if matches!(label, "p" | "temperature" | "heat_flow" | "power") || label.starts_with("torque") {
            name
        } else {
            title
        }
        .replace('_', " ");
        let plot = plots.pop_if(|plot| plot.title == title).unwrap_or_else(|| Plot::new(title, "time"));
        // Forces and the step mean nothing before the first step, and would only stretch the scale.
        let skipped = usize::from((is_sensor || name == "dt") && values.len() > 1);
        plots.push(plot.with(label, Style::Line, history.pairs("time", name).split_off(skipped)));
    }
    Ok(plots)
}

/// Each body's coefficients: their means over time if it has any, and otherwise their last values.
fn body_table(summary: &Value) -> String {
    let Some(bodies) = summary["obstacles"].as_array() else { return String::new() };
    let shown = |value: &Value| value.as_f64().map_or(String::new(), short);
    let row = |(number, body): (usize, &Value)| {
        let (averaged, shedding) = (&summary["averages"]["obstacles"][number], &body["shedding"]);
        let coefficient = |key: &str| match () {
            _ if averaged.is_object() => format!(
                "{} ± {:.1e}",
                shown(&averaged[key]),
                averaged[format!("{key}_error")].as_f64().unwrap_or(f64::NAN)
            ),
            _ if shedding.is_object() => {
                format!("{} (amplitude {})", shown(&shedding[key]["mean"]), shown(&shedding[key]["amplitude"]))
            }
            _ => format!("{} at the end", shown(&body[key])),
        };
        let name = body["name"].as_str().map_or(format!("obstacle {number}"), escaped);
        format!(
            "<tr><th>{name}</th><td>{}</td><td>{}</td><td>{}</td></tr>\n",
            coefficient("drag_coefficient"),
            coefficient("lift_coefficient"),
            shown(&shedding["strouhal"])
        )
    };
    let rows: String = bodies.iter().enumerate().take(MOST_PLOTS).map(row).collect();
    format!(
        "<table>\n<tr><th></th><th>drag coefficient</th><th>lift coefficient</th><th>Strouhal number</th></tr>\n{rows}</table>"
    )
}

pub fn write(run: &Path, case: &Case, summary: &Value, profiles: Vec<Plot>) -> Result<()> {
    let figures = |stem: &str, mut plots: Vec<Plot>| -> Result<String> {
        plots.truncate(MOST_PLOTS);
        let figure = |(name, plot): (&PathBuf, &Plot)| {
            format!("<img src=\"{PLOTS}/{}\" alt=\"{}\">\n", name.display(), escaped(&plot.title))
        };
        Ok(files::write_plots(run, stem, &plots)?.iter().zip(&plots).map(figure).collect())
    };
    let (history, profiles) = (figures("history", history_plots(run)?)?, figures("profile", profiles)?);
    let drawn = Field::written(&case.spec)
        .map(Field::name)
        .filter(|name| run.join(AVERAGES).join(format!("{name}.png")).exists());
    let profiles =
        drawn.map(|name| format!("<img src=\"{AVERAGES}/{name}.png\" alt=\"mean {name}\">\n")).collect::<String>()
            + &profiles;
    let frames = json!({ "fields": case.spec.output.frames.as_ref().map(|frames| &frames.fields), "times": summary["frames"]["times"] });
    let rows = flattened(summary, "").into_iter().filter(|(key, _)| key != "frames.times");
    let table: String =
        rows.map(|(key, value)| format!("<tr><th>{}</th><td>{}</td></tr>\n", escaped(&key), escaped(&value))).collect();
    // One pass, so that a user's text is never taken for a placeholder.
    let page = TEMPLATE.split("@@").enumerate().map(|(number, piece)| match piece {
        _ if number % 2 == 0 => piece.into(),
        "name" => escaped(&case.spec.name),
        "description" => escaped(case.spec.description.as_deref().unwrap_or_default()),
        "bodies" => body_table(summary),
        "frames" => frames.to_string(),
        "summary" => table.clone(),
        "history" => history.clone(),
        "profiles" => profiles.clone(),
        _ => escaped(&case.to_json()),
    });
    files::write_text(&run.join(REPORT), &page.collect::<String>())
}
