//! The normal velocity on an open side. [`Outflow`] has the formula.

use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::grid::other_axes;
use crate::kernel::{BoundaryPlane, Dither, Outflow};

fn is_at_open_corner(args: &Outflow, cell: [isize; 3]) -> bool {
    let mut sides = other_axes(args.side / 2).into_iter().flat_map(|axis| [2 * axis, 2 * axis + 1]);
    sides.any(|side| args.open_sides >> side & 1 == 1 && cell[side / 2] as usize == args.grid.beside(side))
}

pub fn outflow<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Outflow) {
    let (simd, grid, axis, high) = (cpu.simd, &args.grid, args.side / 2, args.side % 2 == 1);
    let stride = grid.strides()[axis] as isize;
    let (inward, outward) = if high { (-stride, 1.0) } else { (stride, -1.0) };
    let [given_at, kept_at] = [axis, 0].map(|field| BoundaryPlane::new(grid, field, args.side));
    let read = |values: &[T], index: usize| values.get(index).map_or(0.0, |&value| value.into());
    cpu.memory.writing([args.normal, args.kept], |memory, [normal, kept]| {
        let [before, pressure, values] = memory.all([args.before, args.pressure, args.values]);
        let mobilities = memory.per_axis(args.mobility, grid)[axis];
        let entries = args.levels.iter().flatten();
        let level = entries.clone().map(|&entry| read(values, entry)).sum::<f64>() / entries.count().max(1) as f64;
        simd.vectorize(
            #[inline(always)]
            || {
                for cell in grid.layer(axis, grid.beside(args.side)) {
                    let inside = grid.index(cell);
                    let face = if high { inside + stride as usize } else { inside };
                    let [second, next_face] = [inside, face].map(|index| index.wrapping_add_signed(inward));
                    let backflow = if args.brakes_backflow { (outward * read(before, face)).min(0.0) } else { 0.0 };
                    let side = read(values, given_at.index(cell)) + level - backflow * backflow / 2.0;
                    let drop = args.own * read(pressure, inside)
                        + args.inner * (read(pressure, inside) - read(pressure, second))
                        - 2.0 * (args.now * side + args.earlier * read(kept, kept_at.index(cell)));
                    let target = if args.inwards { next_face } else { face };
                    let mobility = mobilities.get(face).map_or(1.0, |&mobility| mobility.into());
                    let (mut value, mut increment) = (normal[target], mobility * outward * drop / args.width);
                    if is_at_open_corner(args, cell) {
                        let stretching = read(before, face) - read(before, next_face);
                        increment = (increment - args.corner_damping * stretching) * args.corner_gain;
                    }
                    increment *= args.gain;
                    if args.follows {
                        value = before[face];
                        increment += read(normal, next_face) - read(before, next_face);
                    }
                    if args.keeps {
                        kept[kept_at.index(cell)] = T::of(side);
                    }
                    let noise = (face as u32).wrapping_mul(Dither::PER_ENTRY).wrapping_add(args.seed);
                    let result = value + T::dithered::<S>(splat(simd, value), splat(simd, T::of(increment)), noise)[0];
                    normal[target] = if mobility > 0.0 { result } else { T::of(0.0) };
                }
            },
        );
    });
}
