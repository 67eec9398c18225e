//! The names that expressions know.

use super::tree::{Operation, TIME, Tree};

pub const FUNCTIONS: [(&str, Operation, usize); 24] = [
    ("sin", Operation::Sin, 1),
    ("cos", Operation::Cos, 1),
    ("tan", Operation::Tan, 1),
    ("sinh", Operation::Sinh, 1),
    ("cosh", Operation::Cosh, 1),
    ("tanh", Operation::Tanh, 1),
    ("exp", Operation::Exp, 1),
    ("log", Operation::Log, 1),
    ("ln", Operation::Log, 1),
    ("sqrt", Operation::Sqrt, 1),
    ("abs", Operation::Abs, 1),
    ("step", Operation::Step, 1),
    ("min", Operation::Min, 2),
    ("max", Operation::Max, 2),
    ("pow", Operation::Power, 2),
    ("asin", Operation::Asin, 1),
    ("acos", Operation::Acos, 1),
    ("atan", Operation::Atan, 1),
    ("atan2", Operation::Atan2, 2),
    ("erf", Operation::Erf, 1),
    ("floor", Operation::Floor, 1),
    ("mod", Operation::Mod, 2),
    ("sign", Operation::Sign, 1),
    ("if", Operation::If, 3),
];
pub const SYMBOLS: [(&str, Tree); 6] = [
    ("x", Tree::Variable(0)),
    ("y", Tree::Variable(1)),
    ("z", Tree::Variable(2)),
    ("t", Tree::Variable(TIME)),
    ("pi", Tree::Number(std::f64::consts::PI)),
    ("e", Tree::Number(std::f64::consts::E)),
];

pub fn is_built_in(name: &str) -> bool {
    FUNCTIONS.iter().any(|function| function.0 == name) || SYMBOLS.iter().any(|symbol| symbol.0 == name)
}

pub fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}
