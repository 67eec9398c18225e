//! The subgrid fluxes of momentum and of a scalar. `wgsl/turbulence/eddy_flux.wgsl` is the GPU's version.

use crate::cpu::lanes::*;
use crate::cpu::metric::Metric;
use crate::cpu::rows::{Pack, RowOfCells};
use crate::grid::Grid;
use crate::grid::Location::Centre;

/// The rows of a plane whose shear stresses are kept.
const KEPT_ROWS: usize = 64;

/// `div(2 nu_t S)`, a row at a time. Normal stresses lie at the centres, and shear stresses on the edges, with the mean `nu_t`
/// of four cells. Four faces use each shear stress, so its rows are cached for the next row and the next plane.
pub struct Stresses<'a, T, const D: usize> {
    metric: Metric<'a, T>,
    velocity: [&'a [T]; 3],
    eddies: &'a [T],
    /// The divergence of the stress, in one row for each component.
    pub forces: &'a mut [T],
    shear: &'a mut [T],
    /// The index of the row that each place in `shear` holds.
    kept: [usize; 2 + 4 * KEPT_ROWS],
}

impl<'a, T: Real, const D: usize> Stresses<'a, T, D> {
    pub fn space(grid: &Grid) -> usize {
        (D + 2 + (D - 2) * 4 * KEPT_ROWS) * grid.strides()[1]
    }

    #[inline(always)]
    pub fn new(grid: Grid, metric: Metric<'a, T>, velocity: [&'a [T]; 3], eddies: &'a [T], space: &'a mut [T]) -> Self {
        let (forces, shear) = space.split_at_mut(D * grid.strides()[1]);
        Self { metric, velocity, eddies, forces, shear, kept: [0; 2 + 4 * KEPT_ROWS] }
    }

    /// Where `4 nu_t (du_a/dx_b + du_b/dx_a)` starts in `shear`, for the low edges of a row and of the cell after it.
    #[inline(always)]
    fn shear_row<S: Simd, const STRETCHED: bool, const A: usize, const B: usize>(
        &mut self,
        simd: S,
        mut row: RowOfCells,
    ) -> usize {
        let [_, y, z] = row.cell;
        let place = if B == 1 { y % 2 } else { 2 + (2 * A + z % 2) * KEPT_ROWS + y % KEPT_ROWS };
        let start = place * row.step(1) as usize;
        if std::mem::replace(&mut self.kept[place], row.index) != row.index {
            row.length += usize::from(A == 0);
            let (metric, a, b) = (self.metric.known::<STRETCHED>().on::<S>(&row), -row.step(A), -row.step(B));
            let strip = |field: &'a [T], offset: isize| row.strip::<T, S>(field, offset);
            let eddies =
                [strip(self.eddies, a + b), strip(self.eddies, b), strip(self.eddies, a), strip(self.eddies, 0)];
            let first = [strip(self.velocity[A], b), strip(self.velocity[A], 0)];
            let second = [strip(self.velocity[B], a), strip(self.velocity[B], 0)];
            let out = &mut self.shear[start..][..first[0].len()];
            for cell in row.packs::<T, S>(simd) {
                let below = metric.face_sum(&cell, A, cell.of(eddies[0]), cell.of(eddies[1]));
                let own = metric.face_sum(&cell, A, cell.of(eddies[2]), cell.of(eddies[3]));
                let slope = (cell.of(second[1]) - cell.of(second[0])) * metric.inverse_gap(&cell, A, 0);
                let strain = (cell.of(first[1]) - cell.of(first[0])).mul_add(metric.inverse_gap(&cell, B, 0), slope);
                store::<T, S>(out, cell.x, strain * metric.face_sum(&cell, B, below, own));
            }
        }
        start
    }

    /// Fills `forces`. Inlined in every form of the predictor, it would double the time of a build.
    #[inline(never)]
    pub fn find<S: Simd, const STRETCHED: bool>(&mut self, simd: S, row: RowOfCells) {
        simd.vectorize(#[inline(always)] move || {
            // For each component and axis: where `shear` has the stresses on the low and the high side of the control volumes.
            let mut sides = [[[0; 2]; 3]; 3];
            for end in 0..2 {
                sides[0][1][end] = self.shear_row::<S, STRETCHED, 0, 1>(simd, row.further(end, 0));
                if D == 3 {
                    sides[0][2][end] = self.shear_row::<S, STRETCHED, 0, 2>(simd, row.further(0, end));
                }
            }
            if D == 3 {
                let mut starts = [0; 3];
                for corner in 0..3 {
                    starts[corner] = self.shear_row::<S, STRETCHED, 1, 2>(simd, row.further(corner / 2, corner % 2));
                }
                (sides[1][2], sides[2][1]) = ([starts[0], starts[1]], [starts[0], starts[2]]);
            }
            each_axis!(component < D => sides[component][0] = [sides[0][component][0], sides[0][component][0] + 1]);
            let (metric, len) = (self.metric.known::<STRETCHED>().on::<S>(&row), row.step(1) as usize);
            each_axis!(component < D => {
                let (step, own) = (row.step(component), self.velocity[component]);
                let own = [row.strip::<T, S>(own, -step), row.strip::<T, S>(own, 0), row.strip::<T, S>(own, step)];
                let eddies = [row.strip::<T, S>(self.eddies, -step), row.strip::<T, S>(self.eddies, 0)];
                let mut shear = [eddies; 3];
                each_axis!(axis < D => if axis != component {
                    let [low, high] = sides[component][axis];
                    shear[axis] = [row.strip_from::<T, S>(self.shear, low), row.strip_from::<T, S>(self.shear, high)];
                });
                let out = &mut self.forces[component * len..][..own[1].len()];
                for cell in row.packs::<T, S>(simd) {
                    let centre = cell.of(own[1]);
                    let below = cell.of(eddies[0]) * (centre - cell.of(own[0])) * metric.inverse_width_below(&cell, component);
                    let above = cell.of(eddies[1]) * (cell.of(own[2]) - centre);
                    let normal = above.mul_sub(metric.inverse_width(&cell, component), below) * metric.inverse_gap(&cell, component, 0);
                    let mut sum = cell.constant(0.0);
                    each_axis!(axis < D => if axis != component {
                        sum = (cell.of(shear[axis][1]) - cell.of(shear[axis][0])).mul_add(metric.inverse_width(&cell, axis), sum);
                    });
                    store::<T, S>(out, cell.x, normal.mul_add(T::of(2.0), sum * T::of(0.25)));
                }
            });
        });
    }
}

