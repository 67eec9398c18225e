//! One colour range for a whole sequence, which a few extreme cells cannot wash out.

use super::axes::round_up;
use super::layout::Layout;
use super::scene::Plane;
use super::view::GBuffer;
use crate::case::output::Quantity;
use crate::vector::hull;

pub type Range = [f64; 2];

/// For quantities that peak at walls, the range ignores this fraction of the box beside each side.
const WALL_MARGIN: f64 = 0.07;

impl Quantity {
    /// Whether the quantity is singular at a moving wall's corner, and steep all along walls.
    fn peaks_at_walls(self) -> bool {
        matches!(self, Self::Vorticity | Self::Pressure | Self::Q)
    }
}

/// Whether a range is further from zero than it is wide, as that of an absolute pressure is.
fn is_offset([low, high]: Range) -> bool {
    low.max(-high) > high - low
}

/// The range of some values, less this fraction of them at each end.
fn without_tails(mut values: Vec<f32>, tail: f64) -> Option<Range> {
    let last = values.len().checked_sub(1)?;
    let rank = |fraction: f64| (fraction * last as f64).round() as usize;
    Some([tail, 1.0 - tail].map(|fraction| f64::from(*values.select_nth_unstable_by(rank(fraction), f32::total_cmp).1)))
}

fn at_round_numbers([low, high]: Range) -> Range {
    if high - low <= 1e-6 * high.abs().max(low.abs()) {
        return [low - 0.5, high + 0.5];
    }
    let step = round_up((high - low) / 20.0, &[1.0, 2.0, 5.0]);
    [(low / step + 0.1).floor() * step, (high / step - 0.1).ceil() * step]
}

/// The range that suits one 3D view. A view without a surface gets an empty range, with low above high.
pub fn of_view(g_buffer: &GBuffer) -> Range {
    let coloured = g_buffer.pixels.iter().filter(|shade| shade.tint > 0);
    without_tails(coloured.map(|shade| shade.value).collect(), 0.01).unwrap_or([1.0, -1.0])
}

/// A common range with round ends, from the ranges of the single views.
pub fn of_views(views: impl Iterator<Item = Range>) -> Range {
    let [low, high] = views.filter(|[low, high]| low <= high).reduce(hull).unwrap_or([0.0, 1.0]);
    let size = high.max(-low);
    if high.min(-low) > size / 3.0 {
        [-1.0, 1.0].map(|sign| sign * at_round_numbers([-size, size])[1])
    } else {
        at_round_numbers([low, high])
    }
}

/// The range that suits one frame. `is_fluid` takes a point as fractions of the field's width and height.
pub fn of_frame(plane: &Plane, layout: &Layout, is_fluid: impl Fn([f64; 2]) -> bool) -> Range {
    let [width, height] = plane.size;
    let within = |margin: f64, tail: f64| {
        let stride = ((width * height / 60_000) as f64).sqrt() as usize + 1;
        let mut values = vec![];
        for (x, y) in (0..height).step_by(stride).flat_map(|y| (0..width).step_by(stride).map(move |x| (x, y))) {
            let place = [(x as f64 + 0.5) / width as f64, (y as f64 + 0.5) / height as f64];
            let is_inner = |direction: usize| {
                layout.domain.periodic[layout.axes[direction]] || (margin..1.0 - margin).contains(&place[direction])
            };
            if is_inner(0) && is_inner(1) && is_fluid(place) {
                values.push(plane.values[x + width * y]);
            }
        }
        without_tails(values, tail).unwrap_or_default()
    };
    let broad = within(0.0, 0.001);
    if !plane.quantity.peaks_at_walls() || (plane.quantity == Quantity::Pressure && is_offset(broad)) {
        return broad;
    }
    // Early on only the boundary layers have moved, so keep at least a hundredth of the range that includes them.
    let inner = within(WALL_MARGIN, if plane.quantity == Quantity::Pressure { 0.0005 } else { 0.005 });
    [inner[0].min(broad[0] / 100.0), inner[1].max(broad[1] / 100.0)]
}

/// A common range with round ends, from the ranges of the single frames.
pub fn of_sequence(quantity: Quantity, frames: impl Iterator<Item = Range>) -> Range {
    let frames: Vec<Range> = frames.collect();
    let [low, high] = frames.iter().copied().reduce(hull).unwrap_or_default();
    if quantity == Quantity::Temperature || (quantity == Quantity::Pressure && is_offset([low, high])) {
        return at_round_numbers([low, high]);
    }
    let mut sizes: Vec<f64> = frames.iter().map(|[low, high]| low.abs().max(high.abs())).collect();
    sizes.sort_by(f64::total_cmp);
    let largest = sizes.last().copied().unwrap_or(0.0);
    // A brief peak, such as the starting vortex, may saturate a little so that the rest is not pale.
    let typical = sizes.get(sizes.len() * 2 / 3).copied().unwrap_or(0.0).max(largest / 3.0);
    let size = if quantity.peaks_at_walls() { typical } else { largest };
    let limit = if size > 0.0 && size.is_finite() {
        round_up(0.98 * size, &[1.0, 1.2, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0])
    } else {
        1.0
    };
    [if quantity.is_signed() { -limit } else { 0.0 }, limit]
}
