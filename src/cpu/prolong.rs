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

/// The rises from some parents to their neighbours below and above, through open faces.
#[inline(always)]
fn rises<T: Real, S: Simd>(parent: &Pack<T, S>, correction: &[T], apertures: &[T], axis: usize) -> [Lanes<T, S>; 2] {
    let centre = parent.at(correction, 0);
    let [below, above] = [parent.below(correction, axis) - centre, parent.above(correction, axis) - centre];
    if apertures.is_empty() {
        return [below, above];
    }
    [below * parent.at(apertures, 0), above * parent.at(apertures, parent.step(axis))]
}

/// Each cell's parent's entry in `values`, where only some cells along x have merged.
#[inline(always)]
fn inherited<T: Real, S: Simd, const D: usize>(
    tables: &Laplacian<T, D>,
    cell: &Pack<T, S>,
    values: &[T],
) -> Lanes<T, S> {
    let (width, first) = (Lanes::<T, S>::LEN, tables.position(Row::Parent, 0, cell.x));
    let mut parents = load(cell.simd, values, first);
    // The padding of a row has zeros, and so takes the slow way.
    match (tables.position(Row::Parent, 0, cell.x + width - 1) + 1).saturating_sub(first) {
        count if count == width => {}
        count if count == width / 2 && cell.x + width <= cell.row.length => parents = parents.zip_low(parents),
        _ => {
            for lane in 1..width {
                parents[lane] = values[tables.position(Row::Parent, 0, cell.x + lane)];
            }
        }
    }
    parents
}

/// Interpolates a row of parents along the other axes first, and then along x.
fn prolong_stretched<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Prolong) {
    let (simd, fine, coarse) = (cpu.simd, args.fine.grid, args.coarse.grid);
    cpu.memory.writing([args.solution], |memory, outputs| {
        let tables = Laplacian::<T, D>::new(memory, &args.fine);
        let (correction, apertures) = (memory.get(args.correction), memory.per_axis(args.coarse.apertures, &coarse));
        Partition::new(&fine).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [solution]| {
                let len = coarse.strides()[1];
                let mut scratch = memory.scratch(3 * len);
                let (centres, slopes) = scratch.aligned().split_at_mut(len);
                for row in block.rows(&fine) {
                    let [y, z] = [1, 2].map(|axis| tables.position(Row::Parent, axis, row.cell[axis]));
                    let child = row.pack::<T, S>(simd, 0);
                    for parent in RowOfCells::new(&coarse, y, z, 0).packs::<T, S>(simd) {
                        let mut value = parent.at(correction, 0);
                        each_axis!(axis < D => {
                            let [below, above] = rises(&parent, correction, apertures[axis], axis);
                            if axis == 0 {
                                store::<T, S>(slopes, parent.x, below);
                                store::<T, S>(slopes, len + parent.x, above);
                            } else {
                                value += below * tables.entry(&child, Row::ProlongBelow, axis)
                                    + above * tables.entry(&child, Row::ProlongAbove, axis);
                            }
                        });
                        store::<T, S>(centres, parent.x, value);
                    }
                    for cell in row.packs::<T, S>(simd) {
                        let value = inherited(&tables, &cell, centres)
                            + inherited(&tables, &cell, slopes) * tables.entry(&cell, Row::ProlongBelow, 0)
                            + inherited(&tables, &cell, &slopes[len..]) * tables.entry(&cell, Row::ProlongAbove, 0);
                        cell.store(solution, cell.own(solution) + value);
                    }
                }
            },
        );
    });
}

pub fn prolong<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Prolong) {
    if args.fine.is_stretched {
        return prolong_stretched(cpu, args);
    }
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
                        let [below, above] = rises(&parent, correction, apertures[axis], axis);
                        value += spread::<T, S>(below, ratio[0], number % 2) * tables.entry(&cell, Row::ProlongBelow, axis)
                            + spread::<T, S>(above, ratio[0], number % 2) * tables.entry(&cell, Row::ProlongAbove, axis);
                    });
                    cell.store(solution, value);
                }
            }
        });
    });
}
