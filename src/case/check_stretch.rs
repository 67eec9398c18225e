//! Checks a case's `stretch` key, and builds the axes that it describes.

use super::check_values::{entries, positive};
use super::mapping::{Focus, Mapping, resampled};
use super::sides::SideKind;
use super::spec::Spec;
use super::stretch::{AxisStretch, Fine};
use crate::domain::{Axis, Domain};
use crate::error::{Result, refuse, short};
use crate::grid::{AXIS_NAMES, padded};
use crate::warning::{Warning, warning};
use serde_json::{Value, json};

/// The largest advisable width ratio of neighbouring cells. Faster growth costs accuracy, and reflects waves.
pub const MOST_GROWTH: f64 = 1.2;
const MAX_RATIO: f64 = 1e6;
/// Limits the memory of a stretched axis, whose tables have an entry for each cell.
const MAX_CELLS: usize = 1_000_000;
/// The relative tolerance for a coordinate to match the end of its axis, or for a spacing to match the mean spacing.
const SLACK: f64 = 1e-6;

/// One axis of a case, with the stretching requested for it.
struct Request<'a> {
    key: String,
    given: &'a AxisStretch,
    cells: usize,
    origin: f64,
    length: f64,
    is_periodic: bool,
}

impl<'a> Request<'a> {
    fn of(spec: &'a Spec, axis: usize) -> Option<Self> {
        Some(Self {
            key: format!("stretch.{}", AXIS_NAMES[axis]),
            given: spec.stretch.as_ref()?.along(axis)?,
            cells: *spec.grid.get(axis)?,
            origin: padded(&spec.origin, 0.0)[axis],
            length: padded(&spec.size, 1.0)[axis],
            is_periodic: spec.side(2 * axis).kind == SideKind::Periodic,
        })
    }

    fn axis(&self) -> Result<Axis> {
        let Self { key, given, cells, .. } = self;
        if *cells > MAX_CELLS {
            refuse!(
                "{key} is set, and grid has {cells} cells along that axis; a stretched one takes at most {MAX_CELLS}"
            );
        }
        let fractions = match &given.faces {
            Some(faces) => Some(self.listed(faces)?),
            None => self.mapping()?.map(|mapping| mapping.faces(*cells)),
        };
        let uniform = Axis::uniform(*cells, self.length, self.is_periodic);
        Ok(fractions.map_or(uniform.clone(), |fractions| uniform.stretched(&fractions)))
    }

    fn listed(&self, faces: &[f64]) -> Result<Vec<f64>> {
        let Self { key, given, cells, origin, length, .. } = self;
        if given.fine.is_some() || given.ratio.or(given.spacing).is_some() {
            refuse!("{key} has faces, and also fine, ratio or spacing; give faces alone, or remove it");
        }
        if faces.len() != cells + 1 {
            refuse!(
                "{key}.faces has {} entries, which need {} cells, but grid has {cells}; list both ends and every face between",
                faces.len(),
                faces.len().saturating_sub(1)
            );
        }
        if let Some(pair) = faces.windows(2).find(|pair| pair[1] - pair[0] <= length / (MAX_RATIO * *cells as f64)) {
            refuse!("{key}.faces has {} and then {}; make each larger than the last", pair[0], pair[1]);
        }
        let (first, last) = (faces[0], faces[*cells]);
        if (first - origin).abs().max((last - origin - length).abs()) > SLACK * length {
            refuse!(
                "{key}.faces run from {first} to {last}, but origin and size make the axis {origin} to {}; make them the same",
                origin + length
            );
        }
        Ok(faces.iter().map(|face| (face - first) / (last - first)).collect())
    }

    fn focus(&self) -> Result<Focus> {
        let Self { key, origin, length, .. } = self;
        match &self.given.fine {
            None => refuse!("{key} has neither fine nor faces; give fine as \"low\", \"high\", \"both\" or [from, to]"),
            Some(Fine::End(end)) => Ok(Focus::End(*end)),
            Some(Fine::Interval(ends)) => {
                entries(&format!("{key}.fine"), ends, 2)?;
                let [from, to] = [0, 1].map(|end| (ends[end] - origin) / length);
                if from > to || from < -SLACK || to > 1.0 + SLACK {
                    refuse!(
                        "{key}.fine is {ends:?}; give [from, to] in rising order, between {origin} and {}",
                        origin + length
                    );
                }
                if to - from > 1.0 - 2.0 * SLACK {
                    refuse!("{key}.fine is {ends:?}, the whole axis, so no cell can grow; shorten it, or remove {key}");
                }
                Ok(Focus::Interval([from.max(0.0), to.min(1.0)]))
            }
        }
    }

