//! A view that is shaded but not yet coloured, since the colours' range is known only at the end of a sequence.

/// A pixel is `tint * colour + grey + (1 - cover) * background`, each in units of `1 / u8::MAX`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Shade {
    pub cover: u8,
    pub tint: u8,
    pub grey: u8,
    /// The value that picks the colour.
    pub value: f32,
}

#[derive(Debug, Clone)]
pub struct GBuffer {
    pub level: f64,
    /// The degrees by which the camera has gone round.
    pub turn: f64,
    /// Row by row from the top.
    pub pixels: Vec<Shade>,
}
