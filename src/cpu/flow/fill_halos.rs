//! Fills the faces on the sides and the ghost layers, one axis after another.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::cpu::team::worth_threads;
use crate::grid::Location::Face;
use crate::grid::other_axes;
use crate::kernel::{BoundaryPlane, FillHalos, Halo, Haloed};
use rayon::prelude::*;

/// An entry outside the box is `inner * (the entry at source) + prescribed * (the side's value)`.
struct Image {
    source: isize,
    inner: f64,
    prescribed: f64,
}

/// The rule that fills position `at` along `axis`, or `None` if that entry is left alone.
fn image(args: &FillHalos, field: &Haloed, axis: usize, at: isize) -> Option<Image> {
    let count = args.grid.cells[axis] as isize;
    let high = at >= count;
    let (edge, halo, is_normal) =
        (if high { count } else { 0 }, field.halos[2 * axis + usize::from(high)], field.location == Face(axis));
    let (source, inner, prescribed) = match (halo, is_normal) {
        (Halo::Dirichlet, true) if at == edge => (at, 0.0, 1.0),
        (Halo::Kept, _) => return None,
        _ if at == 0 => return None,
        (Halo::Periodic, _) => (at.rem_euclid(count), 1.0, 0.0),
        (Halo::Dirichlet, true) => (2 * edge - at, -1.0, 2.0),
        (_, true) if at == edge => return None,
        (_, true) => (edge, 1.0, 0.0),
        // Extrapolates linearly through the first cell and the side, so that an upwind flux carries exactly the side's value.
        (Halo::Dirichlet, false) => {
            let reach = (2 * (edge - at) - 1).abs() as f64;
            (edge - isize::from(high), -reach, reach + 1.0)
        }
        (Halo::Gradient, false) => (2 * edge - 1 - at, 1.0, (2 * (edge - at) - 1).abs() as f64),
        (Halo::Neumann, false) => (2 * edge - 1 - at, 1.0, 0.0),
    };
    Some(Image { source, inner, prescribed })
}

pub fn fill_halos<T: Real>(memory: &mut Memory<T>, args: &FillHalos) {
    memory.writing(args.fields.map(|field| field.buffer), |memory, mut outputs| {
        let fill = |(field, values): (&Haloed, &mut &mut [T])| {
            let is_normal = |axis: &usize| field.location == Face(*axis);
            let tangential = (0..args.grid.dim).filter(|axis| args.depth > 0 && !is_normal(axis));
            for axis in (0..args.grid.dim).filter(is_normal).chain(tangential) {
                if field.halos[2 * axis..][..2] != [Halo::Kept; 2] {
                    fill_axis(args, field, axis, values, memory.get(args.values));
                }
            }
        };
        if args.fields[1].buffer.exists() && worth_threads(BoundaryPlane::len(&args.grid) * 16) {
            args.fields.par_iter().zip(&mut outputs).for_each(fill);
        } else {
            args.fields.iter().zip(&mut outputs).for_each(fill);
        }
    });
}

fn fill_axis<T: Real>(args: &FillHalos, field: &Haloed, axis: usize, values: &mut [T], prescribed: &[T]) {
    let (grid, depth) = (&args.grid, args.depth as isize);
    // Later axes cover the ghosts of earlier ones, which fills the corners.
    let span = |a: usize| if a < grid.dim { -depth..grid.cells[a] as isize + depth.max(1) } else { 0..1 };
    let ([across, up], strides) = (other_axes(axis), grid.strides());
    let count = grid.cells[axis] as isize;
    let planes = [0, 1].map(|end| BoundaryPlane::new(grid, field.field, 2 * axis + end));
    for layer in span(up) {
        for at in (-depth..=0).chain(count..span(axis).end) {
            let Some(image) = image(args, field, axis, at) else { continue };
            let mut cell = [0; 3];
            (cell[axis], cell[across], cell[up]) = (at, span(across).start, layer);
            let (target, on_plane) = (grid.index(cell), planes[usize::from(at >= count)].index(cell));
            cell[axis] = image.source;
            let (source, stride, len) = (grid.index(cell), strides[across], span(across).len());
            let (inner, weight) = (T::of(image.inner), T::of(image.prescribed));
            let entries = prescribed.get(on_plane..on_plane + len).unwrap_or_default().iter().enumerate();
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
