//! The extremes of an expression in `t` alone over a span of time, however brief the pulse that makes them.
//!
//! Interval arithmetic (Moore 1966) bounds the values over a span. Where the bounds reach beyond the
//! values seen so far, the span is halved and its middle is sampled.

use super::nodes::{Expression, Node};
use super::operation::Operation;
use crate::recycled::Recycled;
use crate::vector::{NO_VALUES, hull};
use std::collections::VecDeque;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

pub type Interval = [f64; 2];

const EVERYTHING: Interval = [f64::NEG_INFINITY, f64::INFINITY];
/// Enough to close in on a pulse of a billionth of the span, several times over.
const MOST_SPANS: usize = 300;
/// The search ends when the bounds are within this fraction of the values' size.
const TOLERANCE: f64 = 0.02;

fn spanning(values: &[f64]) -> Interval {
    let range = values.iter().map(|&value| [value; 2]).fold(NO_VALUES, hull);
    if values.iter().any(|value| value.is_nan()) { EVERYTHING } else { range }
}

fn bounded(operation: Operation, [a, b, c]: [Interval; 3]) -> Interval {
    use Operation::*;
    let at = |a: f64, b: f64| operation.apply([a, b, 0.0]);
    let corners = match operation.arity() {
        2 => spanning(&[at(a[0], b[0]), at(a[0], b[1]), at(a[1], b[0]), at(a[1], b[1])]),
        _ => spanning(&[at(a[0], 0.0), at(a[1], 0.0)]),
    };
    let has_zero = |[low, high]: Interval| low <= 0.0 && high >= 0.0;
    let passes = |phase: f64, period: f64| ((a[0] - phase) / period).ceil() * period + phase <= a[1];
    match operation {
        If if a == [0.0; 2] => c,
        If if has_zero(a) => spanning(&[b[0], b[1], c[0], c[1]]),
        If => b,
        Sin | Cos => {
            let crest = if operation == Sin { FRAC_PI_2 } else { 0.0 };
            [if passes(crest + PI, TAU) { -1.0 } else { corners[0] }, if passes(crest, TAU) { 1.0 } else { corners[1] }]
        }
        Abs | Cosh | Power if has_zero(a) => spanning(&[corners[0], corners[1], at(0.0, b[0]), at(0.0, b[1])]),
        Divide if has_zero(b) => EVERYTHING,
        Tan if passes(FRAC_PI_2, PI) => EVERYTHING,
        Atan2 if has_zero(a) && b[0] <= 0.0 => [-PI, PI],
        Mod if b[0] != b[1] || passes(0.0, b[0].abs()) => spanning(&[0.0, b[0], b[1]]),
        // The rest are monotonic in each argument.
        _ => corners,
    }
}

impl Expression {
    pub fn at(&self, time: f64) -> f64 {
        self.evaluate([0.0; 3], time)
    }

    /// The least and the most value within `span`.
    pub fn range(&self, span: Interval) -> Interval {
        self.extremes(span).map(|(_, value)| value)
    }

    pub(super) fn bounds(&self, span: Interval) -> Interval {
        self.bounds_over([span; 4])
    }

    /// Of any expression, with x, y, z and t each in an interval. They may be wider than its values.
    pub fn bounds_over(&self, variables: [Interval; 4]) -> Interval {
        let bounds = self.fold(|node, earlier: &[Interval]| match node {
            Node::Number(bits) => [f64::from_bits(bits); 2],
            Node::Variable(variable) => variables[variable],
            Node::Apply(operation, arguments) => bounded(operation, arguments.map(|id| earlier[id])),
        });
        bounds[bounds.len() - 1]
    }

    /// Whether its value leaves `band` within `span`.
    pub fn leaves(&self, band: Interval, span: Interval) -> bool {
        let is_outside = |[low, high]: Interval| low < band[0] || high > band[1];
        let mut spans = Recycled::<VecDeque<_>>::from_iter([span]);
        for _ in 0..MOST_SPANS {
            let Some([from, to]) = spans.pop_front() else { break };
            if is_outside(self.bounds([from, to])) {
                let middle = from.midpoint(to);
                if is_outside([self.at(middle); 2]) {
                    return true;
                }
                spans.extend([[from, middle], [middle, to]]);
            }
        }
        false
    }

    /// The least and the most within `span`, each as (time, value).
    pub fn extremes(&self, span: Interval) -> [(f64, f64); 2] {
        let mut found = [(span[0], self.at(span[0])); 2];
        let mut sample = |time: f64| {
            let value = self.at(time);
            for (extreme, sign) in found.iter_mut().zip([-1.0, 1.0]) {
                if value.is_finite() && sign * value > sign * extreme.1 {
                    *extreme = (time, value);
                }
            }
            [found[0].1, found[1].1]
        };
        let ([mut least, mut most], mut spans) = (sample(span[1]), Recycled::<VecDeque<_>>::from_iter([span]));
        for _ in 0..MOST_SPANS {
            let Some([from, to]) = spans.pop_front() else { break };
            let ([low, high], slack, middle) =
                (self.bounds([from, to]), TOLERANCE * most.max(-least), (from + to) / 2.0);
            if low < least - slack || high > most + slack {
                [least, most] = sample(middle);
                spans.extend([[from, middle], [middle, to]]);
            }
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use crate::case::expression::parsed as expression;

    #[test]
    fn brief_pulses_of_any_form_are_found() {
        for text in [
            "300 < t < 300.001",
            "exp(-((t - 71.3)/0.002)^2)",
            "if(mod(t + 1, 97) < 0.01, 1, 0)",
            "max(0, 1 - 500*abs(t - 13.7))",
            "sin(t/7)^2 > 0.999999",
        ] {
            let [least, most] = expression(text).extremes([0.0, 600.0]);
            assert!(least.1 < 1e-9 && most.1 > 0.97, "{text}: {least:?} {most:?}");
            let leaves = |top: f64| expression(text).leaves([-0.01, top], [0.0, 600.0]);
            assert!(leaves(0.9) && !leaves(1.01), "{text}");
        }
    }

    #[test]
    fn bounds_hold_every_value() {
        let mut random = fastrand::Rng::with_seed(3);
        let texts = "sin(t) cos(3*t) tan(t) cosh(t)-sinh(t) t^2 t^3 t^-2 2^t 1/t abs(t)*t mod(t,1.3) mod(t,-2) mod(5,t) atan2(t,t-1) acos(t/9) if(t>1,t,-t) min(t,1-t) floor(t)*sign(t) erf(t)";
        for text in texts.split(' ') {
            for _ in 0..300 {
                let (from, length, expression) =
                    (8.0 * random.f64() - 4.0, 3.0 * random.f64().powi(2), expression(text));
                let ([low, high], value) =
                    (expression.bounds([from, from + length]), expression.at(from + length * random.f64()));
                assert!(low <= value + 1e-12 && value <= high + 1e-12, "{text} from {from} for {length}");
            }
        }
    }
}
