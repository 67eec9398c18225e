//! Takes the moving bodies out of a field's geometry.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::grid::Location;
use crate::kernel::{Immersion, Restore, Section};

pub fn restore<T: Real>(memory: &mut Memory<T>, args: &Restore) {
    let (grid, Immersion { window, start, .. }, one) = (&args.grid, args.immersion, T::of(1.0));
    let outputs = [
        args.immersion.friction,
        args.immersion.mobility,
        args.immersion.surface,
        args.earlier_surface,
        args.apertures,
        args.solved,
    ];
    memory.writing(outputs, |_, [sections, mobility, surface, earlier_surface, apertures, solved]| {
        let (len, [count, rows, layers]) = (grid.buffer_len(), window.extent_of(grid, Location::of(args.field)));
        for offset in crate::grid::indices([1, rows, layers]) {
            let first = grid.index(std::array::from_fn(|a| window.first[a] as isize + offset[a]));
            let row = |start: usize| start + first..start + first + count;
            let of = |section: Section| row(section as usize * len);
            sections.copy_within(of(Section::Friction), of(Section::EarlierFriction).start);
            match sections.len() > Section::MOVING * len {
                true => sections.copy_within(of(Section::FixedFriction), first),
                false => sections[row(0)].fill(T::of(0.0)),
            }
            sections[of(Section::EarlierMobility)].copy_from_slice(&mobility[row(start)]);
            sections[of(Section::Owner)].fill(T::of(0.0));
            sections[of(Section::Distance)].fill(T::of(Section::FAR));
            for (out, section) in [
                (&mut *mobility, Section::FixedImmobility),
                (&mut *solved, Section::FixedImmobility),
                (&mut *apertures, Section::FixedBlockage),
            ] {
                let Some(out) = out.get_mut(row(start)) else { continue };
                match sections.get(of(section)) {
                    Some(lost) => out.iter_mut().zip(lost).for_each(|(out, &lost)| *out = one - lost),
                    None => out.fill(one),
                }
            }
            earlier_surface[row(0)].copy_from_slice(&surface[row(0)]);
            surface[row(0)].fill(T::of(0.0));
        }
    });
}