/// The part of `div(nu_t grad q)` along `axis`, from the differences of `q` to the two neighbours. `is_shut` says which
/// neighbours lie beyond a side that has no subgrid flux.
#[inline(always)]
pub fn scalar_difference<T: Real, S: Simd>(
    cell: &Pack<T, S>,
    metric: &Metric<T>,
    eddies: &[T],
    axis: usize,
    [below, above]: [Lanes<T, S>; 2],
    is_shut: [bool; 2],
) -> Lanes<T, S> {
    let (step, own, zero) = (cell.step(axis), cell.at(eddies, 0), cell.constant(0.0));
    let mut low = below * metric.sum_across(cell, axis, 0, [cell.at(eddies, -step), own]);
    let mut high = above * metric.sum_across(cell, axis, 1, [own, cell.at(eddies, step)]);
    let (lanes, left) = (Lanes::<T, S>::LEN, cell.row.length - cell.x);
    if is_shut[0] && (axis > 0 || cell.x == 0) {
        low = cell.first_lanes(if axis == 0 { 1 } else { lanes }).select(zero, low);
    }
    if is_shut[1] && (axis > 0 || left <= lanes) {
        high = cell.first_lanes(if axis == 0 { left - 1 } else { 0 }).select(high, zero);
    }
    metric.second_difference(cell, Centre, axis, [low, high]) * T::of(0.5)
}
