//! Smooth maps from a uniform coordinate `s`, between 0 and 1, to a fraction of an axis's length.
//!
//! A map does not depend on the number of cells, so grids of any size that share one converge at second order.

use super::stretch::FineEnd;

#[derive(Debug, Clone, Copy)]
pub enum Focus {
    End(FineEnd),
    /// The ends of the fine interval, as fractions of the axis's length.
    Interval([f64; 2]),
}

#[derive(Debug, Clone, Copy)]
pub struct Mapping {
    pub focus: Focus,
    /// The map's largest slope over its smallest. It must exceed 1.
    pub ratio: f64,
}

impl Mapping {
    /// Towards an end, `tanh(b s) / tanh(b)` with `cosh(b)^2 = ratio`. Away from an interval, cells grow in a
    /// geometric series: `dx/ds = h (1 + k distance)`.
    pub fn at(&self, s: f64) -> f64 {
        let steepness = self.ratio.sqrt().acosh();
        let bunched = |s: f64| (steepness * s).tanh() / steepness.tanh();
        match self.focus {
            Focus::End(FineEnd::Low) => 1.0 + bunched(s - 1.0),
            Focus::End(FineEnd::High) => bunched(s),
            Focus::End(FineEnd::Both) => (1.0 + bunched(2.0 * s - 1.0)) / 2.0,
            Focus::Interval([from, to]) => {
                let (k, [below, within, above]) = self.stretches([from, to]);
                match s * (below + within + above) - below {
                    along if along < 0.0 => from - (-k * along).exp_m1() / k,
                    along if along > within => to + (k * (along - within)).exp_m1() / k,
                    along => from + along,
                }
            }
        }
    }

    /// `k`, and the integral of `1 / (1 + k distance)` below, within and above the interval.
    fn stretches(&self, [from, to]: [f64; 2]) -> (f64, [f64; 3]) {
        let k = (self.ratio - 1.0) / from.max(1.0 - to);
        (k, [(k * from).ln_1p() / k, to - from, (k * (1.0 - to)).ln_1p() / k])
    }

    /// The width of the smallest of `cells` cells, as a fraction of the axis's length.
    pub fn spacing(&self, cells: usize) -> f64 {
        let step = 1.0 / cells as f64;
        match self.focus {
            Focus::End(FineEnd::High) => 1.0 - self.at(1.0 - step),
            Focus::End(_) => self.at(step),
            Focus::Interval(interval) => self.stretches(interval).1.iter().sum::<f64>() * step,
        }
    }

    /// The map whose smallest cell is `spacing`, or `None` if its ratio would exceed `most_ratio`.
    pub fn with_spacing(focus: Focus, cells: usize, spacing: f64, most_ratio: f64) -> Option<Self> {
        let of = |log_ratio: f64| Self { focus, ratio: log_ratio.exp() };
        let (mut low, mut high) = (0.0, most_ratio.ln());
        for _ in 0..60 {
            let middle = (low + high) / 2.0;
            *if of(middle).spacing(cells) > spacing { &mut low } else { &mut high } = middle;
        }
        Some(of(high)).filter(|mapping| mapping.spacing(cells) <= spacing)
    }

    pub fn faces(&self, cells: usize) -> Vec<f64> {
        (0..=cells).map(|face| self.at(face as f64 / cells as f64)).collect()
    }
}

/// Resamples `faces` to `cells` cells by monotone cubic interpolation (Fritsch and Butland 1984).
pub fn resampled(faces: &[f64], cells: usize) -> Vec<f64> {
    let last = faces.len() - 2;
    let width = |cell: usize| faces[cell + 1] - faces[cell];
    let harmonic = |face: usize| 2.0 / (1.0 / width(face - 1) + 1.0 / width(face));
    let slope = |face: usize| match face {
        _ if last == 0 => width(0),
        0 => 2.0 * width(0) - harmonic(1),
        _ if face > last => 2.0 * width(last) - harmonic(last),
        _ => harmonic(face),
    };
    let face = |number: usize| {
        let along = (number * (last + 1)) as f64 / cells as f64;
        let cell = (along as usize).min(last);
        let t = along - cell as f64;
        let bend = (1.0 - t) * (slope(cell) - width(cell)) - t * (slope(cell + 1) - width(cell));
        (1.0 - t) * faces[cell] + t * faces[cell + 1] + t * (1.0 - t) * bend
    };
    (0..=cells).map(face).collect()
}
