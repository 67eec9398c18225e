//! Separation of variables: an expression as a sum of steady shapes, each times a uniform signal.
//!
//! ```text
//! f(x, t) = sum_k shape_k(x) signal_k(t) + rest(x, t)
//! ```
//!
//! A travelling wave separates too, as `sin(a(x) + b(t)) = sin a cos b + cos a sin b`. The shapes can then be put on the
//! grid once, and a step only has to weight them.

use super::nodes::{Builder, Expression, Id, Node};
use super::operation::Operation::{self, *};

/// Beyond this many products, multiplying out costs more than it saves.
const MOST_PRODUCTS: usize = 256;

pub struct Separation {
    /// As (shape, signal). No two have the same signal.
    pub products: Vec<(Expression, Expression)>,
    /// What does not separate.
    pub rest: Option<Expression>,
}

/// The same, as nodes of a builder. A part that does not separate counts as a shape, which uses the time.
type Sum = Vec<(Id, Id)>;

impl Expression {
    /// The terms of a sum that vary in both space and time, without their signs. A common factor goes into each.
    pub fn mixed_addends(&self) -> Vec<Self> {
        let (mut builder, root) = Builder::from(self);
        let addends = self.fold(|node, addends: &[Vec<Id>]| {
            let Node::Apply(operation, [a, b, _]) = node else { return vec![addends.len()] };
            let found = match (operation, &addends[a][..], &addends[b][..]) {
                (Add | Subtract, first, second) => [first, second].concat(),
                (Negate, only, _) => only.into(),
                (Multiply, &[factor], sum) | (Multiply | Divide, sum, &[factor]) => {
                    sum.iter().map(|&addend| builder.apply(operation, &[addend, factor])).collect()
                }
                _ => vec![addends.len()],
            };
            if found.len() <= MOST_PRODUCTS { found } else { vec![addends.len()] }
        });
        let mixed = addends[root].iter().filter(|&&id| builder.uses_time(id) && builder.uses_space(id));
        mixed.map(|&id| builder.finish(id)).collect()
    }

    pub fn separated(&self) -> Separation {
        let (mut builder, root) = Builder::from(self);
        let sums = self.fold(|node, sums: &[Sum]| builder.separate(sums.len(), node, sums));
        let (mixed, products): (Sum, Sum) = sums[root].iter().partition(|(shape, _)| builder.uses_time(*shape));
        let mixed: Vec<Id> =
            mixed.into_iter().map(|(shape, signal)| builder.apply(Multiply, &[shape, signal])).collect();
        let rest = mixed.into_iter().reduce(|sum, part| builder.apply(Add, &[sum, part]));
        Separation {
            products: products
                .into_iter()
                .map(|(shape, signal)| (builder.finish(shape), builder.finish(signal)))
                .collect(),
            rest: rest.map(|rest| builder.finish(rest)),
        }
    }
}

impl Builder {
    /// `sums` are those of the nodes before `id`.
    fn separate(&mut self, id: Id, node: Node, sums: &[Sum]) -> Sum {
        let one = self.number(1.0);
        let Node::Apply(operation, [a, b, c]) = node else {
            return vec![if self.uses_time(id) { (one, id) } else { (id, one) }];
        };
        let found = match (operation, &sums[a][..], &sums[b][..]) {
            _ if !self.uses_time(id) => None,
            _ if !self.uses_space(id) => Some(vec![(one, id)]),
            (Add, first, second) => Some([first, second].concat()),
            (Subtract, first, second) => Some([first, &self.negated(second)].concat()),
            (Negate, only, _) => Some(self.negated(only)),
            // Multiplying out two sums could leave large terms that cancel, as in `(x - t)*(x - t)`.
            (Multiply, &[factor], sum) | (Multiply | Divide, sum, &[factor]) => {
                Some(self.scaled(sum, operation, factor))
            }
            (Sin | Cos, phase, _) => self.wave(operation, phase),
            (If, ..) if !self.uses_time(a) || !self.uses_space(a) => Some(self.chosen(a, [&sums[b], &sums[c]])),
            _ => None,
        };
        let merged = found.map(|sum| self.merged(sum));
        merged.filter(|sum| sum.len() <= MOST_PRODUCTS).unwrap_or(vec![(id, one)])
    }

    fn negated(&mut self, sum: &[(Id, Id)]) -> Sum {
        sum.iter().map(|&(shape, signal)| (self.apply(Negate, &[shape]), signal)).collect()
    }

    fn scaled(&mut self, sum: &[(Id, Id)], operation: Operation, factor: (Id, Id)) -> Sum {
        let scale =
            |&(shape, signal)| (self.apply(operation, &[shape, factor.0]), self.apply(operation, &[signal, factor.1]));
        sum.iter().map(scale).collect()
    }

