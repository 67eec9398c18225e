//! A quantity at the centre of every cell.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::cpu::observe::quantity::Sampler;
use crate::kernel::DeriveVolume;
use rayon::prelude::*;

pub fn derive_volume<T: Real>(memory: &mut Memory<T>, args: &DeriveVolume) {
    let grid = args.derived.mesh.grid;
    let ([nx, ny, nz], [_, row_stride, plane_stride]) = (grid.cells, grid.strides());
    memory.writing([args.out], |memory, [out]| {
        let (sampler, heads) = (Sampler::new(memory, &args.derived), memory.get(args.heads));
        out[grid.first()..].par_chunks_mut(plane_stride).take(nz).enumerate().for_each(|(z, plane)| {
            for (y, row) in plane.chunks_mut(row_stride).take(ny).enumerate() {
                let first = grid.first() + y * row_stride + z * plane_stride;
                for (x, value) in row[..nx].iter_mut().enumerate() {
                    let head = heads[x] + heads[nx + y] + heads[nx + ny + z];
                    *value = T::of(sampler.at([x as isize, y as isize, z as isize], first + x)) + head;
                }
            }
        });
    });
}
