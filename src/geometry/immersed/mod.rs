//! What fixed bodies do to the faces and the cells of the grid.

pub mod blurred;
pub mod edges;
pub mod face_cut;
pub mod faces;
pub mod heat;
pub mod held;
pub mod labels;
pub mod mobility;
pub mod regions;
pub mod surface;
pub mod thermal;
