//! Turns an obstacle's keys and its file into a signed distance.

pub mod form;
pub mod lattice;
pub mod outline;
pub mod placement;
pub mod topology;
pub mod section;
pub mod shape;
pub mod tree;
