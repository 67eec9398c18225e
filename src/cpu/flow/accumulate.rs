//! Adds a field to its increment.

use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::rows::{Pack, RowOfCells};
use crate::cpu::team::Partition;
use crate::kernel::Accumulate;

pub fn accumulate<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Accumulate) {
    let (simd, grid, seed) = (cpu.simd, args.grid, args.seed);
    cpu.memory.writing([args.increment], |memory, outputs| {
        let field = memory.get(args.field);
        Partition::new(&grid).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [part]| {
                for row in block.rows(&grid) {
                    add_to_row(simd, row, field, seed, part, in_place);
                }
            },
        );
    });
}

/// An `increment` for `add_to_row` that reads the increment from the output itself.
#[inline(always)]
pub fn in_place<T: Real, S: Simd>(cell: &Pack<T, S>, out: &[T]) -> Lanes<T, S> {
    cell.of(out)
}

/// Writes `field + increment`, dithered, to one row. `increment` receives a vector of cells and the row's output.
#[inline(always)]
pub fn add_to_row<T: Real, S: Simd>(
    simd: S,
    row: RowOfCells,
    field: &[T],
    seed: u32,
    part: &mut [T],
    mut increment: impl FnMut(&Pack<T, S>, &[T]) -> Lanes<T, S>,
) {
    let (field, out) = (row.strip::<T, S>(field, 0), row.strip_mut::<T, S>(part));
    for cell in row.packs::<T, S>(simd) {
        cell.put(out, cell.add_dithered(cell.of(field), increment(&cell, out), seed));
    }
}
