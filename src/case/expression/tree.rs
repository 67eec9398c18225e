//! A parsed expression, and its value.

use crate::grid::Point;

/// The index of `t` among the variables, after the coordinates.
pub const TIME: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Negate,
    Sin,
    Cos,
    Tan,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    Log,
    Sqrt,
    Abs,
    Step,
    Asin,
    Acos,
    Atan,
    Atan2,
    Erf,
    Floor,
    Mod,
    Sign,
    /// Its arguments are a test, the value where that is not zero, and the value elsewhere.
    If,
}

impl Operation {
    /// An operation ignores the arguments beyond its own.
    pub fn apply(self, [a, b, c]: [f64; 3]) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.powf(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Negate => -a,
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Exp => a.exp(),
            Self::Log => a.ln(),
            Self::Sqrt => a.sqrt(),
            Self::Abs => a.abs(),
            Self::Step => f64::from(a >= 0.0),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Atan2 => a.atan2(b),
            Self::Erf => libm::erf(a),
            Self::Floor => a.floor(),
            Self::Mod => a - b * (a / b).floor(),
            Self::Sign => f64::from(a > 0.0) - f64::from(a < 0.0),
            Self::If => {
                if a != 0.0 {
                    b
                } else {
                    c
                }
            }
        }
    }
}

/// A parsed expression, with its constant parts folded.
#[derive(Debug, Clone, PartialEq)]
pub enum Tree {
    Number(f64),
    Variable(usize),
    Apply(Operation, Vec<Tree>),
}

impl Tree {
    pub fn evaluate(&self, at: Point, time: f64) -> f64 {
        match self {
            Self::Number(value) => *value,
            Self::Variable(TIME) => time,
            Self::Variable(axis) => at[*axis],
            Self::Apply(operation, arguments) => {
                let argument = |number: usize| arguments.get(number).map_or(0.0, |tree| tree.evaluate(at, time));
                operation.apply([argument(0), argument(1), argument(2)])
            }
        }
    }

    pub fn uses(&self, variable: usize) -> bool {
        match self {
            Self::Number(_) => false,
            Self::Variable(used) => *used == variable,
            Self::Apply(_, arguments) => arguments.iter().any(|tree| tree.uses(variable)),
        }
    }

    /// `operation` on two trees, without the work that a constant makes idle.
    pub fn join(self, operation: Operation, other: Self) -> Self {
        match (operation, self.constant(), other.constant()) {
            (_, Some(a), Some(b)) => Self::Number(operation.apply([a, b, 0.0])),
            (Operation::Add | Operation::Subtract, _, Some(0.0)) | (Operation::Multiply, Some(0.0), _) => self,
            _ => Self::Apply(operation, vec![self, other]),
        }
    }

    /// A steady shape and a uniform signal whose product this is, if it is written as such a product.
    pub fn separated(&self) -> Option<(Self, Self)> {
        match self {
            _ if !self.uses(TIME) => Some((self.clone(), Self::Number(1.0))),
            _ if !self.varies_in_space() => Some((Self::Number(1.0), self.clone())),
            Self::Apply(operation @ (Operation::Multiply | Operation::Divide), arguments) => {
                let (first, second) = (arguments[0].separated()?, arguments[1].separated()?);
                Some((first.0.join(*operation, second.0), first.1.join(*operation, second.1)))
            }
            Self::Apply(Operation::Negate, arguments) => arguments[0]
                .separated()
                .map(|(shape, signal)| (shape, signal.join(Operation::Multiply, Self::Number(-1.0)))),
            _ => None,
        }
    }

    pub fn varies_in_space(&self) -> bool {
        (0..3).any(|axis| self.uses(axis))
    }

    pub fn constant(&self) -> Option<f64> {
        match self {
            Self::Number(value) => Some(*value),
            _ => None,
        }
    }
}
