//! Brings a side's change over the step into an implicit line solve.

use super::Cpu;
use super::lanes::Real;
use crate::kernel::{Sheet, SideChange};

pub fn side_change<T: Real, S, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &SideChange) {
    let sheet = Sheet::new(&args.grid, args.field, args.side);
    cpu.memory.writing([args.increment], |memory, [increment]| {
        let [before, after] = memory.all([args.before, args.after]);
        for cell in args.grid.layer(args.side / 2, args.layer()) {
            let on_side = sheet.index(cell);
            increment[args.grid.index(cell)] += T::of(args.weight) * (after[on_side] - before[on_side]);
        }
    });
}
