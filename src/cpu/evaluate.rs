//! Evaluates a case's expression over the box or one of its sides.

use super::lanes::Real;
use super::memory::Memory;
use crate::grid::{GHOSTS, indices};
use crate::kernel::{Evaluate, Sheet};
use rayon::prelude::*;

pub fn evaluate<T: Real>(memory: &mut Memory<T>, args: &Evaluate) {
    let (grid, field) = (&args.grid, args.field);
    let extent = grid.extent(field);
    memory.writing([args.out], |memory, [out]| {
        let open = memory.per_axis(args.open, grid).get(field).copied().unwrap_or_default();
        let value = |cell, point| {
            let value = T::of(args.tree.evaluate(point, args.time));
            if open.is_empty() { value } else { value * open[grid.index(cell)] }
        };
        let Some(side) = args.side else {
            let last = grid.dim - 1;
            let (stride, mut layer_extent) = (grid.strides()[last], extent);
            layer_extent[last] = 1;
            let layers = out[grid.first()..].par_chunks_mut(stride).take(extent[last]).with_min_len(4096 / stride + 1);
            return layers.enumerate().for_each(|(number, layer)| {
                for mut cell in indices(layer_extent) {
                    let within_layer = grid.index(cell) - grid.first();
                    cell[last] = number as isize;
                    layer[within_layer] = value(cell, grid.position(field, cell));
                }
            });
        };
        let (axis, sheet) = (side / 2, Sheet::new(grid, field, side));
        for entry in indices(Sheet::extent(grid, axis)) {
            let ghosted: [isize; 3] =
                std::array::from_fn(|a| if a < grid.dim { entry[a] - GHOSTS as isize } else { 0 });
            // An expression may mean nothing outside the box, so ghosts take a value from inside it.
            let mut cell = std::array::from_fn(|a| match grid.periodic[a] {
                true => ghosted[a].rem_euclid(grid.cells[a] as isize),
                false => ghosted[a].clamp(0, extent[a] as isize - 1),
            });
            cell[axis] = (side % 2 * grid.cells[axis]) as isize;
            let mut point = grid.position(field, cell);
            point[axis] = grid.position(axis, cell)[axis];
            cell[axis] = cell[axis].min(extent[axis] as isize - 1);
            out[sheet.index(ghosted)] = value(cell, point);
        }
    });
}
