//! The quantities that pictures show, at the centres of cells.

use crate::case::output::Quantity;
use crate::cpu::lanes::{Real, each_axis};
use crate::cpu::memory::Memory;
use crate::cpu::metric::Metric;
use crate::grid::indices;
use crate::kernel::Derived;

pub struct Sampler<'a, T> {
    args: &'a Derived,
    velocity: [&'a [T]; 3],
    scalar: &'a [T],
    apertures: [&'a [T]; 3],
    strides: [usize; 3],
    /// For each cell along each axis: one over its width, and over the gaps of its low and its high face.
    inverse_lengths: [Vec<[f64; 3]>; 3],
}

impl<'a, T: Real> Sampler<'a, T> {
    pub fn new(memory: &'a Memory<T>, args: &'a Derived) -> Self {
        let (mesh, metric) = (&args.mesh, Metric::new(memory, &args.mesh));
        let along = |axis: usize| {
            let width = |at: isize| mesh.spacing[axis] * metric.relative_width(axis, at);
            let lengths = |at| [width(at), (width(at - 1) + width(at)) / 2.0, (width(at) + width(at + 1)) / 2.0];
            (0..mesh.cells[axis] as isize).map(|at| lengths(at).map(f64::recip)).collect()
        };
        Self {
            args,
            velocity: memory.all(args.velocity),
            scalar: memory.get(args.scalar),
            apertures: memory.per_axis(args.apertures, mesh),
            strides: mesh.strides(),
            inverse_lengths: std::array::from_fn(|axis| if axis < mesh.dim { along(axis) } else { vec![] }),
        }
    }

    #[inline(always)]
    fn faces(&self, axis: usize, index: usize) -> [f64; 2] {
        [self.velocity[axis][index].into(), self.velocity[axis][index + self.strides[axis]].into()]
    }

    #[inline(always)]
    fn component(&self, axis: usize, index: usize) -> f64 {
        let [low, high] = self.faces(axis, index);
        (low + high) / 2.0
    }

    /// The derivative of a component along `axis` at a cell centre. A cross derivative is the mean over four edges.
    #[inline(always)]
    fn slope(&self, component: usize, axis: usize, cell: [isize; 3], index: usize) -> f64 {
        let ([per_width, below, above], step) = (self.inverse_lengths[axis][cell[axis] as usize], self.strides[axis]);
        if component == axis {
            let [low, high] = self.faces(axis, index);
            return (high - low) * per_width;
        }
        let own = self.component(component, index);
        ((own - self.component(component, index - step)) * below
            + (self.component(component, index + step) - own) * above)
            / 2.0
    }

    #[inline(always)]
    fn vorticity(&self, normal: usize, cell: [isize; 3], index: usize) -> f64 {
        let (a, b) = ((normal + 1) % 3, (normal + 2) % 3);
        self.slope(b, a, cell, index) - self.slope(a, b, cell, index)
    }

    /// `Q = -1/2 du_a/dx_b du_b/dx_a` (Hunt, Wray and Moin 1988)
    #[inline(always)]
    fn q_criterion(&self, cell: [isize; 3], index: usize) -> f64 {
        let mut sum = 0.0;
        each_axis!(a < self.args.mesh.dim => each_axis!(b < 3 => if b <= a {
            sum -= self.slope(a, b, cell, index) * self.slope(b, a, cell, index) * if a == b { 0.5 } else { 1.0 };
        }));
        sum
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

    /// The quantity in `cell`, whose index in a field is `index`.
    #[inline]
    pub fn at(&self, cell: [isize; 3], index: usize) -> f64 {
        let (axes, row) = (0..self.args.mesh.dim, self.strides[1]);
        match (self.args.quantity, self.args.normal) {
            (Quantity::U, _) => self.component(0, index),
            (Quantity::V, _) => self.component(1, index),
            (Quantity::W, _) => self.component(2, index),
            (Quantity::Speed, _) => {
                let mut sum = 0.0;
                each_axis!(axis < self.args.mesh.dim => sum += self.component(axis, index).powi(2));
                sum.sqrt()
            }
            (Quantity::Divergence, _) => axes.map(|axis| self.slope(axis, axis, cell, index)).sum(),
            (Quantity::Vorticity, Some(normal)) => self.vorticity(normal, cell, index),
            (Quantity::Vorticity, None) => axes.map(|a| self.vorticity(a, cell, index).powi(2)).sum::<f64>().sqrt(),
            (Quantity::Streamfunction, _) => {
                [0, 1, row, row + 1].map(|corner| self.scalar[index + corner].into()).iter().sum::<f64>() / 4.0
            }
            (Quantity::Q, _) => self.q_criterion(cell, index),
            (Quantity::Pressure | Quantity::Temperature | Quantity::EddyViscosity, _) => self.in_fluid(cell, index),
        }
    }
}
