//! Evaluates a body's expression at some entries of a field.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::kernel::EvaluateAt;

pub fn evaluate_at<T: Real>(memory: &mut Memory<T>, args: &EvaluateAt) {
    memory.writing([args.out], |memory, [out]| {
        for (&place, entry) in
            memory.cast::<u32>(args.sites.places).iter().zip(memory.get(args.sites.points).as_chunks::<4>().0)
        {
            let point = std::array::from_fn(|a| args.domain.origin[a] + entry[a].into());
            out[place as usize] = T::of(args.expression.evaluate(point, args.time)) * entry[3];
        }
    });
}
