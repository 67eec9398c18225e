//! Small numerical tools that know nothing of flows.

pub mod contour;
pub mod dense;
pub mod eigen;
pub mod face_mean;
pub mod random;
