//! The momentum predictor.

use super::upwind::upwind_flux;
use crate::case::spec::Convection;
use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::metric::Metric;
use crate::cpu::rows::Pack;
use crate::cpu::team::Partition;
use crate::cpu::turbulence::eddy_flux::Stresses;
use crate::grid::Location::Face;
use crate::kernel::{Buffer, Dither, Predict, Weights};
use crate::window::Window;

/// How a stage turns a tendency into an increment, in the kernel's precision.
#[derive(Clone, Copy)]
pub struct Stage<T> {
    tendency: T,
    history: T,
    diffusion_in_tendency: T,
    /// The Laplacian's whole weight in the increment: its direct part plus its part by way of the tendency.
    diffusion_in_increment: T,
    diffusivity: T,
    explicit_axes: [bool; 3],
    reads_history: bool,
    keeps_tendency: bool,
    dither: Option<Dither>,
}

impl<T: Real> Stage<T> {
    pub fn new(weights: &Weights, diffusivity: f64, dither: Option<Dither>) -> Self {
        let (in_tendency, in_increment) = weights.split_diffusion(diffusivity);
        Self {
            tendency: T::of(weights.tendency),
            history: T::of(weights.history),
            diffusion_in_tendency: T::of(in_tendency),
            diffusion_in_increment: T::of(in_increment + weights.tendency * in_tendency),
            diffusivity: T::of(diffusivity),
            explicit_axes: weights.explicit_axes,
            reads_history: weights.history != 0.0,
            keeps_tendency: weights.keeps_tendency,
            dither,
        }
    }

    /// Adds the second difference along one axis to the Laplacian or, if that axis is explicit, to the tendency.
    #[inline(always)]
    pub fn diffuse<S: Simd>(
        &self,
        axis: usize,
        difference: Lanes<T, S>,
        tendency: &mut Lanes<T, S>,
        laplacian: &mut Lanes<T, S>,
    ) {
        if self.explicit_axes[axis] {
            *tendency = difference.mul_add(self.diffusivity, *tendency);
        } else {
            *laplacian += difference;
        }
    }

    /// Returns the new value or, without a dither, the increment. `tendency` excludes diffusion, `push` joins the increment,
    /// and `history` holds the earlier tendency.
    ///
    /// The longest chain of dependent operations sets the speed, so `tendency`, which is ready last, is added last.
    #[inline(always)]
    pub fn finish<S: Simd>(
        &self,
        cell: &Pack<T, S>,
        (field, value): (usize, Lanes<T, S>),
        [tendency, laplacian, mut push]: [Lanes<T, S>; 3],
        history: &mut [T],
    ) -> Lanes<T, S> {
        if let Some(dither) = self.dither {
            push = cell.dithered(value, push, dither.of_field(field));
        }
        if self.reads_history {
            push = cell.of(history).mul_add(self.history, push);
        }
        if self.keeps_tendency {
            cell.put(history, laplacian.mul_add(self.diffusion_in_tendency, tendency));
        }
        let increment = tendency.mul_add(self.tendency, laplacian.mul_add(self.diffusion_in_increment, push));
        if self.dither.is_some() { value + increment } else { increment }
    }
}

/// Four times the convection of `component` along `axis`, times the control volume's length along `axis`. The three values are
/// `component` below, here and above. `carrier` is the velocity along `axis`: two values on the low side, then two on the high.
#[inline(always)]
fn convection<T: Real, S: Simd>(
    form: Convection,
    cell: &Pack<T, S>,
    metric: &Metric<T>,
    (field, [below, centre, above], component): (&[T], [Lanes<T, S>; 3], usize),
    (carrier, axis): ([&[T]; 4], usize),
) -> Lanes<T, S> {
    // Twice the velocity through the low and high side of the face's control volume.
    let (low, high) = if axis == component {
        (below + centre, centre + above)
    } else {
        (
            metric.face_sum(cell, component, cell.of(carrier[0]), cell.of(carrier[1])),
            metric.face_sum(cell, component, cell.of(carrier[2]), cell.of(carrier[3])),
        )
    };
    let step = cell.step(axis);
    match form {
        Convection::Conservative => high.mul_sub(centre + above, low * (below + centre)),
        Convection::Advective if axis == component => (centre + centre) * (above - below),
        Convection::Advective => (low + high) * (above - below) * T::of(0.5),
        Convection::Upwind => {
            (upwind_flux(cell, field, 0, step, high) - upwind_flux(cell, field, -step, step, low)) * T::of(2.0)
        }
    }
}

pub fn predict<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Predict) {
    if args.mesh.metrics.exists() {
        predict_on::<T, S, D, true>(cpu, args)
    } else {
        predict_on::<T, S, D, false>(cpu, args)
    }
}

/// This kernel is the slowest to compile, so only the conservative form is specialised, and not for old x86 processors.
fn predict_on<T: Real, S: Simd, const D: usize, const STRETCHED: bool>(cpu: &mut Cpu<T, S, D>, args: &Predict) {
    if const { !cfg!(any(target_arch = "x86", target_arch = "x86_64")) || S::f32s::LEN > 4 }
        && args.convection == Convection::Conservative
    {
        predict_with::<T, S, D, true, STRETCHED>(cpu, args)
    } else {
        predict_with::<T, S, D, false, STRETCHED>(cpu, args)
    }
}

