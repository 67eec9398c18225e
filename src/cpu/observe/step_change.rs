//! How large and how sharp the change of a field over a stage is.

use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::metric::Metric;
use crate::cpu::team::Partition;
use crate::grid::Location;
use crate::kernel::{StepChange, Totals};

pub fn step_change<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &StepChange) -> Totals {
    let (simd, grid) = (cpu.simd, args.mesh.grid);
    let (metric, location) = (Metric::new(&cpu.memory, &args.mesh), Location::of(args.field));
    let (velocity, [before, after]) = (cpu.memory.all(args.velocity), cpu.memory.all([args.before, args.after]));
    // The first face of a component lies on a side, where no stencil applies.
    let bounded = Some(args.field).filter(|&axis| axis < D && grid.starts_on_side(axis));
    let mut totals = Partition::reduce_rows::<T, S>(
        simd,
        grid,
        #[inline(always)]
        move |row, partial| {
            if bounded.is_some_and(|axis| axis > 0 && row.cell[axis] == 0) {
                return;
            }

            let (after, before, faces) =
                (row.star::<T, S, D>(after), row.star::<T, S, D>(before), row.faces::<T, S, D>(&velocity));
            for cell in row.packs::<T, S>(simd) {
                let (own, zero) = (cell.of(after.own) - cell.of(before.own), cell.constant(0.0));
                let (mut carried, mut laplacian, mut sharpest) = (zero, zero, zero);
                each_axis!(axis < D => {
                    let below = cell.of(after.around[axis][0]) - cell.of(before.around[axis][0]);
                    let above = cell.of(after.around[axis][1]) - cell.of(before.around[axis][1]);
                    let curvature = metric.second_difference(&cell, location, axis, [below - own, above - own]);
                    carried += cell.of(faces[axis][0]) * (above - below) * (metric.inverse_edge(&cell, location, axis) * T::of(0.5));
                    laplacian += curvature;
                    sharpest = sharpest.max(curvature.abs());
                });
                let mut peaks = [own, carried, laplacian, sharpest];
                if bounded == Some(0) && cell.x == 0 {
                    for peak in &mut peaks {
                        *peak = cell.first_lanes(1).select(zero, *peak);
                    }
                }
                for which in 0..4 {
                    partial.peak(which, &cell, peaks[which]);
                }
            }
        },
    );
    let change = |index: usize| -> f64 { (after[index] - before[index]).into() };
    for side in (0..2).filter(|&end| args.open_ends[end]).map(|end| 2 * args.field + end) {
        let beside = grid.layer(args.field, grid.beside(side)).map(|cell| grid.index(cell));
        totals.sums[0] +=
            beside.map(|index| (change(index + grid.strides()[args.field]) - change(index)).powi(2)).sum::<f64>();
    }
    let is_on_side =
        |index: usize| bounded == Some(0) && (index - grid.index([0; 3])).is_multiple_of(grid.strides()[1]);
    let size = |index: usize| if is_on_side(index) { 0.0 } else { change(index).abs() };
    totals.located(&grid, size)
}
