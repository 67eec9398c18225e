//! Drawing: frames of the flow, and plots. Nothing here touches a file.

mod axes;
mod canvas;
mod colours;
pub mod frame;
pub mod grid_lines;
pub mod layout;
mod overlays;
pub mod plot;
pub mod range;
pub mod scene;
pub mod view;

pub use canvas::Canvas;
