//! The part of a plane that a frame shows, and the cells behind each of its pixels.

use crate::domain::Domain;
use crate::grid::{Point, other_axes, shifted};

/// The most cells sampled per pixel along one axis, since a shader's loop over them must stay short.
const MOST_CELLS: usize = 200;

#[derive(Debug, Clone, Copy)]
pub struct Slice {
    pub normal: usize,
    /// The plane's coordinate.
    pub at: f64,
    /// The coordinates of the slice's two edges, along each axis in the plane.
    pub extents: [[f64; 2]; 2],
}

impl Slice {
    /// The point at these fractions of the slice's width and height, from its lower left corner.
    pub fn point(&self, fractions: [f64; 2]) -> Point {
        let mut point = [self.at; 3];
        for ((axis, [low, high]), fraction) in other_axes(self.normal).into_iter().zip(self.extents).zip(fractions) {
            point[axis] = low + fraction * (high - low);
        }
        point
    }

    /// The last layer of cell centres below the plane, and the interpolation weight of the next layer.
    pub fn layers(&self, domain: &Domain) -> (usize, f64) {
        between_centres(domain, self.normal, self.at - domain.origin[self.normal])
    }

    /// For each column of pixels and then each row: the indices of its cells along that axis, and their weights.
    pub fn covers(&self, domain: &Domain, pixels: [usize; 2]) -> Vec<Vec<(usize, f64)>> {
        let lines = other_axes(self.normal).into_iter().zip(self.extents).zip(pixels);
        let of_axis = |((axis, [low, high]), count): ((usize, [f64; 2]), usize)| {
            let edge = move |pixel: usize| (low - domain.origin[axis]) + (high - low) * pixel as f64 / count as f64;
            (0..count).map(move |pixel| cover(domain, axis, edge(pixel), edge(pixel + 1)))
        };
        lines.flat_map(of_axis).collect()
    }

    /// The pixels of a field that is on the host, row by row from the bottom.
    pub fn sample(&self, domain: &Domain, [width, height]: [usize; 2], value: impl Fn([isize; 3]) -> f64) -> Vec<f32> {
        let (covers, (layer, blend), [across, up]) =
            (self.covers(domain, [width, height]), self.layers(domain), other_axes(self.normal));
        let on_plane = |i: usize, j: usize| {
            let mut cell = [layer as isize; 3];
            (cell[across], cell[up]) = (i as isize, j as isize);
            value(cell) * (1.0 - blend) + value(shifted(cell, self.normal, isize::from(blend > 0.0))) * blend
        };
        let along_row =
            |x: usize, j: usize| covers[x].iter().map(|&(i, fraction)| fraction * on_plane(i, j)).sum::<f64>();
        let pixel = |number: usize| {
            covers[width + number / width]
                .iter()
                .map(|&(j, fraction)| fraction * along_row(number % width, j))
                .sum::<f64>()
        };
        (0..width * height).map(|number| pixel(number) as f32).collect()
    }
}

fn position(domain: &Domain, axis: usize, distance: f64) -> f64 {
    domain.in_cells(domain.origin.map(|origin| origin + distance))[axis]
}

fn between_centres(domain: &Domain, axis: usize, distance: f64) -> (usize, f64) {
    let last = domain.cells[axis] - 1;
    let below = ((position(domain, axis, distance) - 0.5) as usize).min(last);
    let beyond = (distance - domain.distance(axis, below as f64 + 0.5)) / domain.gap(axis, below as isize + 1);
    (below, if below == last { 0.0 } else { beyond.max(0.0) })
}

/// The cells and weights of a pixel from `low` to `high`, measured from the origin. The pixel takes the mean of its cells
/// or, if it is narrower than a cell, the value interpolated at its middle.
fn cover(domain: &Domain, axis: usize, low: f64, high: f64) -> Vec<(usize, f64)> {
    const ROUNDING: f64 = 1e-4;
    let [first, end] = [low, high].map(|distance| position(domain, axis, distance));
    if end - first < 1.0 - ROUNDING {
        let (below, beyond) = between_centres(domain, axis, (low + high) / 2.0);
        return vec![(below, 1.0 - beyond), ((below + 1).min(domain.cells[axis] - 1), beyond)];
    }
    let cells = (first + ROUNDING) as usize..(end - ROUNDING).ceil() as usize;
    let edge = |face: usize| match face {
        _ if face == cells.start => low,
        _ if face >= cells.end => high,
        _ => domain.distance(axis, face as f64),
    };
    let stride = cells.len().div_ceil(MOST_CELLS);
    cells.clone().step_by(stride).map(|cell| (cell, (edge(cell + stride) - edge(cell)) / (high - low))).collect()
}
