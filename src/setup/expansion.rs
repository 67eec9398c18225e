//! A term as a sum of steady shapes times uniform signals, in the form that keeps its digits in f32.
//!
//! ```text
//! f(x, t) = f(x0, t) + sum_k (shape_k(x) - shape_k(x0)) signal_k(t) + rest(x, t) - rest(x0, t)
//! ```
//!
//! The host finds the level `f(x0, t)` and the signals in f64, so large parts that cancel never reach the grid. `x0` is
//! where the shapes are smallest, which leaves the wall round a jet at exactly zero.

use crate::case::expression::{Expression, Operation};
use crate::domain::Domain;
use crate::grid::Point;
use std::sync::Arc;

/// A shape needs no landmark of its own if it comes within this fraction of its range of each extreme at the others.
const NEARLY: f64 = 0.05;

pub struct Product {
    /// Zero at `x0`.
    pub shape: Arc<Expression>,
    /// The largest size of the shape.
    pub size: f64,
    pub signal: Expression,
    /// The shape at `x0`, before that was subtracted.
    level: f64,
}

pub struct Expansion {
    pub level: Expression,
    pub products: Vec<Product>,
    /// What does not separate. It is zero at `x0`.
    pub rest: Option<Arc<Expression>>,
    /// A few points among which each shape is near its least and near its most.
    pub landmarks: Vec<Point>,
}

impl Expansion {
    /// `samples` gives the points at which to search so many shapes.
    pub fn new(expression: &Expression, domain: &Domain, samples: impl Fn(usize) -> Vec<Point>) -> Self {
        let mut parts = expression.separated();
        parts.products.retain(|(shape, _)| shape.varies_in_space());
        let points = samples(parts.products.len());
        let (mut sizes, mut landmarks, mut ranges) = (vec![0.0; points.len()], vec![], vec![]);
        for (shape, _) in &parts.products {
            let values: Vec<f64> =
                points.chunks(64).flat_map(|points| shape.evaluate_all(points, 0.0).to_vec()).collect();
            sizes.iter_mut().zip(&values).for_each(|(size, value)| *size += value.abs());
            let finite = || (0..values.len()).filter(|&at| values[at].is_finite());
            let by_value = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
            let extremes: Vec<usize> = finite().min_by(by_value).into_iter().chain(finite().max_by(by_value)).collect();
            let range = if let [least, most] = extremes[..] { [values[least], values[most]] } else { [0.0; 2] };
            for extreme in extremes {
                let is_near =
                    |&known: &usize| (values[known] - values[extreme]).abs() <= NEARLY * (range[1] - range[0]);
                landmarks.extend((!landmarks.iter().any(is_near)).then_some(extreme));
            }
            ranges.push(range);
        }
        // A size that is not a number sorts last.
        let weakest = (0..points.len()).min_by(|&a, &b| sizes[a].abs().total_cmp(&sizes[b].abs()));
        let anchor = weakest.map_or([0.0; 3], |at| points[at]);
        let from_anchor = |part: &Expression| Arc::new(part.join(Operation::Subtract, &part.at_point(anchor)));
        let product = |((shape, signal), [least, most]): ((Expression, Expression), [f64; 2])| {
            let level = shape.evaluate(anchor, 0.0);
            // A strip may fall between all samples, and its signal must still be followed.
            let in_box =
                || shape.bounds_over([0, 1, 2, 2].map(|axis| [domain.origin[axis], domain.far_corner()[axis]]));
            let [least, most] = if least < most {
                [least, most]
            } else {
                in_box().map(|bound| if bound.is_finite() { bound } else { level + 1.0 })
            };
            Product { shape: from_anchor(&shape), size: (most - level).max(level - least), signal, level }
        };
        Self {
            level: expression.at_point(anchor),
            products: parts.products.into_iter().zip(ranges).map(product).collect(),
            rest: parts.rest.as_ref().map(from_anchor),
            landmarks: landmarks.into_iter().chain(weakest).map(|at| points[at]).collect(),
        }
    }

    /// The sum of the sizes that the shapes were written with.
    pub fn size_at(&self, point: Point) -> f64 {
        self.products.iter().map(|product| (product.shape.evaluate(point, 0.0) + product.level).abs()).sum()
    }

    /// Each signal times the size of its shape.
    pub fn scaled_signals(&self) -> impl Iterator<Item = Expression> {
        self.products.iter().map(|product| Expression::number(product.size).join(Operation::Multiply, &product.signal))
    }
}
