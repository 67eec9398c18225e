//! Obstacles: their shapes, and what they do to the faces of the grid.

mod bodies;
mod crossings;
mod cut;
mod facets;
mod formats;
pub mod immersed;
pub mod moving;
mod rays;
pub mod shapes;
mod skin;
mod tiles;
mod warnings;

pub use bodies::Bodies;
pub use facets::Facet;
pub use immersed::faces::{CutFace, ImmersedBoundary};
pub use moving::hull::Buoyancy;
pub use moving::mover::Mover;
pub use shapes::form::Form;
pub use shapes::lattice::{Nodes, STEEPEST};
pub use skin::{DEEPEST_LOAD, Patch, Skin};
