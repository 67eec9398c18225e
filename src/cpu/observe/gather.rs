//! Weighted sums of chosen entries of a field.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::kernel::Gather;

fn row_sums<T: Real>(memory: &Memory<T>, args: &Gather) -> impl Iterator<Item = T> {
    let sums = args.sums;
    let (starts, entries) = memory.cast::<u32>(sums.indices).split_at(sums.rows + 1);
    let [weights, source, factor] = memory.all([sums.weights, args.source, args.factor]);
    let term = move |term: u32| -> f64 {
        let product = weights[term as usize] * source[entries[term as usize] as usize];
        (if factor.is_empty() { product } else { product * factor[entries[sums.terms + term as usize] as usize] })
            .into()
    };
    starts.windows(2).map(move |terms| T::of((terms[0]..terms[1]).map(term).sum()))
}

pub fn gather<T: Real>(memory: &mut Memory<T>, args: &Gather) {
    memory.writing([args.scalars], |memory, [scalars]| {
        scalars[args.at..].iter_mut().zip(row_sums(memory, args)).for_each(|(scalar, sum)| *scalar = sum);
    });
}
