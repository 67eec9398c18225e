//! Obstacles: their shapes, and what they do to the faces of the grid.

mod bodies;
mod faces;
mod outline;
mod regions;
mod shape;
mod silhouette;

pub use bodies::Bodies;
pub use faces::{CutFace, ImmersedBoundary};
