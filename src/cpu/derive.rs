//! A quantity on a plane, averaged down to the pixels of a frame.

use super::Cpu;
use super::lanes::Real;
use crate::case::output::Quantity;
use crate::grid::other_axes;
use crate::kernel::Derive;
use rayon::prelude::*;

struct Sampler<'a, T> {
    args: &'a Derive,
    velocity: [&'a [T]; 3],
    scalar: &'a [T],
    strides: [usize; 3],
    inverse_h: [f64; 3],
}

impl<T: Real> Sampler<'_, T> {
    fn face(&self, axis: usize, index: usize) -> f64 {
        self.velocity[axis][index].into()
    }

    fn component(&self, axis: usize, index: usize) -> f64 {
        (self.face(axis, index) + self.face(axis, index + self.strides[axis])) / 2.0
    }

    fn slope(&self, component: usize, axis: usize, index: usize) -> f64 {
        let step = self.strides[axis];
        (self.component(component, index + step) - self.component(component, index - step)) * self.inverse_h[axis] / 2.0
    }

    /// The quantity at the centre of a cell.
    fn at(&self, index: usize) -> f64 {
        let (axes, row) = (0..self.args.mesh.dim, self.strides[1]);
        match self.args.quantity {
            Quantity::U => self.component(0, index),
            Quantity::V => self.component(1, index),
            Quantity::W => self.component(2, index),
            Quantity::Speed => axes.map(|axis| self.component(axis, index).powi(2)).sum::<f64>().sqrt(),
            Quantity::Divergence => {
                axes.map(|a| (self.face(a, index + self.strides[a]) - self.face(a, index)) * self.inverse_h[a]).sum()
            }
            Quantity::Vorticity => {
                let (a, b) = ((self.args.normal + 1) % 3, (self.args.normal + 2) % 3);
                self.slope(b, a, index) - self.slope(a, b, index)
            }
            Quantity::Streamfunction => {
                [0, 1, row, row + 1].map(|corner| self.scalar[index + corner].into()).iter().sum::<f64>() / 4.0
            }
            Quantity::Pressure | Quantity::Temperature => self.scalar[index].into(),
        }
    }
}

/// The cells under one pixel along one axis, with their shares of it.
fn covered(pixel: usize, pixels: usize, cells: usize) -> impl Iterator<Item = (usize, f64)> {
    // In units of 1 / pixels of a cell, the edges of both are whole numbers.
    let (low, high) = (pixel * cells, (pixel + 1) * cells);
    (low / pixels..high.div_ceil(pixels))
        .map(move |cell| (cell, (high.min((cell + 1) * pixels) - low.max(cell * pixels)) as f64 / cells as f64))
}

pub fn derive<T: Real, S, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Derive) {
    let (grid, [width, height]) = (&args.mesh, args.pixels);
    let ([across, up], strides) = (other_axes(args.normal), grid.strides());
    let plane = grid.first() + args.layer * strides[args.normal];
    cpu.memory.writing([args.out], |memory, [out]| {
        let (velocity, scalar) = (memory.all(args.velocity), memory.get(args.scalar));
        let sampler = Sampler { args, velocity, scalar, strides, inverse_h: grid.inverse_spacing() };
        let sample = |index: usize| match args.blend {
            0.0 => sampler.at(index),
            blend => sampler.at(index) * (1.0 - blend) + sampler.at(index + strides[args.normal]) * blend,
        };
        out[..width * height].par_chunks_mut(width).enumerate().for_each(|(y, row)| {
            let mut sums = vec![0.0; grid.cells[across]];
            for (j, share) in covered(y, height, grid.cells[up]) {
                for (i, sum) in sums.iter_mut().enumerate() {
                    *sum += share * sample(plane + i * strides[across] + j * strides[up]);
                }
            }
            for (x, pixel) in row.iter_mut().enumerate() {
                *pixel = T::of(covered(x, width, sums.len()).map(|(i, share)| share * sums[i]).sum());
            }
        });
    });
}
