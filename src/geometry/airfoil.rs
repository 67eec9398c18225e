//! The corners of an aerofoil, whose chord runs from (0, 0) to (1, 0).

use crate::error::{Error, Result, refuse};
use std::path::Path;

type Corner = [f64; 2];

const MAX_BYTES: u64 = 4 << 20;

/// A four-digit section (Jacobs, Ward and Pinkerton 1933), with the last coefficient that closes its trailing edge.
pub fn naca(digits: &str) -> Vec<Corner> {
    const INTERVALS: i32 = 160;
    let number = |places: std::ops::Range<usize>| digits[places].parse::<f64>().unwrap_or(0.0);
    let (camber, crest, thickness) = (number(0..1) / 100.0, number(1..2) / 10.0, number(2..4) / 100.0);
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

/// A file in Selig's format, which runs once round, or in Lednicer's, which counts its two sides and then lists
/// each from the leading edge.
pub fn read(key: &str, path: &Path) -> Result<Vec<Corner>> {
    let shown = path.display();
    let bytes = super::file::read_file(key, path, MAX_BYTES)?;
    let text = crate::case::decoded(&bytes);
    let mut corners: Vec<Corner> = vec![];
    for (number, line) in
        text.split(['\n', '\r']).filter(|line| !line.trim().is_empty() && !line.trim().starts_with('#')).enumerate()
    {
        let words = line.split([' ', '\t', ',', ';', '\x1a']).filter(|word| !word.is_empty());
        match words
            .map(|word| word.parse::<f64>().ok().filter(|value| value.is_finite()))
            .collect::<Option<Vec<_>>>()
            .as_deref()
        {
            Some(&[x, y]) => corners.push([x, y]),
            Some([]) => {}
            _ if corners.is_empty() && number < 10 => {}
            _ => refuse!(
                "{key} is {shown}, which has the line {:?}; give a title, and then x and y on each line",
                line.chars().take(60).collect::<String>()
            ),
        }
    }
    if let Some(&[upper, lower]) =
        corners.first().filter(|counts| counts.iter().all(|count| *count >= 2.0 && count.fract() == 0.0))
    {
        if (upper + lower) as usize != corners.len() - 1 {
            refuse!(
                "{key} is {shown}, which counts {upper} and {lower} points but has {}; it may be truncated",
                corners.len() - 1
            );
        }
        corners.remove(0);
        corners[..upper as usize].reverse();
    }
    let along = || corners.iter().map(|corner| corner[0]);
    let (nose, tail) = (along().fold(f64::INFINITY, f64::min), along().fold(f64::NEG_INFINITY, f64::max));
    let is_whole = corners.len() >= 4
        && tail > nose
        && (corners[0][0] - corners[corners.len() - 1][0]).abs() < 0.05 * (tail - nose);
    // Some files are in percent of the chord.
    let chord = if (tail - nose - 1.0).abs() < 0.01 { [0.0, 1.0] } else { [nose, tail - nose] };
    is_whole.then(|| corners.iter().map(|[x, y]| [(x - chord[0]) / chord[1], y / chord[1]]).collect()).ok_or_else(|| {
        Error::Input(format!("{key} is {shown}, whose {} points do not run once round an airfoil; it may be truncated, or not in Selig's or Lednicer's format", corners.len()))
    })
}
