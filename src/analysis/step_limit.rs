//! Locates, in the present flow, the limit that has set the size of most time steps.

use crate::case::field::Field;
use crate::error::Result;
use crate::grid::Location::Centre;
use crate::grid::{Point, indices, shifted};
use crate::setup::limit::Limit;
use crate::solver::Solver;

/// The centre of the cell with the largest Courant number, diffusion number or change per step. `None` for other limits.
pub fn place(solver: &mut Solver) -> Result<Option<Point>> {
    let (block, domain) = (solver.block().clone(), solver.domain());
    let fields: &[Field] = match solver.clock().main_limit().map(|(limit, _)| limit) {
        Some(Limit::Convection | Limit::Waves) => &Field::VELOCITY[..block.dim],
        Some(Limit::EddyDiffusion) => &[Field::EddyViscosity],
        Some(Limit::Diffusion) => return Ok(domain.is_stretched().then(|| domain.smallest_cell())),
        Some(Limit::Truncation | Limit::Lag) => return Ok(solver.clock().most_changed),
        _ => return Ok(None),
    };
    let mut rates = vec![0.0; block.cells.iter().product()];
    for (axis, &field) in fields.iter().enumerate() {
        let values = solver.snapshot(field)?;
        for (rate, cell) in rates.iter_mut().zip(indices(block.cells)) {
            let per_width = |axis: usize| 1.0 / block.width(axis, cell[axis]);
            *rate += match field {
                Field::EddyViscosity => {
                    values.at(cell) * (0..block.dim).map(|axis| per_width(axis).powi(2)).sum::<f64>()
                }
                _ => values.at(cell).abs().max(values.at(shifted(cell, axis, 1)).abs()) * per_width(axis),
            };
        }
    }
    let larger = |a: (f64, [isize; 3]), b: (f64, [isize; 3])| if b.0 > a.0 { b } else { a };
    let (rate, cell) = rates.into_iter().zip(indices(block.cells)).fold((0.0, [0; 3]), larger);
    Ok(Some(domain.position(Centre, solver.ranks().combine((rate, block.in_whole(cell)), larger)?.1)))
}
