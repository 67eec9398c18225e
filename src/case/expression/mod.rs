//! Expressions in x, y, z and t.

mod batch;
mod derivative;
mod extremes;
mod formula;
mod nodes;
mod operation;
mod parameters;
mod parse;
mod separation;
mod switches;
mod symbols;

pub use extremes::Interval;
pub use formula::Formula;
pub use nodes::{Expression, Node, TIME};
pub use operation::Operation;
pub use parameters::Parameters;
pub use switches::Switch;

#[cfg(test)]
fn parsed(text: &str) -> Expression {
    parse::parse(text, &Parameters::default()).unwrap()
}
