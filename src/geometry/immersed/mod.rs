//! What fixed bodies do to the faces and the cells of the grid.

mod anchors;
pub mod diffuse_interface;
pub mod faces;
pub mod friction;
pub mod halo_block;
pub mod heat;
pub mod labels;
pub mod regions;
pub mod sites;
pub mod thermal;
pub mod thin_parts;
