//! How the direct pressure solve treats each axis of a grid.

use crate::domain::Domain;

/// The axis of the line solves. A stretched axis that is not that one costs in proportion to its cells, so it is
/// the longest of those. Any but the last costs a copy, which is worth about this many cells.
pub fn line_axis(domain: &Domain) -> usize {
    const COPY: usize = 16;
    let stretched = (0..domain.dim).filter(|&axis| !domain.is_uniform(axis));
    stretched.max_by_key(|&axis| domain.cells[axis] + COPY * axis).unwrap_or(domain.dim - 1)
}

/// The cells along each axis that takes a fast transform or, if `dense`, a product with the matrix of its modes.
pub fn transformed(domain: &Domain, dense: bool) -> impl Iterator<Item = usize> {
    let line = line_axis(domain);
    (0..domain.dim).filter(move |&axis| axis != line && domain.is_uniform(axis) != dense).map(|axis| domain.cells[axis])
}
