//! Fills the faces on the sides and the ghost layers, one axis after another.

use super::lanes::Real;
use super::memory::Memory;
use super::team::worth_threads;
use crate::grid::other_axes;
use crate::kernel::{Boundary, Sheet};
use rayon::prelude::*;

/// An entry outside the box is `inner * (the entry at source) + prescribed * (the side's value)`.
struct Image {
    source: isize,
    inner: f64,
    prescribed: f64,
}

/// How to fill position `at` along `axis`, unless the solver owns it.
fn image(args: &Boundary, field: usize, axis: usize, at: isize) -> Option<Image> {
    let count = args.grid.cells[axis] as isize;
    let high = at >= count;
    let [fixed, graded] =
        [args.fixed, args.graded].map(|bits| bits >> (6 * field + 2 * axis + usize::from(high)) & 1 == 1);
    let edge = if high { count } else { 0 };
    let (source, inner, prescribed) = match (field == axis, fixed) {
        _ if at == 0 && (field != axis || !fixed) => return None,
        _ if args.grid.periodic[axis] => (at.rem_euclid(count), 1.0, 0.0),
        (true, true) if at == edge => (at, 0.0, 1.0),
        (true, true) => (2 * edge - at, -1.0, 2.0),
        (true, false) if at == edge => return None,
        (true, false) => (edge, 1.0, 0.0),
        // On the line through the first cell and the side, so that an upwind flux carries exactly the side's value.
        (false, true) => {
            let reach = (2 * (edge - at) - 1).abs() as f64;
            (edge - isize::from(high), -reach, reach + 1.0)
        }
        (false, false) if graded => (2 * edge - 1 - at, 1.0, (2 * (edge - at) - 1).abs() as f64),
        (false, false) => (2 * edge - 1 - at, 1.0, 0.0),
    };
    Some(Image { source, inner, prescribed })
}

pub fn boundary<T: Real>(memory: &mut Memory<T>, args: &Boundary) {
    memory.writing(args.fields, |memory, mut fields| {
        let fill = |(field, values): (usize, &mut &mut [T])| {
            for axis in (0..args.grid.dim).filter(|&axis| args.depth > 0 || axis == field) {
                if !values.is_empty() {
                    fill_axis(args, field, axis, values, memory.get(args.values));
                }
            }
        };
        if worth_threads(Sheet::len(&args.grid) * 16) {
            fields.par_iter_mut().enumerate().for_each(fill);
        } else {
            fields.iter_mut().enumerate().for_each(fill);
        }
    });
}

fn fill_axis<T: Real>(args: &Boundary, field: usize, axis: usize, values: &mut [T], prescribed: &[T]) {
    let (grid, depth) = (&args.grid, args.depth as isize);
    // Later axes cover the ghosts of earlier ones, which fills the corners.
    let span = |a: usize| if a < grid.dim { -depth..grid.cells[a] as isize + depth.max(1) } else { 0..1 };
    let ([across, up], strides) = (other_axes(axis), grid.strides());
    let count = grid.cells[axis] as isize;
    let sheets = [0, 1].map(|end| Sheet::new(grid, field, 2 * axis + end));
    for layer in span(up) {
        for at in (-depth..=0).chain(count..span(axis).end) {
            let Some(image) = image(args, field, axis, at) else { continue };
            let mut cell = [0; 3];
            (cell[axis], cell[across], cell[up]) = (at, span(across).start, layer);
            let (target, side_values) = (grid.index(cell), &prescribed[sheets[usize::from(at >= count)].index(cell)..]);
            cell[axis] = image.source;
            let (source, stride, len) = (grid.index(cell), strides[across], span(across).len());
            let (inner, weight) = (T::of(image.inner), T::of(image.prescribed));
            let entries = side_values[..len].iter().enumerate();
            match (image.inner == 0.0, image.prescribed == 0.0) {
                (_, true) if stride == 1 => values.copy_within(source..source + len, target),
                (_, true) => (0..len).for_each(|i| values[target + i * stride] = values[source + i * stride]),
                (true, _) => entries.for_each(|(i, &side)| values[target + i * stride] = side),
                _ => entries.for_each(|(i, &side)| {
                    values[target + i * stride] = inner * values[source + i * stride] + weight * side
                }),
            }
        }
    }
}
