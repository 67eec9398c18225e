//! Where the field, the axes and the colour bar lie in a frame. It is the same for a whole sequence.

use super::axes::{self, Tick};
use super::canvas::Rect;
use crate::case::MAX_IMAGE_SIDE;
use crate::case::output::Frames;
use crate::diagnostics::slices::Slice;
use crate::domain::Domain;
use crate::error::{Result, refuse};
use crate::grid::other_axes;

/// A box longer than this many heights has its colour bar underneath.
const WIDE: f64 = 2.2;

#[derive(Clone)]
pub struct Layout {
    pub domain: Domain,
    pub slice: Slice,
    /// The axes that run across and up.
    pub axes: [usize; 2],
    /// The frame's width and height in pixels. Both are even, as video encoders require.
    pub size: [usize; 2],
    pub field: Rect,
    /// The colour bar. A bare frame has none.
    pub bar: Option<Rect>,
    pub font: f32,
}

fn length([low, high]: [f64; 2]) -> f64 {
    high - low
}

impl Layout {
    pub fn new(domain: &Domain, frames: &Frames) -> Result<Self> {
        let (normal, at) = frames.plane();
        let axes = other_axes(normal);
        let slice = Slice { normal, at, extents: axes.map(|axis| frames.extent(domain, axis)) };
        let aspect = length(slice.extents[0]) / length(slice.extents[1]);
        let default_width = match aspect {
            _ if aspect < 0.8 => (1000.0 * aspect + if frames.bare { 0.0 } else { 220.0 }).max(2.0),
            _ if aspect < 1.5 => 1000.0,
            _ if aspect < 10.0 => 1600.0,
            _ => 2400.0,
        };
        let width = frames.width.map_or(default_width as usize, |width| width as usize).next_multiple_of(2);
        let font = if frames.bare {
            0.0
        } else {
            (20.0 * width as f64 / default_width).clamp(9.0, width as f64 / 16.0) as f32
        };
        let ems = |count: f32| (count * font).round() as usize;
        let mut layout =
            Self { domain: domain.clone(), slice, axes, size: [width, 0], field: Rect::default(), bar: None, font };
        let is_wide = aspect > WIDE;
        let widest =
            [3.0, 4.0, 5.0, 6.0, 10.0].map(|most| axes::widest(&axes::ticks(slice.extents[1], most), font) as usize);
        let left = ems(2.0) + if frames.bare { 0 } else { widest.into_iter().fold(0, usize::max) };
        let (top, bottom) = (ems(2.4), ems(if is_wide { 6.2 } else { 3.2 }));
        // For a very tall box, the default width is limited so that the frame's height stays within the maximum.
        let fitting = (MAX_IMAGE_SIDE as usize).saturating_sub(top + bottom) as f64 * aspect;
        let most = if frames.width.is_some() { width } else { fitting as usize };
        let field_width = width.saturating_sub(left + ems(if is_wide { 2.0 } else { 6.4 })).min(most).max(2);
        let field_height = (field_width as f64 / aspect / if frames.bare { 2.0 } else { 1.0 }).round().clamp(1.0, 1e6)
            as usize
            * if frames.bare { 2 } else { 1 };
        let field = Rect { left, top, width: field_width, height: field_height };
        layout.field = field;
        layout.size[1] = (top + field.height + bottom).next_multiple_of(2);
        if layout.size[1] > MAX_IMAGE_SIDE as usize {
            refuse!(
                "output.frames.width is {width}, which makes a frame of this box {} pixels high; the limit is {MAX_IMAGE_SIDE}, so lower it, or show a part with output.frames.window",
                layout.size[1]
            );
        }
        layout.bar = (!frames.bare).then(|| match is_wide {
            true => Rect {
                left: left + field.width * 3 / 10,
                top: field.top + field.height + ems(3.3),
                width: field.width * 2 / 5,
                height: ems(0.8),
            },
            false => Rect { left: left + field.width + ems(1.0), width: ems(1.0), ..field },
        });
        Ok(layout)
    }

    pub fn ticks(&self, direction: usize) -> Vec<Tick> {
        let room = [self.field.width as f32 / 6.0, self.field.height as f32 / 1.6][direction] / self.font;
        axes::ticks(self.slice.extents[direction], room.min([16.0, 6.0][direction]))
    }

    /// The number of samples across and up: one per pixel, or fewer if the grid is coarser than the picture.
    pub fn samples(&self) -> [usize; 2] {
        [0, 1].map(|direction| {
            let (axis, length) = (self.axes[direction], length(self.slice.extents[direction]));
            // Samples that do not line up with the cells must be denser, or they would blur the cells.
            let lines_up = self.domain.is_uniform(axis) && length > self.domain.size()[axis] * (1.0 - 1e-6);
            let enough = if lines_up {
                self.domain.cells[axis]
            } else {
                3 * (length / self.domain.narrowest(axis)).ceil() as usize
            };
            [self.field.width, self.field.height][direction].min(enough)
        })
    }

    /// The number of arrows across and up.
    pub fn arrows(&self) -> [usize; 2] {
        let gap = (self.field.width.max(self.field.height) as f64 / 28.0)
            .min(self.field.width.min(self.field.height) as f64 / 4.0)
            .max(12.0);
        let counts =
            [self.field.width, self.field.height].map(|pixels| (pixels as f64 / gap).round().max(1.0) as usize);
        [0, 1].map(|direction| counts[direction].min(self.samples()[direction]))
    }
}
