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
                    for (number, span) in laplacian.spans(&row, Lanes::<T, S>::LEN).into_iter().enumerate() {
                        if span.is_empty() {
                            continue;
                        }
                        if number % 2 == 1 && !has_seam {
                            let (first, len) = (row.index + span.start, span.len());
                            let (rhs_part, out) = (&rhs[first..][..len], &mut out[first - block.base..][..len]);
                            // From zero only the diagonal counts, so any field will do.
                            let stencil = laplacian.clear(&row, span, if source.is_empty() { rhs } else { source });
                            let (is_relaxed, zero) =
                                (row.pack::<T, S>(simd, 0).of_colour(colour), splat(simd, T::of(0.0)));
                            let mut x = 0;
                            while x + Lanes::<T, S>::LEN <= len {
                                let [mut value, mut applied, diagonal] = stencil.at(simd, x);
                                if source.is_empty() {
                                    (value, applied) = (zero, zero);
                                }
                                let relaxed = ((applied - load(simd, rhs_part, x)) / diagonal)
                                    .mul_add(excess + T::of(1.0), value);
                                store::<T, S>(out, x, is_relaxed.select(relaxed, value));
                                x += Lanes::<T, S>::LEN;
                            }
                            continue;
                        }
                        for cell in row.packs_along::<T, S>(simd, span) {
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
                }
            },
        );
    });
}
