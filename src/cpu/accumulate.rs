//! Adds a field to its increment.

use super::Cpu;
use super::lanes::*;
use super::team::Partition;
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
                    add_to_row(simd, row, field, seed, None, part);
                }
            },
        );
    });
}

/// The row's `increment` is in `part` unless it is given.
#[inline(always)]
pub fn add_to_row<T: Real, S: Simd>(
    simd: S,
    row: RowOfCells,
    field: &[T],
    seed: u32,
    increment: Option<&[T]>,
    part: &mut [T],
) {
    let (field, out) = (row.strip::<T, S>(field, 0), row.strip_mut::<T, S>(part));
    let increment = increment.map(|increment| &increment[..out.len()]);
    for cell in row.packs::<T, S>(simd) {
        cell.put(out, cell.add_dithered(cell.of(field), cell.of(increment.unwrap_or(out)), seed));
    }
}
