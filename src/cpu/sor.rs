//! Red-black successive over-relaxation.
//!
//! Each colour is written to another buffer than it is read from. That keeps whole vectors and
//! threads apart, and the seam of an odd periodic axis, where like colours meet, cannot race.

use super::Cpu;
use super::lanes::*;
use super::laplacian::Laplacian;
use super::team::Partition;
use crate::kernel::{Row, Sor};

pub fn sor<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Sor) {
    let Sor { colour, from, to, .. } = *args;
    let (simd, grid, excess) = (cpu.simd, args.level.grid, T::of(args.omega - 1.0));
    let has_seam = args.level.has_seam();
    cpu.memory.writing([to], |memory, outputs| {
        let laplacian = Laplacian::<T, D>::new(memory, &args.level);
        let [source, rhs] = memory.all([from, args.rhs]);
        Partition::new(&grid).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [out]| {
                for row in block.rows(&grid) {
                    let laplacian = laplacian.on(&row);
                    for cell in row.packs::<T, S>(simd) {
                        let zero = cell.constant(0.0);
                        let (value, applied) = if source.is_empty() {
                            (zero, zero)
                        } else {
                            (cell.at(source, 0), laplacian.apply(&cell, source))
                        };
                        let mut excess = splat(simd, excess);
                        if has_seam {
                            each_axis!(axis < D => excess *= laplacian.entry(&cell, Row::Relax, axis));
                        }
                        let diagonal = laplacian.diagonal(&cell);
                        let relaxed = ((applied - cell.at(rhs, 0)) / diagonal).mul_add(excess + T::of(1.0), value);
                        let relaxed = diagonal.simd_gt(zero).select(relaxed, zero);
                        cell.store(out, cell.of_colour(colour).select(relaxed, value));
                    }
                }
            },
        );
    });
}
