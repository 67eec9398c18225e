//! Takes the stress between bodies that touch out of the tendency. [`DropContact`] has the rule.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::cpu::metric::Metric;
use crate::grid::Grid;
use crate::grid::Location::Face;
use crate::kernel::{DropContact, Section};

/// Whether the cells below and above a face hold fluid.
pub fn wet_ends<T: Real>(
    grid: &Grid,
    mobilities: &[&[T]; 3],
    axis: usize,
    cell: [isize; 3],
    index: usize,
) -> [bool; 2] {
    let is_open =
        |index: usize, a: usize| (mobilities[a][index] + mobilities[a][index + grid.strides()[a]]).into() > 0.0;
    [index.wrapping_add_signed(grid.step(cell, axis, -1)), index].map(|index| (0..grid.dim).any(|a| is_open(index, a)))
}

/// Whether an entry or one of its neighbours is open.
pub fn is_near_open<T: Real>(grid: &Grid, mobility: &[T], cell: [isize; 3], index: usize) -> bool {
    let is_open = |a: usize, by: isize| mobility[index.wrapping_add_signed(grid.step(cell, a, by))].into() > 0.0;
    mobility[index].into() > 0.0 || (0..grid.dim).any(|a| is_open(a, -1) || is_open(a, 1))
}

pub fn drop_contact<T: Real>(memory: &mut Memory<T>, args: &DropContact) {
    let (mesh, field, zero) = (&args.mesh, args.field, T::of(0.0));
    memory.writing([args.tendency], |memory, [tendency]| {
        let [owners, covers] =
            [Section::Owner, Section::FixedCover].map(|own| memory.section(&args.immersion, mesh, own));
        let (metric, mobilities) = (Metric::new(memory, mesh), memory.per_axis(args.immersion.mobility, mesh));
        let (values, mobility) = (memory.get(args.values), mobilities[field]);
        let is_covered = |index: usize| covers.get(index).is_some_and(|&cover| cover != zero);
        let cells = args.immersion.window.entries(mesh, crate::grid::Location::Centre);
        for (cell, index) in cells.map(|cell| (cell, mesh.index(cell))) {
            if owners[index] == zero || mobility[index] != zero || (cell[field] == 0 && mesh.starts_on_side(field)) {
                continue;
            }
            if wet_ends(mesh, &mobilities, field, cell, index) == [false; 2]
                && !is_near_open(mesh, mobility, cell, index)
            {
                tendency[index] = zero;
                continue;
            }
            let edges = metric.control_volume(mesh, Face(field), cell).1;
            for (a, side) in (0..mesh.dim).flat_map(|a| [(a, 0), (a, 1)]) {
                let other = index.wrapping_add_signed(mesh.step(cell, a, 2 * side - 1));
                if mobility[other] == zero && (owners[other] != owners[index] || is_covered(index) || is_covered(other))
                {
                    let conductance = args.viscosity / (edges[a] * metric.gap(mesh, Face(field), cell, a, side));
                    tendency[index] -= T::of(conductance) * (values[other] - values[index]);
                }
            }
        }
    });
}
