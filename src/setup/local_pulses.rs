//! Searches the part of a term that does not separate for pulses that are both brief and local, which no fixed point would see.
//!
//! Interval arithmetic bounds the values over a box in space and time. The box with the widest bounds is sampled in its
//! middle and then halved, so the search closes in on whatever changes most sharply.

use crate::case::expression::{Expression, Interval, TIME};
use crate::domain::Domain;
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

    /// Whether, at some point and at some time `t` in `span`, the value differs by more than `least` from all those within a
    /// cell of that point at both of the times `compared(t)`. The margin of a cell lets a spot move, if it moves slowly.
    pub fn departs(&self, span: Interval, least: f64, compared: impl Fn(f64) -> [f64; 2]) -> bool {
        let whole = [self.region[0], self.region[1], self.region[2], span];
        let extent = |of: &[Interval; 4], axis: usize| of[axis][1] - of[axis][0];
        // The bits of positive numbers sort as the numbers do. Among equals, the larger box comes first.
        let (mut boxes, mut waiting) = (vec![whole], BinaryHeap::from([(0, Reverse(0))]));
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
                if self.departs_at(half.map(|[from, to]| from.midpoint(to)), least, &compared) {
                    return true;
                }
                let [low, high] = self.rest.bounds_over(half);
                waiting.extend((high - low > least).then_some(((high - low).to_bits(), Reverse(boxes.len()))));
                boxes.push(half);
            }
        }
        false
    }

    fn departs_at(&self, [x, y, z, time]: [f64; 4], least: f64, compared: impl Fn(f64) -> [f64; 2]) -> bool {
        let near = |axis: usize, at: f64| {
            [(at - self.cell[axis]).max(self.region[axis][0]), (at + self.cell[axis]).min(self.region[axis][1])]
        };
        let [before, after] =
            compared(time).map(|then| self.rest.bounds_over([near(0, x), near(1, y), near(2, z), [then; 2]]));
        let ([low, high], value) = (hull(before, after), self.rest.evaluate([x, y, z], time));
        value < low - least || value > high + least
    }
}
