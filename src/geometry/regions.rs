//! Finds the connected regions of fluid, and refuses one that is fed but cannot drain.
//!
//! A sealed pocket is fine: it is a closed box of its own, with a pressure level of its own.

use super::Immersion;
use crate::case::sample_times;
use crate::case::spec::{SideKind, Spec};
use crate::error::{Result, refuse};
use crate::grid::{SIDE_NAMES, indices, shifted};
use std::collections::VecDeque;

/// The net inflow over the gross flow that sampling at the faces may explain.
const IMBALANCE_TOLERANCE: f64 = 0.01;

/// Returns the number of cells that hold fluid.
pub fn check(spec: &Spec, immersion: &Immersion) -> Result<usize> {
    let (grid, times) = (spec.mesh(), sample_times(spec));
    let (mut seen, mut fluid_cells) = (vec![false; grid.buffer_len()], 0);
    for seed in indices(grid.cells) {
        if seen[grid.index(seed)] || !immersion.holds_fluid(seed) {
            continue;
        }
        seen[grid.index(seed)] = true;
        let mut queue = VecDeque::from([seed]);
        let (mut flows, mut drains, mut fed_by) = (times.map(|_| (0.0, 0.0)), false, 0);
        while let Some(cell) = queue.pop_front() {
            fluid_cells += 1;
            queue.extend(
                immersion.connected(cell).filter(|&next| !std::mem::replace(&mut seen[grid.index(next)], true)),
            );
            for (number, side) in spec.sides() {
                let (axis, high) = (number / 2, number % 2);
                if cell[axis] as usize != high * (grid.cells[axis] - 1) {
                    continue;
                }
                let face = shifted(cell, axis, high as isize);
                let inward_area = immersion.openness(axis, face) * grid.cell_volume() / grid.spacing[axis]
                    * (1.0 - 2.0 * high as f64);
                drains |= side.kind == SideKind::Outflow && inward_area != 0.0;
                if let Some(normal) = side.value(axis).filter(|normal| !normal.is_zero()) {
                    fed_by = number;
                    for ((net, gross), &time) in flows.iter_mut().zip(&times) {
                        let flux = inward_area * normal.tree.evaluate(grid.position(axis, face), time);
                        (*net, *gross) = (*net + flux, *gross + flux.abs());
                    }
                }
            }
        }
        if let Some((net, _)) = flows.iter().find(|(net, gross)| !drains && net.abs() > IMBALANCE_TOLERANCE * gross) {
            refuse!(
                "obstacles block the only way out: a net flow of {net:.6} enters through boundaries.{} and reaches no outflow; \
                 leave a gap of a few cells",
                SIDE_NAMES[fed_by]
            );
        }
    }
    if fluid_cells == 0 {
        refuse!("obstacles fill the whole domain; make them smaller (in an image, dark is solid)");
    }
    Ok(fluid_cells)
}
