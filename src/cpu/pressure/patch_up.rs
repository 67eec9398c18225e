//! Adds weighted sums of chosen entries of a field, or of its residual, to some entries of another.

use super::laplacian::Laplacian;
use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::rows::RowOfCells;
use crate::kernel::PatchUp;

pub fn patch_up<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &PatchUp) {
    let (simd, grid, rows) = (cpu.simd, &args.level.grid, args.sums.rows);
    cpu.memory.writing([args.out], |memory, [out]| {
        let laplacian = Laplacian::<T, D>::new(memory, &args.level);
        let [weights, source, rhs] = memory.all([args.sums.weights, args.source, args.rhs]);
        let (starts, rest) = memory.cast::<u32>(args.sums.indices).split_at(rows + 1);
        let (entries, places) = rest.split_at(weights.len());
        simd.vectorize(
            #[inline(always)]
            || {
                for (terms, &place) in starts.windows(2).zip(places) {
                    for term in terms[0] as usize..terms[1] as usize {
                        let index = entries[term] as usize;
                        let mut value = source[index];
                        if !rhs.is_empty() {
                            let [x, y, z] = grid.cell_at(index);
                            let row = RowOfCells::new(grid, y, z, 0);
                            let lane = x % Lanes::<T, S>::LEN;
                            let laplacian = laplacian.on::<S>(&row);
                            value = rhs[index]
                                - laplacian.apply(&row.pack::<T, S>(simd, x - lane), &laplacian.operand::<S>(source))
                                    [lane];
                        }
                        out[place as usize] += weights[term] * value;
                    }
                }
            },
        );
    });
}
