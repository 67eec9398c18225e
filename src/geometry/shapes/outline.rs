//! A plane shape of straight edges: closed loops round a solid, and sheets.

use super::tree::{Hit, Tree};
use crate::grid::Point;

pub type Edge = [[f64; 2]; 2];

const MOST_BANDS: f64 = 16384.0;

pub struct Outline {
    pub loops: Tree<2>,
    pub sheets: Tree<2>,
    /// Whether the inside is defined by the non-zero winding rule, in place of the even-odd rule.
    unites_parts: bool,
    band_height: f64,
    /// For each horizontal band, the edges of the loops that reach into it.
    bands: Vec<Vec<Edge>>,
}

fn tree(edges: &[Edge]) -> Tree<2> {
    Tree::new(edges.iter().map(|edge| edge.map(|[x, y]| [x, y, 0.0])).collect())
}

impl Outline {
    pub fn new(edges: &[Edge]) -> Self {
        let (loops, rise) = (tree(edges), |[a, b]: &Edge| (b[1] - a[1]).abs());
        let [low, high] = loops.bounds().map(|corner| corner[1]);
        let band_height = (edges.iter().map(rise).sum::<f64>() / edges.len() as f64).max((high - low) / MOST_BANDS);
        let mut outline = Self { loops, sheets: tree(&[]), unites_parts: false, band_height, bands: vec![] };
        outline.bands = vec![vec![]; outline.band(high) + 1];
        for &[a, b] in edges.iter().filter(|edge| rise(edge) > 0.0) {
            for band in outline.band(a[1].min(b[1]))..=outline.band(a[1].max(b[1])) {
                outline.bands[band].push([a, b]);
            }
        }
        outline
    }

    /// The section of a mesh, whose parts may overlap.
    pub fn of_section(loops: &[Edge], sheets: &[Edge]) -> Self {
        Self { unites_parts: true, sheets: tree(sheets), ..Self::new(loops) }
    }

    fn band(&self, y: f64) -> usize {
        ((y - self.loops.bounds()[0][1]) / self.band_height) as usize
    }

    fn contains(&self, x: f64, y: f64) -> bool {
        let edges = self.bands.get(self.band(y)).into_iter().flatten();
        let crossed =
            edges.filter(|[a, b]| (a[1] > y) != (b[1] > y) && x - a[0] < (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0]));
        let winding: i32 = crossed.map(|[_, b]| if b[1] > y { 1 } else { -1 }).sum();
        winding % 2 != 0 || (self.unites_parts && winding != 0)
    }

    /// The signed distance, capped at `most`.
    pub fn distance(&self, [x, y, _]: Point, most: f64) -> f64 {
        let distance = self.loops.distance([x, y, 0.0], most);
        if self.contains(x, y) { -distance } else { self.sheets.distance([x, y, 0.0], distance) }
    }

    pub fn each_hit(&self, from: Point, to: Point, visit: &mut impl FnMut(Hit)) {
        [&self.loops, &self.sheets].into_iter().for_each(|tree| tree.each_hit(from, to, visit));
    }

    /// The sides of the rectangle with the same area and perimeter, the shorter first.
    pub fn sides(&self) -> [f64; 2] {
        let length = |tree: &Tree<2>| tree.elements.iter().map(|[a, b]| (b[0] - a[0]).hypot(b[1] - a[1])).sum::<f64>();
        let (quarter, base) = (length(&self.loops) / 4.0 + length(&self.sheets) / 2.0, self.loops.bounds()[0][1]);
        let twice: f64 = self.loops.elements.iter().map(|[a, b]| (b[0] - a[0]) * (a[1] + b[1] - 2.0 * base)).sum();
        [-1.0, 1.0].map(|sign| quarter + sign * (quarter * quarter - twice.abs() / 2.0).max(0.0).sqrt())
    }
}
