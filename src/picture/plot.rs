//! Line and point plots.

use super::axes::{self, Edge};
use super::canvas::{Canvas, Colour, Rect, text_width};

const FONT: f32 = 17.0;
/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [Colour; 7] = [
    [0, 114, 178, 255],
    [213, 94, 0, 255],
    [0, 158, 115, 255],
    [204, 121, 167, 255],
    [230, 159, 0, 255],
    [86, 180, 233, 255],
    [0, 0, 0, 255],
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Style {
    Line,
    Points,
    Both,
}

#[derive(Debug, Clone)]
pub struct Series {
    pub label: String,
    pub style: Style,
    pub points: Vec<(f64, f64)>,
}

#[derive(Debug, Clone, Default)]
pub struct Plot {
    pub title: String,
    pub x_label: String,
    /// Whether the x axis and the y axis are logarithmic.
    pub logarithmic: [bool; 2],
    pub series: Vec<Series>,
}

impl Plot {
    pub fn new(title: impl Into<String>, x_label: impl Into<String>) -> Self {
        Self { title: title.into(), x_label: x_label.into(), ..Self::default() }
    }

    pub fn with(mut self, label: impl Into<String>, style: Style, points: Vec<(f64, f64)>) -> Self {
        self.series.push(Series { label: label.into(), style, points });
        self
    }

    /// The points that can be shown, on the plot's scale.
    fn scaled(&self, series: &Series) -> Vec<[f64; 2]> {
        let scaled = series
            .points
            .iter()
            .map(|&(x, y)| [0, 1].map(|a| if self.logarithmic[a] { [x, y][a].log10() } else { [x, y][a] }));
        scaled.filter(|point| point.iter().all(|value| value.is_finite())).collect()
    }

    pub fn draw(&self) -> Canvas {
        let points: Vec<Vec<[f64; 2]>> = self.series.iter().map(|series| self.scaled(series)).collect();
        let extents = [0, 1].map(|a| {
            let values = points.iter().flatten().map(|point| [point[a]; 2]);
            let [low, high] = values.reduce(|all, next| [all[0].min(next[0]), all[1].max(next[1])]).unwrap_or_default();
            let least = if self.logarithmic[a] { 0.3 * f64::from(high - low < 0.5) } else { 1e-5 * high.abs() };
            let margin = Some((0.04 * (high - low)).max(least)).filter(|&margin| margin > 0.0).unwrap_or(1.0);
            [low - margin, high + margin]
        });
        let [across, up] = [0, 1]
            .map(|a| if self.logarithmic[a] { axes::log_ticks(extents[a]) } else { axes::ticks(extents[a], 7.0) });
        let named = || {
            self.series.iter().zip(COLOURS.into_iter().cycle()).filter(|(series, _)| !series.label.is_empty()).take(20)
        };
        let legend = named().map(|(series, _)| text_width(&series.label, FONT) + 50.0).fold(0.0, f32::max).min(400.0);
        let area = Rect { left: axes::widest(&up, FONT) as usize + 24, top: 44, width: 660, height: 440 };
        let mut canvas = Canvas::white(area.left + area.width + 24 + legend as usize, 550);

        let rules = across.iter().map(|tick| [area.at(tick.0, 0.0), area.at(tick.0, 1.0)]);
        canvas.lines(
            rules.chain(up.iter().map(|tick| [area.at(0.0, tick.0), area.at(1.0, tick.0)])),
            1.0,
            [225, 225, 225, 255],
        );
        canvas.outline(area);
        axes::draw(&mut canvas, area, Edge::Bottom, &across, FONT);
        axes::draw(&mut canvas, area, Edge::Left, &up, FONT);
        canvas.text(&self.title, [area.left as f32, 22.0], 0.0, 1.1 * FONT);
        canvas.text(&self.x_label, [area.at(0.5, 0.0)[0], 527.0], 0.5, FONT);
        for ((series, points), colour) in self.series.iter().zip(&points).zip(COLOURS.into_iter().cycle()) {
            let fraction =
                |point: &[f64; 2], a: usize| ((point[a] - extents[a][0]) / (extents[a][1] - extents[a][0])) as f32;
            let pixels: Vec<[f32; 2]> =
                points.iter().map(|point| area.at(fraction(point, 0), fraction(point, 1))).collect();
            trace(&mut canvas, &pixels, &pixels, series.style, colour);
        }
        for (row, (series, colour)) in named().enumerate() {
            let [x, y] = [area.at(1.0, 1.0)[0] + 14.0, area.top as f32 + 10.0 + 22.0 * row as f32];
            trace(&mut canvas, &[[x, y], [x + 26.0, y]], &[[x + 13.0, y]], series.style, colour);
            canvas.text(&series.label, [x + 34.0, y], 0.0, FONT);
        }
        canvas
    }
}

fn trace(canvas: &mut Canvas, line: &[[f32; 2]], dots: &[[f32; 2]], style: Style, colour: Colour) {
    if style != Style::Points {
        canvas.lines([line.iter().copied()], 1.8, colour);
    }
    if style != Style::Line || dots.len() == line.len() && line.len() == 1 {
        canvas.dots(dots.iter().copied(), 3.8, colour);
    }
}
