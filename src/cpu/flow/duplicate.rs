//! Copies a buffer.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::kernel::Duplicate;
use rayon::prelude::*;

const CHUNK: usize = 1 << 16;

pub fn duplicate<T: Real>(memory: &mut Memory<T>, args: &Duplicate) {
    memory.writing([args.to], |memory, [to]| {
        let (from, to) = (&memory.get(args.from)[args.starts[0]..][..args.len], &mut to[args.starts[1]..][..args.len]);
        let chunks = to.par_chunks_mut(CHUNK).zip(from.par_chunks(CHUNK));
        chunks.for_each(|(to, from)| to.copy_from_slice(from));
    });
}
