//! Expressions in x, y, z and t.

mod derivative;
mod extremes;
mod formula;
mod operation;
mod parameters;
mod parse;
mod separation;
mod switches;
mod symbols;
mod tree;

pub use extremes::Interval;
pub use formula::Formula;
pub use operation::Operation;
pub use parameters::Parameters;
pub use switches::Switch;
pub use tree::{Node, TIME, Tree};

#[cfg(test)]
fn parsed(text: &str) -> Tree {
    parse::parse(text, &Parameters::default()).unwrap()
}
