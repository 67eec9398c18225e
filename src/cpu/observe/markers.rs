//! Carries massless particles with the flow.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::cpu::metric::Metric;
use crate::grid::Location::Face;
use crate::grid::Point;
use crate::kernel::Markers;

fn confined(args: &Markers, position: Point) -> Point {
    std::array::from_fn(|a| {
        let length = args.mesh.whole().cells[a] as f64;
        if args.wraps[a] { position[a].rem_euclid(length) } else { position[a].clamp(0.0, length) }
    })
}

pub fn markers<T: Real>(memory: &mut Memory<T>, args: &Markers) {
    let grid = &args.mesh;
    memory.writing([args.positions], |memory, [all]| {
        let (velocity, metric) = (memory.all(args.velocity), Metric::new(memory, &args.mesh));
        let (positions, predictions) = all.as_chunks_mut::<3>().0.split_at_mut(args.count);
        let moved = |from: Point| -> Option<Point> {
            let mut inside = confined(args, from);
            grid.owns(inside.map(|along| along as isize)).then_some(())?;
            inside[grid.last()] -= grid.first_layer as f64;
            Some(std::array::from_fn(|axis| {
                let width = grid.spacing[axis] * metric.relative_width(axis, inside[axis] as isize);
                let terms = grid.interpolation(Face(axis), inside);
                let speed =
                    || terms.map(|(cell, weight)| weight * velocity[axis][grid.index(cell)].into()).sum::<f64>();
                from[axis] + if axis < grid.dim { speed() * args.dt / width } else { 0.0 }
            }))
        };
        for (position, prediction) in positions.iter_mut().zip(predictions) {
            let start = position.map(Into::into);
            if args.after_step {
                let halfway = |end: Point| confined(args, std::array::from_fn(|a| (start[a] + end[a]) / 2.0));
                *position = moved(prediction.map(Into::into)).map(halfway).unwrap_or_default().map(T::of);
            } else {
                *prediction = moved(start).unwrap_or_default().map(T::of);
            }
        }
    });
}
