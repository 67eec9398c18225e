//! How the direct pressure solve treats each axis of a grid.

use crate::case::precision::Precision;
use crate::domain::Domain;
use crate::grid::Grid;
use crate::kernel::{Transform, is_fast_length};

/// Whether an axis has an even number of cells, and is its own mirror image but for rounding.
pub fn is_mirrored(domain: &Domain, axis: usize) -> bool {
    let (count, width) = (domain.cells[axis] as isize, |cell: isize| domain.relative_width(axis, cell));
    count % 2 == 0
        && (0..count).all(|cell| (width(cell) - width(count - 1 - cell)).abs() <= 8.0 * f64::EPSILON * count as f64)
}

/// The axis of the line solves: the one whose transform would cost the most. Costs count in cells of a stretched
/// axis, whose matrix product grows with its length. Lines along any axis but the last need a copy that has it last.
/// No transform runs through the blocks of a decomposed grid.
pub fn line_axis(domain: &Domain) -> usize {
    const FAST_TRANSFORM: isize = 50;
    const VARYING_LINES: isize = 20;
    let last = domain.dim - 1;
    if domain.is_decomposed() {
        return last;
    }
    let copies = if domain.dim == 2 { [35, 0, 0] } else { [55, 35, 0] };
    let saving = |&axis: &usize| match domain.is_uniform(axis) {
        true => FAST_TRANSFORM,
        false => (domain.cells[axis] >> u8::from(is_mirrored(domain, axis))) as isize - VARYING_LINES - copies[axis],
    };
    (0..domain.dim).filter(|&axis| axis == last || !domain.is_uniform(axis)).max_by_key(saving).unwrap_or(last)
}

/// The cells along each axis that takes a fast transform or, if `dense`, a product with the matrix of its modes.
pub fn transformed(domain: &Domain, dense: bool) -> impl Iterator<Item = usize> {
    let line = line_axis(domain);
    (0..domain.dim).filter(move |&axis| axis != line && domain.is_uniform(axis) != dense).map(|axis| domain.cells[axis])
}

/// Whether either backend needs a field of working space: for turned lines, a matrix product or a long fast transform.
pub fn needs_scratch(domain: &Domain, precision: Precision) -> bool {
    line_axis(domain) < domain.dim - 1
        || transformed(domain, true).next().is_some()
        || transformed(domain, false).any(|count| count > Transform::longest_in_workgroup(precision))
}

/// The nearest count of cells that has only the factors 2, 3 and 5. Of two, it is the larger.
pub fn nearest_fast_count(count: usize) -> usize {
    (0..count).flat_map(|by| [count + by, count - by]).find(|&count| is_fast_length(count)).unwrap_or(count)
}

/// The nearest grid whose fast transforms all have such a count, unless it is this one.
pub fn nearest_fast_grid(domain: &Domain) -> Option<Grid> {
    let is_transformed = |axis: usize| axis < domain.dim && axis != line_axis(domain) && domain.is_uniform(axis);
    let cells = [0, 1, 2]
        .map(|axis| if is_transformed(axis) { nearest_fast_count(domain.cells[axis]) } else { domain.cells[axis] });
    (cells != domain.cells).then_some(Grid { cells, ..domain.grid })
}
