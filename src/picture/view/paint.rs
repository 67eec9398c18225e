//! Colours a view, and adds the box's outline, the colour bar and the text.

use super::bodies;
use super::g_buffer::{GBuffer, Shade};
use super::layout::ViewLayout;
use crate::camera::Camera;
use crate::case::output::{Colormap, Frames, Quantity};
use crate::error::Result;
use crate::geometry::Bodies;
use crate::grid::{AXIS_NAMES, other_axes};
use crate::kernel::{Bands, BodyHit, Hits};
use crate::picture::axes::{self, significant};
use crate::picture::canvas::{Canvas, Colour, INK};
use crate::picture::colours::Palette;
use crate::picture::range::{self, Range};
use crate::solver::Solver;
use crate::solver::view::Shot;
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

    /// The camera that has one pixel per ray.
    pub fn rays(&self, turn: f64) -> Camera {
        self.layout.camera(turn).refined(Hits::RAYS)
    }

    /// Has the solver draw the view of its present flow. All processes must call it, and only the one that writes gets pixels.
    pub fn g_buffer(&self, solver: &mut Solver, turn: f64) -> Result<GBuffer> {
        let (ViewLayout { view, scenery, size, .. }, camera) = (&self.layout, self.rays(turn));
        let bodies = solver.bodies().filter(|_| solver.ranks().writes());
        let mut trace = |bodies: &Bodies| solver.in_pool(|_| bodies::trace(&self.layout, &camera, bodies));
        let bodies = match &bodies {
            Some(bodies) if turn == 0.0 && !bodies.has_motion() => self.still_bodies.get_or_init(|| trace(bodies)),
            other => &other.as_ref().map_or(vec![], trace),
        };
        let mut pixels = Vec::with_capacity(size[0] * size[1]);
        let level = solver.draw(
            &Shot { view, scenery: *scenery, camera, size: *size, bodies, band_rays: Bands::RAYS },
            &mut |[cover, tint, grey, value], offset| {
                pixels.extend(cover.iter().zip(tint).zip(grey).zip(value).map(|(((&cover, &tint), &grey), &value)| {
                    let [cover, tint, grey] = [cover, tint, grey].map(|fraction| (255.0 * fraction + 0.5) as u8);
                    Shade { cover, tint, grey, value: (value + offset) as f32 }
                }));
            },
        )?;
        Ok(GBuffer { level, turn, pixels })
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
