//! Searches the part of a term that does not separate for pulses that are both brief and local, which no fixed point would see.
//!
//! Interval arithmetic bounds the values over a box in space and time. The box with the widest bounds is sampled in its
//! middle and then halved, so the search closes in on whatever changes most sharply.

use crate::case::expression::{Expression, Interval, TIME};
use crate::domain::Domain;
use crate::grid::Point;
use crate::vector::hull;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

/// Enough to close in on a pulse of a millionth of the span, in four dimensions.
const MOST_BOXES: usize = 600;
/// A box is not halved along an axis once it is narrower than this fraction of a cell.
const FINEST: f64 = 0.125;

pub struct LocalPulses {
    rest: Arc<Expression>,
    /// The bounds of the term's region along x, y and z.
    region: [Interval; 3],
    cell: [f64; 3],
}

impl LocalPulses {
    pub fn new(rest: Arc<Expression>, region: [Interval; 3], domain: &Domain) -> Self {
        Self { rest, region, cell: [0, 1, 2].map(|axis| domain.narrowest(axis.min(domain.last()))) }
    }

    /// The most that a value at a time `t` in `span` is found to lie beyond those at both of the times `compared(t)`, within
    /// `margin` cells of its point. That is a fraction of `peak` or of the largest value found, and below `least` it may be missed.
    pub fn departure(
        &self,
        span: Interval,
        mut peak: f64,
        least: f64,
        margin: f64,
        compared: impl Fn(f64) -> [f64; 2],
    ) -> f64 {
        let whole = [self.region[0], self.region[1], self.region[2], span];
        let extent = |of: &[Interval; 4], axis: usize| of[axis][1] - of[axis][0];
        // The bits of positive numbers sort as the numbers do. Among equals, the larger box comes first.
        let (mut boxes, mut waiting) = (vec![whole], BinaryHeap::from([(0, Reverse(0))]));
        let mut most = 0.0_f64;
        while let Some((_, Reverse(number))) = waiting.pop().filter(|_| boxes.len() < MOST_BOXES) {
            let parent = boxes[number];
            let can_halve = |&axis: &usize| {
                axis == TIME || (self.rest.uses(axis) && extent(&parent, axis) > FINEST * self.cell[axis])
            };
            let fraction = |axis: &usize| extent(&parent, *axis) / extent(&whole, *axis);
            let axis = (0..4).filter(can_halve).max_by(|a, b| fraction(a).total_cmp(&fraction(b))).unwrap_or(TIME);
            for end in 0..2 {
                let mut half = parent;
                half[axis][end] = parent[axis][0].midpoint(parent[axis][1]);
                let [x, y, z, time] = half.map(|[from, to]| from.midpoint(to));
                let [below, above] = self.range_near([x, y, z], margin, compared(time));
                let value = self.rest.evaluate([x, y, z], time);
                if value.is_finite() {
                    (most, peak) = (most.max(below - value).max(value - above), peak.max(value.abs()));
                }
                let [low, high] = self.rest.bounds_over(half);
                waiting.extend((high - low > least * peak).then_some(((high - low).to_bits(), Reverse(boxes.len()))));
                boxes.push(half);
            }
        }
        most / peak.max(f64::MIN_POSITIVE)
    }

    fn range_near(&self, point: Point, margin: f64, times: [f64; 2]) -> Interval {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let (reach, [low, high]) = (margin * self.cell[axis], self.region[axis]);
            [(point[axis] - reach).max(low), (point[axis] + reach).min(high)]
        });
        let [before, after] = times.map(|time| self.rest.bounds_over([x, y, z, [time; 2]]));
        hull(before, after)
    }
}
