//! Convection and diffusion of a scalar, in flux form, so that it is conserved.

use super::predict::Stage;
use super::upwind::upwind_flux;
use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::metric::Metric;
use crate::cpu::team::Partition;
use crate::cpu::turbulence::eddy_flux::scalar_difference;
use crate::grid::Location::Centre;
use crate::kernel::Transport;
use crate::window::Window;

pub fn transport<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Transport) {
    let (simd, grid, upwind, compensated) = (cpu.simd, args.mesh.grid, args.upwind, args.compensated);
    let masks_velocity = args.masks_velocity;
    let window = args.cells.unwrap_or(Window::of_all(&grid));
    let stage = Stage::<T>::new(&args.weights, args.diffusivity, args.dither);

    cpu.memory.writing([args.out, args.history], |memory, outputs| {
        let (velocity, scalar) = (memory.all(args.velocity), memory.get(args.scalar));
        let apertures = memory.per_axis(args.apertures, &grid);
        let inverse_capacities = memory.inverse_capacities(args.apertures, &grid);
        let metric = Metric::new(memory, &args.mesh);
        let (eddies, inverse_prandtl) = (memory.get(args.eddy_viscosity), T::of(1.0 / args.prandtl));
        let has_given_flux = args.has_given_flux;
        Partition::new(&grid).within(&window).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, [out, history]| {
                for row in block.rows(&grid) {
                    let (own, faces) = (row.star::<T, S, D>(scalar), row.faces::<T, S, D>(&velocity));
                    let (out, history) = (row.strip_mut::<T, S>(out), row.strip_if_any::<T, S>(history));
                    for cell in row.packs_in::<T, S>(simd, &window) {
                        let centre = cell.of(own.own);
                        let (mut tendency, mut laplacian) = (cell.constant(0.0), cell.constant(0.0));
                        each_axis!(axis < D => {
                            let step = cell.step(axis);
                            let (below, above) = (cell.of(own.around[axis][0]), cell.of(own.around[axis][1]));
                            let (mut low, mut high) = (cell.of(faces[axis][0]), cell.of(faces[axis][1]));
                            if masks_velocity {
                                (low, high) = (low * cell.at(apertures[axis], 0), high * cell.at(apertures[axis], step));
                            }
                            let mut outflow = if upwind {
                                upwind_flux(&cell, scalar, 0, step, high) - upwind_flux(&cell, scalar, -step, step, low)
                            } else {
                                (high * (centre + above) - low * (below + centre)) * T::of(0.5)
                            };
                            if compensated {
                                outflow -= centre * (high - low);
                            }
                            tendency -= outflow * metric.inverse_width(&cell, axis);
                            let (mut from_below, mut from_above) = (below - centre, above - centre);
                            if !apertures[axis].is_empty() {
                                from_below *= cell.at(apertures[axis], 0);
                                from_above *= cell.at(apertures[axis], step);
                            }
                            if !eddies.is_empty() {
                                let is_shut = [
                                    has_given_flux[2 * axis] && row.cell[axis] == 0,
                                    has_given_flux[2 * axis + 1] && (axis == 0 || row.cell[axis] + 1 == grid.cells[axis]),
                                ];
                                tendency += scalar_difference(&cell, &metric, eddies, axis, [from_below, from_above], is_shut) * inverse_prandtl;
                            }
                            let difference = metric.second_difference(&cell, Centre, axis, [from_below, from_above]);
                            stage.diffuse::<S>(axis, difference, &mut tendency, &mut laplacian);
                        });
                        if !inverse_capacities.is_empty() {
                            tendency *= cell.at(inverse_capacities, 0);
                            laplacian *= cell.at(inverse_capacities, 0);
                        }
                        let terms = [tendency, laplacian, cell.constant(0.0)];
                        cell.put(out, stage.finish(&cell, (args.field, centre), terms, history));
                    }
                }
            },
        );
    });
}
