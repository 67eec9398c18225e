//! Draws one frame.

use super::axes::{self, Edge, significant};
use super::canvas::{Canvas, Colour, Rect, blend, text_width};
use super::colours::Palette;
use super::layout::Layout;
use super::overlays;
use super::range::Range;
use super::scene::{Plane, Scene};
use super::view::{ViewLayout, ViewPainter};
use crate::case::output::{COMPONENTS, Frames, Overlay, Quantity};
use crate::case::spec::Spec;
use crate::diagnostics::slices::Slice;
use crate::error::Result;
use crate::geometry::Bodies;
use crate::grid::{AXIS_NAMES, par_indices};
use rayon::prelude::*;
use std::borrow::Cow;

const BODY: Colour = [128, 128, 128, 255];

#[derive(Clone)]
pub struct Painter {
    pub layout: Layout,
    pub frames: Frames,
    pub view: Option<ViewPainter>,
    /// For a picture of a mean: when averaging began, and whether it is also taken along the plane's normal.
    pub averaged: Option<(f64, bool)>,
    palettes: Vec<Palette>,
    is_closed: bool,
    /// How much of each pixel of the field a body covers, from the top. Empty without bodies.
    coverage: Vec<f32>,
    /// The bodies, if any of them moves.
    moving: Option<Bodies>,
}

/// For each pixel, the two samples around it and the second one's weight.
fn between(pixels: usize, samples: usize) -> Vec<(usize, usize, f32)> {
    let weights = (0..pixels).map(|pixel| {
        let along = ((pixel as f64 + 0.5) * samples as f64 / pixels as f64 - 0.5).clamp(0.0, samples as f64 - 1.0);
        (along as usize, (along as usize + 1).min(samples - 1), along.fract() as f32)
    });
    weights.collect()
}

fn coverage(layout: &Layout, bodies: &Bodies) -> Vec<f32> {
    let Rect { width, height, .. } = layout.field;
    let places = par_indices([width, height, 1])
        .map(|[x, y, _]| [(x as f64 + 0.5) / width as f64, 1.0 - (y as f64 + 0.5) / height as f64]);
    // The signed distance is capped, so the antialiased edge must be no wider than a cell.
    let edge = ((layout.slice.extents[0][1] - layout.slice.extents[0][0]) / width as f64).min(bodies.cell);
    places.map(|place| bodies.cover_in_picture(layout.slice.point(place), edge) as f32).collect()
}

impl Painter {
    pub fn new(spec: &Spec, frames: &Frames, bodies: Option<&Bodies>) -> Result<Self> {
        let layout = Layout::new(spec.domain(), frames)?;
        let coverage = bodies.map_or(vec![], |bodies| coverage(&layout, bodies));
        let moving = bodies.filter(|bodies| bodies.has_motion()).cloned();
        let palettes = frames.fields.iter().map(|&quantity| Palette::new(frames.colormap, quantity)).collect();
        Ok(Self {
            layout,
            frames: frames.clone(),
            view: ViewLayout::new(spec.domain(), frames).map(|layout| ViewPainter::new(layout, frames)),
            averaged: None,
            palettes,
            is_closed: spec.is_closed(),
            coverage,
            moving,
        })
    }

