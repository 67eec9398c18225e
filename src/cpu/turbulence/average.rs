//! Adds a sample to a running mean or covariance.

use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::metric::Metric;
use crate::cpu::rows::{Pack, RowOfCells};
use crate::cpu::team::Partition;
use crate::grid::Location;
use crate::kernel::{Average, Fluctuation, MetricRow};

#[inline(always)]
fn centred<T: Real, S: Simd>(cell: &Pack<T, S>, field: &[T], of: &Fluctuation) -> Lanes<T, S> {
    let (value, zero) = (cell.at(field, 0), cell.constant(0.0));
    match of.location {
        Location::Face(axis) => (value + cell.at(field, cell.step(axis))) * T::of(0.5),
        Location::Centre if of.keeps_zeros => value.simd_eq(zero).select(zero, value + T::of(of.level)),
        Location::Centre => value + T::of(of.level),
    }
}

pub fn average<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Average) {
    let (simd, grid, kept, first, fraction) = (cpu.simd, args.mesh.grid, args.kept, args.first, T::of(args.fraction));
    let (is_mean, second) = (args.second.is_none(), args.second.unwrap_or(first));
    let is_averaged: [bool; 3] = std::array::from_fn(|axis| kept.cells[axis] < grid.cells[axis]);
    let (per_cell, phase, interfaces) = (T::of(args.per_cell()), args.phase, args.phase.interfaces());
    cpu.memory.writing([args.out[0], args.out[1], interfaces.buffer], |memory, [high, low, noted]| {
        let ([a, b], metric) = (memory.all([first.field, second.field]), Metric::new(memory, &args.mesh));
        let means = memory.all([first.mean, second.mean]);
        Partition::new(&kept).costing(grid.cell_count()).with_interfaces(simd, [high, low], noted, #[inline(always)] move |block, [high, low], noted| {
            for row in block.rows(&kept) {
                let [ys, zs] = [1, 2].map(|axis| if is_averaged[axis] { 0..grid.cells[axis] } else { row.cell[axis]..row.cell[axis] + 1 });
                for entry in row.packs::<T, S>(simd) {
                    let (old, zero) = (entry.own(high), entry.constant(0.0));
                    let mut centres = if is_mean { [old; 2] } else { [entry.at(means[0], 0), entry.at(means[1], 0)] };
                    let mut xs = entry.x..entry.x + 1;
                    if is_averaged[0] {
                        (centres, xs) = ([splat(simd, centres[0][0]), splat(simd, centres[1][0])], 0..grid.cells[0]);
                    }
                    let mut sums = [zero; 3];
                    for z in if phase.finishes() { 0..0 } else { zs.clone() } {
                        for y in ys.clone() {
                            for x in xs.clone().step_by(Lanes::<T, S>::LEN) {
                                let cell = RowOfCells::new(&grid, y, z, 0).pack::<T, S>(simd, x);
                                let mut weight = splat(simd, per_cell);
                                each_axis!(axis < D => if is_averaged[axis] { weight *= metric.relative(&cell, MetricRow::RelativeWidth, axis) });
                                let (one, other) = (centred(&cell, a, &first) - centres[0], centred(&cell, b, &second) - centres[1]);
                                sums[0] += cell.inside(weight * one);
                                sums[1] += cell.inside(weight * other);
                                sums[2] += cell.inside(weight * one * other);
                            }
                        }
                    }
                    if is_averaged[0] {
                        each_axis!(i < 3 => sums[i] = splat(simd, sums[i].reduce_sum()));
                    }
                    let place = |row: usize| interfaces.place(entry.index - kept.first(), row);
                    if phase.summarises() {
                        each_axis!(row < 3 => store::<T, S>(noted, place(row), sums[row]));
                        continue;
                    }
                    if phase.finishes() {
                        each_axis!(row < 3 => sums[row] = load(simd, noted, place(row)));
                    }
                    let rest = entry.own(low);
                    let excess = if is_mean { sums[0] } else { sums[2] - old - sums[0] * sums[1] * fraction };
                    let change = rest + (excess - rest) * fraction;
                    let new = old + change;
                    entry.store(high, new);
                    entry.store(low, change - (new - old));
                }
            }
        });
    });
}
