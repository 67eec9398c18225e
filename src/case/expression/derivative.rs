//! An expression's rate of change in time.

use super::nodes::{Builder, Expression, Id, Node, TIME};
use super::operation::Operation::{self, *};

impl Expression {
    /// By the chain rule, node by node. A jump counts for nothing.
    pub fn rate(&self) -> Self {
        let (mut builder, root) = Builder::from(self);
        let rates = self.fold(|node, rates: &[Id]| match node {
            Node::Apply(operation, arguments) if builder.uses_time(rates.len()) => {
                builder.rate(operation, rates.len(), arguments, arguments.map(|id| rates[id]))
            }
            _ => builder.number(f64::from(node == Node::Variable(TIME))),
        });
        builder.finish(rates[root])
    }
}

impl Builder {
    /// That of `own`, which is `operation` on `a`, `b` and `c`. Each rate stands first in its product, so that a
    /// steady argument adds no term.
    fn rate(&mut self, operation: Operation, own: Id, [a, b, _]: [Id; 3], [da, db, dc]: [Id; 3]) -> Id {
        /// Builds a formula that is written in prefix form.
        macro_rules! formula {
            (($operation:ident $($argument:tt)+)) => {{
                let arguments = [$(formula!($argument)),+];
                self.apply($operation, &arguments)
            }};
            ($number:literal) => { self.number($number) };
            ($node:ident) => { $node };
        }
        let slope = match operation {
            Add | Subtract => return formula!((operation da db)),
            Multiply => return formula!((Add (Multiply da b) (Multiply db a))),
            Divide => return formula!((Divide (Subtract da (Multiply db own)) b)),
            Power => {
                let of_base = formula!((Multiply da (Multiply b (Power a (Subtract b 1.0)))));
                return formula!((Add of_base (Multiply db (Multiply own (Log a)))));
            }
            Min => return formula!((If (Step (Subtract a b)) db da)),
            Max => return formula!((If (Step (Subtract a b)) da db)),
            If => return formula!((If a db dc)),
            Atan2 => {
                return formula!((Divide (Subtract (Multiply da b) (Multiply db a)) (Add (Power a 2.0) (Power b 2.0))));
            }
            Mod => return formula!((Subtract da (Multiply db (Floor (Divide a b))))),
            Step | Floor | Sign => return formula!(0.0),
            Negate => formula!((Negate 1.0)),
            Sin => formula!((Cos a)),
            Cos => formula!((Negate (Sin a))),
            Tan => formula!((Add 1.0 (Power own 2.0))),
            Sinh => formula!((Cosh a)),
            Cosh => formula!((Sinh a)),
            Tanh => formula!((Subtract 1.0 (Power own 2.0))),
            Exp => own,
            Log => formula!((Divide 1.0 a)),
            Sqrt => formula!((Divide 0.5 own)),
            Abs => formula!((Sign a)),
            Asin => formula!((Divide 1.0 (Sqrt (Subtract 1.0 (Power a 2.0))))),
            Acos => formula!((Divide (Negate 1.0) (Sqrt (Subtract 1.0 (Power a 2.0))))),
            Atan => formula!((Divide 1.0 (Add 1.0 (Power a 2.0)))),
            Erf => {
                let factor = self.number(std::f64::consts::FRAC_2_SQRT_PI);
                formula!((Multiply factor (Exp (Negate (Power a 2.0)))))
            }
        };
        formula!((Multiply da slope))
    }
}

#[cfg(test)]
mod tests {
    use crate::case::expression::parsed;
    use crate::case::expression::symbols::FUNCTIONS;

    #[test]
    fn every_function_has_the_rate_of_its_difference_quotient() {
        for (name, operation) in FUNCTIONS {
            let arguments = ["0.1 + t^2/3", "0.9 - t/(2 + t)", "-t*t"][..operation.arity()].join(", ");
            let expression = parsed(&format!("{name}({arguments})"));
            for time in [0.3, 1.4] {
                let quotient =
                    (expression.evaluate([0.0; 3], time + 1e-6) - expression.evaluate([0.0; 3], time - 1e-6)) / 2e-6;
                assert!((expression.rate().evaluate([0.0; 3], time) - quotient).abs() < 1e-8, "{name} at {time}");
            }
        }
    }

    #[test]
    fn the_rate_of_a_long_product_is_a_few_times_as_long() {
        let product = parsed(&(1..=80).map(|i| format!("cos(t/{i})")).collect::<Vec<_>>().join("*"));
        assert!(product.rate().nodes().len() < 4 * product.nodes().len());
    }
}
