//! WGSL for an expression. It is generated from the parsed tree, so no user's text reaches a shader.
//!
//! In f32, `y - 5400000` or `sin(x - t)` at a late time would have no digits left. So every value is
//! split into a level, which is the same for all cells and which the host keeps in f64, and a
//! deviation, which the shader computes from coordinates that start at the box's origin. Sums, scalings
//! and choices carry the level along, and it joins the deviation only when it must.

use crate::case::expression::{Expression, Node, Operation, TIME};
use crate::domain::Domain;
use crate::grid::Point;
use crate::recycled::List;
use std::f64::consts::TAU;
use std::fmt::{self, Display, Formatter, Write};

/// An intermediate value in the shader. Each has a name, since shader compilers limit how deep an expression may nest.
#[derive(Clone, Copy)]
struct Name(usize);

impl Display for Name {
    fn fmt(&self, formatter: &mut Formatter) -> fmt::Result {
        write!(formatter, "v{}", self.0)
    }
}

#[derive(Clone, Copy)]
struct Split {
    level: f64,
    is_unsteady: bool,
    /// `None` if the value is uniform in space.
    deviation: Option<Name>,
    /// The size of the deviation if it is linear in the coordinates and steady, and otherwise 0.
    reach: f64,
}

struct Writer<'a> {
    origin: Point,
    size: Point,
    time: f64,
    text: &'a mut String,
    names: usize,
    levels: List<f64>,
}

/// Writes the shader's `formula(place)`, with `place` counted from the origin. Returns the values of `params.levels`. As
/// parameters, they let one shader serve all times and all expressions of the same form.
pub fn write(expression: &Expression, domain: &Domain, time: f64, text: &mut String) -> List<f64> {
    *text += "fn formula(place: vec3<real>) -> real {\n";
    let mut writer =
        Writer { origin: domain.origin, size: domain.size(), time, text, names: 0, levels: List::default() };
    let splits = expression.fold(|node, earlier| writer.split(node, earlier));
    let result = writer.above(&splits[splits.len() - 1], 0.0, false);
    let _ = writeln!(writer.text, "return {result};\n}}");
    writer.levels
}

/// Emits a value, and gives its name.
macro_rules! name {
    ($writer:expr, $($value:tt)*) => {{
        $writer.names += 1;
        let _ = writeln!($writer.text, "let {} = {};", Name($writer.names), format_args!($($value)*));
        Name($writer.names)
    }};
}