    /// The mapping that `ratio` or `spacing` asks for, or `None` if the cells come out equal.
    fn mapping(&self) -> Result<Option<Mapping>> {
        let (Self { key, given, cells, length, .. }, focus) = (self, self.focus()?);
        positive(&format!("{key}.spacing"), given.spacing)?;
        let spacing = match (given.ratio, given.spacing) {
            (Some(ratio), None) if (1.0..=MAX_RATIO).contains(&ratio) => {
                return Ok((ratio > 1.0 + SLACK).then_some(Mapping { focus, ratio }));
            }
            (Some(ratio), None) => {
                refuse!("{key}.ratio is {ratio}; give the largest cell over the smallest, from 1 to {MAX_RATIO:e}")
            }
            (Some(ratio), Some(spacing)) => refuse!("{key} has ratio {ratio} and spacing {spacing}; give only one"),
            (None, None) => refuse!("{key} has fine, but neither ratio nor spacing; give one"),
            (None, Some(spacing)) => spacing,
        };
        let filled = spacing * *cells as f64 / length;
        if filled > 1.0 + SLACK {
            refuse!(
                "{key}.spacing is {spacing}, but the {cells} cells of grid are only {} wide on average; lower it, or give at most {} cells",
                short(length / *cells as f64),
                (length / spacing * (1.0 + SLACK)).floor()
            );
        }
        match Mapping::with_spacing(focus, *cells, spacing / length, MAX_RATIO) {
            _ if filled > 1.0 - SLACK => Ok(None),
            None => {
                refuse!("{key}.spacing is {spacing}, which the {cells} cells of grid cannot give; {}", self.advice())
            }
            mapping => Ok(mapping),
        }
    }

    /// How to keep the growth within [`MOST_GROWTH`].
    fn advice(&self) -> String {
        let is_smooth = |cells: usize| {
            let mapping = match (self.focus(), self.given.ratio, self.given.spacing) {
                (Ok(focus), Some(ratio), _) => Some(Mapping { focus, ratio }),
                (Ok(focus), _, Some(spacing)) => Mapping::with_spacing(focus, cells, spacing / self.length, MAX_RATIO),
                _ => None,
            };
            mapping.is_some_and(|mapping| {
                let faces = mapping.faces(cells);
                Axis::uniform(cells, 1.0, false).stretched(&faces).fastest_growth() <= MOST_GROWTH
            })
        };
        if self.given.faces.is_some() {
            return "list faces whose distances change more slowly".into();
        }
        let (mut rough, mut smooth) = (self.cells - 1, self.cells);
        while !is_smooth(smooth) && smooth < MAX_CELLS {
            (rough, smooth) = (smooth, MAX_CELLS.min(2 * smooth));
        }
        while smooth - rough > 1 {
            let middle = (rough + smooth) / 2;
            *if is_smooth(middle) { &mut smooth } else { &mut rough } = middle;
        }
        match smooth {
            MAX_CELLS.. => format!("it needs over {MAX_CELLS} cells, so ask for larger ones"),
            _ if smooth == self.cells => "the jump is at the periodic seam, so make both ends of the axis alike".into(),
            _ => format!("it needs {smooth} cells along that axis to grow by at most {MOST_GROWTH}"),
        }
    }
}

/// Fills in a missing `origin` or `size`: from the list of faces along an axis that has one, and otherwise as 0 to 1.
pub fn default_box(spec: &mut Spec) {
    let ends = |axis: usize| {
        let faces = spec.stretch.as_ref()?.along(axis)?.faces.as_ref()?;
        Some((*faces.first()?, *faces.last()?)).filter(|(first, last)| last > first)
    };
    let ends: Vec<(f64, f64)> = (0..spec.dim()).map(|axis| ends(axis).unwrap_or((0.0, 1.0))).collect();
    if spec.origin.is_empty() {
        spec.origin = ends.iter().map(|&(first, _)| first).collect();
    }
    if spec.size.is_empty() {
        spec.size = ends.iter().map(|(first, last)| last - first).collect();
    }
}

pub fn domain(spec: &Spec) -> Result<Domain> {
    if spec.dim() == 2 && spec.stretch.as_ref().is_some_and(|stretch| stretch.z.is_some()) {
        refuse!("stretch.z is set, but the case is 2D; remove it, or give grid three entries");
    }
    let (cells, size) = (padded(&spec.grid, 1), padded(&spec.size, 1.0));
    let [x, y, z] = std::array::from_fn(|axis| match Request::of(spec, axis) {
        Some(request) => request.axis(),
        None => Ok(Axis::uniform(cells[axis], size[axis], spec.side(2 * axis).kind == SideKind::Periodic)),
    });
    Ok(Domain::new(spec.dim(), padded(&spec.origin, 0.0), [x?, y?, z?]))
}

/// A warning for each axis whose cells grow too fast.
pub fn rough_axes(spec: &Spec) -> impl Iterator<Item = Warning> {
    (0..spec.dim()).filter_map(|axis| {
        let growth = spec.domain().fastest_growth(axis);
        let request = Request::of(spec, axis).filter(|_| growth > MOST_GROWTH * (1.0 + SLACK))?;
        Some(warning!(
            FastGrowth,
            "{} makes a cell {growth:.3} times as wide as its neighbour, and growth above {MOST_GROWTH} costs accuracy; {}",
            request.key,
            request.advice()
        ))
    })
}

/// The key and value that preserve an axis's stretching when it gets `cells` cells. `spec` may be unchecked.
pub fn regridded(spec: &Spec, axis: usize, cells: usize) -> Option<(&'static str, Value)> {
    let request = Request::of(spec, axis)
        .filter(|request| request.cells != cells && request.cells >= 4 && (4..=MAX_CELLS).contains(&cells))?;
    match &request.given.faces {
        Some(faces) if faces.len() == request.cells + 1 => Some(("faces", json!(resampled(faces, cells)))),
        None if request.given.spacing.is_some() => {
            Some(("ratio", json!(request.mapping().ok()?.map_or(1.0, |mapping| mapping.ratio))))
        }
        _ => None,
    }
}
