//! Restricts the residual to the next coarser level.

use super::laplacian::Laplacian;
use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::rows::RowOfCells;
use crate::cpu::team::Partition;
use crate::kernel::{Restrict, Row};

pub fn restrict<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Restrict) {
    let (simd, fine, coarse, width) = (cpu.simd, args.fine.grid, args.coarse, Lanes::<T, S>::LEN);
    cpu.memory.writing([args.coarse_rhs], |memory, outputs| {
        let laplacian = Laplacian::<T, D>::new(memory, &args.fine);
        let [solution, rhs] = memory.all([args.solution, args.rhs]);
        Partition::new(&coarse).costing(fine.cell_count()).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [out]| {
                let len = fine.strides()[1] + 2 * width;
                let mut scratch = memory.scratch(2 * len);
                // `sums` is indexed by the fine cells along x, and `merged` by the coarse ones.
                let (sums, merged) = scratch.aligned().split_at_mut(len);
                let first_child = |axis: usize, parent: usize| match parent < coarse.cells[axis] {
                    true => laplacian.position(Row::FirstChild, axis, parent),
                    false => fine.cells[axis],
                };
                for row in block.rows(&coarse) {
                    let ([_, y, z], mut is_first) = (row.cell, true);
                    for z in if D == 2 { 0..1 } else { first_child(2, z)..first_child(2, z + 1) } {
                        for y in first_child(1, y)..first_child(1, y + 1) {
                            let children = RowOfCells::new(&fine, y, z, 0);
                            let fractions = laplacian.along_x::<S>(&children, Row::Restrict);
                            let across = laplacian.entry(Row::Restrict, 1, y) * laplacian.entry(Row::Restrict, 2, z);
                            let (laplacian, sums) = (laplacian.on::<S>(&children), &mut sums[..fractions.len()]);
                            let (solution, rhs) = (laplacian.operand::<S>(solution), children.strip::<T, S>(rhs, 0));
                            for child in children.packs::<T, S>(simd) {
                                let left = child.of(rhs) - laplacian.apply(&child, &solution);
                                let before = if is_first { child.constant(0.0) } else { child.of(sums) };
                                store::<T, S>(sums, child.x, left.mul_add(child.of(fractions) * across, before));
                            }
                            is_first = false;
                        }
                    }
                    // Vector stores overshoot the end of a run, and the next run overwrites the excess.
                    let (mut child, mut parent) = (0, 0);
                    while child < fine.cells[0] {
                        let (end, ratio) = laplacian.run(child);
                        let count = (end - child) >> (ratio - 1);
                        for x in (0..count).step_by(width) {
                            let mut sum = load(simd, sums, child + ratio * x);
                            if ratio == 2 {
                                let (even, odd) = sum.deinterleave(load(simd, sums, child + 2 * x + width));
                                sum = even + odd;
                            }
                            store::<T, S>(merged, parent + x, sum);
                        }
                        (child, parent) = (end, parent + count);
                    }
                    for cell in row.packs::<T, S>(simd) {
                        cell.store(out, cell.of(merged));
                    }
                }
            },
        );
    });
}
