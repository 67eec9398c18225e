//! Red-black successive over-relaxation, with all its sweeps in one pass over memory.
//!
//! Each thread streams its layers through a ring that stays in cache. The first colour is relaxed one layer behind the
//! newest, the next colour a layer behind that, and so on. A thread repeats the work on its neighbours' outermost
//! layers, so the result does not depend on where blocks end.

use super::checkerboard::Checkerboard;
use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::memory::Memory;
use crate::cpu::sides::fill_halos::fill_halos;
use crate::cpu::team::Partition;
use crate::kernel::{FillHalos, Sor};
use std::ops::Range;

/// Copies to `scratch` the layers that other blocks will read while their own block changes them.
fn save_borders<T: Real, S: Simd>(simd: S, memory: &mut Memory<T>, args: &Sor, partition: Partition, depth: usize) {
    let stride = args.level.grid.strides()[args.level.grid.dim - 1];
    memory.writing([args.scratch], |memory, outputs| {
        partition.each(simd, outputs, |block, [scratch]| {
            let (own, len) = (&memory.get(args.solution)[block.base..], block.layers.len() * stride);
            let border = len.min(depth * stride);
            scratch[..border].copy_from_slice(&own[..border]);
            scratch[len - border..len].copy_from_slice(&own[len - border..len]);
        });
    });
}

/// Runs the half-sweeps `passes` in turn. The parity of each is the colour that it relaxes.
fn relax<T: Real, S: Simd, const D: usize>(simd: S, memory: &mut Memory<T>, args: &Sor, passes: Range<usize>) {
    let (grid, depth, from_zero) = (args.level.grid, passes.len() as isize, args.from_zero && passes.start == 0);
    let (count, stride, is_periodic) = (grid.cells[D - 1] as isize, grid.strides()[D - 1], grid.wraps(D - 1));
    let partition = Partition::per_thread(&grid, 2 * passes.len());
    let is_in_place = args.colour.is_none();
    if is_in_place && !from_zero && (is_periodic || partition.blocks() > 1) {
        save_borders(simd, memory, args, partition, passes.len());
    }
    let wrapped = move |layer: isize| match (0..count).contains(&layer)
        || grid.is_decomposed_at(2 * D - 1 - usize::from(layer < 0))
    {
        true => Some(layer),
        false => is_periodic.then(|| layer.rem_euclid(count)),
    };
    let [out, others] = if is_in_place { [args.solution, args.scratch] } else { [args.scratch, args.solution] };
    let first_colour = passes.start + grid.first_layer;
    memory.writing([out], |memory, outputs| {
        partition.each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [own]| {
                let (first, end) = (block.layers.start as isize, block.layers.end as isize);
                let mut scratch = memory.scratch(Checkerboard::<T, S, D>::space(&grid, depth as usize + 2));
                let mut ring = Checkerboard::<T, S, D>::new(simd, memory, args, depth as usize + 2, scratch.aligned());
                let slot = |layer: isize| (layer - first + depth) as usize;
                for newest in first - depth..end + depth {
                    let source = match wrapped(newest).filter(|_| !from_zero) {
                        Some(_) if is_in_place && (first..end).contains(&newest) => {
                            &own[(newest - first) as usize * stride..]
                        }
                        Some(layer) => &memory.get(others)[grid.first().wrapping_add_signed(layer * stride as isize)..],
                        None => &[],
                    };
                    ring.load(slot(newest), source);
                    for pass in (1..=depth).filter(|pass| newest - pass >= first - depth + pass) {
                        if let Some(layer) = wrapped(newest - pass) {
                            ring.relax(slot(newest - pass), layer as usize, first_colour + pass as usize - 1);
                        }
                    }
                    if newest - depth >= first {
                        ring.store(slot(newest - depth), &mut own[(newest - depth - first) as usize * stride..]);
                    }
                }
            },
        );
    });
}

pub fn sor<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Sor) {
    let (grid, passes) = (&args.level.grid, args.passes());
    // Cells of one colour meet across an odd periodic axis and must see each other's old values, so passes are not fused.
    let fused = if grid.periodic[D - 1] && grid.cells[D - 1] % 2 == 1 { 1 } else { passes.len() };
    for first in passes.step_by(fused) {
        relax::<T, S, D>(cpu.simd, &mut cpu.memory, args, first..first + fused);
    }
    if args.colour.is_none() && grid.wraps(D - 1) {
        fill_halos(cpu, &FillHalos::of_pressure(grid, args.solution));
    }
}
