//! The subgrid models. [`EddyViscosity`] has their formulas.

use super::Cpu;
use super::lanes::*;
use super::metric::Metric;
use super::team::Partition;
use crate::case::turbulence::Model;
use crate::kernel::{EddyViscosity, MetricRow};

type Tensor<T, S> = [[Lanes<T, S>; 3]; 3];

/// The slope of a component along `axis` at the cell centres. Across it, that is the mean of those on four edges.
#[inline(always)]
fn slope<T: Real, S: Simd>(
    cell: &Pack<T, S>,
    metric: &Metric<T>,
    (own, component): (&[T], usize),
    axis: usize,
) -> Lanes<T, S> {
    let (along, step) = (cell.step(component), cell.step(axis));
    if axis == component {
        return (cell.at(own, step) - cell.at(own, 0)) * metric.inverse_width(cell, axis);
    }
    let (below, centre) = (cell.at(own, -step) + cell.at(own, along - step), cell.at(own, 0) + cell.at(own, along));
    let above = cell.at(own, step) + cell.at(own, along + step);
    (centre - below).mul_add(metric.inverse_gap(cell, axis, 0), (above - centre) * metric.inverse_gap(cell, axis, 1))
        * T::of(0.25)
}

/// `S:S` for the symmetric part `S` of a tensor, less `shift` on its diagonal.
#[inline(always)]
fn symmetric_square<T: Real, S: Simd>(g: &Tensor<T, S>, shift: Lanes<T, S>) -> Lanes<T, S> {
    let mut sum = splat(shift.token(), T::of(0.0));
    each_axis!(i < 3 => {
        let (normal, shear) = (g[i][i] - shift, g[i][(i + 1) % 3] + g[(i + 1) % 3][i]);
        sum = normal.mul_add(normal, (shear * T::of(0.5)).mul_add(shear, sum));
    });
    sum
}

/// By Cauchy and Binet this is the sum of the principal minors of `b`, but nothing in it cancels.
#[inline(always)]
fn vreman<T: Real, S: Simd, const D: usize>(g: &Tensor<T, S>, widths: &[Lanes<T, S>; 3]) -> [Lanes<T, S>; 2] {
    let zero = splat(widths[0].token(), T::of(0.0));
    let (mut minors, mut square) = (zero, zero);
    each_axis!(m < D => {
        let (n, mut sum) = ((m + 1) % D, zero);
        each_axis!(i < D => {
            let j = (i + 1) % D;
            square = g[i][m].mul_add(g[i][m], square);
            if D == 3 || i + m == 0 {
                let minor = g[i][m].mul_sub(g[j][n], g[i][n] * g[j][m]);
                sum = minor.mul_add(minor, sum);
            }
        });
        let area = widths[m] * widths[n];
        minors = (area * area).mul_add(sum, minors);
    });
    [minors, square]
}

#[inline(always)]
fn wale<T: Real, S: Simd, const D: usize>(g: &Tensor<T, S>) -> [Lanes<T, S>; 2] {
    let zero = splat(g[0][0].token(), T::of(0.0));
    let mut squared = [[zero; 3]; 3];
    each_axis!(i < D => each_axis!(j < D => each_axis!(k < D => squared[i][j] = g[i][k].mul_add(g[k][j], squared[i][j]))));
    let trace = squared[0][0] + squared[1][1] + squared[2][2];
    let (qq, ss) = (symmetric_square::<T, S>(&squared, trace * T::of(1.0 / 3.0)), symmetric_square::<T, S>(g, zero));
    let root = qq.sqrt();
    [qq * root, (ss * ss).mul_add(ss.sqrt(), qq * root.sqrt())]
}

pub fn eddy_viscosity<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &EddyViscosity) {
    let (simd, grid, model, (shape, factor)) = (cpu.simd, args.mesh.grid, args.model, args.scales());
    let (shape, factor) = (shape.map(T::of), T::of(factor));
    cpu.memory.writing([args.out], |memory, outputs| {
        let (velocity, metric) = (memory.all(args.velocity), Metric::new(memory, &args.mesh));
        Partition::new(&grid).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [out]| {
                for row in block.rows(&grid) {
                    for cell in row.packs::<T, S>(simd) {
                        let zero = cell.constant(0.0);
                        let (mut g, mut largest) = ([[zero; 3]; 3], zero);
                        each_axis!(i < D => each_axis!(j < D => {
                            g[i][j] = slope(&cell, &metric, (velocity[i], i), j);
                            largest = largest.max(g[i][j].abs());
                        }));
                        let inverse = cell.constant(1.0) / largest;
                        each_axis!(i < D => each_axis!(j < D => g[i][j] *= inverse));
                        let (mut widths, mut filter) = ([zero; 3], cell.constant(1.0));
                        each_axis!(axis < D => {
                            widths[axis] = metric.relative(&cell, MetricRow::RelativeWidth, axis) * shape[axis];
                            filter *= metric.relative(&cell, MetricRow::Filter, axis);
                        });
                        let scaled = match model {
                            Model::Vreman => {
                                let [minors, square] = vreman::<T, S, D>(&g, &widths);
                                (minors / square).sqrt()
                            }
                            Model::Wale => {
                                let [above, below] = wale::<T, S, D>(&g);
                                filter * above / below
                            }
                            Model::Smagorinsky => filter * (symmetric_square::<T, S>(&g, zero) * T::of(2.0)).sqrt(),
                        };
                        // No gradient, or one below the range of the numbers.
                        cell.store(out, inverse.is_finite().select(scaled * largest * factor, zero));
                    }
                }
            },
        );
    });
}