fn predict_with<T: Real, S: Simd, const D: usize, const CONSERVATIVE: bool, const STRETCHED: bool>(
    cpu: &mut Cpu<T, S, D>,
    args: &Predict,
) {
    let (simd, grid) = (cpu.simd, args.mesh.grid);
    let window = args.cells.unwrap_or(Window::of_all(&grid));
    let stage = Stage::<T>::new(&args.weights, args.viscosity, args.dither);
    let inverse_h2 = args.mesh.inverse_spacing().map(|k| T::of(k * k));
    let (uniform_force, half_buoyancy) = (args.uniform_force.map(T::of), args.buoyancy.map(|b| T::of(b / 2.0)));
    let outputs: [Buffer; 6] = std::array::from_fn(|i| if i < 3 { args.out[i] } else { args.history[i - 3] });
    cpu.memory.writing(outputs, |memory, outputs| {
        let (velocity, force) = (memory.all(args.velocity), memory.all(args.force));
        let [pressure, temperature, eddies] = memory.all([args.pressure, args.temperature, args.eddy_viscosity]);
        let metric = Metric::new(memory, &args.mesh);
        let (push, pressure_weight) = metric.absorbing(&args.mesh, args.weights.pressure);
        let has_sources = !(eddies.is_empty() && temperature.is_empty() && force.iter().all(|force| force.is_empty()));
        Partition::new(&grid).within(&window).each(simd, outputs, #[inline(always)] move |block, mut parts| {
            let (row_len, (outs, histories), stage) = (grid.strides()[1], parts.split_at_mut(3), stage);
            let form = if CONSERVATIVE { Convection::Conservative } else { args.convection };
            let mut scratch = memory.scratch(if eddies.is_empty() { 0 } else { Stresses::<T, D>::space(&grid) });
            let mut stresses = (!eddies.is_empty()).then(|| Stresses::<T, D>::new(grid, metric, velocity, eddies, scratch.aligned()));
            for row in block.rows(&grid) {
                let cells = window.along_row(row.cell);
                if cells.is_empty() {
                    continue;
                }
                let stresses: &[T] = stresses.as_mut().map_or(&[], |stresses| {
                    stresses.find::<S, STRETCHED>(simd, row);
                    stresses.forces
                });
                let (metric, push) = (metric.known::<STRETCHED>().on::<S>(&row), push.known::<false>());
                each_axis!(component < D => {
                    let (field, back) = (velocity[component], -row.step(component));
                    let own = row.star::<T, S, D>(field);
                    let mut carriers = [[own.own; 4]; 3];
                    each_axis!(axis < D => if axis != component {
                        each_axis!(end < 2 => {
                            let side = end as isize * row.step(axis);
                            carriers[axis][2 * end] = row.strip::<T, S>(velocity[axis], side + back);
                            carriers[axis][2 * end + 1] = row.strip::<T, S>(velocity[axis], side);
                        });
                    });
                    let pressures = [row.strip::<T, S>(pressure, row.around(component)[0]), row.strip::<T, S>(pressure, 0)];
                    let (out, history) = (row.strip_mut::<T, S>(outs[component]), row.strip_if_any::<T, S>(histories[component]));
                    for cell in row.packs_along::<T, S>(simd, cells.clone()) {
                        let centre = cell.of(own.own);
                        let (mut tendency, mut laplacian, mut outflow) = (splat(simd, uniform_force[component]), cell.constant(0.0), cell.constant(0.0));
                        each_axis!(axis < D => {
                            let values = [cell.of(own.around[axis][0]), centre, cell.of(own.around[axis][1])];
                            let rises = [values[0] - centre, values[2] - centre];
                            if STRETCHED {
                                let difference = metric.second_difference(&cell, Face(component), axis, rises);
                                stage.diffuse::<S>(axis, difference, &mut tendency, &mut laplacian);
                            } else {
                                let rise = rises[0] + rises[1];
                                laplacian = if axis == 0 { rise * inverse_h2[0] } else { rise.mul_add(inverse_h2[axis], laplacian) };
                            }
                            let convected = convection(form, &cell, &metric, (field, values, component), (carriers[axis], axis));
                            let inverse_edge = metric.inverse_edge(&cell, Face(component), axis);
                            outflow = if axis == 0 { convected * inverse_edge } else { convected.mul_add(inverse_edge, outflow) };
                        });
                        tendency = outflow.mul_add(T::of(-0.25), tendency);
                        if has_sources {
                            if !stresses.is_empty() {
                                tendency += load(simd, stresses, component * row_len + cell.x);
                            }
                            if !force[component].is_empty() {
                                tendency += cell.at(force[component], 0);
                            }
                            if !temperature.is_empty() {
                                let (below, own) = (cell.at(temperature, back), cell.at(temperature, 0));
                                tendency += metric.face_sum(&cell, component, below, own) * half_buoyancy[component];
                            }
                        }
                        let drop = cell.drop(pressures, component);
                        let drop = if STRETCHED { drop * pressure_weight } else { drop };
                        let push = drop * if STRETCHED { &metric } else { &push }.inverse_gap(&cell, component, 0);
                        cell.put(out, stage.finish(&cell, (component, centre), [tendency, laplacian, push], history));
                    }
                });
            }
        });
    });
}
