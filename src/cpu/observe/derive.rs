//! A quantity on a plane, averaged down to the pixels of a frame.

use super::quantity::Sampler;
use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::grid::{other_axes, shifted};
use crate::kernel::Derive;
use rayon::prelude::*;

pub fn derive<T: Real>(memory: &mut Memory<T>, args: &Derive) {
    let ([width, height], [across, up], grid) = (args.pixels, other_axes(args.normal), &args.derived.mesh);
    memory.writing([args.out], |memory, [out]| {
        let (sampler, fractions) = (Sampler::new(memory, &args.derived), memory.get(args.covers.weights));
        let at = |cell: [isize; 3]| sampler.at(cell, grid.index(cell));
        let sample = |i: usize, j: usize| {
            let mut cell = [args.layer as isize; 3];
            (cell[across], cell[up]) = (i as isize, j as isize);
            match args.blend {
                0.0 => at(cell),
                blend => at(cell) * (1.0 - blend) + at(shifted(cell, args.normal, 1)) * blend,
            }
        };
        let (starts, cells) = memory.cast::<u32>(args.covers.indices).split_at(width + height + 1);
        let covered = |line: usize| {
            (starts[line] as usize..starts[line + 1] as usize)
                .map(|term| (cells[term] as usize, fractions[term].into()))
        };
        let columns = || cells[..starts[width] as usize].iter().map(|&cell| cell as usize);
        let shown = columns().min().unwrap_or(0)..=columns().max().unwrap_or(0);
        out[..width * height].par_chunks_mut(width).enumerate().for_each(|(y, row)| {
            let mut sums = vec![0.0; grid.cells[across]];
            for (j, fraction) in covered(width + y) {
                shown.clone().for_each(|i| sums[i] += fraction * sample(i, j));
            }
            for (x, pixel) in row.iter_mut().enumerate() {
                *pixel = T::of(covered(x).map(|(i, fraction): (usize, f64)| fraction * sums[i]).sum());
            }
        });
    });
}
