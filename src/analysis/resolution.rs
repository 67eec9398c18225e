//! Detects signs that the grid is too coarse for a flow, and symmetries that could hide an instability.

use crate::case::sides::SideKind;
use crate::case::spec::Spec;
use crate::error::Result;
use crate::geometry::ImmersedBoundary;
use crate::grid::Location::{Centre, Face};
use crate::grid::{Point, indices, other_axes, par_indices, shifted};
use crate::ranks::Ranks;
use crate::snapshot::Snapshot;
use rayon::prelude::*;

type Cell = [isize; 3];

impl Snapshot {
    /// The first entry of each grid line along `axis`. Here and in `is_in_fluid`, cell indices are global.
    fn feet(&self, axis: usize) -> impl ParallelIterator<Item = Cell> + use<> {
        let (grid, mut extent) = (self.domain.grid, self.extent());
        extent[axis] = 1;
        par_indices(extent).map(move |foot| grid.in_whole(foot)).map(move |foot| shifted(foot, axis, -foot[axis]))
    }

    fn is_in_fluid(&self, immersed: Option<&ImmersedBoundary>, cell: Cell) -> bool {
        immersed.is_none_or(|immersed| match self.field.location() {
            Centre => {
                (0..self.domain.dim).all(|axis| (0..2).all(|end| immersed.is_open(axis, shifted(cell, axis, end))))
            }
            Face(axis) => immersed.is_open(axis, cell),
        })
    }
}

/// The amplitude and position of the strongest odd-even oscillation above `least`: a second difference that changes sign
/// four times in a row. A boundary layer, a front or a corner, however sharp, has fewer sign changes.
pub fn sawtooth(
    field: Snapshot,
    least: f64,
    ranks: &Ranks,
    immersed: Option<&ImmersedBoundary>,
) -> Result<Option<(f64, Point)>> {
    const SIGN_CHANGES: usize = 4;
    let field = field.spread(ranks, |block| {
        block.block(block.first_layer..block.whole_layers().min(block.layers().end + SIGN_CHANGES + 2))
    })?;
    let (extent, none) = (field.extent(), || (least, [0; 3]));
    let strides = [1, extent[0], extent[0] * extent[1]];
    let stronger = |first: (f64, Cell), later: (f64, Cell)| if later.0 > first.0 { later } else { first };
    let along = |axis: usize| {
        let [nx, ny, nz] =
            std::array::from_fn(|a| extent[a].saturating_sub(if a == axis { SIGN_CHANGES + 2 } else { 0 }));
        let in_row = |mut strongest: (f64, Cell), foot: Cell| {
            let (row, stride) =
                (&field.values[foot[1] as usize * strides[1] + foot[2] as usize * strides[2]..], strides[axis]);
            for x in 0..nx {
                let tooth = |i: usize| {
                    let at = x + i * stride;
                    (row[at] - 2.0 * row[at + stride] + row[at + 2 * stride]) * [0.25, -0.25][i % 2]
                };
                if tooth(0).abs() <= strongest.0 {
                    continue;
                }
                let (sign, start) = (tooth(0).signum(), shifted(foot, 0, x as isize));
                let amplitude = (0..=SIGN_CHANGES).map(|i| sign * tooth(i)).fold(f64::INFINITY, f64::min);
                let is_in_fluid = |i| field.is_in_fluid(immersed, field.domain.in_whole(shifted(start, axis, i)));
                if amplitude > strongest.0 && (0..SIGN_CHANGES as isize + 3).all(is_in_fluid) {
                    strongest = (amplitude, shifted(start, axis, 3));
                }
            }
            strongest
        };
        par_indices([1, ny, nz]).fold(none, in_row).reduce(none, stronger)
    };
    let strongest = (0..field.domain.dim).map(along).fold(none(), stronger);
    let own = (strongest.0, field.domain.position(field.field.location(), strongest.1));
    Ok(Some(ranks.combine(own, |low, high| if high.0 > low.0 { high } else { low })?).filter(|found| found.0 > least))
}

/// The rates at which a scalar's variance is dissipated across the faces of one velocity component: by the limited upwind flux,
/// and by diffusion per unit of diffusivity. With the jump `d` of the scalar across a face of area `A`, the rates are
///
/// ```text
/// sum |u| A d (d / 2 - correction),        sum A d^2 / gap
/// ```
///
/// The sums run over the block of `component`. `scalar` must cover two more layers than that block.
pub fn mixing(scalar: &Snapshot, component: &Snapshot, immersed: Option<&ImmersedBoundary>) -> [f64; 2] {
    let (domain, Face(axis), mut sums) =
        (scalar.domain.on(scalar.domain.whole()), component.field.location(), [0.0; 2])
    else {
        return [0.0; 2];
    };
    for face in component.domain.own_entries(Centre).filter(|&face| component.is_in_fluid(immersed, face)) {
        let (speed, value) = (component.at_whole(face), |by: isize| {
            domain.wrapped(shifted(face, axis, by)).map(|cell| scalar.at_whole(cell))
        });
        let line = if speed >= 0.0 { [-2, -1, 0] } else { [1, 0, -1] }.map(value);
        let [before, Some(upstream), Some(next)] = line else { continue };
        let (ahead, behind) = (next - upstream, upstream - before.unwrap_or(upstream));
        let correction =
            (0.375 * ahead + 0.125 * behind).min(ahead.min(behind).max(0.0)).max(ahead.max(behind).min(0.0));
        sums[0] += domain.area(axis, face) * speed.abs() * ahead * (ahead / 2.0 - correction);
        sums[1] += domain.area(axis, face) * ahead * ahead / domain.gap(axis, face[axis]);
    }
    sums
}

