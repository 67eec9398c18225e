//! Extrapolates a scalar into the insulated bodies that move.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::geometry::immersed::diffuse_interface::CONTINUED_DEPTH;
use crate::grid::Location::Centre;
use crate::kernel::{Extrapolate, Section};

pub fn extrapolate<T: Real>(memory: &mut Memory<T>, args: &Extrapolate) {
    let grid = &args.grid;
    memory.writing([args.out], |memory, [out]| {
        let (from, distances) = (memory.get(args.from), memory.section(&args.immersion, grid, Section::Distance));
        let is_insulated = |index: usize| memory.get(args.immersion.friction)[index] == T::of(0.0);
        for cell in args
            .immersion
            .window
            .entries(grid, Centre)
            .filter(|&cell| distances[grid.index(cell)].into() < -CONTINUED_DEPTH && is_insulated(grid.index(cell)))
        {
            let (index, mut sum, mut weights) = (grid.index(cell), 0.0, 0.0);
            for side in 0..2 * args.grid.dim {
                let [other, opposite] = [side, side ^ 1]
                    .map(|side| index.wrapping_add_signed(grid.step(cell, side / 2, 2 * (side as isize % 2) - 1)));
                let rival: f64 = distances[index].into().max(distances[opposite].into());
                let weight = (distances[other].into() - rival).clamp(0.0, 1.0);
                (sum, weights) = (sum + weight * (from[other] - from[index]).into(), weights + weight);
            }
            let (mean, depth) = (from[index] + T::of(sum / weights.max(1e-3)), -distances[index].into());
            let predicted = out[index];
            out[index] += T::of((args.pull * (depth - CONTINUED_DEPTH)).min(1.0)) * (mean - predicted);
        }
    });
}
