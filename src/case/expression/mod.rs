//! Expressions in x, y, z and t.

mod derivative;
mod extremes;
mod formula;
mod parameters;
mod parse;
mod symbols;
mod tree;

pub use formula::Formula;
pub use parameters::Parameters;
pub use tree::{Operation, TIME, Tree};
