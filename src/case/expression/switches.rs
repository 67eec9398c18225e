//! The instants at which an expression changes from one smooth branch to another.

use super::extremes::Interval;
use super::nodes::{Builder, Expression, Id, Node, TIME};
use super::operation::Operation::{self, *};

/// Enough to close in on a root to the last digit, and to rule out several near misses before it.
const MOST_SPANS: u32 = 400;

/// A function that is constant along each branch of one operation. That of `abs(a)` is `step(a)`, for example.
#[derive(Debug, Clone)]
pub struct Switch(Expression);

/// If a node can make its expression jump or kink: its operation, and the arguments that decide where.
fn switching(node: &Node) -> Option<(Operation, [Id; 2])> {
    let &Node::Apply(operation, [a, b, _]) = node else { return None };
    match operation {
        Step | Abs | Atan2 | Sign | Floor | Tan => Some((operation, [a, a])),
        Divide => Some((operation, [b, b])),
        Min | Max | Mod => Some((operation, [a, b])),
        // The test of an `if` changes only where one of its own switches does.
        _ => None,
    }
}

impl Expression {
    /// Those of an expression in `t` alone.
    pub fn switches(&self) -> Vec<Switch> {
        let ((mut builder, _), mut found) = (Builder::from(self), vec![]);
        for (operation, [a, b]) in self.nodes().iter().filter_map(switching) {
            let (branch, argument) = match operation {
                Sign | Floor => (operation, a),
                Min | Max => (Step, builder.apply(Subtract, &[a, b])),
                Mod => (Floor, builder.apply(Divide, &[a, b])),
                Tan => (Step, builder.apply(Cos, &[a])),
                _ => (Step, a),
            };
            found.extend(builder.uses_time(argument).then(|| builder.apply(branch, &[argument])));
        }
        found.sort_unstable();
        found.dedup();
        found.into_iter().map(|id| Switch(builder.finish(id))).collect()
    }

    /// Whether it can neither jump nor kink from one place to the next.
    pub fn is_smooth_in_space(&self) -> bool {
        self.nodes()
            .iter()
            .filter_map(switching)
            .flat_map(|(_, ids)| ids)
            .all(|id| self.variables_of(id) & !(1 << TIME) == 0)
    }
}

impl Switch {
    /// Each root in `span` that is at least `margin` after the one before.
    pub fn roots(&self, span @ [_, to]: Interval, margin: f64) -> impl Iterator<Item = f64> {
        std::iter::successors(self.first_root(span), move |root| {
            (root + margin < to).then(|| self.first_root([root + margin, to]))?
        })
    }

    /// The last time in `span` that is still on the branch of its start, if another branch follows within it.
    fn first_root(&self, span: Interval) -> Option<f64> {
        (span[0] < span[1]).then(|| self.search(span, 2.0 * f64::EPSILON * span[1], &mut { MOST_SPANS }))?
    }

    /// Bisection, earlier half first. Interval arithmetic rules spans out, so that a pair of roots is found however close
    /// they lie. Where it cannot decide within the `budget`, the ends of a span do.
    fn search(&self, [from, to]: Interval, resolution: f64, budget: &mut u32) -> Option<f64> {
        let [low, high] = self.0.bounds([from, to]);
        let ends_differ = || (self.0.at(from) - self.0.at(to)).abs() > 0.0;
        if low == high || (*budget == 0 && !ends_differ()) {
            return None;
        }
        if to - from <= resolution {
            return ends_differ().then_some(from);
        }
        *budget = budget.saturating_sub(1);
        let middle = from.midpoint(to);
        [[from, middle], [middle, to]].into_iter().find_map(|half| self.search(half, resolution, budget))
    }
}

#[cfg(test)]
mod tests {
    use crate::case::expression::parsed;
    use std::f64::consts::{FRAC_PI_2, PI};

    fn first_root(text: &str, span: [f64; 2]) -> Option<f64> {
        let switches = parsed(text).at_point([0.25, 0.0, 0.0]).switches();
        switches.iter().filter_map(|switch| switch.first_root(span)).reduce(f64::min)
    }

    #[test]
    fn every_kind_of_switch_is_located_to_rounding() {
        for (text, root) in [
            ("if(t > 1.3, 1, 2)", 1.3),
            ("step(t - 4*x)", 1.0),
            ("sign(sin(t))", PI),
            ("abs(cos(t))", FRAC_PI_2),
            ("min(t^2, 2)", 2.0_f64.sqrt()),
            ("max(0, t - 7)", 7.0),
            ("mod(t, 0.7)", 0.7),
            ("floor(t/3)", 3.0),
            ("atan(tan(t))", FRAC_PI_2),
            ("atan(1/(t - 2))", 2.0),
            ("abs(t - 5) < 1e-9", 5.0 - 1e-9),
            ("sqrt(t) > 2", 4.0),
        ] {
            assert!((first_root(text, [0.5, 9.0]).unwrap() - root).abs() < 1e-14, "{text}");
        }
        for text in ["sin(t)", "abs(x - 0.25)*t", "max(0, sin(t)^2 + 1e-3)", "abs(t - t)", "t > 10"] {
            assert_eq!(first_root(text, [0.5, 9.0]), None, "{text}");
        }
    }

    #[test]
    fn a_root_is_the_last_time_on_the_old_branch() {
        let mut random = fastrand::Rng::with_seed(36);
        for _ in 0..200 {
            let jump = 10.0_f64.powf(8.0 * random.f64() - 4.0);
            let span = [jump * random.f64(), jump * (1.001 + random.f64())];
            let root = first_root(&format!("t >= {jump}"), span).unwrap();
            assert!(root < jump && jump - root < 1e-14 * jump, "{jump}");
        }
    }
}
