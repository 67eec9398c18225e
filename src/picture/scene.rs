//! What a frame is drawn from.

use super::view::GBuffer;
use crate::case::output::Quantity;

/// A quantity over the field, row by row from the bottom.
#[derive(Debug, Clone)]
pub struct Plane {
    pub quantity: Quantity,
    pub size: [usize; 2],
    pub values: Vec<f32>,
}

/// All that the frames of one moment are drawn from.
#[derive(Debug, Clone)]
pub struct Scene {
    pub time: f64,
    /// As listed by [`super::frame::Painter::planes`].
    pub planes: Vec<Plane>,
    /// Each marker's position, as fractions of the field's width and height.
    pub markers: Vec<f32>,
    pub view: Option<GBuffer>,
}
