//! WGSL for an expression. It is generated from the parsed tree, so no user's text reaches a shader.

use crate::case::expression::{Operation, Tree};

/// A function of `variables`, which holds x, y, z and t.
pub fn function(tree: &Tree) -> String {
    let mut steps = vec![];
    let result = value(tree, &mut steps);
    format!("fn formula(variables: vec4<real>) -> real {{\n{}return {result};\n}}\n", steps.concat())
}

/// Names each intermediate value, since shader compilers limit how deep an expression may nest.
fn value(tree: &Tree, steps: &mut Vec<String>) -> String {
    let text = match tree {
        Tree::Number(number) => format!("real({:e})", number.clamp(-3e38, 3e38)),
        Tree::Variable(index) => format!("variables[{index}]"),
        Tree::Apply(operation, arguments) => {
            let a = value(&arguments[0], steps);
            let b = arguments.get(1).map(|tree| value(tree, steps)).unwrap_or_default();
            match operation {
                Operation::Add => format!("{a} + {b}"),
                Operation::Subtract => format!("{a} - {b}"),
                Operation::Multiply => format!("{a} * {b}"),
                Operation::Divide => format!("{a} / {b}"),
                Operation::Power => format!("power({a}, {b})"),
                Operation::Min => format!("min({a}, {b})"),
                Operation::Max => format!("max({a}, {b})"),
                Operation::Negate => format!("-{a}"),
                Operation::Sin => format!("shifted_sine({a}, 0)"),
                Operation::Cos => format!("shifted_sine({a}, 1)"),
                Operation::Tan => format!("shifted_sine({a}, 0) / shifted_sine({a}, 1)"),
                Operation::Sinh => format!("hyperbolic({a}, -1.0)"),
                Operation::Cosh => format!("hyperbolic({a}, 1.0)"),
                Operation::Tanh => format!("hyperbolic_tangent({a})"),
                Operation::Exp => format!("exponential({a})"),
                Operation::Log => format!("logarithm({a})"),
                Operation::Sqrt => format!("square_root({a})"),
                Operation::Abs => format!("abs({a})"),
                Operation::Step => format!("select(real(0.0), real(1.0), {a} >= 0.0)"),
            }
        }
    };
    let name = format!("v{}", steps.len());
    steps.push(format!("let {name} = {text};\n"));
    name
}
