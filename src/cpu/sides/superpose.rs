//! Computes a side's boundary values as a weighted sum of steady shapes.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::kernel::Superpose;
use rayon::prelude::*;

/// The entries summed at once: few enough to stay in the L1 cache.
const CHUNK: usize = 1024;
/// The number of multiplications below which threads cost more than they save.
const LEAST_WORK: usize = 1 << 16;

pub fn superpose<T: Real>(memory: &mut Memory<T>, args: &Superpose) {
    memory.writing([args.out], |memory, [out]| {
        let (shapes, out) = (&memory.get(args.shapes)[args.starts[0]..], &mut out[args.starts[1]..][..args.len]);
        let chunks = out.par_chunks_mut(CHUNK).with_min_len(LEAST_WORK.div_ceil(CHUNK * args.weights.len()));
        chunks.enumerate().for_each(|(number, sums)| {
            if !args.keep {
                sums.fill(T::of(0.0));
            }
            for (shape, &weight) in shapes.chunks(args.len).zip(args.weights.iter()) {
                let weight = T::of(weight);
                sums.iter_mut().zip(&shape[number * CHUNK..]).for_each(|(sum, &value)| *sum += weight * value);
            }
        });
    });
}
