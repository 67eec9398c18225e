//! Adds the next coarser level's correction. A row of parents is interpolated along y and z first, and then along x.

use super::laplacian::Laplacian;
use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::rows::RowOfCells;
use crate::cpu::team::Partition;
use crate::kernel::{Prolong, Row};

/// A row of coarse cells, interpolated along y and z to one row of their children.
struct Parents<'a, T> {
    values: &'a mut [T],
    /// Each parent less the one below along x, times the aperture between them. A last entry is for the high end.
    rises: &'a mut [T],
}

impl<T: Real> Parents<'_, T> {
    #[inline(always)]
    fn find<S: Simd, const D: usize>(
        &mut self,
        simd: S,
        tables: &Laplacian<T, D>,
        args: &Prolong,
        child: [usize; 3],
        (correction, apertures): (&[T], [&[T]; 3]),
    ) {
        let parent = |axis: usize| if axis < D { tables.position(Row::Parent, axis, child[axis]) } else { 0 };
        let row = RowOfCells::new(&args.coarse.grid, parent(1), parent(2), 0);
        let (own, is_near) = (row.strip::<T, S>(correction, 0), !args.coarse.window.along_row(row.cell).is_empty());
        let (mut neighbours, mut faces, mut weights) =
            ([row.strip::<T, S>(correction, -1); 3], [own; 3], [T::of(0.0); 3]);
        each_axis!(axis < D => {
            // Along each axis a child is interpolated towards only one neighbour.
            let side = usize::from(axis > 0 && tables.entry(Row::ProlongAbove, axis, child[axis]) != T::of(0.0));
            neighbours[axis] = row.strip::<T, S>(correction, row.around(axis)[side]);
            weights[axis] = tables.entry([Row::ProlongBelow, Row::ProlongAbove][side], axis, child[axis]);
            if is_near {
                faces[axis] = row.strip::<T, S>(apertures[axis], side as isize * row.step(axis));
            }
        });
        let (values, rises) = (&mut self.values[..own.len()], &mut self.rises[..own.len()]);
        for parent in row.packs::<T, S>(simd) {
            let mut value = parent.of(own);
            each_axis!(axis < D => {
                let rise = parent.of(own) - parent.of(neighbours[axis]);
                let rise = if is_near { rise * parent.of(faces[axis]) } else { rise };
                if axis == 0 {
                    store::<T, S>(rises, parent.x, rise);
                } else {
                    value = (-rise).mul_add(weights[axis], value);
                }
            });
            store::<T, S>(values, parent.x, value);
        }
        let (count, open) = (row.length, |x: usize| if is_near { apertures[0][row.index + x] } else { T::of(1.0) });
        let beyond = if args.coarse.grid.periodic[0] { [own[count - 1], own[0]] } else { [T::of(0.0); 2] };
        (self.rises[0], self.rises[count]) =
            ((own[0] - beyond[0]) * open(0), (beyond[1] - own[count - 1]) * open(count));
    }
}

pub fn prolong<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Prolong) {
    let (simd, fine, width) = (cpu.simd, args.fine.grid, Lanes::<T, S>::LEN);
    cpu.memory.writing([args.solution], |memory, outputs| {
        let tables = Laplacian::<T, D>::new(memory, &args.fine);
        let coarse = (memory.get(args.correction), memory.per_axis(args.coarse.apertures, &args.coarse.grid));
        Partition::new(&fine).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [solution]| {
                let len = fine.strides()[1] + 2 * width;
                let mut scratch = memory.scratch(4 * len);
                let (inherited, rest) = scratch.aligned().split_at_mut(len);
                let (slopes, rest) = rest.split_at_mut(len);
                let (values, rises) = rest.split_at_mut(len);
                let mut parents = Parents { values, rises };
                for row in block.rows(&fine) {
                    parents.find::<S, D>(simd, &tables, args, row.cell, coarse);
                    // Vector stores overshoot the end of a run, and the next run overwrites the excess.
                    let (mut child, mut parent) = (0, 0);
                    while child < fine.cells[0] {
                        let (end, ratio) = tables.run(child);
                        let count = (end - child) >> (ratio - 1);
                        for x in (0..count).step_by(width) {
                            let (value, at) = (load(simd, parents.values, parent + x), child + ratio * x);
                            let mut spread = [value, splat(simd, T::of(0.0))];
                            if ratio == 2 {
                                let values = value.interleave(value);
                                let (below, above) =
                                    (load(simd, parents.rises, parent + x), load(simd, parents.rises, parent + x + 1));
                                let rises = (-below).interleave(above);
                                store::<T, S>(inherited, at + width, values.1);
                                store::<T, S>(slopes, at + width, rises.1);
                                spread = [values.0, rises.0];
                            }
                            store::<T, S>(inherited, at, spread[0]);
                            store::<T, S>(slopes, at, spread[1]);
                        }
                        (child, parent) = (end, parent + count);
                    }
                    let [below, above] =
                        [tables.along_x::<S>(&row, Row::ProlongBelow), tables.along_x::<S>(&row, Row::ProlongAbove)];
                    let (inherited, slopes) = (&inherited[..below.len()], &slopes[..below.len()]);
                    for cell in row.packs::<T, S>(simd) {
                        let value = cell.of(slopes).mul_add(cell.of(below) + cell.of(above), cell.of(inherited));
                        cell.store(solution, cell.own(solution) + value);
                    }
                }
            },
        );
    });
}
