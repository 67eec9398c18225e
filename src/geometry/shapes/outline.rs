//! A plane shape bounded by straight edges.

pub type Edge = [[f64; 2]; 2];

pub struct Outline {
    edges: Vec<Edge>,
    /// Whether the inside is defined by the non-zero winding rule, in place of the even-odd rule.
    unites_parts: bool,
    low: [f64; 2],
    reach: f64,
    band_height: f64,
    /// For each horizontal band, the edges within `reach` of it.
    bands: Vec<Vec<u32>>,
}

impl Outline {
    pub fn new(edges: Vec<Edge>, reach: f64) -> Self {
        let ends = || edges.iter().flatten();
        let low = [0, 1].map(|a| ends().map(|end| end[a]).fold(f64::INFINITY, f64::min));
        let high = [0, 1].map(|a| ends().map(|end| end[a]).fold(f64::NEG_INFINITY, f64::max));
        let band_height = (reach / 2.0).max((high[1] - low[1]) / 4096.0);
        let mut outline = Self { edges: vec![], unites_parts: false, low, reach, band_height, bands: vec![] };
        outline.bands = vec![vec![]; outline.band(high[1] + reach) + 1];
        for (number, [a, b]) in (0..).zip(&edges) {
            for band in outline.band(a[1].min(b[1]) - reach)..=outline.band(a[1].max(b[1]) + reach) {
                outline.bands[band].push(number);
            }
        }
        Self { edges, ..outline }
    }

    pub fn united(self) -> Self {
        Self { unites_parts: true, ..self }
    }

    fn band(&self, y: f64) -> usize {
        ((y - self.low[1] + self.reach) / self.band_height) as usize
    }

    /// The signed distance, capped at `reach`.
    pub fn distance(&self, [x, y]: [f64; 2]) -> f64 {
        let (mut least, mut winding) = (self.reach.powi(2), 0);
        for &number in self.bands.get(self.band(y)).into_iter().flatten() {
            let [a, b] = self.edges[number as usize];
            let (along, to_point) = ([b[0] - a[0], b[1] - a[1]], [x - a[0], y - a[1]]);
            if (a[1] > y) != (b[1] > y) && to_point[0] < to_point[1] / along[1] * along[0] {
                winding += if b[1] > y { 1 } else { -1 };
            }
            if x > a[0].min(b[0]) - self.reach && x < a[0].max(b[0]) + self.reach {
                let length = (along[0].powi(2) + along[1].powi(2)).max(f64::MIN_POSITIVE);
                let foot = ((to_point[0] * along[0] + to_point[1] * along[1]) / length).clamp(0.0, 1.0);
                least = least.min((to_point[0] - foot * along[0]).powi(2) + (to_point[1] - foot * along[1]).powi(2));
            }
        }
        if winding % 2 != 0 || (self.unites_parts && winding != 0) { -least.sqrt() } else { least.sqrt() }
    }

    /// The short side of the rectangle with the same area and perimeter.
    pub fn thickness(&self) -> f64 {
        let quarter = self.edges.iter().map(|[a, b]| (b[0] - a[0]).hypot(b[1] - a[1])).sum::<f64>() / 4.0;
        let area =
            self.edges.iter().map(|[a, b]| (b[0] - a[0]) * (a[1] + b[1] - 2.0 * self.low[1])).sum::<f64>().abs() / 2.0;
        quarter - (quarter * quarter - area).max(0.0).sqrt()
    }
}
