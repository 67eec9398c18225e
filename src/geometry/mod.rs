//! Obstacles: their shapes, and what they do to the faces of the grid.

mod faces;
mod outline;
mod regions;
mod shape;
mod silhouette;

pub use faces::{CutFace, Immersion};

use crate::case::spec::Spec;
use crate::error::Result;
use crate::grid::{Grid, Point, indices};
use shape::Shape;

/// Distances are exact up to this many cells from a surface, and capped beyond.
const REACH_IN_CELLS: f64 = 5.0;
const TILE_CELLS: usize = 16;

/// All obstacles of a case, with their images across periodic sides.
pub struct Bodies {
    grid: Grid,
    shapes: Vec<Shape>,
    reach: f64,
    tile_counts: [usize; 3],
    /// For each tile of cells, the bodies within reach, and the shift of the image in question.
    tiles: Vec<Vec<(usize, Point)>>,
}

impl Bodies {
    /// `None` for a case without obstacles.
    pub fn of(spec: &Spec) -> Result<Option<Self>> {
        if spec.obstacles.is_empty() {
            return Ok(None);
        }
        let grid = spec.mesh();
        let reach = REACH_IN_CELLS * grid.max_spacing();
        let bodies = spec.obstacles.iter().enumerate();
        let shapes: Vec<Shape> =
            bodies.map(|(index, body)| Shape::new(index, body, &grid, reach)).collect::<Result<_>>()?;
        let tile_counts = grid.cells.map(|count| count.div_ceil(TILE_CELLS));
        let mut bodies = Self { grid, shapes, reach, tile_counts, tiles: vec![vec![]; tile_counts.iter().product()] };
        for body in 0..bodies.shapes.len() {
            let [low, high] = bodies.shapes[body].bounds();
            let images = std::array::from_fn(|a| if grid.periodic[a] && low[a].is_finite() { 3 } else { 1 });
            for image in indices(images) {
                let shift: Point = std::array::from_fn(|a| [0.0, 1.0, -1.0][image[a] as usize] * grid.size()[a]);
                let first = bodies.tile(std::array::from_fn(|a| low[a] + shift[a] - reach));
                let last = bodies.tile(std::array::from_fn(|a| high[a] + shift[a] + reach));
                for offset in indices(std::array::from_fn(|a| last[a] - first[a] + 1)) {
                    let number = bodies.tile_number(std::array::from_fn(|a| first[a] + offset[a] as usize));
                    bodies.tiles[number].push((body, shift));
                }
            }
        }
        Ok(Some(bodies))
    }

    fn tile(&self, point: Point) -> [usize; 3] {
        let cell = self.grid.in_cells(point);
        std::array::from_fn(|a| (cell[a] as usize / TILE_CELLS).min(self.tile_counts[a] - 1))
    }

    fn tile_number(&self, [x, y, z]: [usize; 3]) -> usize {
        x + self.tile_counts[0] * (y + self.tile_counts[1] * z)
    }

    /// The signed distance to the nearest surface, negative inside a body, and that body's number.
    pub fn nearest(&self, point: Point) -> (f64, usize) {
        let near = self.tiles[self.tile_number(self.tile(point))].iter();
        let distances =
            near.map(|&(body, shift)| (self.shapes[body].distance(std::array::from_fn(|a| point[a] - shift[a])), body));
        distances.fold((self.reach, 0), |best, next| if next.0 < best.0 { next } else { best })
    }

    pub fn distance(&self, point: Point) -> f64 {
        self.nearest(point).0
    }
}
