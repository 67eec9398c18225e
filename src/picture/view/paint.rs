//! Colours a view, and adds the box's outline, the colour bar and the text.

use super::g_buffer::GBuffer;
use super::layout::ViewLayout;
use super::shading::{self, BodyHit};
use crate::camera::Camera;
use crate::case::output::{Colormap, Frames, Quantity};
use crate::diagnostics::hits::Hit;
use crate::geometry::Bodies;
use crate::grid::{AXIS_NAMES, other_axes};
use crate::picture::axes::{self, significant};
use crate::picture::canvas::{Canvas, Colour, INK};
use crate::picture::colours::Palette;
use crate::picture::range::{self, Range};
use crate::vector::{corners, unit};
use std::sync::{Arc, OnceLock};

const FAR_EDGE: Colour = [150, 150, 150, 255];
const NEAR_EDGE: Colour = [60, 60, 60, 150];

#[derive(Clone)]
pub struct ViewPainter {
    pub layout: ViewLayout,
    colormap: Colormap,
    /// The hits on bodies that stand still, for the camera before it has turned.
    still_bodies: Arc<OnceLock<Vec<BodyHit>>>,
}

/// A quantity's label. In a 3D view, vorticity means its magnitude.
fn title(quantity: Quantity) -> String {
    match quantity {
        Quantity::Q => "Q".into(),
        Quantity::Vorticity => "|vorticity|".into(),
        other => other.to_string().replace('_', " "),
    }
}

impl ViewPainter {
    pub fn new(layout: ViewLayout, frames: &Frames) -> Self {
        Self { layout, colormap: frames.colormap, still_bodies: Arc::default() }
    }

    /// The supersampled camera, which has one pixel per ray, and the number of rays across and down.
    pub fn rays(&self, turn: f64) -> (Camera, [usize; 2]) {
        (self.layout.camera(turn).refined(ViewLayout::RAYS), self.layout.size.map(|side| side * ViewLayout::RAYS))
    }

    /// Adds the bodies to the surface's hits for [`Self::rays`], and shades the result.
    pub fn g_buffer(&self, level: f64, turn: f64, mut hits: Vec<Hit>, bodies: Option<&Bodies>) -> GBuffer {
        let camera = self.rays(turn).0;
        if let Some(bodies) = bodies {
            let trace = || shading::trace_bodies(&self.layout, &camera, bodies);
            match turn == 0.0 && !bodies.has_motion() {
                true => shading::add_bodies(&mut hits, self.still_bodies.get_or_init(trace)),
                false => shading::add_bodies(&mut hits, &trace()),
            }
        }
        GBuffer { level, turn, pixels: shading::shade(&hits, &self.layout, &camera) }
    }

    /// The colour range: the case's own, or else a common one for the ranges of the single views.
    pub fn range(&self, views: impl Iterator<Item = Range>) -> Range {
        match self.layout.view.range.as_deref() {
            Some(&[low, high]) => [low, high],
            _ => range::of_views(views),
        }
    }

    pub fn paint(&self, g_buffer: &GBuffer, time: f64, range: Range) -> Canvas {
        let (ViewLayout { size: [width, height], view, .. }, camera) =
            (&self.layout, self.layout.camera(g_buffer.turn));
        let (palette, mut canvas) =
            (Palette::of_view(self.colormap, view.color, range), Canvas::white(*width, *height));
        // The box holds all that is drawn, so its far edges lie behind everything and its near ones in front.
        self.edges(&mut canvas, &camera, false);
        for (pixel, shade) in canvas.rows().flatten().zip(&g_buffer.pixels).filter(|(_, shade)| shade.cover > 0) {
            let colour = palette.at(((f64::from(shade.value) - range[0]) / (range[1] - range[0])) as f32);
            for channel in 0..3 {
                let parts =
                    [(shade.tint, colour[channel]), (shade.grey, u8::MAX), (u8::MAX - shade.cover, pixel[channel])];
                let sum: u32 = parts.into_iter().map(|(fraction, light)| u32::from(fraction) * u32::from(light)).sum();
                pixel[channel] = ((sum + 127) / 255).min(255) as u8;
            }
        }
        self.edges(&mut canvas, &camera, true);
        if let Some(bar) = self.layout.bar {
            let font = self.layout.font;
            axes::colour_bar(&mut canvas, bar, &palette, range, font);
            canvas.text(&title(view.color), [bar.at(0.5, 1.0)[0] + font, bar.top as f32 - 1.3 * font], 0.5, font);
            canvas.text(
                &format!("{} = {}", title(view.surface), significant(g_buffer.level)),
                [font, 1.25 * font],
                0.0,
                1.15 * font,
            );
            axes::time_label(&mut canvas, time, [*width as f32 - font, 1.25 * font], 1.15 * font);
            self.triad(&mut canvas, &camera);
        }
        canvas
    }

    /// Draws the box's near or far edges. An edge is near if one of its two sides faces the eye.
    fn edges(&self, canvas: &mut Canvas, camera: &Camera, are_near: bool) {
        let all = corners(self.layout.scenery.bounds()).flat_map(|from| (0..3).map(move |axis| (from, axis)));
        let faces_eye = |corner: f64, axis: usize| camera.eye[axis] / corner > 1.0;
        let chosen = all.filter(|&(from, axis)| {
            from[axis] < 0.0 && other_axes(axis).into_iter().any(|a| faces_eye(from[a], a)) == are_near
        });
        let lines = chosen.map(|(from, axis)| {
            let mut to = from;
            to[axis] = -from[axis];
            [from, to].map(|end| camera.project(end).map(|along| along as f32))
        });
        canvas.lines(
            lines,
            (self.layout.size[0] as f32 / 1280.0).max(0.5),
            if are_near { NEAR_EDGE } else { FAR_EDGE },
        );
    }

    /// Draws the small triad that shows the directions of x, y and z.
    fn triad(&self, canvas: &mut Canvas, camera: &Camera) {
        let (font, [width, height]) = (self.layout.font, self.layout.size);
        let foot = [width as f32 - 3.8 * font, height as f32 - 3.4 * font];
        for (axis, name) in AXIS_NAMES.into_iter().enumerate() {
            let [right, up, _] = camera.turned(unit(axis)).map(|part| part as f32 * font);
            let out = |ems: f32| [foot[0] + ems * right, foot[1] - ems * up];
            if right.hypot(up) > 0.2 * font {
                canvas.lines([[foot, out(2.0)]], font / 14.0, INK);
                canvas.text(name, out(2.0 + 0.6 * font / right.hypot(up)), 0.5, font);
            }
        }
    }
}
