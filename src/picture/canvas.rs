//! A picture to draw on, with text in an embedded font. Its y axis points down.

use ab_glyph::{Font, FontRef, ScaleFont};
use std::sync::LazyLock;
use tiny_skia::{FillRule, LineCap, LineJoin, Paint, PathBuilder, Pixmap, Stroke, Transform};

pub type Colour = [u8; 4];
pub const INK: Colour = [30, 30, 30, 255];

static FONT: LazyLock<FontRef> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the embedded font is valid"));

#[derive(Debug, Clone, Copy, Default)]
pub struct Rect {
    pub left: usize,
    pub top: usize,
    pub width: usize,
    pub height: usize,
}

impl Rect {
    /// The point at these fractions of the width and the height, from the lower left corner.
    pub fn at(&self, across: f32, up: f32) -> [f32; 2] {
        [self.left as f32 + across * self.width as f32, self.top as f32 + (1.0 - up) * self.height as f32]
    }
}

#[derive(Clone)]
pub struct Canvas(Pixmap);

pub fn text_width(text: &str, size: f32) -> f32 {
    let font = FONT.as_scaled(size);
    text.chars().map(|letter| font.h_advance(font.glyph_id(letter))).sum()
}

pub fn blend(pixel: &mut Colour, colour: Colour, fraction: f32) {
    for channel in 0..3 {
        pixel[channel] =
            (f32::from(pixel[channel]) * (1.0 - fraction) + f32::from(colour[channel]) * fraction + 0.5) as u8;
    }
}

fn paint([red, green, blue, alpha]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, alpha);
    paint
}

impl Canvas {
    pub fn white(width: usize, height: usize) -> Self {
        let mut pixmap = Pixmap::new(width.max(1) as u32, height.max(1) as u32)
            .expect("a picture's size is checked against its limit");
        pixmap.data_mut().fill(255);
        Self(pixmap)
    }

    pub fn size(&self) -> [u32; 2] {
        [self.0.width(), self.0.height()]
    }

    pub fn rows(&mut self) -> std::slice::ChunksMut<'_, Colour> {
        let width = self.0.width() as usize;
        self.0.data_mut().as_chunks_mut().0.chunks_mut(width)
    }

    pub fn rgb(&self) -> Vec<u8> {
        let pixels: Vec<[u8; 3]> =
            self.0.data().as_chunks::<4>().0.iter().map(|&[red, green, blue, _]| [red, green, blue]).collect();
        pixels.into_flattened()
    }

    pub fn paste(&mut self, mut part: Self, place: Rect) {
        for (row, source) in self.rows().skip(place.top).zip(part.rows()) {
            row[place.left..][..source.len()].copy_from_slice(source);
        }
    }

    pub fn lines<L: IntoIterator<Item = [f32; 2]>>(
        &mut self,
        lines: impl IntoIterator<Item = L>,
        width: f32,
        colour: Colour,
    ) {
        let mut path = PathBuilder::new();
        for line in lines {
            for (number, [x, y]) in line.into_iter().enumerate() {
                if number == 0 { path.move_to(x, y) } else { path.line_to(x, y) }
            }
        }
        if let Some(path) = path.finish() {
            let stroke = Stroke { width, line_cap: LineCap::Butt, line_join: LineJoin::Round, ..Stroke::default() };
            self.0.stroke_path(&path, &paint(colour), &stroke, Transform::identity(), None);
        }
    }

    pub fn dots(&mut self, centres: impl IntoIterator<Item = [f32; 2]>, radius: f32, colour: Colour) {
        for circle in centres.into_iter().filter_map(|[x, y]| PathBuilder::from_circle(x, y, radius)) {
            self.0.fill_path(&circle, &paint(colour), FillRule::Winding, Transform::identity(), None);
        }
    }

    /// Draws a border one pixel wide just outside `rect`.
    pub fn outline(&mut self, rect: Rect) {
        let ([left, top], [right, bottom]) =
            (rect.at(0.0, 1.0).map(|edge| edge - 0.5), rect.at(1.0, 0.0).map(|edge| edge + 0.5));
        self.lines([[[left, top], [right, top], [right, bottom], [left, bottom], [left, top], [right, top]]], 1.0, INK);
    }

    /// Draws text centred on `y`, with the fraction `anchor` of its width to the left of `x`, shifted to stay on the canvas.
    pub fn text(&mut self, text: &str, [x, y]: [f32; 2], anchor: f32, size: f32) {
        let (font, [width, height], length) = (FONT.as_scaled(size), self.size(), text_width(text, size));
        let mut pen = (x - anchor * length).min(width as f32 - length - 2.0).max(2.0).round();
        let pixels = self.0.data_mut().as_chunks_mut().0;
        for letter in text.chars() {
            let id = font.glyph_id(letter);
            if let Some(glyph) = FONT.outline_glyph(id.with_scale_and_position(size, (pen, (y + 0.31 * size).round())))
            {
                let corner = glyph.px_bounds().min;
                glyph.draw(|dx, dy, coverage| {
                    let (x, y) = (dx.wrapping_add_signed(corner.x as i32), dy.wrapping_add_signed(corner.y as i32));
                    if x < width && y < height {
                        blend(&mut pixels[(y * width + x) as usize], INK, coverage.min(1.0));
                    }
                });
            }
            pen += font.h_advance(id);
        }
    }
}
