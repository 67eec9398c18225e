//! Turns an obstacle's keys and its file into a surface and a signed distance.

mod closure;
pub mod exact;
pub mod form;
pub mod lattice;
mod mesh;
pub mod outline;
pub mod placement;
mod sampling;
mod section;
pub mod shape;
mod tessellation;
mod topology;
pub mod tree;
