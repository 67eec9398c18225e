//! The totals behind the history, the step size and the check for a blow-up.

use crate::cpu::Cpu;
use crate::cpu::metric::Metric;

use crate::cpu::lanes::*;
use crate::cpu::rows::RowOfCells;
use crate::cpu::team::Partition;
use crate::kernel::{Monitor, Totals};

/// Strips of component `own` on the cells' low and high faces, at the offsets -1, 0 and 1 along `across`.
#[inline(always)]
fn sheared<'a, T: Real, S: Simd>(
    row: &RowOfCells,
    velocity: &[&'a [T]; 3],
    own: usize,
    across: usize,
) -> [[&'a [T]; 3]; 2] {
    let mut strips = [[velocity[own]; 3]; 2];
    each_axis!(end < 2 => each_axis!(place < 3 => {
        strips[end][place] = row.strip::<T, S>(velocity[own], end as isize * row.step(own) + (place as isize - 1) * row.step(across));
    }));
    strips
}

/// Adds the squares of the vorticity on the four edges of each cell that are normal to axes `A` and `B`.
#[inline(always)]
fn add_squared_vorticity<T: Real, S: Simd, const A: usize, const B: usize>(
    simd: S,
    row: RowOfCells,
    velocity: &[&[T]; 3],
    metric: &Metric<T>,
    sums: &mut [T],
) {
    let (along_a, along_b) = (sheared::<T, S>(&row, velocity, A, B), sheared::<T, S>(&row, velocity, B, A));
    for cell in row.packs::<T, S>(simd) {
        let mut sum = if A == 0 { cell.constant(0.0) } else { cell.of(sums) };
        each_axis!(end_a < 2 => each_axis!(end_b < 2 => {
            let turn = (cell.of(along_a[end_a][end_b + 1]) - cell.of(along_a[end_a][end_b])) * metric.inverse_gap(&cell, B, end_b as isize);
            let vorticity = (cell.of(along_b[end_b][end_a + 1]) - cell.of(along_b[end_b][end_a])).mul_sub(metric.inverse_gap(&cell, A, end_a as isize), turn);
            sum = vorticity.mul_add(vorticity, sum);
        }));
        store::<T, S>(sums, cell.x, sum);
    }
}

pub fn monitor<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Monitor) -> Totals {
    let (simd, grid) = (cpu.simd, args.mesh.grid);
    let metric = Metric::new(&cpu.memory, &args.mesh);
    let (velocity, [pressure, eddies]) =
        (cpu.memory.all(args.velocity), cpu.memory.all([args.pressure, args.eddy_viscosity]));
    let apertures = cpu.memory.per_axis(args.apertures, &grid);
    let inverse_capacities = cpu.memory.inverse_capacities(args.apertures, &grid);
    let (by_capacity, located, memory) = (args.by_capacity, args.located, &cpu.memory);
    let totals = Partition::reduce_rows::<T, S>(
        simd,
        grid,
        #[inline(always)]
        move |row, partial| {
            let (faces, pressure, mut scratch) =
                (row.faces::<T, S, D>(&velocity), row.strip::<T, S>(pressure, 0), memory.scratch(grid.strides()[1]));
            let squares = &mut scratch.aligned()[..pressure.len()];
            add_squared_vorticity::<T, S, 0, 1>(simd, row, &velocity, &metric, squares);
            if D == 3 {
                add_squared_vorticity::<T, S, 1, 2>(simd, row, &velocity, &metric, squares);
                add_squared_vorticity::<T, S, 2, 0>(simd, row, &velocity, &metric, squares);
            }
            for cell in row.packs::<T, S>(simd) {
                let zero = cell.constant(0.0);
                let (mut energy, mut speed, mut rate, mut wet) =
                    (zero, zero, zero, cell.constant(apertures[0].is_empty().into()));
                each_axis!(axis < D => {
                    let (low, high) = (cell.of(faces[axis][0]), cell.of(faces[axis][1]));
                    energy += (low * low + high * high) * T::of(0.25);
                    let fastest = low.abs().max(high.abs());
                    speed += fastest;
                    if !apertures[axis].is_empty() {
                        wet = wet.max((cell.at(apertures[axis], 0) + cell.at(apertures[axis], cell.step(axis))) * T::of(0.5));
                    }
                    rate += fastest * metric.inverse_width(&cell, axis);
                });
                let fluid = cell.in_fluid(&apertures, cell.constant(1.0));
                partial.add(0, &cell, metric.by_volume::<S, D>(&cell, energy * wet));
                partial.add(1, &cell, metric.by_volume::<S, D>(&cell, cell.of(squares) * wet * T::of(0.125)));
                partial.add(2, &cell, metric.by_volume::<S, D>(&cell, cell.of(pressure)));
                partial.add(3, &cell, energy.is_finite().select(zero, cell.constant(1.0)));
                let mut eddy_rate = zero;
                if !eddies.is_empty() {
                    each_axis!(axis < D => eddy_rate += cell.at(eddies, 0) * fluid * metric.inverse_width(&cell, axis) * metric.inverse_width(&cell, axis));
                }
                let rate = if by_capacity { rate * cell.at(inverse_capacities, 0) } else { rate };
                let peaks = match located {
                    Monitor::RATE => [rate, speed, eddy_rate],
                    Monitor::EDDY_RATE => [eddy_rate, rate, speed],
                    _ => [speed, rate, eddy_rate],
                };
                partial.peak(0, &cell, peaks[0]);
                partial.peak(1, &cell, peaks[1]);
                partial.peak(3, &cell, peaks[2]);
                partial.peak(2, &cell, metric.divergence::<S, D>(&cell, &faces) * fluid);
            }
        },
    );

    let is_open = |axis: usize, index: usize| {
        (apertures[axis][index] + apertures[axis][index + grid.strides()[axis]]).into() > 0.0
    };
    let holds_fluid = |index: usize| apertures[0].is_empty() || (0..D).any(|axis| is_open(axis, index));
    let along = |axis: usize, index: usize| {
        let speed =
            f64::abs(velocity[axis][index].into()).max(f64::abs(velocity[axis][index + grid.strides()[axis]].into()));
        let width = args.mesh.spacing[axis] * metric.relative_width(axis, grid.cell_at(index)[axis] as isize);
        match located {
            Monitor::RATE => speed / width,
            Monitor::EDDY_RATE if holds_fluid(index) => {
                eddies.get(index).map_or(0.0, |&eddy| eddy.into() / width.powi(2))
            }
            Monitor::EDDY_RATE => 0.0,
            _ => speed,
        }
    };
    totals.located(&grid, |index| (0..D).map(|axis| along(axis, index)).sum())
}
