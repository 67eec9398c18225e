//! The corners of an aerofoil, whose chord runs from (0, 0) to (1, 0).

use super::lines::{Fault, Line, has_decimal_comma, lines, number};
use crate::case::decoded;
use crate::case::obstacles::ShapeFile;
use crate::error::{Error, Result};

type Corner = [f64; 2];

/// An outline ends within this share of its chord from where it began.
const CLOSING: f64 = 0.05;

/// A four-digit section (Jacobs, Ward and Pinkerton 1933), with the last coefficient that closes its trailing edge.
pub fn naca(digits: &str) -> Vec<Corner> {
    const INTERVALS: i32 = 160;
    let part = |places: std::ops::Range<usize>| digits[places].parse::<f64>().unwrap_or(0.0);
    let (camber, crest, thickness) = (part(0..1) / 100.0, part(1..2) / 10.0, part(2..4) / 100.0);
    let corner = |station: i32| {
        let x = (1.0 - (std::f64::consts::PI * f64::from(station) / f64::from(INTERVALS)).cos()) / 2.0;
        let half = 5.0 * thickness * (0.2969 * x.sqrt() + x * (-0.1260 + x * (-0.3516 + x * (0.2843 - 0.1036 * x))));
        let run = if x < crest { crest } else { 1.0 - crest };
        let height = if crest > 0.0 { camber } else { 0.0 };
        let (line, slope) = (height * (1.0 - ((x - crest) / run).powi(2)), -2.0 * height * (x - crest) / (run * run));
        let offset = half * f64::from(station.signum()) / slope.hypot(1.0);
        [x - offset * slope, line + offset]
    };
    (1 - INTERVALS..=INTERVALS).map(corner).collect()
}

/// The numbers of a line, if it has nothing else.
fn numbers(line: Line) -> std::result::Result<Option<Vec<f64>>, Fault> {
    let text = line.text.split('#').next().unwrap_or_default();
    let fields =
        || text.split(|c: char| c.is_whitespace() || matches!(c, ';' | '"')).filter(|field| !["", ","].contains(field));
    let found: Option<Vec<f64>> =
        fields().flat_map(|field| field.split(',')).filter(|word| !word.is_empty()).map(number).collect();
    let is_ambiguous = |found: &Vec<f64>| match fields().count() {
        1 => found.len() > 3 && !text.contains('.'),
        _ => fields().any(has_decimal_comma),
    };
    if found.as_ref().is_some_and(is_ambiguous) { Err(line.decimal_comma()) } else { Ok(found) }
}

/// The lines of two or three numbers. Titles and single counts may stand before the points, and between the two sides.
fn rows(text: &str) -> std::result::Result<Vec<(Line<'_>, Vec<f64>)>, Fault> {
    let mut rows = vec![];
    for line in lines(text) {
        let starts_as_point = || line.text.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c));
        match numbers(line)? {
            Some(row) if (2..=3).contains(&row.len()) => rows.push((line, row)),
            Some(row) if row.len() < 2 && row.iter().all(|count| *count >= 2.0 && count.fract() == 0.0) => {}
            _ if rows.is_empty() || !starts_as_point() => {}
            _ => return Err(line.fault("is no point; give a title, and then x and y on each line")),
        }
    }
    Ok(rows)
}

fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
}

/// The corners, if these points run once round an airfoil as in Selig's format, or along each of its sides in turn as in
/// Lednicer's. The first point is held against the others, since a line of counts may stand in its place.
fn outline(mut points: Vec<Corner>) -> Option<Vec<Corner>> {
    let others = points.get(1..).filter(|others| others.len() >= 3)?;
    let [[nose, tail], [bottom, top]] = [0, 1].map(|axis| range(others.iter().map(|point| point[axis])));
    let (chord, [_, first_height]) = (tail - nose, points[0]);
    let closes = |points: &[Corner]| (points[0][0] - points[points.len() - 1][0]).abs() < CLOSING * chord;
    if !closes(&points) {
        let second_side =
            (1..points.len()).find(|&i| (points[i][0] - points[i - 1][0]).abs() > (1.0 - CLOSING) * chord)?;
        if second_side == 1 || (points[0][0] - points[second_side][0]).abs() >= CLOSING * chord {
            return None;
        }
        points[..second_side].reverse();
    }
    let is_near = (first_height - bottom.midpoint(top)).abs() < (top - bottom).max(0.25 * chord);
    if !(closes(&points) && top > bottom && is_near) {
        return None;
    }
    // Some files are in percent of the chord.
    let [nose, tail] = range(points.iter().map(|point| point[0]));
    let [start, chord] = if (tail - nose - 1.0).abs() < 0.01 { [0.0, 1.0] } else { [nose, tail - nose] };
    Some(points.iter().map(|[x, y]| [(x - start) / chord, y / chord]).collect())
}

/// Of three columns, one may be z, a point's number or a pressure. The first two that make an outline are x and y.
fn outline_in(rows: &[(Line, Vec<f64>)]) -> Option<Vec<Corner>> {
    let of_columns = |[x, y]: [usize; 2]| rows.iter().map(|(_, row)| Some([*row.get(x)?, *row.get(y)?])).collect();
    [[0, 1], [0, 2], [1, 2]].into_iter().filter_map(of_columns).find_map(outline)
}

fn from_text(text: &str) -> std::result::Result<Vec<Corner>, Fault> {
    let rows = rows(text)?;
    if let Some(corners) = outline_in(&rows) {
        return Ok(corners);
    }
    let is_count = |count: &f64| *count >= 1.0 && count.fract() == 0.0;
    if let [(line, counts), points @ ..] = &rows[..]
        && counts.iter().all(is_count)
    {
        // Those of the two sides, which may share the leading edge; or of the rows and the columns.
        let (found, sides) = (points.len() as f64, counts[0] + counts[1]);
        match outline_in(points) {
            Some(corners) if counts[0] == found || (sides - found).abs() <= 1.0 => return Ok(corners),
            Some(_) => return Err(line.fault(&format!("counts points, but {found} follow; it may be truncated"))),
            None => {}
        }
    }
    Err(format!(
        "whose {} points do not run once round an airfoil; it may be truncated, or not in Selig's or Lednicer's format",
        rows.len()
    ))
}

pub fn read(file: &ShapeFile) -> Result<Vec<Corner>> {
    from_text(&decoded(file.bytes).0).map_err(|fault| Error::Input(format!("{file}, {fault}")))
}
