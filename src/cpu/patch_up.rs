//! Adds weighted sums of chosen entries of one field to some entries of another.

use super::gather::row_sums;
use super::lanes::Real;
use super::memory::Memory;
use crate::kernel::PatchUp;

pub fn patch_up<T: Real>(memory: &mut Memory<T>, args: &PatchUp) {
    memory.writing([args.out], |memory, [out]| {
        for (&place, sum) in memory.cast::<u32>(args.places).iter().zip(row_sums(memory, &args.sums, args.source)) {
            out[place as usize] += sum;
        }
    });
}
