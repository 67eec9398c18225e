//! One phase of a flexible conjugate-gradient iteration. [`CgPhase`] has the formulas.

use super::laplacian::Laplacian;
use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::reduce::PartialReduction;
use crate::cpu::team::Partition;
use crate::kernel::{Buffer, Cg, CgPhase, Totals, slot};

pub fn cg<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Cg) -> Totals {
    let (simd, grid, phase, from_zero) = (cpu.simd, args.level.grid, args.phase, args.from_zero);
    let outputs = match phase {
        CgPhase::FindBeta => [Buffer::NONE; 2],
        CgPhase::UpdateDirection => [args.direction, Buffer::NONE],
        CgPhase::Apply => [args.a_direction, Buffer::NONE],
        CgPhase::UpdateSolution(_) => [args.solution, args.residual],
    };
    cpu.memory.writing(outputs, |memory, outputs| {
        let laplacian = Laplacian::<T, D>::new(memory, &args.level);
        let [preconditioned, direction, a_direction, residual] =
            memory.all([args.preconditioned, args.direction, args.a_direction, args.residual]);
        let scalars = memory.get(args.level.scalars);
        let (beta, alpha) = (scalars[slot::CG_BETA], scalars[slot::CG_ALPHA]);
        Partition::new(&grid).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [first, second]| {
                let mut partial = PartialReduction::<T, S>::new(simd);
                for row in block.rows(&grid) {
                    let (laplacian, cells) = (laplacian.on::<S>(&row), row.packs::<T, S>(simd));
                    match phase {
                        CgPhase::FindBeta => {
                            let (preconditioned, a_direction) =
                                (row.strip::<T, S>(preconditioned, 0), row.strip::<T, S>(a_direction, 0));
                            for cell in cells {
                                partial.add(
                                    0,
                                    &cell,
                                    laplacian.by_volume(&cell, cell.of(preconditioned) * cell.of(a_direction)),
                                );
                            }
                        }
                        CgPhase::UpdateDirection => {
                            for cell in cells {
                                let carried = if from_zero { cell.constant(0.0) } else { cell.own(first) * beta };
                                cell.store(first, cell.at(preconditioned, 0) + carried);
                            }
                        }
                        CgPhase::Apply => {
                            let (direction, residual) =
                                (laplacian.operand::<S>(direction), row.strip::<T, S>(residual, 0));
                            for cell in cells {
                                let applied = laplacian.apply(&cell, &direction);
                                cell.store(first, applied);
                                let weighted_direction = laplacian.by_volume(&cell, cell.of(direction.own));
                                partial.add(0, &cell, weighted_direction * applied);
                                partial.add(1, &cell, weighted_direction * cell.of(residual));
                            }
                        }
                        CgPhase::UpdateSolution(criterion) => {
                            for cell in cells {
                                // Without a direction, this scales the last solution to make the first guess.
                                let solution = if direction.is_empty() {
                                    cell.own(first) * alpha
                                } else {
                                    cell.at(direction, 0).mul_add(alpha, cell.own(first))
                                };
                                let new_residual = cell.at(a_direction, 0).mul_add(-alpha, cell.own(second));
                                cell.store(first, solution);
                                cell.store(second, new_residual);
                                if criterion.is_some() {
                                    laplacian.note_residual(&mut partial, &cell, new_residual, solution);
                                }
                            }
                        }
                    }
                }
                partial.totals()
            },
        )
    })
}
