//! The totals behind the history, the step size and the check for a blow-up.

use super::Cpu;
use super::metric::Metric;

use super::lanes::*;
use super::reduce::Totals;
use super::team::Partition;
use crate::kernel::Monitor;

/// The mean square of the vorticity on the four edges of the cell that are normal to axes `a` and `b`.
#[inline(always)]
fn squared_vorticity<T: Real, S: Simd>(
    cell: &Pack<T, S>,
    velocity: &[&[T]; 3],
    metric: &Metric<T>,
    a: usize,
    b: usize,
) -> Lanes<T, S> {
    let (step_a, step_b) = (cell.step(a), cell.step(b));
    let mut sum = cell.constant(0.0);
    for (end_a, end_b) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
        let edge = end_a * step_a + end_b * step_b;
        let vorticity = (cell.at(velocity[b], edge) - cell.at(velocity[b], edge - step_a))
            * metric.inverse_gap(cell, a, end_a)
            - (cell.at(velocity[a], edge) - cell.at(velocity[a], edge - step_b)) * metric.inverse_gap(cell, b, end_b);
        sum = vorticity.mul_add(vorticity, sum);
    }
    sum * T::of(0.25)
}

#[inline(always)]
fn fastest_face<T: Real, S: Simd>(cell: &Pack<T, S>, component: &[T], axis: usize) -> Lanes<T, S> {
    cell.at(component, 0).abs().max(cell.at(component, cell.step(axis)).abs())
}

pub fn monitor<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Monitor) -> Totals {
    let (simd, grid) = (cpu.simd, args.mesh.grid);
    let metric = Metric::new(&cpu.memory, &args.mesh);
    let (velocity, [pressure, eddies]) =
        (cpu.memory.all(args.velocity), cpu.memory.all([args.pressure, args.eddy_viscosity]));
    let apertures = cpu.memory.per_axis(args.apertures, &grid);
    let inverse_capacities = cpu.memory.inverse_capacities(args.apertures, &grid);
    let by_capacity = args.by_capacity;
    let totals = Partition::tally_rows::<T, S>(
        simd,
        grid,
        #[inline(always)]
        move |row, tally| {
            for cell in row.packs::<T, S>(simd) {
                let zero = cell.constant(0.0);
                let (mut energy, mut speed, mut rate) = (zero, zero, zero);
                each_axis!(axis < D => {
                    let (low, high) = (cell.at(velocity[axis], 0), cell.at(velocity[axis], cell.step(axis)));
                    energy += (low * low + high * high) * T::of(0.25);
                    let fastest = fastest_face(&cell, velocity[axis], axis);
                    speed += fastest;
                    rate += fastest * metric.inverse_width(&cell, axis);
                });
                let mut squared = squared_vorticity(&cell, &velocity, &metric, 0, 1);
                if D == 3 {
                    squared += squared_vorticity(&cell, &velocity, &metric, 1, 2)
                        + squared_vorticity(&cell, &velocity, &metric, 2, 0);
                }
                let fluid = cell.in_fluid(&apertures, cell.constant(1.0));
                tally.add(0, &cell, metric.by_volume::<S, D>(&cell, energy * fluid));
                tally.add(1, &cell, metric.by_volume::<S, D>(&cell, squared * fluid * T::of(0.5)));
                tally.add(2, &cell, metric.by_volume::<S, D>(&cell, cell.at(pressure, 0)));
                tally.add(3, &cell, energy.is_finite().select(zero, cell.constant(1.0)));
                if !eddies.is_empty() {
                    let mut rate = zero;
                    each_axis!(axis < D => rate += cell.at(eddies, 0) * metric.inverse_width(&cell, axis) * metric.inverse_width(&cell, axis));
                    tally.peak(3, &cell, rate * fluid);
                }
                tally.peak(0, &cell, speed);
                tally.peak(1, &cell, if by_capacity { rate * cell.at(inverse_capacities, 0) } else { rate });
                tally.peak(2, &cell, metric.divergence::<S, D>(&cell, &velocity) * fluid);
            }
        },
    );

    let size = |axis: usize, index: usize| f64::abs(velocity[axis][index].into());
    let speed = |index: usize| (0..D).map(|a| size(a, index).max(size(a, index + grid.strides()[a]))).sum();
    totals.located(&grid, speed)
}
