//! The operators and functions of an expression.

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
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
    /// How many arguments it takes.
    pub fn arity(self) -> usize {
        use Operation::*;
        match self {
            Add | Subtract | Multiply | Divide | Power | Min | Max | Atan2 | Mod => 2,
            If => 3,
            _ => 1,
        }
    }

    /// An operation ignores the arguments beyond its own.
    #[inline(always)]
    pub fn apply(self, [a, b, c]: [f64; 3]) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power if b == 2.0 => a * a,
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

    pub fn apply_to_all(self, [a, b, c]: [&[f64]; 3], out: &mut [f64]) {
        let entries = out.iter_mut().zip(a).zip(b).zip(c);
        // With a constant operation, the loop takes whole vectors.
        macro_rules! each {
            ($($cheap:ident),*) => {
                match self {
                    $(Self::$cheap => entries.for_each(|(((out, &a), &b), &c)| *out = Self::$cheap.apply([a, b, c])),)*
                    _ => entries.for_each(|(((out, &a), &b), &c)| *out = self.apply([a, b, c])),
                }
            };
        }
        each!(Add, Subtract, Multiply, Divide, Negate, Min, Max, Step);
    }
}
