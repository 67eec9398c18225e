//! The report's curves over time, and the form in which its page draws any curve.

use super::super::history::Table;
use super::super::names::HISTORY;
use crate::case::spec::Spec;
use crate::error::Result;
use crate::picture::plot::{Plot, Style};
use crate::vector::{NO_VALUES, hull};
use serde_json::{Value, json};
use std::path::Path;

const MOST_POINTS: usize = 4000;
pub const MOST_PLOTS: usize = 40;
/// A start-up spike ends within this fraction of a run.
const START: f64 = 0.1;
/// A start counts as a spike if it makes a curve's range this many times as wide as that of the rest.
const SPIKE: f64 = 2.0;
/// The range of a nearly constant curve is taken to be at least this fraction of its magnitude.
const LEAST_RANGE: f64 = 0.2;

/// The titles of the plots that describe the solver rather than the flow.
const OF_SOLVER: [&str; 3] = ["dt", "max divergence", "pressure iterations"];

#[derive(Default)]
pub struct Curves {
    /// The plots, in the order of the history's columns.
    pub plots: Vec<Plot>,
}

impl Curves {
    pub fn of_history(run: &Path, spec: &Spec) -> Result<Self> {
        if !run.join(HISTORY).exists() {
            return Ok(Self::default());
        }
        let (history, mut plots) =
            (Table::read(&run.join(HISTORY), |name| name != "step", MOST_POINTS)?, Vec::<Plot>::new());
        for (name, values) in history
            .columns
            .iter()
            .filter(|(name, values)| name != "time" && values.iter().any(|value| value.abs() > 0.0))
        {
            // The columns of one probe or body share a plot.
            let is_sensor = ["probe", "obstacle", "nusselt"].iter().any(|prefix| name.starts_with(prefix));
            let (title, label) = name.split_once('_').filter(|_| is_sensor).unwrap_or((name, ""));
            // Pressure and temperature have scales of their own.
            let stands_alone =
                matches!(label, "p" | "temperature" | "heat_flow" | "power") || label.starts_with("torque");
            let title = if stands_alone { name } else { title }.replace('_', " ");
            let title = with_body_name(spec, title);
            let plot = plots.pop_if(|plot| plot.title == title).unwrap_or_else(|| Plot::new(title, "time"));
            // Forces and dt have no meaning before the first step, so skip that row.
            let skipped = usize::from((is_sensor || name == "dt") && values.len() > 1);
            plots.push(plot.with(label, Style::Line, history.pairs("time", name).split_off(skipped)));
        }
        plots.truncate(MOST_PLOTS);
        Ok(Self { plots })
    }

    /// The charts as JSON. Probes and forces come before the kinetic energy and the enstrophy.
    pub fn charts(&self) -> Value {
        let (of_solver, mut of_flow): (Vec<&Plot>, _) =
            self.plots.iter().partition(|plot| OF_SOLVER.contains(&&*plot.title));
        of_flow.sort_by_key(|plot| ["kinetic energy", "enstrophy"].contains(&&*plot.title));
        let [history, solver] = [of_flow, of_solver]
            .map(|plots| plots.into_iter().map(|plot| chart(plot, after_start_up(plot))).collect::<Value>());
        json!({ "history": history, "solver": solver })
    }
}

/// `obstacle0 torque` becomes `obstacle0 (rotor) torque`. The number stays, to match the CSV columns.
fn with_body_name(spec: &Spec, title: String) -> String {
    let key = title.split(' ').next().unwrap_or_default();
    let name = key
        .strip_prefix("obstacle")
        .and_then(|number| spec.obstacles.get(number.parse::<usize>().ok()?)?.name.as_ref());
    name.map(|name| format!("{key} ({name}){}", &title[key.len()..])).unwrap_or(title)
}

/// The time from which to show a curve, if a spike at its start would flatten the rest.
fn after_start_up(plot: &Plot) -> Option<f64> {
    let points = || plot.series.iter().flat_map(|series| &series.points).copied().filter(|point| point.1.is_finite());
    let extent = |values: &mut dyn Iterator<Item = f64>| values.map(|value| [value; 2]).fold(NO_VALUES, hull);
    let [first, last] = extent(&mut points().map(|point| point.0));
    let [[least, most], [low, high]] = [0.0, START].map(|fraction| {
        extent(&mut points().filter(|point| point.0 >= first + fraction * (last - first)).map(|point| point.1))
    });
    let range = (high - low).max(LEAST_RANGE * high.max(-low));
    let outliers = points().filter(|point| (point.1 - (low + high) / 2.0).abs() > 0.75 * range);
    let end = extent(&mut outliers.map(|point| point.0))[1];
    let times = points().map(|point| point.0).filter(|&time| time > end);
    times.reduce(f64::min).filter(|&time| most - least > SPIKE * range && time < last)
}

/// A plot as JSON for the page's script. The chart initially hides the points before `from`.
pub fn chart(plot: &Plot, from: Option<f64>) -> Value {
    let rounded = |value: f64| format!("{value:.8e}").parse().unwrap_or(value);
    let series = plot.series.iter().map(|series| {
        let (x, y): (Vec<f64>, Vec<f64>) = series.points.iter().map(|&(x, y)| (rounded(x), rounded(y))).unzip();
        json!({ "label": series.label, "hasLine": series.style != Style::Points, "hasDots": series.style != Style::Line, "x": x, "y": y })
    });
    json!({ "title": plot.title, "across": plot.x_label, "logarithmic": plot.logarithmic, "from": from.map(rounded), "series": series.collect::<Value>() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_spike_at_the_start_is_left_out() {
        let start = |curve: fn(f64) -> f64| {
            let points = (0..=1000).map(|number| f64::from(number) / 100.0).map(|time| (time, curve(time))).collect();
            after_start_up(&Plot::new("", "").with("", Style::Line, points))
        };
        assert!((0.1..0.4).contains(&start(|t| 2.0 + (5.0 * t).sin() + 500.0 * (-30.0 * t).exp()).unwrap()));
        assert!((0.1..0.5).contains(&start(|t| 1.3 - 80.0 * (-20.0 * t).exp()).unwrap()));
        assert_eq!(start(|t| (-t / 3.0).exp()), None);
        assert_eq!(start(|t| 1.0 + 500.0 * (-100.0 * (t - 5.0).powi(2)).exp()), None);
        assert_eq!(start(|_| 4.0), None);
        assert_eq!(start(|_| f64::NAN), None);
    }
}
