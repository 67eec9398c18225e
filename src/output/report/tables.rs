//! The report's words and numbers, as HTML.

use super::super::summary::flattened;
use crate::error::short;
use serde_json::Value;

const MOST_BODIES: usize = 40;
/// The keys of the summary that describe the flow. The others describe the solver.
const OF_FLOW: [&str; 8] =
    ["vortices", "obstacles", "nusselt", "wall_shear", "bulk_force", "averages", "kinetic_energy", "enstrophy"];

pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

/// Text, a number, or a vector in brackets.
fn shown(value: &Value) -> String {
    match value {
        Value::Array(parts) => format!("({})", parts.iter().map(shown).collect::<Vec<_>>().join(", ")),
        Value::String(text) => text.clone(),
        other => other.as_f64().map_or(String::new(), short),
    }
}

/// Formats `mean ± error`, both rounded to the second significant digit of the standard error.
fn with_error(mean: &Value, error: &Value) -> String {
    match (mean, mean.as_f64().zip(error.as_f64())) {
        (Value::Array(parts), _) => {
            let parts: Vec<String> = parts.iter().enumerate().map(|(i, part)| with_error(part, &error[i])).collect();
            format!("({})", parts.join(", "))
        }
        (_, Some((mean, error))) if error > 0.0 => {
            let unit = 10_f64.powf(error.log10().floor() - 1.0);
            let [mean, error] = [mean, error].map(|value| short((value / unit).round() * unit + 0.0));
            format!("{mean} ± {error}")
        }
        _ => shown(mean),
    }
}

