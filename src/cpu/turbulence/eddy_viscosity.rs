//! The subgrid models. [`EddyViscosity`] has their formulas.

use crate::case::turbulence::Model;
use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::metric::Metric;
use crate::cpu::rows::{Pack, Star};
use crate::cpu::team::Partition;
use crate::kernel::{EddyViscosity, MetricRow};

type Tensor<T, S> = [[Lanes<T, S>; 3]; 3];

/// The sizes of some cells along one axis.
#[derive(Clone, Copy)]
struct Sizes<T: Real, S: Simd> {
    inverse_width: Lanes<T, S>,
    /// A quarter of the inverse gaps to the two neighbours.
    weights: [Lanes<T, S>; 2],
    width: Lanes<T, S>,
    filter: Lanes<T, S>,
}

impl<T: Real, S: Simd> Sizes<T, S> {
    #[inline(always)]
    fn along(axis: usize, cell: &Pack<T, S>, metric: &Metric<T>, shape: [T; 3]) -> Self {
        Self {
            inverse_width: metric.inverse_width(cell, axis),
            weights: [metric.inverse_gap(cell, axis, 0) * T::of(0.25), metric.inverse_gap(cell, axis, 1) * T::of(0.25)],
            width: metric.relative(cell, MetricRow::RelativeWidth, axis) * shape[axis],
            filter: metric.relative(cell, MetricRow::Filter, axis),
        }
    }
}

/// The derivative of a component along `axis` at the cell centres. A cross derivative is the mean over four edges.
/// `faces` has the component on the cells' low and high faces.
#[inline(always)]
fn slope<T: Real, S: Simd>(
    cell: &Pack<T, S>,
    sizes: &Sizes<T, S>,
    ([low, high], component): (&[Star<T>; 2], usize),
    axis: usize,
) -> Lanes<T, S> {
    if axis == component {
        return (cell.of(high.own) - cell.of(low.own)) * sizes.inverse_width;
    }
    let below = cell.of(low.around[axis][0]) + cell.of(high.around[axis][0]);
    let above = cell.of(low.around[axis][1]) + cell.of(high.around[axis][1]);
    let centre = cell.of(low.own) + cell.of(high.own);
    (centre - below).mul_add(sizes.weights[0], (above - centre) * sizes.weights[1])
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

/// Vreman's `B` and `g:g`. By the Cauchy-Binet formula `B` is a sum of squared minors, in which nothing cancels.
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
                    let mut sizes = [Sizes::along(0, &row.pack(simd, 0), &metric, shape); 3];
                    let mut faces = [[row.star::<T, S, D>(velocity[0]); 2]; 3];
                    each_axis!(axis < D => {
                        sizes[axis] = Sizes::along(axis, &row.pack(simd, 0), &metric, shape);
                        faces[axis] = [row.star::<T, S, D>(velocity[axis]), row.star::<T, S, D>(&velocity[axis][row.step(axis) as usize..])];
                    });
                    let out = row.strip_mut::<T, S>(out);
                    for cell in row.packs::<T, S>(simd) {
                        let zero = cell.constant(0.0);
                        sizes[0] = Sizes::along(0, &cell, &metric, shape);
                        let (mut g, mut largest) = ([[zero; 3]; 3], zero);
                        each_axis!(i < D => each_axis!(j < D => {
                            g[i][j] = slope(&cell, &sizes[j], (&faces[i], i), j);
                            largest = largest.max(g[i][j].abs());
                        }));
                        let inverse = cell.constant(1.0) / largest;
                        each_axis!(i < D => each_axis!(j < D => g[i][j] *= inverse));
                        let (mut widths, mut filter) = ([zero; 3], cell.constant(1.0));
                        each_axis!(axis < D => {
                            widths[axis] = sizes[axis].width;
                            filter *= sizes[axis].filter;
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
                        // `inverse` is not finite where the gradient is zero or underflows, and the eddy viscosity is then zero.
                        cell.put(out, inverse.is_finite().select(scaled * largest * factor, zero));
                    }
                }
            },
        );
    });
}
