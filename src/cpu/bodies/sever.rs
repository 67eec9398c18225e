//! Takes the links that thin parts sever out of a field's Laplacian.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::kernel::Sever;

pub fn sever<T: Real>(memory: &mut Memory<T>, args: &Sever) {
    memory.writing([args.out, args.history], |memory, [out, history]| {
        let [weights, field] = memory.all([args.links.weights, args.field]);
        let (starts, rest) = memory.cast::<u32>(args.links.indices).split_at(args.links.rows + 1);
        let (entries, places) = rest.split_at(args.links.terms);
        for (ends, &place) in starts.windows(2).zip(places) {
            let terms = (ends[0] as usize..ends[1] as usize).map(|term| weights[term] * field[entries[term] as usize]);
            let sum = terms.fold(T::of(0.0), |sum, term| sum + term);
            out[place as usize] += T::of(args.weight) * sum;
            history.get_mut(place as usize).into_iter().for_each(|kept| *kept += T::of(args.kept_weight) * sum);
        }
    });
}
