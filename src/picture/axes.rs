//! Ticks at round numbers, and their labels.

use super::canvas::{Canvas, INK, Rect, text_width};
use super::colours::Palette;

/// A tick's place along its axis, from 0 to 1, and its label.
pub type Tick = (f32, String);

/// The width reserved for the time label. It is fixed, so that the label does not shift as its digits change.
pub fn time_width(font: f32) -> f32 {
    text_width("t = 00.000", font)
}

pub fn time_label(canvas: &mut Canvas, time: f64, [right, top]: [f32; 2], font: f32) {
    canvas.text(&format!("t = {}", significant(time)), [right - time_width(font), top], 0.0, font);
}

/// The least of `mantissas` times a power of ten that is not below `value`.
pub fn round_up(value: f64, mantissas: &[f64]) -> f64 {
    let power = 10_f64.powf(value.log10().floor());
    mantissas
        .iter()
        .map(|mantissa| mantissa * power)
        .find(|&round| round >= value * (1.0 - 1e-6))
        .unwrap_or(10.0 * power)
}

/// Formats `value` with enough digits to tell it from a tick `step` away.
pub fn label(value: f64, step: f64, largest: f64) -> String {
    let digits = |scale: f64| {
        (0..12)
            .find(|&digits| ((scale * 10_f64.powi(digits) + 1e-6) % 1.0) < 2e-6 && scale * 10_f64.powi(digits) > 0.5)
            .unwrap_or(12) as usize
    };
    let text = if value.abs() < step * 1e-6 {
        "0".into()
    } else if (2e-3..1e5).contains(&largest) {
        format!("{value:.*}", digits(step))
    } else {
        let exponent = (largest * (1.0 + 1e-9)).log10().floor();
        format!("{:.*}e{exponent}", digits(step / 10_f64.powf(exponent)), value / 10_f64.powf(exponent))
    };
    text.replace('-', "−")
}

/// Round ticks with at most `most` intervals between them, unless that would leave fewer than two ticks.
pub fn ticks([low, high]: [f64; 2], most: f32) -> Vec<Tick> {
    let step = round_up((high - low) / f64::from(most.clamp(1.0, 40.0)), &[1.0, 2.0, 2.5, 5.0]);
    let (first, last) = ((low / step - 1e-6).ceil() as i64, (high / step + 1e-6).floor() as i64);
    if last <= first && most < 8.0 {
        return ticks([low, high], most.max(1.0) * 1.25);
    }
    let tick = |value: f64| (((value - low) / (high - low)) as f32, label(value, step, low.abs().max(high.abs())));
    (first..=last).take(50).map(|number| tick(number as f64 * step)).collect()
}

/// Ticks on an axis whose ends are the decimal logarithms `low` and `high`.
pub fn log_ticks([low, high]: [f64; 2]) -> Vec<Tick> {
    let mantissas: &[f64] = if high - low < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
    let powers = (low.floor() as i32..=high.ceil() as i32).step_by((high - low) as usize / 8 + 1);
    let values = powers.flat_map(|power| mantissas.iter().map(move |mantissa| mantissa * 10_f64.powi(power)));
    let text = |value: f64| {
        if low < -2.7 || high > 5.0 { format!("{value:.0e}").replace('-', "−") } else { label(value, value, value) }
    };
    let within = values.filter(|value| (low..=high).contains(&value.log10()));
    within.map(|value| (((value.log10() - low) / (high - low)) as f32, text(value))).collect()
}

pub fn widest(ticks: &[Tick], size: f32) -> f32 {
    ticks.iter().map(|(_, label)| text_width(label, size)).fold(0.0, f32::max)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Edge {
    Left,
    Right,
    Bottom,
}

pub fn draw(canvas: &mut Canvas, rect: Rect, edge: Edge, ticks: &[Tick], size: f32) {
    for (place, label) in ticks {
        let (foot, outward, gap, anchor) = match edge {
            Edge::Left => (rect.at(0.0, *place), [-1.0, 0.0], 0.5, 1.0),
            Edge::Right => (rect.at(1.0, *place), [1.0, 0.0], 0.5, 0.0),
            Edge::Bottom => (rect.at(*place, 0.0), [0.0, 1.0], 0.95, 0.5),
        };
        // On the centre of a pixel, a thin line stays sharp.
        let out = |distance: f32| {
            [0, 1]
                .map(|a| if outward[a] == 0.0 { foot[a].floor() + 0.5 } else { foot[a] + outward[a] * distance * size })
        };
        canvas.lines([[out(0.0), out(0.3)]], 1.0, INK);
        canvas.text(label, out(gap), anchor, size);
    }
}

pub fn colour_bar(canvas: &mut Canvas, bar: Rect, palette: &Palette, range: [f64; 2], font: f32) {
    let (upright, mut strip) = (bar.height > bar.width, Canvas::white(bar.width, bar.height));
    for (y, row) in strip.rows().rev().enumerate() {
        for (x, pixel) in row.iter_mut().enumerate() {
            *pixel = palette.at(if upright {
                (y as f32 + 0.5) / bar.height as f32
            } else {
                (x as f32 + 0.5) / bar.width as f32
            });
        }
    }
    canvas.paste(strip, bar);
    canvas.outline(bar);
    let (edge, room) =
        if upright { (Edge::Right, bar.height as f32 / 2.0) } else { (Edge::Bottom, bar.width as f32 / 5.0) };
    draw(canvas, bar, edge, &ticks(range, (room / font).min(8.0)), font);
}

/// Formats a value to four significant digits.
pub fn significant(value: f64) -> String {
    let text = match value.abs() {
        size if size < 1e-300 => "0".into(),
        size if (1e-3..1e6).contains(&size) => {
            format!("{value:.*}", (3.0 - (size * (1.0 + 1e-9)).log10().floor()).max(0.0) as usize)
        }
        _ => format!("{value:.3e}"),
    };
    text.replace('-', "−")
}
