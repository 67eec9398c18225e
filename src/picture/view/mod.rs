//! Draws an iso-surface in 3D, with the bodies and the box round it.

mod bodies;
mod g_buffer;
mod layout;
mod paint;
#[cfg(test)]
mod tests;

pub use g_buffer::{GBuffer, Shade};
pub use layout::ViewLayout;
pub use paint::ViewPainter;
