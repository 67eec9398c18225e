//! Averages the apertures onto the next coarser multigrid level.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::grid::Location::Face;
use crate::kernel::{Coarsen, Level, Row};
use std::ops::Range;

fn coarsen_in<T: Real>(memory: &Memory<T>, args: &Coarsen, out: &mut [T]) {
    let (fine, coarse, axis, one) = (&args.fine.grid, &args.coarse.grid, args.axis, T::of(1.0));
    let (table, apertures) = (memory.get(args.fine.table), memory.per_axis(args.fine.apertures, fine)[axis]);
    let row = |row: Row, a: usize| &table[row.start(a, Level::row_len(fine))..];
    let first_child = |a: usize, parent: usize| match parent < coarse.cells[a] {
        true => row(Row::FirstChild, a)[parent].into() as u32 as usize,
        false => fine.cells[a],
    };
    let children = |a: usize, parent: usize| {
        first_child(a, parent)..if a == axis { first_child(a, parent) + 1 } else { first_child(a, parent + 1) }
    };
    let fraction = |a: usize, child: usize| if a == axis { one } else { row(Row::Restrict, a)[child] };
    let extent = args.window.extent_of(coarse, Face(axis));
    let [xs, ys, zs]: [Range<usize>; 3] =
        std::array::from_fn(|a| args.window.first[a]..args.window.first[a] + extent[a]);
    let span = children(0, xs.start).start..children(0, xs.end - 1).end;
    for (y, z) in zs.flat_map(|z| ys.clone().map(move |y| (y, z))) {
        let out = &mut out[coarse.index([0, y as isize, z as isize])..][xs.clone()];
        out.fill(one);
        for (y, z) in children(2, z).flat_map(|z| children(1, y).map(move |y| (y, z))) {
            let (apertures, weight) =
                (&apertures[fine.index([0, y as isize, z as isize])..], fraction(1, y) * fraction(2, z));
            if apertures[span.clone()].iter().fold(true, |is_open, &aperture| is_open & (aperture == one)) {
                continue;
            }
            // Subtracting the blocked area from 1 keeps a fully open face at exactly 1.
            for (x, open) in xs.clone().zip(&mut *out) {
                children(0, x).for_each(|x| *open -= (one - apertures[x]) * fraction(0, x) * weight);
            }
        }
        out.iter_mut().for_each(|open| *open = if (*open).into() > 1e-5 { *open } else { T::of(0.0) });
    }
}

pub fn coarsen<T: Real>(memory: &mut Memory<T>, args: &Coarsen) {
    let start = args.axis * args.coarse.grid.buffer_len();
    memory.writing([args.coarse.apertures], |memory, [out]| coarsen_in(memory, args, &mut out[start..]));
}
