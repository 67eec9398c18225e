//! Adds the next coarser level's correction.

use super::Cpu;
use super::lanes::*;
use super::laplacian::Laplacian;
use super::team::Partition;
use crate::kernel::{Prolong, Row};

/// The parents' values, one for each child in the first (0) or second (1) vector that they cover.
#[inline(always)]
fn spread<T: Real, S: Simd>(parents: Lanes<T, S>, ratio: usize, half: usize) -> Lanes<T, S> {
    match (ratio, half) {
        (1, _) => parents,
        (_, 0) => parents.zip_low(parents),
        _ => parents.zip_high(parents),
    }
}

pub fn prolong<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Prolong) {
    let (simd, fine, coarse) = (cpu.simd, args.fine.grid, args.coarse.grid);
    let ratio = fine.ratio_to(&coarse);
    let width = Lanes::<T, S>::LEN;
    cpu.memory.writing([args.solution], |memory, outputs| {
        let tables = Laplacian::<T, D>::new(memory, &args.fine);
        let (correction, apertures) = (memory.get(args.correction), memory.per_axis(args.coarse.apertures, &coarse));
        Partition::new(&fine).each(simd, outputs, #[inline(always)] move |block, [solution]| {
            for row in block.rows(&fine) {
                let parents = RowOfCells::new(&coarse, row.cell[1] / ratio[1], row.cell[2] / ratio[2], 0);
                for cell in row.packs::<T, S>(simd) {
                    let number = cell.x / width;
                    let parent = parents.pack::<T, S>(simd, (number >> (ratio[0] - 1)) * width);
                    let centre = parent.at(correction, 0);
                    let mut value = cell.own(solution) + spread::<T, S>(centre, ratio[0], number % 2);
                    each_axis!(axis < D => {
                        let mut below = parent.below(correction, axis) - centre;
                        let mut above = parent.above(correction, axis) - centre;
                        if !apertures[axis].is_empty() {
                            below *= parent.at(apertures[axis], 0);
                            above *= parent.at(apertures[axis], parent.step(axis));
                        }
                        value += spread::<T, S>(below, ratio[0], number % 2) * tables.entry(&cell, Row::ProlongBelow, axis)
                            + spread::<T, S>(above, ratio[0], number % 2) * tables.entry(&cell, Row::ProlongAbove, axis);
                    });
                    cell.store(solution, value);
                }
            }
        });
    });
}
