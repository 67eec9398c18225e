//! Weighted sums of chosen entries of a field.

use super::lanes::Real;
use super::memory::Memory;
use crate::kernel::Gather;

pub fn gather<T: Real>(memory: &mut Memory<T>, args: &Gather) {
    memory.writing([args.scalars], |memory, [scalars]| {
        let (starts, entries) = memory.cast::<u32>(args.indices).split_at(args.rows + 1);
        let [weights, source] = memory.all([args.weights, args.source]);
        for (row, terms) in starts.windows(2).enumerate() {
            let term = |term: u32| -> f64 { (weights[term as usize] * source[entries[term as usize] as usize]).into() };
            scalars[args.at + row] = T::of((terms[0]..terms[1]).map(term).sum());
        }
    });
}
