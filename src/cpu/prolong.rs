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

/// Each cell's parent's entry in three rows that lie `len` apart, where only some cells along x have merged.
#[inline(always)]
fn inherited<T: Real, S: Simd, const D: usize>(
    tables: &Laplacian<T, D>,
    cell: &Pack<T, S>,
    rows: &[T],
    len: usize,
) -> [Lanes<T, S>; 3] {
    let (width, first) = (Lanes::<T, S>::LEN, tables.position(Row::Parent, 0, cell.x));
    // The padding of a row has zeros, and so takes the slow way.
    let parent = |lane: usize| tables.position(Row::Parent, 0, cell.x + lane).wrapping_sub(first);
    let (last, mut values) = (parent(width - 1), [cell.constant(0.0); 3]);
    if last == width - 1 {
        each_axis!(i < 3 => values[i] = load(cell.simd, rows, i * len + first));
    } else if cell.x + width <= cell.row.length
        && (last == width / 2 - 1 || (last == width / 2 && parent(1) == 1 && parent(width - 2) == last - 1))
    {
        // Pairs, of which the first may have begun in the vector before.
        let next = first + last + 1 - width / 2;
        each_axis!(i < 3 => values[i] = load(cell.simd, rows, i * len + first).zip_low(load(cell.simd, rows, i * len + next)));
    } else {
        for lane in 0..width {
            each_axis!(i < 3 => values[i][lane] = rows[i * len + first.wrapping_add(parent(lane))]);
        }
    }
    values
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
                let rows = scratch.aligned();
                for row in block.rows(&fine) {
                    let [y, z] = [1, 2].map(|axis| tables.position(Row::Parent, axis, row.cell[axis]));
                    let child = row.pack::<T, S>(simd, 0);
                    for parent in RowOfCells::new(&coarse, y, z, 0).packs::<T, S>(simd) {
                        let mut value = parent.at(correction, 0);
                        each_axis!(axis < D => {
                            let [below, above] = rises(&parent, correction, apertures[axis], axis);
                            if axis == 0 {
                                store::<T, S>(rows, len + parent.x, below);
                                store::<T, S>(rows, 2 * len + parent.x, above);
                            } else {
                                value += below * tables.entry(&child, Row::ProlongBelow, axis)
                                    + above * tables.entry(&child, Row::ProlongAbove, axis);
                            }
                        });
                        store::<T, S>(rows, parent.x, value);
                    }
                    for cell in row.packs::<T, S>(simd) {
                        let [centre, below, above] = inherited(&tables, &cell, rows, len);
                        let value = centre
                            + below * tables.entry(&cell, Row::ProlongBelow, 0)
                            + above * tables.entry(&cell, Row::ProlongAbove, 0);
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
