//! The pressure that bears the buoyancy along an outflow side.

use super::Cpu;
use super::lanes::Real;
use crate::grid::shifted;
use crate::kernel::{Hydrostatic, Sheet};

pub fn hydrostatic<T: Real, S, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Hydrostatic) {
    let (grid, normal, axis) = (&args.mesh, args.side / 2, args.axis);
    let (sheet, count, across) = (Sheet::new(grid, normal, args.side), grid.cells[axis] as isize, 3 - normal - axis);
    let weight = args.buoyancy * grid.spacing[axis];
    cpu.memory.writing([args.values], |memory, [values]| {
        let (temperature, apertures) = (memory.get(args.temperature), memory.per_axis(args.apertures, grid)[normal]);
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
            let rise = |at: isize| weight * in_fluid(at).unwrap_or(sum / f64::from(in_fluid_count.max(1)));
            let [below, above] = [rise(0) - rise(1), rise(count - 2) - rise(count - 1)].map(|bend| bend / 4.0);
            let mut pressure = match args.zero_at {
                Some(0) => -below,
                Some(_) => -(0..count).map(rise).sum::<f64>() - above,
                None => -(0..count).map(|at| rise(at) * ((count - at) as f64 - 0.5)).sum::<f64>() / count as f64,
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
