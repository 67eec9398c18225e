//! The minimum and maximum in each brick of voxels.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::kernel::{BrickRanges, Voxels};
use crate::vector::{NO_VALUES, hull};
use rayon::prelude::*;

pub fn brick_ranges<T: Real>(memory: &mut Memory<T>, BrickRanges(voxels): &BrickRanges) {
    let ([across, up, _], [_, row_stride, plane_stride]) = (voxels.bricks(), voxels.grid.strides());
    let nodes =
        |axis: usize, brick: usize| brick * Voxels::BRICK..voxels.counts[axis].min((brick + 1) * Voxels::BRICK) + 1;
    memory.writing([voxels.ranges], |memory, [ranges]| {
        let values = &memory.get(voxels.values)[voxels.first..];
        ranges.par_chunks_mut(2 * across).enumerate().for_each(|(number, ranges)| {
            let mut columns = vec![NO_VALUES; voxels.counts[0] + 1];
            for (y, z) in nodes(2, number / up).flat_map(|z| nodes(1, number % up).map(move |y| (y, z))) {
                for (range, &value) in columns.iter_mut().zip(&values[y * row_stride + z * plane_stride..]) {
                    *range = hull(*range, [value.into(); 2]);
                }
            }
            for (brick, range) in ranges.chunks_mut(2).enumerate() {
                let whole = columns[nodes(0, brick)].iter().copied().fold(NO_VALUES, hull);
                range.copy_from_slice(&whole.map(T::of));
            }
        });
    });
}
