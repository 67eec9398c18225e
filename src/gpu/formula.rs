//! WGSL for an expression. It is generated from the parsed tree, so no user's text reaches a shader.
//!
//! In f32, `y - 5400000` or `sin(x - t)` at a late time would have no digits left. So every value is
//! split into a level, which is the same for all cells and which the host keeps in f64, and a
//! deviation, which the shader computes from coordinates that start at the box's origin. Sums, scalings
//! and choices carry the level along, and it joins the deviation only when it must.

use crate::case::expression::{Expression, Node, Operation, TIME};
use crate::domain::Domain;
use crate::grid::Point;
use std::f64::consts::TAU;

/// The shader's `formula(place)`, with `place` counted from the origin.
pub struct Function {
    pub text: String,
    /// The values of `params.levels`. As parameters, they let one shader serve all times and all expressions of the same form.
    pub levels: Vec<f64>,
}

#[derive(Clone)]
struct Split {
    level: f64,
    is_unsteady: bool,
    /// The name of the deviation in the shader, or `None` if the value is uniform in space.
    deviation: Option<String>,
    /// The size of the deviation if it is linear in the coordinates and steady, and otherwise 0.
    reach: f64,
}

struct Writer {
    origin: Point,
    size: Point,
    time: f64,
    steps: Vec<String>,
    levels: Vec<f64>,
}

pub fn function(expression: &Expression, domain: &Domain, time: f64) -> Function {
    let mut writer = Writer { origin: domain.origin, size: domain.size(), time, steps: vec![], levels: vec![] };
    let splits = expression.fold(|node, earlier| writer.split(node, earlier));
    let result = writer.above(&splits[splits.len() - 1], 0.0, false);
    let text = format!("fn formula(place: vec3<real>) -> real {{\n{}return {result};\n}}\n", writer.steps.concat());
    Function { text, levels: writer.levels }
}

impl Writer {
    /// Each intermediate value has a name, since shader compilers limit how deep an expression may nest.
    fn name(&mut self, text: String) -> String {
        let name = format!("v{}", self.steps.len());
        self.steps.push(format!("let {name} = {text};\n"));
        name
    }

    fn number(&mut self, value: f64, is_unsteady: bool) -> String {
        // The compiler can simplify a power of 2 or a sum with 0. It gains nothing from knowing other numbers.
        if is_unsteady || value.fract() != 0.0 || value.abs() > 4.0 {
            let place = self.levels.len();
            self.levels.push(if value.is_finite() && !is_unsteady { value.clamp(-3e38, 3e38) } else { value });
            self.name(format!("params.levels[{}][{}]", place / 4, place % 4))
        } else {
            self.name(format!("real({value:e})"))
        }
    }

    /// Emits `value - level`, and returns its name in the shader.
    fn above(&mut self, value: &Split, level: f64, is_unsteady: bool) -> String {
        let rest = self.number(value.level - level, value.is_unsteady || is_unsteady);
        match &value.deviation {
            Some(deviation) => self.name(format!("{rest} + {deviation}")),
            None => rest,
        }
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
                deviation: Some(format!("place[{axis}]")),
                reach: self.size[axis],
            },
            Node::Apply(operation, arguments) => {
                self.apply(operation, &arguments.map(|id| earlier[id].clone())[..operation.arity()])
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
        let (level, deviation) = match (operation, &a.deviation, &b.deviation) {
            _ if arguments.iter().all(|argument| argument.deviation.is_none()) => {
                return Split { level, is_unsteady, deviation: None, reach: 0.0 };
            }
            (Add | Subtract, Some(a), None) | (Add, None, Some(a)) => (Some(level), a.clone()),
            (Add, Some(a), Some(b)) => (Some(level), format!("{a} + {b}")),
            (Subtract, Some(a), Some(b)) => (Some(level), format!("{a} - {b}")),
            (Subtract | Negate, _, Some(b)) => (Some(level), format!("-{b}")),
            (Multiply, None, Some(deviation)) if !is_modest(b) => {
                (Some(level), format!("{deviation} * {}", self.above(a, 0.0, false)))
            }
            (Multiply, Some(deviation), None) if !is_modest(a) => {
                (Some(level), format!("{deviation} * {}", self.above(b, 0.0, false)))
            }
            (Divide, Some(deviation), None) if !is_modest(a) => {
                (Some(level), format!("{deviation} / {}", self.above(b, 0.0, false)))
            }
            (Min | Max | If, ..) => {
                let choices = &arguments[arguments.len() - 2..];
                let levels = choices.iter().map(|choice| choice.level).filter(|level| level.is_finite());
                let level = levels.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
                let [first, second] = [0, 1].map(|i| self.above(&choices[i], level, is_unsteady));
                (
                    Some(level),
                    match operation {
                        Min => format!("min({first}, {second})"),
                        Max => format!("max({first}, {second})"),
                        _ => format!("select({second}, {first}, {} != 0.0)", self.above(a, 0.0, false)),
                    },
                )
            }
            (Floor, ..) => (Some(level), format!("floor({})", self.above(a, level, false))),
            (Mod, ..) => {
                let quotient = self.apply(Divide, arguments);
                let whole = self.apply(Floor, &[quotient]);
                let multiple = self.apply(Multiply, &[b.clone(), whole]);
                return self.apply(Subtract, &[a.clone(), multiple]);
            }
            _ => {
                let turns = if matches!(operation, Sin | Cos | Tan) { (a.level / TAU).round() * TAU } else { 0.0 };
                let first = self.above(a, turns, false);
                let second = if arguments.len() > 1 { self.above(b, 0.0, false) } else { String::new() };
                (None, call(operation, &first, &second))
            }
        };
        Split {
            level: level.unwrap_or(0.0),
            is_unsteady: is_unsteady && level.is_some(),
            deviation: Some(self.name(deviation)),
            reach: if matches!(operation, Add | Subtract | Negate) { a.reach.max(b.reach) } else { 0.0 },
        }
    }
}

/// The WGSL for an operation that carries no level. The functions that it calls are in `elementary.wgsl`.
fn call(operation: Operation, a: &str, b: &str) -> String {
    use Operation::*;
    match operation {
        Multiply => format!("{a} * {b}"),
        Divide => format!("{a} / {b}"),
        Power => format!("power({a}, {b})"),
        Sin => format!("shifted_sine({a}, 0)"),
        Cos => format!("shifted_sine({a}, 1)"),
        Tan => format!("shifted_sine({a}, 0) / shifted_sine({a}, 1)"),
        Sinh => format!("hyperbolic({a}, -1.0)"),
        Cosh => format!("hyperbolic({a}, 1.0)"),
        Tanh => format!("hyperbolic_tangent({a})"),
        Exp => format!("exponential({a})"),
        Log => format!("logarithm({a})"),
        Sqrt => format!("square_root({a})"),
        Abs => format!("abs({a})"),
        Step => format!("select(real(0.0), real(1.0), {a} >= 0.0)"),
        Sign => format!("sign({a})"),
        Asin => format!("angle({a}, square_root((1.0 - {a}) * (1.0 + {a})))"),
        Acos => format!("angle(square_root((1.0 - {a}) * (1.0 + {a})), {a})"),
        Atan => format!("angle({a}, 1.0)"),
        Atan2 => format!("angle({a}, {b})"),
        Erf => format!("error_function({a})"),
        Add | Subtract | Negate | Min | Max | If | Floor | Mod => unreachable!("{operation:?} carries its level"),
    }
}
