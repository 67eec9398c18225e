//! Convection and diffusion of temperature, in flux form, so that heat is conserved.

use super::Cpu;
use super::lanes::*;
use super::predict::Stage;
use super::team::Partition;
use super::upwind::upwind_flux;
use crate::grid::TEMPERATURE;
use crate::kernel::Transport;

impl<T: Real, S: Simd, const D: usize> Cpu<T, S, D> {
    pub fn transport(&mut self, args: &Transport) {
        let (simd, grid, upwind, compensated) = (self.simd, args.grid, args.upwind, args.compensated);
        let stage = Stage::<T>::new(&args.weights, args.diffusivity, args.dither);
        let inverse_h = grid.inverse_spacing().map(T::of);
        self.memory.writing([args.out, args.history], |memory, outputs| {
            let (velocity, temperature) = (memory.all(args.velocity), memory.get(args.temperature));
            let apertures = memory.per_axis(args.apertures, &grid);
            Partition::new(&grid).each(simd, outputs, #[inline(always)] move |block, [out, history]| {
                for row in block.rows(&grid) {
                    for cell in row.packs::<T, S>(simd) {
                        let centre = cell.at(temperature, 0);
                        let (mut tendency, mut laplacian) = (cell.constant(0.0), cell.constant(0.0));
                        each_axis!(axis < D => {
                            let step = cell.step(axis);
                            let (below, above) = (cell.at(temperature, -step), cell.at(temperature, step));
                            let (low, high) = (cell.at(velocity[axis], 0), cell.at(velocity[axis], step));
                            let mut outflow = if upwind {
                                upwind_flux(&cell, temperature, 0, step, high) - upwind_flux(&cell, temperature, -step, step, low)
                            } else {
                                (high * (centre + above) - low * (below + centre)) * T::of(0.5)
                            };
                            if compensated {
                                outflow -= centre * (high - low);
                            }
                            tendency -= outflow * inverse_h[axis];
                            let (mut from_below, mut from_above) = (below - centre, above - centre);
                            if !apertures[axis].is_empty() {
                                from_below *= cell.at(apertures[axis], 0);
                                from_above *= cell.at(apertures[axis], step);
                            }
                            laplacian += (from_below + from_above) * (inverse_h[axis] * inverse_h[axis]);
                        });
                        let increment = stage.increment(&cell, tendency, laplacian, history);
                        cell.store(out, stage.result(&cell, TEMPERATURE, centre, increment));
                    }
                }
            });
        });
    }
}
