//! The names that expressions know.

use super::nodes::{Node, TIME};
use super::operation::Operation;

pub const FUNCTIONS: [(&str, Operation); 24] = [
    ("sin", Operation::Sin),
    ("cos", Operation::Cos),
    ("tan", Operation::Tan),
    ("sinh", Operation::Sinh),
    ("cosh", Operation::Cosh),
    ("tanh", Operation::Tanh),
    ("exp", Operation::Exp),
    ("log", Operation::Log),
    ("ln", Operation::Log),
    ("sqrt", Operation::Sqrt),
    ("abs", Operation::Abs),
    ("step", Operation::Step),
    ("min", Operation::Min),
    ("max", Operation::Max),
    ("pow", Operation::Power),
    ("asin", Operation::Asin),
    ("acos", Operation::Acos),
    ("atan", Operation::Atan),
    ("atan2", Operation::Atan2),
    ("erf", Operation::Erf),
    ("floor", Operation::Floor),
    ("mod", Operation::Mod),
    ("sign", Operation::Sign),
    ("if", Operation::If),
];
pub const SYMBOLS: [(&str, Node); 6] = [
    ("x", Node::Variable(0)),
    ("y", Node::Variable(1)),
    ("z", Node::Variable(2)),
    ("t", Node::Variable(TIME)),
    ("pi", Node::Number(std::f64::consts::PI.to_bits())),
    ("e", Node::Number(std::f64::consts::E.to_bits())),
];

pub fn is_built_in(name: &str) -> bool {
    FUNCTIONS.iter().any(|function| function.0 == name) || SYMBOLS.iter().any(|symbol| symbol.0 == name)
}

pub fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}
