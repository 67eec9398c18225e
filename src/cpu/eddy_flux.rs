//! What eddies carry of momentum and of a scalar. `wgsl/eddy_flux.wgsl` has the same.

use super::lanes::*;
use super::metric::Metric;
use crate::grid::Location::Centre;

/// The part of `div(2 nu_t S)` along `axis`, for the faces of `component`. Normal stresses lie at the centres, and
/// shear stresses on the edges, with the mean `nu_t` of four cells.
#[inline(always)]
fn stress_difference<T: Real, S: Simd>(
    cell: &Pack<T, S>,
    metric: &Metric<T>,
    eddies: &[T],
    (own, component): (&[T], usize),
    (other, axis): (&[T], usize),
) -> Lanes<T, S> {
    let (step, back) = (cell.step(axis), -cell.step(component));
    let (low, high) = (cell.at(own, 0) - cell.at(own, -step), cell.at(own, step) - cell.at(own, 0));
    if axis == component {
        let below = cell.at(eddies, back) * low * metric.inverse_width_below(cell, axis);
        let difference = (cell.at(eddies, 0) * high).mul_sub(metric.inverse_width(cell, axis), below);
        return difference * (metric.inverse_gap(cell, axis, 0) * T::of(2.0));
    }
    let below = metric.face_sum(cell, component, cell.at(eddies, back - step), cell.at(eddies, -step));
    let middle = metric.face_sum(cell, component, cell.at(eddies, back), cell.at(eddies, 0));
    let above = metric.face_sum(cell, component, cell.at(eddies, back + step), cell.at(eddies, step));
    let across = metric.inverse_gap(cell, component, 0);
    let low = low.mul_add(metric.inverse_gap(cell, axis, 0), (cell.at(other, 0) - cell.at(other, back)) * across);
    let high =
        high.mul_add(metric.inverse_gap(cell, axis, 1), (cell.at(other, step) - cell.at(other, step + back)) * across);
    let difference = high.mul_sub(
        metric.sum_across(cell, axis, 1, [middle, above]),
        low * metric.sum_across(cell, axis, 0, [below, middle]),
    );
    difference * (metric.inverse_width(cell, axis) * T::of(0.25))
}

/// Writes `div(2 nu_t S)` along a row, for one component after another, each in `len` values. Inlined in every form of
/// the predictor, it would double the time of a build.
#[inline(never)]
pub fn stress_row<T: Real, S: Simd, const D: usize>(
    simd: S,
    row: RowOfCells,
    metric: Metric<T>,
    (velocity, eddies): ([&[T]; 3], &[T]),
    out: &mut [T],
    len: usize,
) {
    simd.vectorize(#[inline(always)] move || {
        each_axis!(component < D => for cell in row.packs::<T, S>(simd) {
            let mut sum = cell.constant(0.0);
            each_axis!(axis < D => sum += stress_difference(&cell, &metric, eddies, (velocity[component], component), (velocity[axis], axis)));
            store::<T, S>(out, component * len + cell.x, sum);
        });
    });
}

/// The part of `div(nu_t grad q)` along `axis`, from the rises of `q` to the two neighbours. `is_shut` says which of
/// those lie beyond a side that eddies do not pass.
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
