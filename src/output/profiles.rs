//! Profiles along lines: the case's own, and the centrelines that the report shows without them.

use super::files;
use super::names::line_path;

use crate::case::field::Field;
use crate::case::output::Line;
use crate::error::Result;
use crate::grid::{AXIS_NAMES, Point, padded};
use crate::picture::plot::{Plot, Style};
use crate::solver::Solver;
use std::io::Write;
use std::path::Path;

pub fn points(line: &Line) -> Vec<Point> {
    let (from, to) = (padded(&line.from, 0.0), padded(&line.to, 0.0));
    let along = |number: usize| number as f64 / (line.points - 1) as f64;
    (0..line.points).map(|number| std::array::from_fn(|a| from[a] + along(number) * (to[a] - from[a]))).collect()
}

/// The line through the middle of the box along `axis`.
pub fn centreline(solver: &Solver, axis: usize) -> Line {
    let domain = solver.domain();
    let end = |fraction: f64| {
        (0..domain.dim).map(|a| domain.origin[a] + domain.size()[a] * if a == axis { fraction } else { 0.5 }).collect()
    };
    Line { name: format!("centreline along {}", AXIS_NAMES[axis]), from: end(0.0), to: end(1.0), points: 257 }
}

/// Writes a CSV file for each of the case's lines, and returns the plots for the report.
pub fn write(run: &Path, solver: &mut Solver) -> Result<Vec<Plot>> {
    let (dim, asked) = (solver.domain().dim, solver.spec().output.lines.clone());
    let lines = if asked.is_empty() { vec![centreline(solver, 1), centreline(solver, 0)] } else { asked.clone() };
    let all_points: Vec<Point> = lines.iter().flat_map(points).collect();
    let fields: Vec<Field> = Field::of(solver.spec()).collect();
    let samples = fields.iter().map(|&field| solver.sample(field, &all_points)).collect::<Result<Vec<_>>>()?;
    let (mut plots, mut first) = (Vec::<Plot>::new(), 0);
    for line in &lines {
        let rows = first..first + line.points;
        first = rows.end;
        if !asked.is_empty() && solver.ranks().writes() {
            files::write(&line_path(run, line), |sink| {
                let names: Vec<&str> =
                    AXIS_NAMES[..dim].iter().copied().chain(fields.iter().map(|field| field.name())).collect();
                writeln!(sink, "{}", names.join(","))?;
                rows.clone().try_for_each(|row| {
                    let values = all_points[row][..dim].iter().chain(samples.iter().map(|column| &column[row]));
                    writeln!(sink, "{}", values.map(|value| format!("{value:?}")).collect::<Vec<_>>().join(","))
                })
            })?;
        }
        let span = |a: &usize| (line.to[*a] - line.from[*a]).abs();
        let axis = (0..dim).max_by(|a, b| span(a).total_cmp(&span(b))).unwrap_or(0);
        for (number, (field, column)) in fields.iter().zip(&samples).enumerate() {
            // The velocity's components share a plot.
            let shared = plots.pop_if(|_| (1..dim).contains(&number));
            let points = rows.clone().map(|row| (all_points[row][axis], column[row])).collect();
            plots.push(shared.unwrap_or_else(|| Plot::new(&line.name, AXIS_NAMES[axis])).with(
                field.name(),
                Style::Line,
                points,
            ));
        }
    }
    Ok(plots)
}
