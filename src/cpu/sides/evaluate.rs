//! Evaluates a case's expression over the box or one of its sides.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::cpu::team::worth_threads;
use crate::grid::Location::Face;
use crate::grid::{GHOSTS, Location, Point, indices, other_axes, shifted};
use crate::kernel::{BoundaryPlane, Evaluate};
use crate::numerics::face_mean::face_mean;
use crate::recycled::List;
use rayon::prelude::*;

/// The cost of one face's mean, in units of one cell of a stencil kernel.
const CELLS_PER_FACE: usize = 200;
/// The points evaluated at once: few enough for all intermediate values of a long expression to stay in cache.
const BATCH: usize = 128;
/// The rows that a thread takes at once, which share all that depends on x alone.
const ROWS: usize = 64;

pub fn evaluate<T: Real>(memory: &mut Memory<T>, args: &Evaluate) {
    memory.writing([args.out], |memory, [out]| {
        let apertures = memory.per_axis(args.apertures, &args.domain).get(args.field).copied().unwrap_or_default();
        let masked = |cell, value: f64| {
            if apertures.is_empty() { T::of(value) } else { T::of(value) * apertures[args.domain.index(cell)] }
        };
        match args.side {
            Some(side) => on_side(args, side, out, masked),
            None => in_box(args, out, masked),
        }
    });
}

fn in_box<T: Real>(args: &Evaluate, out: &mut [T], masked: impl Fn([isize; 3], f64) -> T + Sync) {
    let (domain, location) = (&args.domain, Location::of(args.field));
    let ([nx, ny, nz], [_, row_stride, plane_stride]) = (domain.extent(location), domain.strides());
    let xs: List<f64> = indices([nx, 1, 1]).map(|cell| domain.position(location, cell)[0]).collect();
    let least = if worth_threads(8 * domain.cell_count()) { 1 } else { usize::MAX };
    let planes = out[domain.first()..].par_chunks_mut(plane_stride).take(nz).with_min_len(least).enumerate();
    planes.for_each(|(z, plane)| {
        plane[..ny * row_stride].par_chunks_mut(ROWS * row_stride).with_min_len(least).enumerate().for_each(
            |(number, rows)| {
                let foot = |row: usize| [0, (number * ROWS + row) as isize, z as isize];
                for (first, xs) in (0..).step_by(BATCH).zip(xs.chunks(BATCH)) {
                    let places = (0..rows.len() / row_stride).map(|row| domain.position(location, foot(row)));
                    args.expression.evaluate_rows(xs, places.map(|[_, y, z]| [y, z]), args.time, |row, values| {
                        for (x, (out, &value)) in (first..).zip(rows[row * row_stride + first..].iter_mut().zip(values))
                        {
                            *out = masked(shifted(foot(row), 0, x as isize), value);
                        }
                    });
                }
            },
        );
    });
}

fn on_side<T: Real>(args: &Evaluate, side: usize, out: &mut [T], masked: impl Fn([isize; 3], f64) -> T + Sync) {
    let (domain, field, axis, extent) =
        (&args.domain, args.field, side / 2, args.domain.extent(Location::of(args.field)));
    let ([across, up], plane_extent) = (other_axes(axis), BoundaryPlane::extent(domain, axis));
    let ghosted = |number: usize| {
        let mut entry = [0; 3];
        (entry[across], entry[up]) = (number % plane_extent[across], number / plane_extent[across]);
        std::array::from_fn(|a| if a < domain.dim { entry[a] as isize - GHOSTS as isize } else { 0 })
    };
    let values = |points: &[Point]| args.expression.evaluate_all(points, args.time);
    let uniform = (!args.expression.varies_in_space()).then(|| args.expression.at(args.time));
    let fill = |(number, out): (usize, &mut T)| {
        // An expression may mean nothing outside the box, so ghosts take a value from inside it.
        let wrapped = domain.through_seams(ghosted(number));
        let mut cell = std::array::from_fn(|a| wrapped[a].clamp(0, extent[a] as isize - 1));
        cell[axis] = (side % 2 * domain.cells[axis]) as isize;
        let mut centre = domain.position(Location::of(field), cell);
        centre[axis] = domain.position(Face(axis), cell)[axis];
        cell[axis] = cell[axis].min(extent[axis] as isize - 1);
        *out = masked(
            cell,
            uniform.unwrap_or_else(|| {
                face_mean(domain, axis, centre, domain.edges(Location::of(field), cell), args.quadrature, values)
            }),
        );
    };
    let boundary_plane = &mut out[args.plane_start..][..plane_extent.iter().product()];
    if uniform.is_none() && worth_threads(boundary_plane.len() * CELLS_PER_FACE) {
        boundary_plane.par_iter_mut().enumerate().for_each(fill);
    } else {
        boundary_plane.iter_mut().enumerate().for_each(fill);
    }
}
