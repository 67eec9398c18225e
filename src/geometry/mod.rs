//! Obstacles: their shapes, and what they do to the faces of the grid.

mod airfoil;
pub mod blurred;
mod bodies;
mod edges;
mod face_cut;
mod faces;
mod file;
mod form;
mod heat;
mod held;
mod hull;
mod instant;
mod labels;
mod lattice;
mod mesh_file;
pub mod mobility;
pub mod motion;
mod mover;
mod outline;
mod placement;
mod regions;
mod repair;
mod section;
mod shape;
mod silhouette;
mod skeleton;
mod surface;
mod thermal;
mod triangle_tree;
mod warnings;

pub use bodies::Bodies;
pub use faces::{CutFace, ImmersedBoundary};
pub use form::Form;
pub use hull::Buoyancy;
pub use lattice::Nodes;
pub use mover::Mover;
