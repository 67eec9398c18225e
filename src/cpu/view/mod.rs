//! Iso-surfaces for the views.

pub mod brick_ranges;
pub mod cast_rays;
pub mod derive_volume;
