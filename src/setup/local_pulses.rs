//! Searches the part of a term that does not separate for pulses that are both brief and local, which no fixed point would see.
//!
//! Interval arithmetic bounds the values over a box in space and time. The box with the widest bounds is sampled in its
//! middle and then halved, so the search closes in on whatever changes most sharply.

use crate::case::expression::{Expression, Interval, TIME};
use crate::domain::Domain;
use crate::vector::hull;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::{Arc, Mutex, PoisonError};

/// Enough to close in on a pulse of a millionth of the span, in four dimensions.
const MOST_BOXES: usize = 600;
/// A box is not halved along an axis once it is narrower than this fraction of a cell.
const FINEST: f64 = 0.125;

pub struct LocalPulses {
    rest: Arc<Expression>,
    /// Each is searched by itself, or a strong one would take up the search for a weak one.
    addends: Vec<Expression>,
    /// The bounds of the term's region along x, y and z.
    region: [Interval; 3],
    cell: [f64; 3],
    /// The last answer of `peak`, with the time up to which it searched.
    known_peak: Mutex<[f64; 2]>,
}

impl LocalPulses {
    pub fn new(rest: Arc<Expression>, region: [Interval; 3], domain: &Domain) -> Self {
        let cell = [0, 1, 2].map(|axis| domain.narrowest(axis.min(domain.last())));
        Self { addends: rest.mixed_addends(), rest, region, cell, known_peak: Mutex::default() }
    }

    /// The largest size that is found anywhere, from the start up to the last power of two before `end`.
    pub fn peak(&self, end: f64) -> f64 {
        let (end, mut known) =
            (end.log2().floor().exp2(), self.known_peak.lock().unwrap_or_else(PoisonError::into_inner));
        if known[0] != end {
            let mut peak = 0.0_f64;
            self.search(&self.rest, [0.0, end], |_, value, [low, high]| {
                peak = peak.max(value.abs());
                Some(high.max(-low)).filter(|&size| size > 1.1 * peak)
            });
            *known = [end, peak];
        }
        known[1]
    }

    /// Whether an addend's value at a time `t` in `span` lies beyond all those at both of the times `compared(t)`, within
    /// `margin` cells of its point. It must do so by the fraction `least` of its own size in the span, and of `faint`.
    pub fn departs(
        &self,
        span: Interval,
        least: f64,
        faint: f64,
        margin: f64,
        compared: impl Fn(f64) -> [f64; 2],
    ) -> bool {
        self.addends.iter().any(|addend| {
            let (mut most, mut size) = (0.0_f64, faint);
            self.search(addend, span, |middle, value, [low, high]| {
                let [x, y, z] = [0, 1, 2].map(|axis| {
                    let (reach, [from, to]) = (margin * self.cell[axis], self.region[axis]);
                    [(middle[axis] - reach).max(from), (middle[axis] + reach).min(to)]
                });
                let [before, after] = compared(middle[TIME]).map(|time| addend.bounds_over([x, y, z, [time; 2]]));
                let [below, above] = hull(before, after);
                (most, size) = (most.max(below - value).max(value - above), size.max(value.abs()));
                Some(high - low).filter(|&width| width > least * size)
            });
            most > least * size
        })
    }

    /// `visit` gets the middle of each box, the value there and the box's bounds. It gives the box's priority, or none to drop it.
    fn search(&self, of: &Expression, span: Interval, mut visit: impl FnMut([f64; 4], f64, Interval) -> Option<f64>) {
        let whole = [self.region[0], self.region[1], self.region[2], span];
        let extent = |of: &[Interval; 4], axis: usize| of[axis][1] - of[axis][0];
        // The bits of positive numbers sort as the numbers do. Among equals, the larger box comes first.
        let (mut boxes, mut waiting) = (vec![whole], BinaryHeap::from([(0, Reverse(0))]));
        while let Some((_, Reverse(number))) = waiting.pop().filter(|_| boxes.len() < MOST_BOXES) {
            let parent = boxes[number];
            let can_halve =
                |&axis: &usize| axis == TIME || (of.uses(axis) && extent(&parent, axis) > FINEST * self.cell[axis]);
            let fraction = |axis: &usize| extent(&parent, *axis) / extent(&whole, *axis);
            let axis = (0..4).filter(can_halve).max_by(|a, b| fraction(a).total_cmp(&fraction(b))).unwrap_or(TIME);
            for end in 0..2 {
                let mut half = parent;
                half[axis][end] = parent[axis][0].midpoint(parent[axis][1]);
                let middle @ [x, y, z, time] = half.map(|[from, to]| from.midpoint(to));
                // `max` passes over what is not a number.
                let value = Some(of.evaluate([x, y, z], time)).filter(|value| value.is_finite()).unwrap_or(f64::NAN);
                let priority = visit(middle, value, of.bounds_over(half));
                waiting.extend(priority.map(|priority| (priority.to_bits(), Reverse(boxes.len()))));
                boxes.push(half);
            }
        }
    }
}
