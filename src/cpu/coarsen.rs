//! Hands the apertures to the next coarser level.

use super::Cpu;
use super::lanes::Real;
use crate::grid::Location::Face;
use crate::grid::{indices, other_axes};
use crate::kernel::{Coarsen, Level, Row};

pub fn coarsen<T: Real, S, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Coarsen) {
    let (fine, coarse, axis) = (&args.fine.grid, &args.coarse.grid, args.axis);
    cpu.memory.writing([args.coarse.apertures], |memory, [out]| {
        let (table, apertures) = (memory.get(args.fine.table), memory.per_axis(args.fine.apertures, fine)[axis]);
        let (row_len, start, [across, up]) = (Level::row_len(fine), axis * coarse.buffer_len(), other_axes(axis));
        let entry = |row: Row, a: usize, at: isize| -> f64 { table[row.start(a, row_len) + at as usize].into() };
        let first_child = |a: usize, parent: isize| {
            if parent < coarse.cells[a] as isize {
                entry(Row::FirstChild, a, parent) as isize
            } else {
                fine.cells[a] as isize
            }
        };
        for face in args.window.entries(coarse, Face(axis)) {
            let first: [isize; 3] = std::array::from_fn(|a| first_child(a, face[a]));
            let counts =
                std::array::from_fn(|a| if a == axis { 1 } else { (first_child(a, face[a] + 1) - first[a]) as usize });
            // What is lost is summed, so that open fluid stays exactly open.
            let lost = indices(counts).map(|offset| {
                let child: [isize; 3] = std::array::from_fn(|a| first[a] + offset[a]);
                (1.0 - apertures[fine.index(child)].into())
                    * entry(Row::Restrict, across, child[across])
                    * entry(Row::Restrict, up, child[up])
            });
            out[start + coarse.index(face)] =
                T::of(Some(1.0 - lost.sum::<f64>()).filter(|&open| open > 1e-5).unwrap_or(0.0));
        }
    });
}
