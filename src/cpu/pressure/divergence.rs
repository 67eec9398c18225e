//! The divergence of the velocity.

use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::metric::Metric;
use crate::cpu::reduce::PartialReduction;
use crate::cpu::team::Partition;
use crate::kernel::{Divergence, Totals};

pub fn divergence<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Divergence) -> Totals {
    let (simd, grid, keep, window) = (cpu.simd, args.mesh.grid, args.keep, args.window);
    cpu.memory.writing([args.out], |memory, outputs| {
        let (velocity, apertures) = (memory.all(args.velocity), memory.per_axis(args.apertures, &grid));
        let (metric, scale) = Metric::new(memory, &args.mesh).absorbing(&args.mesh, args.scale);
        Partition::new(&grid).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [out]| {
                let mut partial = PartialReduction::<T, S>::new(simd);
                for row in block.rows(&grid) {
                    let (near, faces, out) =
                        (window.along_row(row.cell), row.faces::<T, S, D>(&velocity), row.strip_mut::<T, S>(out));
                    for cell in row.packs::<T, S>(simd) {
                        let mut value = metric.divergence::<S, D>(&cell, &faces) * scale;
                        if near.contains(&cell.x) {
                            value = cell.in_fluid(&apertures, value);
                            let solid = cell.constant(1.0) - cell.in_fluid(&apertures, cell.constant(1.0));
                            partial.add(1, &cell, metric.by_volume::<S, D>(&cell, solid));
                        }
                        if keep {
                            value += cell.of(out);
                        }
                        cell.put(out, value);
                        partial.add(0, &cell, metric.by_volume::<S, D>(&cell, value));
                    }
                }
                partial.totals()
            },
        )
    })
}