fn table(heads: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let cells = |row: Vec<String>| {
        let cell = |(column, text): (usize, &String)| {
            format!("<{0}>{1}</{0}>", if column == 0 { "th" } else { "td" }, escaped(text))
        };
        format!("<tr>{}</tr>\n", row.iter().enumerate().map(cell).collect::<String>())
    };
    let (heads, rows): (String, String) =
        (heads.iter().map(|head| format!("<th>{head}</th>")).collect(), rows.into_iter().map(cells).collect());
    if rows.is_empty() { rows } else { format!("<table>\n<tr>{heads}</tr>\n{rows}</table>\n") }
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn body_name(number: usize, body: &Value) -> String {
    body["name"].as_str().map_or(format!("obstacle {number}"), String::from)
}

fn is_zero(vector: &Value) -> bool {
    vector.as_array().is_some_and(|parts| parts.iter().all(|part| part == 0.0))
}

/// Each body's coefficients: their means over time if it has any, and otherwise their last values.
fn bodies(summary: &Value) -> String {
    let row = |(number, body): (usize, &Value)| {
        let (averaged, shedding) = (&summary["averages"]["obstacles"][number], &body["shedding"]);
        let coefficient = |key: &str| match () {
            _ if averaged.is_object() => with_error(&averaged[key], &averaged[format!("{key}_error")]),
            _ if shedding.is_object() => {
                format!("{} (amplitude {})", shown(&shedding[key]["mean"]), shown(&shedding[key]["amplitude"]))
            }
            _ => format!("{} at t = {}", shown(&body[key]), shown(&summary["time"])),
        };
        let name = body_name(number, body);
        vec![name, coefficient("drag_coefficient"), coefficient("lift_coefficient"), shown(&shedding["strouhal"])]
    };
    let heads = ["", "drag coefficient", "lift coefficient", "Strouhal number"];
    table(&heads, list(&summary["obstacles"]).iter().enumerate().take(MOST_BODIES).map(row))
}

/// The table of main results other than force coefficients: heat flow, wall shear, vortices and energy.
fn headlines(summary: &Value) -> String {
    let (means, vortex, mut rows) = (&summary["averages"], &summary["vortices"][0], vec![]);
    let mut add = |name: String, value: String| rows.extend((!value.is_empty()).then(|| vec![name, value]));
    let best = |pointer: &str, error: &str| match means.pointer(pointer).zip(means.pointer(error)) {
        Some((mean, error)) => with_error(mean, error),
        None => summary.pointer(pointer).map_or(String::new(), shown),
    };
    for (number, body) in
        list(&summary["obstacles"]).iter().enumerate().take(MOST_BODIES).filter(|(_, body)| body["heat_flow"] != 0.0)
    {
        let (name, key) = (body_name(number, body), format!("/obstacles/{number}/heat_flow"));
        add(format!("heat flow from {name}"), best(&key, &format!("{key}_error")));
    }
    let bodies = list(&summary["obstacles"]).iter().enumerate().take(MOST_BODIES);
    for (number, body) in bodies.filter(|(_, body)| body["buoyancy"].is_array() && !is_zero(&body["buoyancy"])) {
        add(format!("force on {}", body_name(number, body)), shown(&body["force"]));
        add("its hydrostatic part, which the coefficients include".into(), shown(&body["buoyancy"]));
    }
    add("friction Reynolds number".into(), best("/re_tau", "/re_tau_error"));
    add("force that holds the flow rate".into(), best("/bulk_force", "/bulk_force_error"));
    for (key, name) in [("nusselt", "Nusselt number"), ("wall_shear", "shear stress")] {
        for (side, _) in summary[key].as_object().into_iter().flatten().filter(|(_, value)| !is_zero(value)) {
            add(format!("{name}, {side}"), best(&format!("/{key}/{side}"), &format!("/{key}_error/{side}")));
        }
    }
    add("centre of the strongest vortex".into(), shown(&vortex["center"]));
    add("stream function there".into(), shown(&vortex["psi"]));
    add("kinetic energy".into(), shown(&summary["kinetic_energy"]));
    add("enstrophy".into(), shown(&summary["enstrophy"]));
    table(&[], rows)
}

fn keys(summary: &Value, are_of_flow: bool) -> String {
    let is_wanted = |key: &str| {
        OF_FLOW.iter().any(|start| key.starts_with(start)) == are_of_flow
            && !["frames.times", "frames.levels", "warning"].iter().any(|start| key.starts_with(start))
    };
    table(
        &[],
        flattened(summary, "").into_iter().filter(|(key, _)| is_wanted(key)).map(|(key, value)| vec![key, value]),
    )
}

/// The HTML for the run's status, its warnings and its results.
pub fn answers(summary: &Value) -> String {
    let status = shown(&summary["status"]);
    let verb = match &*status {
        "running" => "Running:",
        "steady" => "Steady at",
        "interrupted" => "Interrupted at",
        "diverged" => "Blew up at",
        "failed" => "Failed at",
        _ => "Finished at",
    };
    let mut html =
        format!("<p class=\"status\">{verb} t = {}, after {} steps.</p>\n", shown(&summary["time"]), summary["steps"]);
    let mut remark = |class: &str, text: &Value| {
        html.extend(text.as_str().map(|text| format!("<p class=\"{class}\">{}</p>\n", escaped(text))))
    };
    remark("error", &summary["error"]);
    list(&summary["warnings"]).iter().for_each(|warning| remark("warning", warning));
    let of_bodies =
        list(&summary["obstacles"]).iter().map(|body| &body["force_note"]).filter(|note| note.is_string()).take(1);
    of_bodies.chain([&summary["obstacles_note"], &summary["nusselt_note"]]).for_each(|note| remark("note", note));
    // The last measurements of a failed run are not results, so leave them out.
    if summary["error"].is_string() {
        return html;
    }
    html += &(bodies(summary) + &headlines(summary));
    if let [from @ Value::Number(_), to] = ["from", "to"].map(|key| &summary["averages"][key]) {
        html += &format!(
            "<p class=\"aside\">A value with ± is a mean from t = {} to {}, with its standard error.</p>\n",
            shown(from),
            shown(to)
        );
    }
    if status == "running" {
        html
    } else {
        format!("{html}<details><summary>All results</summary>\n{}</details>", keys(summary, true))
    }
}

pub fn solver_numbers(summary: &Value) -> String {
    keys(summary, false)
}
