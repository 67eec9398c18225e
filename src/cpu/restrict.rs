//! Hands the residual to the next coarser level.

use super::Cpu;
use super::lanes::*;
use super::laplacian::Laplacian;
use super::team::Partition;
use crate::kernel::{Restrict, Row};

pub fn restrict<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Restrict) {
    let (simd, fine, coarse) = (cpu.simd, args.fine.grid, args.coarse);
    let ratio = fine.ratio_to(&coarse);
    let width = Lanes::<T, S>::LEN;
    cpu.memory.writing([args.coarse_rhs], |memory, outputs| {
        let laplacian = Laplacian::<T, D>::new(memory, &args.fine);
        let [solution, rhs] = memory.all([args.solution, args.rhs]);
        Partition::new(&coarse).costing(&fine).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [out]| {
                let sums_len = fine.cells[0].next_multiple_of(2 * width);
                let mut scratch = memory.scratch(sums_len);
                let sums = &mut scratch.aligned()[..sums_len];
                for row in block.rows(&coarse) {
                    sums.fill(T::of(0.0));
                    let [_, y, z] = row.cell;
                    for z in z * ratio[2]..fine.cells[2].min((z + 1) * ratio[2]) {
                        for y in y * ratio[1]..fine.cells[1].min((y + 1) * ratio[1]) {
                            let children = RowOfCells::new(&fine, y, z, 0);
                            let laplacian = laplacian.on(&children);
                            for child in children.packs::<T, S>(simd) {
                                let mut weighted = child.at(rhs, 0) - laplacian.apply(&child, solution);
                                each_axis!(axis < D => weighted *= laplacian.entry(&child, Row::Restrict, axis));
                                let sum = load(simd, sums, child.x) + child.inside(weighted);
                                store::<T, S>(sums, child.x, sum);
                            }
                        }
                    }
                    for cell in row.packs::<T, S>(simd) {
                        let mut sum = load(simd, sums, cell.x * ratio[0]);
                        if ratio[0] == 2 {
                            let (even, odd) = sum.deinterleave(load(simd, sums, 2 * cell.x + width));
                            sum = even + odd;
                        }
                        cell.store(out, sum);
                    }
                }
            },
        );
    });
}
