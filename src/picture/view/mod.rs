//! Draws an iso-surface in 3D, with the bodies and the box round it.

mod layout;
mod paint;
mod relief;
mod shading;
#[cfg(test)]
mod tests;

pub use layout::ViewLayout;
pub use paint::ViewPainter;
pub use relief::{Relief, Shade};
