//! Hands the residual to the next coarser level.

use super::Cpu;
use super::lanes::*;
use super::laplacian::Laplacian;
use super::team::Partition;
use crate::kernel::{Restrict, Row};

pub fn restrict<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Restrict) {
    let (simd, fine, coarse) = (cpu.simd, args.fine.grid, args.coarse);
    let (ratio, is_stretched) = (fine.ratio_to(&coarse), args.fine.is_stretched);
    let width = Lanes::<T, S>::LEN;
    cpu.memory.writing([args.coarse_rhs], |memory, outputs| {
        let laplacian = Laplacian::<T, D>::new(memory, &args.fine);
        let [solution, rhs] = memory.all([args.solution, args.rhs]);
        Partition::new(&coarse).costing(fine.cell_count()).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [out]| {
                let sums_len = fine.cells[0] + 2 * width;
                let mut scratch = memory.scratch(sums_len);
                let sums = &mut scratch.aligned()[..sums_len];
                let first_child = |axis: usize, parent: usize| match parent < coarse.cells[axis] {
                    true if is_stretched => laplacian.position(Row::FirstChild, axis, parent),
                    true => parent * ratio[axis],
                    false => fine.cells[axis],
                };
                for row in block.rows(&coarse) {
                    sums.fill(T::of(0.0));
                    let [_, y, z] = row.cell;
                    for z in first_child(2, z)..first_child(2, z + 1) {
                        for y in first_child(1, y)..first_child(1, y + 1) {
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
                        let first = first_child(0, cell.x);
                        let mut sum = load(simd, sums, first);
                        let children =
                            if is_stretched { first_child(0, cell.x + width) - first } else { ratio[0] * width };
                        if children == 2 * width {
                            let (even, odd) = sum.deinterleave(load(simd, sums, first + width));
                            sum = even + odd;
                        } else if is_stretched && (children > width || cell.x + width > coarse.cells[0]) {
                            for lane in 0..width {
                                let children = &sums[first_child(0, cell.x + lane)..first_child(0, cell.x + lane + 1)];
                                sum[lane] = children.iter().fold(T::of(0.0), |sum, &child| sum + child);
                            }
                        }
                        cell.store(out, sum);
                    }
                }
            },
        );
    });
}
