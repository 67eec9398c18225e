//! Carries massless particles with the flow.

use crate::cpu::lanes::{Real, each_axis};
use crate::cpu::memory::Memory;
use crate::cpu::metric::Metric;
use crate::grid::Point;
use crate::kernel::Markers;

/// The velocity between the faces. Positions are in cells of the whole grid.
struct Stream<'a, T, const D: usize> {
    args: &'a Markers,
    velocity: [&'a [T]; 3],
    metric: Metric<'a, T>,
    strides: [usize; 3],
    lengths: Point,
    /// The step over the mean cell's width.
    reach: Point,
}

impl<T: Real, const D: usize> Stream<'_, T, D> {
    #[inline(always)]
    fn confined(&self, mut position: Point) -> Point {
        each_axis!(a < D => if !(0.0..self.lengths[a]).contains(&position[a]) {
            let (along, length) = (position[a], self.lengths[a]);
            position[a] = if self.args.wraps[a] { along.rem_euclid(length) } else { along.clamp(0.0, length) };
        });
        position
    }

    /// An Euler step, unless the particle lies in another block.
    #[inline(always)]
    fn moved(&self, mut position: Point) -> Option<Point> {
        let (grid, mut inside) = (&self.args.mesh, self.confined(position));
        (!grid.is_decomposed() || grid.owns(inside.map(|along| along as isize))).then_some(())?;
        inside[D - 1] -= grid.first_layer as f64;
        // The entry at or below the particle, and the fraction of the way to the next: among the faces, and the centres.
        let (mut entries, mut fractions) = ([[0; 2]; 3], [[T::of(0.0); 2]; 3]);
        each_axis!(a < D => {
            entries[a] = [(inside[a] as i32).min(grid.cells[a] as i32 - 1), (inside[a] + 0.5) as i32 - 1];
            fractions[a] = [inside[a] - f64::from(entries[a][0]), inside[a] - 0.5 - f64::from(entries[a][1])].map(T::of);
        });
        each_axis!(axis < D => {
            let (mut index, mut values, mut count) = (grid.first(), [T::of(0.0); 8], 1 << D);
            each_axis!(a < D => index = index.wrapping_add_signed(entries[a][usize::from(a != axis)] as isize * self.strides[a] as isize));
            for row in 0..count / 2 {
                let start = index + row % 2 * self.strides[1] + row / 2 * self.strides[2];
                values[2 * row..][..2].copy_from_slice(&self.velocity[axis][start..start + 2]);
            }
            each_axis!(a < D => {
                count /= 2;
                for i in 0..count {
                    values[i] = values[2 * i] + fractions[a][usize::from(a != axis)] * (values[2 * i + 1] - values[2 * i]);
                }
            });
            position[axis] += values[0].into() * (self.reach[axis] / self.metric.relative_width(axis, entries[axis][0] as isize));
        });
        Some(position)
    }
}

fn carry<T: Real, const D: usize>(memory: &Memory<T>, args: &Markers, all: &mut [T]) {
    let stream = Stream::<T, D> {
        args,
        velocity: memory.all(args.velocity),
        metric: Metric::new(memory, &args.mesh),
        strides: args.mesh.strides(),
        lengths: args.mesh.whole().cells.map(|count| count as f64),
        reach: args.mesh.spacing.map(|width| args.dt / width),
    };
    let (positions, predictions) = all.as_chunks_mut::<3>().0.split_at_mut(args.count);
    for (position, prediction) in positions.iter_mut().zip(predictions) {
        let start: Point = position.map(Into::into);
        let (from, out) = if args.after_step { (prediction.map(Into::into), position) } else { (start, prediction) };
        let halfway = |end: Point| stream.confined([0, 1, 2].map(|a| (start[a] + end[a]) / 2.0));
        *out = stream.moved(from).map_or([0.0; 3], |end| if args.after_step { halfway(end) } else { end }).map(T::of);
    }
}

pub fn markers<T: Real>(memory: &mut Memory<T>, args: &Markers) {
    let carry = if args.mesh.dim == 2 { carry::<T, 2> } else { carry::<T, 3> };
    memory.writing([args.positions], |memory, [all]| carry(memory, args, all));
}
