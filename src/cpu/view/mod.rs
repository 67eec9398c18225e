//! The 3D views.

pub mod add_bodies;

pub mod brick_ranges;
pub mod cast_rays;
pub mod derive_volume;
pub mod footprints;
pub mod shade;
