//! The kernels that find where rays meet an iso-surface.

use super::buffer::Buffer;
use super::observe::Derived;
use crate::camera::Camera;
use crate::grid::Grid;
use crate::vector::Bounds;

/// A quantity at the centre of every cell.
#[derive(Debug, Clone, Copy)]
pub struct DeriveVolume {
    pub derived: Derived,
    /// The hydrostatic pressure to add, as tables by a cell's position along x, then y, then z.
    pub heads: Buffer,
    pub out: Buffer,
}

/// A lattice of cell centres, including ghosts. The box between eight is a voxel, in which a quantity is trilinear.
#[derive(Debug, Clone, Copy)]
pub struct Voxels {
    pub grid: Grid,
    pub values: Buffer,
    /// The index of the first node in `values`.
    pub first: usize,
    pub counts: [usize; 3],
    /// The nodes' coordinates for the camera, in a row for each axis.
    pub places: Buffer,
    /// The minimum and maximum in each brick of voxels, x fastest.
    pub ranges: Buffer,
}

impl Voxels {
    /// The voxels along each edge of a brick.
    pub const BRICK: usize = 4;

    pub fn bricks(&self) -> [usize; 3] {
        self.counts.map(|count| count.div_ceil(Self::BRICK))
    }

    pub fn ranges_len(&self) -> usize {
        2 * self.bricks().iter().product::<usize>()
    }

    /// The length of a row of `places`.
    pub fn row_len(&self) -> usize {
        self.counts.into_iter().fold(0, usize::max) + 1
    }
}

/// Computes `ranges`, the minimum and maximum in each brick of voxels.
#[derive(Debug, Clone, Copy)]
pub struct BrickRanges(pub Voxels);

/// Follows the ray of each pixel to where a quantity first crosses a level.
///
/// A ray steps from brick to brick, and within one whose range has the level from voxel to voxel (Amanatides and Woo 1987).
/// A voxel with corners on both sides of the level is sampled at a few points, and the crossing is refined by regula falsi.
#[derive(Debug, Clone, Copy)]
pub struct CastRays {
    pub voxels: Voxels,
    pub level: f64,
    /// The quantity that colours the surface, laid out like the voxels' values.
    pub colours: Buffer,
    /// Rays are clipped to this box, which lies within the voxels.
    pub bounds: Bounds,
    pub camera: Camera,
    pub first_row: usize,
    pub pixels: [usize; 2],
    /// One image each of the depth, the colour and the three components of the unit normal. A ray that misses leaves zeros.
    pub out: Buffer,
}

impl CastRays {
    pub const PLANES: usize = 5;
    pub const PIECES: usize = 4;
    pub const REFINEMENTS: usize = 3;
}
