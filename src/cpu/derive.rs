//! A quantity on a plane, averaged down to the pixels of a frame.

use super::Cpu;
use super::lanes::Real;
use super::metric::Metric;
use crate::case::output::Quantity;
use crate::grid::{indices, other_axes, shifted};
use crate::kernel::Derive;
use rayon::prelude::*;

struct Sampler<'a, T> {
    args: &'a Derive,
    velocity: [&'a [T]; 3],
    scalar: &'a [T],
    apertures: [&'a [T]; 3],
    strides: [usize; 3],
    metric: Metric<'a, T>,
}

impl<T: Real> Sampler<'_, T> {
    fn face(&self, axis: usize, index: usize) -> f64 {
        self.velocity[axis][index].into()
    }

    fn component(&self, axis: usize, index: usize) -> f64 {
        (self.face(axis, index) + self.face(axis, index + self.strides[axis])) / 2.0
    }

    fn width(&self, axis: usize, at: isize) -> f64 {
        self.args.mesh.spacing[axis] * self.metric.relative_width(axis, at)
    }

    /// The mean of the slopes across a cell's two faces.
    fn slope(&self, component: usize, axis: usize, cell: [isize; 3]) -> f64 {
        let (index, step) = (self.args.mesh.index(cell), self.strides[axis]);
        let across = |above: usize, face: isize| {
            (self.component(component, above) - self.component(component, above - step))
                / (self.width(axis, face - 1) + self.width(axis, face))
        };
        across(index, cell[axis]) + across(index + step, cell[axis] + 1)
    }

    fn holds_fluid(&self, index: usize) -> bool {
        (0..self.args.mesh.dim)
            .any(|a| (self.apertures[a][index] + self.apertures[a][index + self.strides[a]]).into() > 0.0)
    }

    fn in_fluid(&self, cell: [isize; 3], index: usize) -> f64 {
        let (grid, mut sum, mut count) = (&self.args.mesh, 0.0, 0.0);
        if self.apertures[0].is_empty() || self.holds_fluid(index) {
            return self.scalar[index].into();
        }
        for offset in indices([3, 3, 2 * grid.dim - 3]) {
            let other = index.wrapping_add_signed((0..grid.dim).map(|a| grid.step(cell, a, offset[a] - 1)).sum());
            if self.holds_fluid(other) {
                (sum, count) = (sum + self.scalar[other].into(), count + 1.0);
            }
        }
        if count > 0.0 { sum / count } else { self.scalar[index].into() }
    }

    /// The quantity at the centre of a cell.
    fn at(&self, cell: [isize; 3]) -> f64 {
        let (axes, row, index) = (0..self.args.mesh.dim, self.strides[1], self.args.mesh.index(cell));
        match self.args.quantity {
            Quantity::U => self.component(0, index),
            Quantity::V => self.component(1, index),
            Quantity::W => self.component(2, index),
            Quantity::Speed => axes.map(|axis| self.component(axis, index).powi(2)).sum::<f64>().sqrt(),
            Quantity::Divergence => axes
                .map(|a| (self.face(a, index + self.strides[a]) - self.face(a, index)) / self.width(a, cell[a]))
                .sum(),
            Quantity::Vorticity => {
                let (a, b) = ((self.args.normal + 1) % 3, (self.args.normal + 2) % 3);
                self.slope(b, a, cell) - self.slope(a, b, cell)
            }
            Quantity::Streamfunction => {
                [0, 1, row, row + 1].map(|corner| self.scalar[index + corner].into()).iter().sum::<f64>() / 4.0
            }
            Quantity::Q => {
                let stretching =
                    |a: usize| (self.face(a, index + self.strides[a]) - self.face(a, index)) / self.width(a, cell[a]);
                let crossed = |a: usize| (0..a).map(|b| self.slope(a, b, cell) * self.slope(b, a, cell)).sum::<f64>();
                axes.map(|a| -stretching(a).powi(2) / 2.0 - crossed(a)).sum()
            }
            Quantity::Pressure | Quantity::Temperature | Quantity::EddyViscosity => self.in_fluid(cell, index),
        }
    }
}

pub fn derive<T: Real, S, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Derive) {
    let ([width, height], [across, up]) = (args.pixels, other_axes(args.normal));
    cpu.memory.writing([args.out], |memory, [out]| {
        let (velocity, [scalar, shares]) = (memory.all(args.velocity), memory.all([args.scalar, args.covers.weights]));
        let sampler = Sampler {
            args,
            velocity,
            scalar,
            apertures: memory.per_axis(args.apertures, &args.mesh),
            strides: args.mesh.strides(),
            metric: Metric::new(memory, &args.mesh),
        };
        let sample = |i: usize, j: usize| {
            let mut cell = [args.layer as isize; 3];
            (cell[across], cell[up]) = (i as isize, j as isize);
            match args.blend {
                0.0 => sampler.at(cell),
                blend => sampler.at(cell) * (1.0 - blend) + sampler.at(shifted(cell, args.normal, 1)) * blend,
            }
        };
        let (starts, cells) = memory.cast::<u32>(args.covers.indices).split_at(width + height + 1);
        let covered = |line: usize| {
            (starts[line] as usize..starts[line + 1] as usize).map(|term| (cells[term] as usize, shares[term].into()))
        };
        let columns = || cells[..starts[width] as usize].iter().map(|&cell| cell as usize);
        let shown = columns().min().unwrap_or(0)..=columns().max().unwrap_or(0);
        out[..width * height].par_chunks_mut(width).enumerate().for_each(|(y, row)| {
            let mut sums = vec![0.0; args.mesh.cells[across]];
            for (j, share) in covered(width + y) {
                shown.clone().for_each(|i| sums[i] += share * sample(i, j));
            }
            for (x, pixel) in row.iter_mut().enumerate() {
                *pixel = T::of(covered(x).map(|(i, share): (usize, f64)| share * sums[i]).sum());
            }
        });
    });
}
