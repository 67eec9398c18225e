//! Obstacles: their shapes, and what they do to the faces of the grid.

pub mod blurred;
mod bodies;
mod edges;
mod face_cut;
mod faces;
mod form;
mod formats;
mod heat;
mod held;
mod hull;
mod instant;
mod labels;
mod lattice;
pub mod mobility;
pub mod motion;
mod mover;
mod outline;
mod placement;
mod rays;
mod regions;
mod repair;
mod section;
mod shape;
mod skeleton;
mod spline;
mod surface;
mod thermal;
mod triangle_tree;
mod warnings;

pub use bodies::Bodies;
pub use faces::{CutFace, ImmersedBoundary};
pub use form::Form;
pub use hull::Buoyancy;
pub use lattice::{Nodes, STEEPEST};
pub use mover::Mover;