impl Writer<'_> {
    fn number(&mut self, value: f64, is_unsteady: bool) -> Name {
        // The compiler can simplify a power of 2 or a sum with 0. It gains nothing from knowing other numbers.
        if is_unsteady || value.fract() != 0.0 || value.abs() > 4.0 {
            let place = self.levels.len();
            self.levels.push(if value.is_finite() && !is_unsteady { value.clamp(-3e38, 3e38) } else { value });
            name!(self, "params.levels[{}][{}]", place / 4, place % 4)
        } else {
            name!(self, "real({}.0)", value as i32)
        }
    }

    /// Emits `value - level`.
    fn above(&mut self, value: &Split, level: f64, is_unsteady: bool) -> Name {
        let rest = self.number(value.level - level, value.is_unsteady || is_unsteady);
        value.deviation.map_or(rest, |deviation| name!(self, "{rest} + {deviation}"))
    }

    fn split(&mut self, node: Node, earlier: &[Split]) -> Split {
        match node {
            Node::Number(bits) => {
                Split { level: f64::from_bits(bits), is_unsteady: false, deviation: None, reach: 0.0 }
            }
            Node::Variable(TIME) => Split { level: self.time, is_unsteady: true, deviation: None, reach: 0.0 },
            Node::Variable(axis) => Split {
                level: self.origin[axis],
                is_unsteady: false,
                deviation: Some(name!(self, "place[{axis}]")),
                reach: self.size[axis],
            },
            Node::Apply(operation, arguments) => {
                self.apply(operation, &arguments.map(|id| earlier[id])[..operation.arity()])
            }
        }
    }

    fn apply(&mut self, operation: Operation, arguments: &[Split]) -> Split {
        use Operation::*;
        let is_unsteady = arguments.iter().any(|argument| argument.is_unsteady);
        let level = operation.apply(std::array::from_fn(|i| arguments.get(i).map_or(0.0, |argument| argument.level)));
        let (a, b) = (&arguments[0], &arguments[arguments.len().min(2) - 1]);
        // If the level and the deviation of `3 - x` were scaled separately, they might not cancel at x = 3.
        let is_modest =
            |value: &Split| !value.is_unsteady && value.reach > 0.0 && value.level.abs() <= 2.0 * value.reach;
        let (level, deviation) = match (operation, a.deviation, b.deviation) {
            _ if arguments.iter().all(|argument| argument.deviation.is_none()) => {
                return Split { level, is_unsteady, deviation: None, reach: 0.0 };
            }
            (Add | Subtract, Some(a), None) | (Add, None, Some(a)) => (Some(level), a),
            (Add, Some(a), Some(b)) => (Some(level), name!(self, "{a} + {b}")),
            (Subtract, Some(a), Some(b)) => (Some(level), name!(self, "{a} - {b}")),
            (Subtract | Negate, _, Some(b)) => (Some(level), name!(self, "-{b}")),
            (Multiply, None, Some(deviation)) if !is_modest(b) => {
                let factor = self.above(a, 0.0, false);
                (Some(level), name!(self, "{deviation} * {factor}"))
            }
            (Multiply, Some(deviation), None) if !is_modest(a) => {
                let factor = self.above(b, 0.0, false);
                (Some(level), name!(self, "{deviation} * {factor}"))
            }
            (Divide, Some(deviation), None) if !is_modest(a) => {
                let factor = self.above(b, 0.0, false);
                (Some(level), name!(self, "{deviation} / {factor}"))
            }
            (Min | Max | If, ..) => {
                let choices = &arguments[arguments.len() - 2..];
                let levels = choices.iter().map(|choice| choice.level).filter(|level| level.is_finite());
                let level = levels.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
                let [first, second] = [0, 1].map(|i| self.above(&choices[i], level, is_unsteady));
                (
                    Some(level),
                    match operation {
                        Min => name!(self, "min({first}, {second})"),
                        Max => name!(self, "max({first}, {second})"),
                        _ => {
                            let test = self.above(a, 0.0, false);
                            name!(self, "select({second}, {first}, {test} != 0.0)")
                        }
                    },
                )
            }
            (Floor, ..) => {
                let rest = self.above(a, level, false);
                (Some(level), name!(self, "floor({rest})"))
            }
            (Mod, ..) => {
                let quotient = self.apply(Divide, arguments);
                let whole = self.apply(Floor, &[quotient]);
                let multiple = self.apply(Multiply, &[*b, whole]);
                return self.apply(Subtract, &[*a, multiple]);
            }
            _ => {
                let turns = if matches!(operation, Sin | Cos | Tan) { (a.level / TAU).round() * TAU } else { 0.0 };
                let first = self.above(a, turns, false);
                let second = if arguments.len() > 1 { self.above(b, 0.0, false) } else { first };
                (None, self.call(operation, first, second))
            }
        };
        Split {
            level: level.unwrap_or(0.0),
            is_unsteady: is_unsteady && level.is_some(),
            deviation: Some(deviation),
            reach: if matches!(operation, Add | Subtract | Negate) { a.reach.max(b.reach) } else { 0.0 },
        }
    }

    /// The WGSL for an operation that carries no level. The functions that it calls are in `elementary.wgsl`.
    fn call(&mut self, operation: Operation, a: Name, b: Name) -> Name {
        use Operation::*;
        match operation {
            Multiply => name!(self, "{a} * {b}"),
            Divide => name!(self, "{a} / {b}"),
            Power => name!(self, "power({a}, {b})"),
            Sin => name!(self, "shifted_sine({a}, 0)"),
            Cos => name!(self, "shifted_sine({a}, 1)"),
            Tan => name!(self, "shifted_sine({a}, 0) / shifted_sine({a}, 1)"),
            Sinh => name!(self, "hyperbolic({a}, -1.0)"),
            Cosh => name!(self, "hyperbolic({a}, 1.0)"),
            Tanh => name!(self, "hyperbolic_tangent({a})"),
            Exp => name!(self, "exponential({a})"),
            Log => name!(self, "logarithm({a})"),
            Sqrt => name!(self, "square_root({a})"),
            Abs => name!(self, "abs({a})"),
            Step => name!(self, "select(real(0.0), real(1.0), {a} >= 0.0)"),
            Sign => name!(self, "sign({a})"),
            Asin => name!(self, "angle({a}, square_root((1.0 - {a}) * (1.0 + {a})))"),
            Acos => name!(self, "angle(square_root((1.0 - {a}) * (1.0 + {a})), {a})"),
            Atan => name!(self, "angle({a}, 1.0)"),
            Atan2 => name!(self, "angle({a}, {b})"),
            Erf => name!(self, "error_function({a})"),
            Add | Subtract | Negate | Min | Max | If | Floor | Mod => unreachable!("{operation:?} carries its level"),
        }
    }
}
