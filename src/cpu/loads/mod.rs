//! The loads on the bodies' surfaces.

pub mod sample_surface;
pub mod surface_means;
pub mod wall_load;
