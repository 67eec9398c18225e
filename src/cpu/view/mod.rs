//! Iso-surfaces for the views.

mod beams;
pub mod brick_ranges;
pub mod cast_rays;
pub mod derive_volume;
