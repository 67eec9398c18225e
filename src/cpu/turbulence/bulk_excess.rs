//! How far the mean of a velocity component is from its target.

use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::metric::Metric;
use crate::cpu::team::Partition;
use crate::kernel::{BulkExcess, Totals};

pub fn bulk_excess<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &BulkExcess) -> Totals {
    let (simd, axis, target) = (cpu.simd, args.axis, T::of(args.wanted));
    let (component, metric) = (cpu.memory.get(args.field), Metric::new(&cpu.memory, &args.mesh));
    Partition::reduce_rows::<T, S>(
        simd,
        args.mesh.grid,
        #[inline(always)]
        move |row, partial| {
            for cell in row.packs::<T, S>(simd) {
                let gap_over_width = metric.inverse_width(&cell, axis) / metric.inverse_gap(&cell, axis, 0);
                partial.add(
                    0,
                    &cell,
                    metric.by_volume::<S, D>(&cell, (cell.at(component, 0) - target) * gap_over_width),
                );
            }
        },
    )
}
