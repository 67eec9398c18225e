//! The kernels that draw a 3D view: they find where rays meet an iso-surface, add the bodies, and light both.

use super::arguments::{derive, *};
use super::buffer::Buffer;
use super::observe::Derived;
use crate::camera::{Camera, DISTANCE};
use crate::grid::{Grid, Point, ROW_ALIGN};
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

/// What the last rows of rays have met. The buffer is a ring of `rows`, in each of which the planes follow each other: the depth,
/// the colour and the three components of the unit normal. The depth is zero for a miss, and negative on a body.
///
/// Within a plane, the first rays of all pixels come before their second ones, and a `margin` of zeros follows each part.
#[derive(Debug, Clone, Copy)]
pub struct Hits {
    pub buffer: Buffer,
    /// In rays.
    pub width: usize,
    pub rows: usize,
    pub margin: usize,
}

impl Hits {
    pub const PLANES: usize = 5;
    /// The rays along each side of a pixel.
    pub const RAYS: usize = 2;

    #[inline(always)]
    pub fn part_len(&self) -> usize {
        self.width.div_ceil(Self::RAYS).next_multiple_of(ROW_ALIGN) + self.margin
    }

    #[inline(always)]
    pub fn plane_len(&self) -> usize {
        Self::RAYS * self.part_len()
    }

    pub fn row_len(&self) -> usize {
        Self::PLANES * self.plane_len()
    }

    pub fn buffer_len(&self) -> usize {
        self.margin + self.rows * self.row_len()
    }

    #[inline(always)]
    pub fn index(&self, [x, y]: [usize; 2], plane: usize) -> usize {
        self.margin
            + (y % self.rows * Self::PLANES + plane) * self.plane_len()
            + x % Self::RAYS * self.part_len()
            + x / Self::RAYS
    }
}

/// How a picture is drawn in bands of rows. A band is lit once the rays have been cast in those that can shadow it.
#[derive(Debug, Clone, Copy)]
pub struct Bands {
    /// The rows of pixels in each.
    pub rows: usize,
    pub count: usize,
    /// By how many bands the rays are ahead of the light.
    pub lead: usize,
    /// The ring that this takes, without its buffer.
    pub hits: Hits,
}

impl Bands {
    /// The rays in a band. This bounds a dispatch's time, which a desktop GPU's watchdog limits.
    pub const RAYS: usize = 1 << 17;

    pub fn new([width, height]: [usize; 2], rays: usize) -> Self {
        let (rows, margin) = (rays.div_ceil(Hits::RAYS * Hits::RAYS * width).min(height), Shade::margin(height));
        let (count, lead) = (height.div_ceil(rows), margin.div_ceil(rows));
        let ring = Hits::RAYS * rows * count.min(2 * lead + 1);
        Self { rows, count, lead, hits: Hits { buffer: Buffer::NONE, width: Hits::RAYS * width, rows: ring, margin } }
    }
}

/// Follows the ray of each pixel to where a quantity first crosses a level.
///
/// On a GPU a ray steps from brick to brick, and within one whose range has the level from voxel to voxel (Amanatides and Woo 1987).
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
    pub height: usize,
    /// The first row of rays, and the end of them. The bands of one picture must come in turn, from the top.
    pub rows: [usize; 2],
    pub hits: Hits,
}

impl CastRays {
    pub const PIECES: usize = 4;
    pub const REFINEMENTS: usize = 3;
}

/// A ray's column and row, the depth at which it meets a body, the `lead`, and the normal.
pub type BodyHit = [f32; AddBodies::LEN];

/// Replaces a ray's hit by a body's, unless the surface lies more than `lead` in front of that.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct AddBodies {
    pub hits: Hits,
    pub count: usize,
    /// A [`BodyHit`] each for some rays.
    pub bodies: Read,
}

impl AddBodies {
    pub const LEN: usize = 7;
}

/// Lights some rows of pixels from the hits of their rays. Depth shows in three ways: by a directional light with Blinn's gloss,
/// by screen-space ambient occlusion (Mittring 2007), and by haze. With the normal `n` in the camera's axes:
///
/// ```text
/// open = max(1 - DARKENING occlusion, DARKEST),     diffuse = open min(1, DIFFUSE . (1, n . LIGHT, n_z))
/// gloss = open GLOSS (n . HALFWAY)^40,              haze = HAZE (the fraction of the way through `depths`)^2
/// light = haze + (1 - haze) (gloss + (1 - gloss) diffuse colour)
/// ```
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct Shade {
    pub hits: Hits,
    /// It has one pixel per ray.
    pub camera: Camera,
    pub size: [usize; 2],
    /// The first row, and the end of them.
    pub rows: [usize; 2],
    pub depths: [f64; 2],
    pub taps: Taps,
    /// Each row has four planes, of means over a pixel's rays:
    /// - cover, the fraction that hit;
    /// - tint and grey, where `light = tint colour + grey`;
    /// - the value that picks the colour, weighted by the tint.
    pub out: Write,
}

/// For each ray of a pixel, the offsets to the pixels whose depths give its occlusion.
pub type Taps = [[f64; 2]; Shade::TAPS * Hits::RAYS * Hits::RAYS];

impl Shade {
    pub const PLANES: usize = 4;
    pub const TAPS: usize = 12;
    pub const LIGHT: Point = [-0.42, 0.66, 0.62];
    pub const HALFWAY: Point = [-0.233, 0.367, 0.9];
    pub const DIFFUSE: Point = [0.36, 0.5, 0.3];
    pub const GLOSS: f64 = 0.4;
    pub const BODY_GREY: f64 = 0.8;
    pub const DARKENING: f64 = 1.6;
    pub const DARKEST: f64 = 0.15;
    pub const HAZE: f64 = 0.5;
    /// The taps' radius as a fraction of the picture's height, and the distance in radii at which an occluder counts half.
    const TAP_RADIUS: f64 = 0.06;
    const TAP_DEPTH: f64 = 6.0;

    /// They lie on a golden-angle spiral that is densest at its centre, and the rays of a pixel take them in turn.
    pub fn taps(height: usize) -> Taps {
        let rays = Hits::RAYS * Hits::RAYS;
        std::array::from_fn(|place| {
            let (ray, turn) = (place / Self::TAPS, place % Self::TAPS);
            let number = (turn * rays + (ray + turn) % rays) as f64;
            let (sine, cosine) = (number * std::f64::consts::PI * (3.0 - 5_f64.sqrt())).sin_cos();
            let distance =
                1.5 + Self::TAP_RADIUS * height as f64 * ((number + 0.5) / (Self::TAPS * rays) as f64).powf(1.5);
            [cosine, sine].map(|part| (part * distance).round())
        })
    }

    /// The pixels beyond which no tap lies.
    pub fn margin(height: usize) -> usize {
        (Self::TAP_RADIUS * height as f64) as usize + 3
    }

    /// The width of a pixel at the depth of the box's centre.
    #[inline(always)]
    pub fn pixel(&self) -> f64 {
        DISTANCE * Hits::RAYS as f64 / self.camera.focal_length
    }

    #[inline(always)]
    pub fn reach(&self) -> f64 {
        Self::TAP_DEPTH * Self::TAP_RADIUS * self.size[1] as f64 * self.pixel()
    }

    pub fn row_len(&self) -> usize {
        Self::PLANES * self.size[0].next_multiple_of(ROW_ALIGN)
    }
}