    /// Each product of a branch is zero on the other one. It may not be finite there, so the choice stays an `if`.
    fn chosen(&mut self, test: Id, branches: [&Sum; 2]) -> Sum {
        let (zero, mut sum) = (self.number(0.0), vec![]);
        for (side, &(shape, signal)) in
            (0..2).flat_map(|side| branches[side].iter().map(move |product| (side, product)))
        {
            let is_in_time = self.uses_time(test);
            let factor = if is_in_time { signal } else { shape };
            let chosen = self.apply(If, &if side == 0 { [test, factor, zero] } else { [test, zero, factor] });
            sum.push(if is_in_time { (shape, chosen) } else { (chosen, signal) });
        }
        sum
    }

    /// The sine or the cosine of a phase `a(x) + b(t)`.
    fn wave(&mut self, operation: Operation, phase: &[(Id, Id)]) -> Option<Sum> {
        let [mut a, mut b] = [self.number(0.0); 2];
        for &(shape, signal) in phase {
            let part = self.apply(Multiply, &[shape, signal]);
            let sum = match (self.uses_space(part), self.uses_time(part)) {
                (true, true) => return None,
                (_, true) => &mut b,
                _ => &mut a,
            };
            *sum = self.apply(Add, &[*sum, part]);
        }
        let [sin_a, cos_a, sin_b, cos_b] =
            [(Sin, a), (Cos, a), (Sin, b), (Cos, b)].map(|(of, angle)| self.apply(of, &[angle]));
        Some(match operation {
            Sin => vec![(sin_a, cos_b), (cos_a, sin_b)],
            _ => vec![(cos_a, cos_b), (self.apply(Negate, &[sin_a]), sin_b)],
        })
    }

    /// Adds up the shapes that have the same signal, and drops those that are zero.
    fn merged(&mut self, sum: Sum) -> Sum {
        let mut merged: Sum = vec![];
        for (shape, signal) in sum {
            let is_mixed = self.uses_time(shape);
            match merged.iter_mut().find(|known| known.1 == signal && self.uses_time(known.0) == is_mixed) {
                _ if self.constant(shape) == Some(0.0) => {}
                Some(known) => known.0 = self.apply(Add, &[known.0, shape]),
                None => merged.push((shape, signal)),
            }
        }
        merged
    }
}

#[cfg(test)]
mod tests {
    use crate::case::expression::{TIME, parsed};

    #[test]
    fn profiles_waves_and_switched_jets_separate_whole() {
        for (text, products, has_rest) in [
            ("4*y*(1 - y)*(1 + sin(t))/t", 1, false),
            ("min(y, 0.2) + 0.5*sin(14*t - 5*y - 5.7*z) - y^2", 3, false),
            ("y*(1 + 0.1*cos(2*pi*(y - 3*t)))", 3, false),
            ("if(y < 0.5, sin(t), if(t > 1, y, 0))", 2, false),
            ("abs(y) + tanh(y - t)", 1, true),
            ("(y - t)*(y + t)", 0, true),
            ("sin(y*t)", 0, true),
        ] {
            let found = parsed(text).separated();
            assert_eq!((found.products.len(), found.rest.is_some()), (products, has_rest), "{text}");
        }
    }

    #[test]
    fn the_parts_of_a_random_expression_add_up_to_it() {
        fn draw(random: &mut fastrand::Rng, depth: u32) -> String {
            if depth == 0 {
                return random.choice(["x", "y", "t", "t", "0.7", "0", "(t > 0.5)", "(x > 0.5)"]).unwrap().into();
            }
            let forms = [
                "A + B",
                "A - B",
                "-(A)",
                "(A)*(B)",
                "(A)/(2 + (B)^2)",
                "sin(A)",
                "cos(A + B)",
                "if(A, B, C)",
                "min(A, B)",
            ];
            let form = random.choice(forms).unwrap().to_owned();
            ["A", "B", "C"].into_iter().fold(form, |form, place| {
                let depth = random.u32(..depth);
                form.replace(place, &draw(random, depth))
            })
        }
        let mut random = fastrand::Rng::with_seed(36);
        for _ in 0..3000 {
            let (text, at, time) = (draw(&mut random, 5), [random.f64(), random.f64(), 0.0], random.f64());
            let (whole, parts) = (parsed(&text), parsed(&text).separated());
            assert!(
                parts.products.iter().all(|(shape, signal)| !shape.uses(TIME) && !signal.varies_in_space()),
                "{text}"
            );
            let products =
                parts.products.iter().map(|(shape, signal)| shape.evaluate(at, time) * signal.evaluate(at, time));
            let sum: f64 = products.chain(parts.rest.map(|rest| rest.evaluate(at, time))).sum();
            assert_eq!(whole.evaluate_all(&[[0.0; 3], at], time)[1], whole.evaluate(at, time), "{text}");
            assert!((sum - whole.evaluate(at, time)).abs() < 1e-12, "{text}");
        }
    }
}