    /// A painter with the bodies at their positions at this time.
    pub fn at(&self, time: f64) -> Cow<'_, Self> {
        self.moving.as_ref().map_or(Cow::Borrowed(self), |bodies| {
            Cow::Owned(Self { coverage: coverage(&self.layout, &bodies.at(time)), ..self.clone() })
        })
    }

    /// About the memory that one moment's scene and pictures take while they are drawn.
    pub fn bytes_per_frame(&self) -> usize {
        let slices = (self.frames.fields.len() + 1) * self.layout.size[0] * self.layout.size[1];
        16 * (slices + self.view.as_ref().map_or(0, |view| view.layout.size[0] * view.layout.size[1]))
    }

    fn has(&self, overlay: Overlay) -> bool {
        self.frames.overlays.contains(&overlay)
    }

    /// What a scene holds: the fields, then the stream function for streamlines, then two
    /// components for arrows.
    pub fn planes(&self) -> Vec<(Quantity, [usize; 2])> {
        let fields = self
            .frames
            .fields
            .iter()
            .copied()
            .chain(self.has(Overlay::Streamlines).then_some(Quantity::Streamfunction));
        let arrows = self.layout.axes.map(|axis| (COMPONENTS[axis], self.layout.arrows()));
        fields
            .map(|quantity| (quantity, self.layout.samples()))
            .chain(arrows.into_iter().filter(|_| self.has(Overlay::Arrows)))
            .collect()
    }

    /// Whether no body covers the point at these fractions of the field's width and height.
    pub fn is_fluid(&self, [across, up]: [f64; 2]) -> bool {
        let Rect { width, height, .. } = self.layout.field;
        self.coverage
            .get((across * width as f64) as usize + width * ((1.0 - up) * height as f64) as usize)
            .is_none_or(|&covered| covered == 0.0)
    }

    /// The frame of the field with this number. `ranges` has one entry for each of the scene's planes.
    pub fn paint(&self, scene: &Scene, number: usize, ranges: &[Range]) -> Canvas {
        let (plane, palette, range) = (&scene.planes[number], &self.palettes[number], ranges[number]);
        let mut field = self.colour(&self.continued(plane), palette, range);
        let mut pen = overlays::Pen::new(&mut field, palette.ink);
        if self.has(Overlay::Contours) {
            pen.contours(plane, range);
        }
        if self.has(Overlay::Streamlines) {
            pen.streamlines(
                &scene.planes[self.frames.fields.len()],
                ranges[self.frames.fields.len()][1],
                self.is_closed,
            );
        }
        if let (true, [.., across, up], [.., first, second]) = (self.has(Overlay::Arrows), &scene.planes[..], ranges) {
            pen.arrows([across, up], first[1].max(second[1]));
        }
        pen.markers(&scene.markers);
        self.cover(&mut field);
        let Some(bar) = self.layout.bar else { return field };
        let name = match plane.quantity {
            Quantity::Vorticity if self.layout.domain.dim == 3 => {
                format!("{} vorticity", AXIS_NAMES[self.layout.slice.normal])
            }
            other => other.to_string().replace('_', " "),
        };
        let mut canvas = self.framed(field, &name, Some(scene.time));
        axes::colour_bar(&mut canvas, bar, palette, range, self.layout.font);
        canvas
    }

    /// Extends the fluid's pressure one sample into the bodies, whose own meaningless values would bleed into nearby pixels.
    fn continued<'a>(&self, plane: &'a Plane) -> Cow<'a, Plane> {
        if plane.quantity != Quantity::Pressure || self.coverage.is_empty() {
            return Cow::Borrowed(plane);
        }
        let ([width, height], mut continued) = (plane.size, plane.clone());
        let is_fluid =
            |x: usize, y: usize| self.is_fluid([(x as f64 + 0.5) / width as f64, (y as f64 + 0.5) / height as f64]);
        for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))).filter(|&(x, y)| !is_fluid(x, y)) {
            let around =
                (y.max(1) - 1..height.min(y + 2)).flat_map(|y| (x.max(1) - 1..width.min(x + 2)).map(move |x| (x, y)));
            let (sum, count) = around
                .filter(|&(x, y)| is_fluid(x, y))
                .fold((0.0, 0.0), |(sum, count), (x, y)| (sum + plane.values[x + width * y], count + 1.0));
            if count > 0.0 {
                continued.values[x + width * y] = sum / count;
            }
        }
        Cow::Owned(continued)
    }

    /// Draws the bodies.
    pub fn cover(&self, field: &mut Canvas) {
        for (pixel, &covered) in field.rows().flatten().zip(&self.coverage).filter(|(_, covered)| **covered > 0.0) {
            blend(pixel, BODY, covered);
        }
    }

    /// The field with its axes and its title.
    pub fn framed(&self, field: Canvas, name: &str, time: Option<f64>) -> Canvas {
        let mut canvas = Canvas::white(self.layout.size[0], self.layout.size[1]);
        canvas.paste(field, self.layout.field);
        self.annotate(&mut canvas, name, time);
        canvas
    }

    fn colour(&self, plane: &Plane, palette: &Palette, [low, high]: Range) -> Canvas {
        let (Rect { width, height, .. }, [columns, rows]) = (self.layout.field, plane.size);
        let (mut canvas, across) = (Canvas::white(width, height), between(width, columns));
        let (low, scale) = (low as f32, (1.0 / (high - low)) as f32);
        let mut line = vec![0.0; columns];
        for (pixels, (below, above, weight)) in canvas.rows().rev().zip(between(height, rows)) {
            for (value, (below, above)) in
                line.iter_mut().zip(plane.values[below * columns..].iter().zip(&plane.values[above * columns..]))
            {
                *value = (below + (above - below) * weight - low) * scale;
            }
            for (pixel, &(left, right, weight)) in pixels.iter_mut().zip(&across) {
                *pixel = palette.at(line[left] + (line[right] - line[left]) * weight);
            }
        }
        canvas
    }

    fn annotate(&self, canvas: &mut Canvas, name: &str, time: Option<f64>) {
        let Layout { field, font, axes: [across, up], slice: Slice { normal, at, .. }, ref domain, size, .. } =
            self.layout;
        canvas.outline(field);
        axes::draw(canvas, field, Edge::Bottom, &self.layout.ticks(0), font);
        axes::draw(canvas, field, Edge::Left, &self.layout.ticks(1), font);
        let [middle, bottom] = field.at(0.5, 0.0);
        canvas.text(AXIS_NAMES[across], [middle, bottom + 2.1 * font], 0.5, font);
        canvas.text(AXIS_NAMES[up], [0.8 * font, field.at(0.0, 0.5)[1]], 0.5, font);

        let place = match self.averaged {
            _ if domain.dim == 2 => String::new(),
            Some((_, true)) => format!(" over {}", AXIS_NAMES[normal]),
            _ => format!(" at {} = {}", AXIS_NAMES[normal], significant(at)),
        };
        let (title, time) = match self.averaged.zip(time) {
            Some(((from, _), to)) => {
                (format!("mean {name}{place}, t = {} to {}", significant(from), significant(to)), None)
            }
            None => (format!("{name}{place}"), time),
        };
        let heading =
            (1.15 * font).min(font * size[0] as f32 / (text_width(&title, font) + axes::time_width(font) + 2.0 * font));
        let needed = text_width(&title, heading) + axes::time_width(heading) + heading;
        let (left, right) =
            if needed < field.width as f32 { (field.left, field.left + field.width) } else { (0, size[0]) };
        canvas.text(&title, [left as f32, 1.25 * font], 0.0, heading);
        if let Some(time) = time {
            axes::time_label(canvas, time, [right as f32, 1.25 * font], heading);
        }
    }
}
