//! The pressure that bears the buoyancy along an outflow side.

use super::Cpu;
use super::lanes::Real;
use super::metric::Metric;
use crate::grid::shifted;
use crate::kernel::{Hydrostatic, Sheet};

pub fn hydrostatic<T: Real, S, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Hydrostatic) {
    let (grid, normal, axis) = (&args.mesh, args.side / 2, args.axis);
    let (sheet, count, across) = (Sheet::new(grid, normal, args.side), grid.cells[axis] as isize, 3 - normal - axis);
    let weight = args.buoyancy * grid.spacing[axis];
    cpu.memory.writing([args.values], |memory, [values]| {
        let (temperature, apertures) = (memory.get(args.temperature), memory.per_axis(args.apertures, grid)[normal]);
        let metric = Metric::new(memory, grid);
        let width = |at: isize| metric.relative_width(axis, at);
        for line in 0..grid.cells[across] as isize {
            let foot = shifted(shifted([0; 3], normal, grid.beside(args.side) as isize), across, line);
            let in_fluid = |at: isize| {
                let index = grid.index(shifted(foot, axis, at));
                let face = index + args.side % 2 * grid.strides()[normal];
                (apertures.get(face) != Some(&T::of(0.0))).then(|| temperature[index].into())
            };
            let (sum, in_fluid_count) = (0..count)
                .filter_map(in_fluid)
                .fold((0.0, 0), |(sum, in_fluid_count), value| (sum + value, in_fluid_count + 1));
            let slope = |at: isize| weight * in_fluid(at).unwrap_or(sum / f64::from(in_fluid_count.max(1)));
            let rise = |at: isize| slope(at) * width(at);
            let bend = |low: isize| {
                (slope(low) - slope(low + 1)) * (width(low) * width(low + 1) / (2.0 * (width(low) + width(low + 1))))
            };
            let [below, above] = [0, count - 2].map(bend);
            // From each cell's centre to the high end.
            let distances = (0..count).scan(count as f64, |left, at| {
                *left -= width(at);
                Some(*left + width(at) / 2.0)
            });
            let mut pressure = match args.zero_at {
                Some(0) => -below,
                Some(_) => -(0..count).map(rise).sum::<f64>() - above,
                None => -(0..).zip(distances).map(|(at, distance)| rise(at) * distance).sum::<f64>() / count as f64,
            };
            values[sheet.index(shifted(foot, axis, -1))] = T::of(pressure + below);
            for at in 0..count {
                let entry = &mut values[sheet.index(shifted(foot, axis, at))];
                *entry = T::of(pressure + rise(at) / 2.0 + if args.keep { (*entry).into() } else { 0.0 });
                pressure += rise(at);
            }
            values[sheet.index(shifted(foot, axis, count))] = T::of(pressure + above);
        }
    });
}
