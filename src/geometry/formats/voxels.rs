//! A body given as an array of voxels.

use crate::case::obstacles::ShapeFile;
use crate::error::{Error, Result, refuse};
use crate::grid::{Point, padded};
use crate::vector::Bounds;

/// What lies beyond one end of the array.
#[derive(Clone, Copy, PartialEq)]
pub enum Beyond {
    Fluid,
    /// The last layer goes on, since it lies on a side of the box.
    More,
    /// The other end.
    Image,
}

pub struct Voxels {
    /// The solid fraction of each voxel, x fastest.
    fractions: Vec<f32>,
    pub counts: [usize; 3],
    pub bounds: Bounds,
    pub beyond: [[Beyond; 2]; 3],
}

impl Voxels {
    pub fn read(file: &ShapeFile, dim: usize, bounds: Bounds, mut beyond: [[Beyond; 2]; 3]) -> Result<Self> {
        let (shape, values) = crate::npy::decode(file.bytes).map_err(|cause| {
            Error::Input(format!("{file}: {cause}; give a whole NPY file of bool, integers or floats"))
        })?;
        if shape.len() != dim {
            let order = if dim == 2 { "(y, x)" } else { "(z, y, x)" };
            refuse!("{file}, whose shape is {shape:?}, but the case is {dim}D; give an array indexed {order}");
        }
        if values.iter().any(|value| value.is_nan()) {
            refuse!("{file}, which has values that are not numbers; make them 0 in the fluid and 1 in the solid");
        }
        if !values.iter().any(|&value| value > 0.5) {
            refuse!("{file}, which has no value over a half; make them 0 in the fluid and 1 in the solid");
        }
        beyond[dim..].fill([Beyond::More; 2]);
        let counts = padded(&Vec::from_iter(shape.into_iter().rev()), 1);
        Ok(Self {
            fractions: values.into_iter().map(|value| value.clamp(0.0, 1.0) as f32).collect(),
            counts,
            bounds,
            beyond,
        })
    }

    /// A voxel's edges.
    pub fn edges(&self) -> Point {
        std::array::from_fn(|a| (self.bounds[1][a] - self.bounds[0][a]) / self.counts[a] as f64)
    }

    /// A half less the solid fraction, which changes from one voxel's to the next over `width`, or between their centres if
    /// those are closer.
    pub fn level(&self, point: Point, width: f64) -> f64 {
        let edges = self.edges();
        let [xs, ys, zs] = [0, 1, 2].map(|a| {
            let (along, count) = ((point[a] - self.bounds[0][a]) / edges[a] - 0.5, self.counts[a] as isize);
            let (below, fraction) = (
                along.floor() as isize,
                ((along - along.floor() - 0.5) * (edges[a] / width).max(1.0) + 0.5).clamp(0.0, 1.0),
            );
            [(below, 1.0 - fraction), (below + 1, fraction)].map(|(at, weight)| {
                match self.beyond[a][usize::from(at >= count)] {
                    _ if (0..count).contains(&at) => (at as usize, weight),
                    Beyond::Fluid => (0, 0.0),
                    Beyond::More => (at.clamp(0, count - 1) as usize, weight),
                    Beyond::Image => (at.rem_euclid(count) as usize, weight),
                }
            })
        });
        let blend = |pair: [(usize, f64); 2], of: &dyn Fn(usize) -> f64| {
            pair.into_iter().filter(|term| term.1 > 1e-9).map(|(at, weight)| weight * of(at)).sum()
        };
        let at =
            |x: usize, y: usize, z: usize| f64::from(self.fractions[x + self.counts[0] * (y + self.counts[1] * z)]);
        0.5 - blend(zs, &|z| blend(ys, &|y| blend(xs, &|x| at(x, y, z))))
    }
}
