//! The corners of an aerofoil, whose chord runs from (0, 0) to (1, 0).

use super::lines::{Fault, Line, has_decimal_comma, lines, number};
use crate::case::decoded;
use crate::case::obstacles::ShapeFile;
use crate::error::{Error, Result};
use crate::vector::{NO_VALUES, hull};

type Corner = [f64; 2];

/// An outline ends within this fraction of its chord from where it began.
const CLOSING: f64 = 0.05;
const NO_POINT: &str = "is no point; give a title, and then x and y on each line";

/// A NACA four-digit section (Jacobs, Ward and Pinkerton 1933), with the last coefficient set to close the trailing edge.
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

/// The numbers on a line, or `None` if the line holds anything else.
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

/// A line of two or three numbers.
struct Row<'a> {
    line: Line<'a>,
    numbers: Vec<f64>,
    follows_title: bool,
}

/// The lines that hold two or three numbers. Titles and lone counts may come before the points and between their blocks.
fn rows(text: &str) -> std::result::Result<Vec<Row<'_>>, Fault> {
    let (mut rows, mut titles, mut last_title) = (vec![], vec![], None);
    for line in lines(text) {
        let starts_as_point = line.text.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c));
        match numbers(line)? {
            Some(numbers) if (2..=3).contains(&numbers.len()) => {
                rows.push(Row { line, numbers, follows_title: last_title.take().is_some() });
            }
            Some(row) if row.len() < 2 && row.iter().all(|count| *count >= 2.0 && count.fract() == 0.0) => {}
            _ if !starts_as_point => last_title = Some(line),
            // A title may begin with a digit, and so may a line of a program's settings.
            _ if rows.is_empty() => titles.push(line),
            _ => return Err(line.fault(NO_POINT)),
        }
    }
    titles.first().filter(|_| rows.is_empty()).map_or(Ok(rows), |line| Err(line.fault(NO_POINT)))
}

fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.map(|value| [value; 2]).fold(NO_VALUES, hull)
}

/// The corners, if these points run once round an airfoil as in Selig's format, or along each of its sides in turn as in
/// Lednicer's. The first point is checked against the others, since it may really be a line of counts.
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
    // One circuit travels two chords along x. A cove adds a little, and any further line or element adds much more.
    let travel: f64 = points.windows(2).map(|pair| (pair[1][0] - pair[0][0]).abs()).sum();
    if !(closes(&points) && top > bottom && is_near && travel < 2.5 * chord) {
        return None;
    }
    // Some files are in percent of the chord.
    let [nose, tail] = range(points.iter().map(|point| point[0]));
    let [start, chord] = if (tail - nose - 1.0).abs() < 0.01 { [0.0, 1.0] } else { [nose, tail - nose] };
    Some(points.iter().map(|[x, y]| [(x - start) / chord, y / chord]).collect())
}

/// The outline in these rows. Columns that are constant or number the points are skipped, and the next two are x and y.
fn outline_in(rows: &[Row]) -> Option<Vec<Corner>> {
    let column = |at: usize| rows.iter().map(|row| row.numbers.get(at).copied()).collect::<Option<Vec<f64>>>();
    let is_coordinate =
        |values: &Vec<f64>| ![0.0, 1.0].into_iter().any(|rise| values.windows(2).all(|pair| pair[1] - pair[0] == rise));
    let mut coordinates = (0..3).filter_map(column).filter(is_coordinate);
    let (x, y) = (coordinates.next()?, coordinates.next()?);
    outline(x.into_iter().zip(y).map(<[f64; 2]>::from).collect())
}

/// The outline may be followed by titled lines that enclose nothing, such as the camber line and the chord.
fn outline_before_lines(rows: &[Row]) -> Option<Vec<Corner>> {
    outline_in(rows).or_else(|| {
        let (before, last) = rows.split_at(rows.iter().rposition(|row| row.follows_title)?);
        last.is_sorted_by_key(|row| row.numbers[0]).then(|| outline_before_lines(before))?
    })
}

fn from_text(text: &str) -> std::result::Result<Vec<Corner>, Fault> {
    let rows = rows(text)?;
    // A real file has at most two surfaces and a few extra lines. Limiting the blocks also bounds the recursion.
    let blocks = rows.iter().filter(|row| row.follows_title).count();
    if let Some(corners) = if blocks <= 5 { outline_before_lines(&rows) } else { outline_in(&rows) } {
        return Ok(corners);
    }
    let is_count = |count: &f64| *count >= 1.0 && count.fract() == 0.0;
    if let [Row { line, numbers: counts, .. }, points @ ..] = &rows[..]
        && counts.iter().all(is_count)
    {
        // The counts are of the points on the two surfaces, which may share the leading edge, or of the rows and columns.
        let (found, sides) = (points.len() as f64, counts[0] + counts[1]);
        match outline_in(points) {
            Some(corners) if counts[0] == found || (sides - found).abs() <= 1.0 => return Ok(corners),
            Some(_) => return Err(line.fault(&format!("counts points, but {found} follow; it may be truncated"))),
            None => {}
        }
    }
    Err(format!(
        "whose {} points do not run once round an airfoil; it may be truncated, or hold several elements or both sides on each line; give one element in Selig's or Lednicer's format",
        rows.len()
    ))
}

pub fn read(file: &ShapeFile) -> Result<Vec<Corner>> {
    from_text(&decoded(file.bytes).0).map_err(|fault| Error::Input(format!("{file}, {fault}")))
}
