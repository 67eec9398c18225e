//! The hydrostatic pressure that balances the buoyancy along an outflow side.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::cpu::metric::Metric;
use crate::grid::Location::Centre;
use crate::grid::shifted;
use crate::kernel::{BoundaryPlane, Hydrostatic};

/// A pair of sums: of the temperature where the side is open, and of 1 where a body covers it.
type Sample = [f64; 2];

fn add(sum: &mut Sample, weight: f64, sample: Sample) {
    *sum = [sum[0] + weight * sample[0], sum[1] + weight * sample[1]];
}

pub fn hydrostatic<T: Real>(memory: &mut Memory<T>, args: &Hydrostatic) {
    let (grid, normal, axis, interfaces) = (&args.mesh, args.side / 2, args.axis, args.phase.interfaces());
    let (boundary_plane, count, across) =
        (BoundaryPlane::new(grid, normal, args.side), grid.cells[axis] as isize, 3 - normal - axis);
    let (weight, length) = (args.buoyancy * grid.spacing[axis], grid.whole().cells[axis] as f64);
    memory.writing([args.values, interfaces.buffer], |memory, [values, noted]| {
        let (temperature, apertures) = (memory.get(args.temperature), memory.per_axis(args.apertures, grid)[normal]);
        let metric = Metric::new(memory, grid);
        let width = |at: isize| metric.relative_width(axis, at);
        for line in 0..grid.cells[across] {
            let foot = shifted(shifted([0; 3], normal, grid.beside(args.side) as isize), across, line as isize);
            let sample = |at: isize| {
                let index = grid.index(shifted(foot, axis, at));
                let face = index + args.side % 2 * grid.strides()[normal];
                if apertures.get(face) == Some(&T::of(0.0)) { [0.0, 1.0] } else { [temperature[index].into(), 0.0] }
            };
            let (mut sums, mut below) = ([Sample::default(); 5], Sample::default());
            for at in 0..count {
                let centre = metric.control_volume(grid, Centre, shifted(foot, axis, at)).0[axis] / grid.spacing[axis];
                let weights = [1.0, width(at), width(at) * (length - centre)];
                sums.iter_mut().zip(weights).for_each(|(sum, weight)| add(sum, weight, sample(at)));
            }
            for (end, low) in
                [(0, 0), (1, count - 2)].into_iter().filter(|&(end, _)| !grid.is_decomposed_at(2 * axis + end))
            {
                let bend = width(low) * width(low + 1) / (2.0 * (width(low) + width(low + 1)));
                [(bend, low), (-bend, low + 1)]
                    .into_iter()
                    .for_each(|(bend, at)| add(&mut sums[3 + end], bend, sample(at)));
            }
            if args.phase.summarises() {
                sums.as_flattened()
                    .iter()
                    .enumerate()
                    .for_each(|(row, &sum)| noted[interfaces.place(line, row)] = T::of(sum));
                continue;
            }
            if args.phase.finishes() {
                sums = Default::default();
                for rank in 0..interfaces.ranks {
                    below = if rank == interfaces.rank { sums[1] } else { below };
                    let note = |row: usize| noted[interfaces.place(rank * interfaces.share + line, row)].into();
                    sums.as_flattened_mut().iter_mut().enumerate().for_each(|(row, sum)| *sum += note(row));
                }
            }
            let mean = sums[0][0] / (length - sums[0][1]).max(1.0);
            let rise = |[open, covered]: Sample| weight * (open + mean * covered);
            let [_, whole, moment, low, high] = sums.map(rise);
            let mut pressure = rise(below) - args.zero_at.map_or(moment / length, |end| [low, whole + high][end]);
            values[boundary_plane.index(shifted(foot, axis, -1))] = T::of(pressure + low);
            for at in 0..count {
                let (entry, rise) =
                    (&mut values[boundary_plane.index(shifted(foot, axis, at))], width(at) * rise(sample(at)));
                *entry = T::of(pressure + rise / 2.0 + if args.keep { (*entry).into() } else { 0.0 });
                pressure += rise;
            }
            values[boundary_plane.index(shifted(foot, axis, count))] = T::of(pressure + high);
        }
    });
}
