//! A picture of the grid, with the bodies on it.

use super::canvas::Canvas;
use super::frame::Painter;
use crate::case::output::{Frames, Slice, Window};
use crate::case::spec::Spec;
use crate::error::Result;
use crate::geometry::Bodies;
use crate::vector::bounds_of;

/// Draws the grid, zoomed to the bodies if there are any. A 3D grid is cut at the frames' plane or through the bodies.
pub fn draw(spec: &Spec, bodies: Option<&Bodies>) -> Result<Canvas> {
    let (domain, given) = (spec.domain(), spec.output.frames.clone().unwrap_or_default());
    let (box_low, box_high) = (domain.origin, domain.far_corner());
    let corners = bodies.iter().flat_map(|bodies| (0..spec.obstacles.len()).flat_map(|body| bodies.bounds(body)));
    let [low, high] = if bodies.is_some() { bounds_of(corners) } else { [box_low, box_high] };
    let margin = 0.3 * (0..domain.dim).map(|a| high[a] - low[a]).filter(|side| side.is_finite()).fold(0.0, f64::max);
    let min: Vec<f64> = (0..domain.dim).map(|a| (low[a] - margin).max(box_low[a])).collect();
    let max: Vec<f64> = (0..domain.dim).map(|a| (high[a] + margin).min(box_high[a])).collect();
    let slice = (domain.dim == 3)
        .then(|| given.slice.unwrap_or(Slice { at: Some((min[2] + max[2]) / 2.0), ..Slice::default() }));
    let frames = Frames { slice, window: Some(Window { min: Some(min), max: Some(max) }), ..Frames::default() };
    let painter = Painter::new(spec, &frames, bodies)?;
    let (layout, size) = (&painter.layout, [painter.layout.field.width, painter.layout.field.height]);
    let mut field = Canvas::white(size[0], size[1]);
    painter.cover(&mut field);
    for (direction, [low, high]) in layout.slice.extents.into_iter().enumerate() {
        let fractions =
            domain.faces(layout.axes[direction]).into_iter().map(|face| ((face - low) / (high - low)) as f32);
        let line = |fraction: f32| {
            [0.0, 1.0]
                .map(|end| if direction == 0 { [fraction, end] } else { [end, 1.0 - fraction] })
                .map(|[x, y]| [x * size[0] as f32, y * size[1] as f32])
        };
        field.lines(fractions.filter(|fraction| (0.0..=1.0).contains(fraction)).map(line), 0.6, [0, 70, 140, 255]);
    }
    Ok(painter.framed(field, "grid", None))
}