/// A passage between no-slip surfaces.
#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Gap {
    pub cells: f64,
    pub place: Point,
}

/// The narrowest passage under `most_cells` wide in which the mean of this velocity component exceeds `least_speed`.
/// Only the layers that the snapshot holds are searched.
pub fn narrowest_gap(
    spec: &Spec,
    component: &Snapshot,
    immersed: Option<&ImmersedBoundary>,
    least_speed: f64,
    most_cells: f64,
) -> Option<Gap> {
    // A crease in a surface leaves slivers of faces. A gap counts only if it carries the flux of this fraction of a cell.
    const SLIVER: f64 = 0.5;
    let (domain, own, mut gaps) = (spec.domain(), component.field.number()?, Vec::<Gap>::new());
    let has_moving_tank = spec.movers().any(|body| spec.obstacles[body].is_inverted());
    for axis in other_axes(own).into_iter().filter(|&axis| axis < domain.dim) {
        let count = domain.cells[axis] as isize;
        let is_wall = |end: usize| spec.side(2 * axis + end).kind == SideKind::Wall;
        let (held, first) = (&component.domain, component.domain.offset(axis) as isize);
        let last = if held.wraps(axis) {
            2 * count
        } else {
            held.along(axis).end as isize - isize::from(held.is_decomposed_at(2 * axis + 1))
        };
        let along_line = |foot: Cell| {
            let mut gaps = vec![];
            let face = |at: isize| shifted(foot, axis, at.rem_euclid(count));
            // Where the current run of open faces starts, if a surface bounds it. A periodic line is traversed twice.
            let mut start = (is_wall(0) && first == 0).then_some(0);
            for at in first..=last {
                let is_end = at == count && !domain.periodic[axis];
                if !is_end && component.is_in_fluid(immersed, face(at)) {
                    continue;
                }
                let stretch = start.replace(at + 1).unwrap_or(at)..at;
                if (!is_end || is_wall(1)) && (1..most_cells as usize + 3).contains(&stretch.len()) {
                    let cells: f64 = stretch
                        .clone()
                        .map(|at| immersed.map_or(1.0, |immersed| immersed.fluid_fraction(own, face(at))))
                        .sum();
                    let flux: f64 = stretch.clone().map(|at| component.at_whole(face(at))).sum();
                    let place = domain.position(Face(own), face((stretch.start + stretch.end) / 2));
                    // A chord that grazes a concave wall is short but no passage. In 2D it has little flux unless the wall moves.
                    let is_passage = || {
                        (domain.dim == 2 && !has_moving_tank)
                            || immersed.is_none_or(|immersed| !immersed.bodies.opens_out(place))
                    };
                    gaps.extend(
                        (cells < most_cells && flux.abs() > least_speed * cells.max(SLIVER) && is_passage())
                            .then_some(Gap { cells, place }),
                    );
                }
            }
            gaps
        };
        gaps.par_extend(component.feet(axis).flat_map_iter(along_line));
    }
    gaps.into_iter().min_by(|a, b| a.cells.total_cmp(&b.cells))
}

/// For each axis, how far a velocity component is from its mirror image, and from being uniform along that axis.
pub fn asymmetries(component: &Snapshot, ranks: &Ranks) -> Result<[[f64; 2]; 3]> {
    let (grid, location) = (&component.domain, component.field.location());
    let top = grid.whole().extent(location)[grid.last()] - 1;
    // Fetch the layers that mirror this block's along the decomposed axis, and then the grid's first layer.
    let far =
        component.fetch(ranks, |block| block.entry_layers(location).map(|layer| top - layer).chain([0]).collect())?;
    let (mirrored, first_layer) = far.split_at(component.values.len());
    let own = std::array::from_fn(|axis| {
        let (last, parity) = (component.extent()[axis] as isize - 1, if location == Face(axis) { -1.0 } else { 1.0 });
        indices(component.extent()).enumerate().fold([0.0; 2], |[mirror, uniform]: [f64; 2], (number, cell)| {
            let (value, at) =
                (component.at(cell), |along: isize| component.at(shifted(cell, axis, along - cell[axis])));
            let [image, first] = match axis == grid.last() {
                true => [mirrored[number], first_layer[number % first_layer.len()]],
                false => [at(last - cell[axis]), at(0)],
            };
            [mirror.max((value - parity * image).abs()), uniform.max((value - first).abs())]
        })
    });
    ranks.combine(own, |low, high| std::array::from_fn(|axis| [0, 1].map(|i| low[axis][i].max(high[axis][i]))))
}
