//! An expression's rate of change in time.

use super::tree::Operation::{self, *};
use super::tree::{TIME, Tree};

fn of(operation: Operation, arguments: impl Into<Vec<Tree>>) -> Tree {
    Tree::Apply(operation, arguments.into())
}

/// A term whose rate is zero vanishes, even where its factor is not finite.
fn times(rate: Tree, factor: Tree) -> Tree {
    if rate.constant() == Some(1.0) { factor } else { rate.join(Multiply, factor) }
}

impl Tree {
    /// A jump counts for nothing.
    pub fn rate(&self) -> Self {
        let (operation, arguments) = match self {
            Self::Apply(operation, arguments) if self.uses(TIME) => (*operation, arguments),
            _ => return Self::Number(f64::from(self.uses(TIME))),
        };
        let [a, b, c] = [0, 1, 2].map(|number| arguments.get(number).cloned().unwrap_or(Self::Number(0.0)));
        let (da, db, own, number) = (a.rate(), b.rate(), self.clone(), Self::Number);
        let square = |tree: &Self| tree.clone().join(Power, number(2.0));
        let slope = match operation {
            Add | Subtract => return da.join(operation, db),
            Multiply => return times(da, b).join(Add, times(db, a)),
            Divide => {
                return times(da, number(1.0).join(Divide, b.clone())).join(Subtract, times(db, own.join(Divide, b)));
            }
            Power => {
                let lowered = a.clone().join(Power, b.clone().join(Subtract, number(1.0)));
                return times(da, b.join(Multiply, lowered)).join(Add, times(db, own.join(Multiply, of(Log, [a]))));
            }
            Min => return of(If, [of(Step, [a.join(Subtract, b)]), db, da]),
            Max => return of(If, [of(Step, [a.join(Subtract, b)]), da, db]),
            If => return of(If, [a, db, c.rate()]),
            Atan2 => {
                return times(da, b.clone())
                    .join(Subtract, times(db, a.clone()))
                    .join(Divide, square(&a).join(Add, square(&b)));
            }
            Mod => return da.join(Subtract, times(db, of(Floor, [a.join(Divide, b)]))),
            Step | Floor | Sign => return number(0.0),
            Negate => number(-1.0),
            Sin => of(Cos, [a]),
            Cos => of(Negate, [of(Sin, [a])]),
            Tan => number(1.0).join(Add, square(&own)),
            Sinh => of(Cosh, [a]),
            Cosh => of(Sinh, [a]),
            Tanh => number(1.0).join(Subtract, square(&own)),
            Exp => own,
            Log => number(1.0).join(Divide, a),
            Sqrt => number(0.5).join(Divide, own),
            Abs => of(Sign, [a]),
            Asin | Acos => number(if operation == Asin { 1.0 } else { -1.0 })
                .join(Divide, of(Sqrt, [number(1.0).join(Subtract, square(&a))])),
            Atan => number(1.0).join(Divide, number(1.0).join(Add, square(&a))),
            Erf => number(std::f64::consts::FRAC_2_SQRT_PI).join(Multiply, of(Exp, [of(Negate, [square(&a)])])),
        };
        times(da, slope)
    }
}

#[cfg(test)]
mod tests {
    use crate::case::expression::Formula;
    use crate::case::expression::symbols::FUNCTIONS;

    #[test]
    fn every_function_has_the_rate_of_its_difference_quotient() {
        for (name, _, count) in FUNCTIONS {
            let arguments = ["0.1 + t^2/3", "0.9 - t/(2 + t)", "-t*t"][..count].join(", ");
            let tree = Formula::try_from(serde_json::json!(format!("{name}({arguments})"))).unwrap().tree;
            for time in [0.3, 1.4] {
                let quotient = (tree.evaluate([0.0; 3], time + 1e-6) - tree.evaluate([0.0; 3], time - 1e-6)) / 2e-6;
                assert!((tree.rate().evaluate([0.0; 3], time) - quotient).abs() < 1e-8, "{name} at {time}");
            }
        }
    }
}
