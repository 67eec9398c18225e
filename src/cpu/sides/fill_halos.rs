//! Fills the faces on the sides and the ghost layers, one axis after another.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::cpu::team::worth_threads;
use crate::grid::Location::Face;
use crate::grid::other_axes;
use crate::kernel::{BoundaryPlane, FillHalos, Halo, Haloed};
use rayon::prelude::*;
use std::ops::Range;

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
    let grid = &args.grid;
    memory.writing(args.fields.map(|field| field.buffer), |memory, outputs| {
        for (field, values) in args.fields.iter().zip(outputs) {
            let is_normal = |axis: &usize| field.location == Face(*axis);
            let tangential = (0..grid.dim).filter(|axis| args.depth > 0 && !is_normal(axis));
            let axes = (0..grid.dim).filter(is_normal).chain(tangential);
            let fill = |axis: usize, layers: Range<isize>, values: &mut [T], start: usize| {
                if field.halos[2 * axis..][..2] != [Halo::Kept; 2] {
                    fill_axis(args, field, (axis, layers), (values, start), memory.get(args.values));
                }
            };
            if grid.dim == 2 || values.is_empty() {
                axes.for_each(|axis| fill(axis, 0..1, values, 0));
                continue;
            }
            // Along x and y each plane fills its own ghosts, while it is in the cache.
            let (planes, within_planes) = (span(args, 2), axes.clone().filter(|&axis| axis < 2));
            axes.clone().take(1).filter(|&axis| axis == 2).for_each(|axis| fill(axis, span(args, 1), values, 0));
            let in_plane = |(number, plane): (usize, &mut [T])| {
                let z = planes.start + number as isize;
                within_planes.clone().for_each(|axis| fill(axis, z..z + 1, plane, grid.span(z..z + 1).start));
            };
            let (all, stride) = (&mut values[grid.span(planes.clone())], grid.strides()[2]);
            if worth_threads(grid.cell_count() / 8) && field.halos[..4] != [Halo::Kept; 4] {
                all.par_chunks_mut(stride).enumerate().for_each(in_plane);
            } else {
                all.chunks_mut(stride).enumerate().for_each(in_plane);
            }
            axes.skip(1).filter(|&axis| axis == 2).for_each(|axis| fill(axis, span(args, 1), values, 0));
        }
    });
}

/// Later axes cover the ghosts of earlier ones, which fills the corners.
fn span(args: &FillHalos, axis: usize) -> Range<isize> {
    let depth = args.depth as isize;
    -depth..args.grid.cells[axis] as isize + depth.max(1)
}

/// Fills the ghosts along `axis` in some `layers` of the later of the other axes. `values` begin at index `start`.
fn fill_axis<T: Real>(
    args: &FillHalos,
    field: &Haloed,
    (axis, layers): (usize, Range<isize>),
    (values, start): (&mut [T], usize),
    prescribed: &[T],
) {
    let (grid, depth, span) = (&args.grid, args.depth as isize, |axis: usize| span(args, axis));
    let ([across, up], strides) = (other_axes(axis), grid.strides());
    let count = grid.cells[axis] as isize;
    let planes = [0, 1].map(|end| BoundaryPlane::new(grid, field.field, 2 * axis + end));
    for layer in layers {
        for at in (-depth..=0).chain(count..span(axis).end) {
            let Some(image) = image(args, field, axis, at) else { continue };
            let mut cell = [0; 3];
            (cell[axis], cell[across], cell[up]) = (at, span(across).start, layer);
            let (target, on_plane) = (grid.index(cell) - start, planes[usize::from(at >= count)].index(cell));
            cell[axis] = image.source;
            let (source, stride, len) = (grid.index(cell) - start, strides[across], span(across).len());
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
