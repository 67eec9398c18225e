//! Ray-casts the iso-surface of a 3D view on the device. Only the rays' hits are copied to the host.

use super::Solver;
use crate::camera::{Camera, Scenery, passage};
use crate::case::output::{Quantity, View};
use crate::diagnostics::hits::Hit;
use crate::error::Result;
use crate::fields::halos::{fill_halos, mirrored};
use crate::grid::{GHOSTS, Point, indices};
use crate::kernel::{BrickRanges, Buffer, CastRays, DeriveVolume, Voxels};
use crate::vector::{Bounds, NO_VALUES, hull};
use rayon::prelude::*;

/// The rays per dispatch. This bounds its memory, and its time, which a desktop GPU's watchdog limits.
const BAND_RAYS: usize = 1 << 17;
/// The width and height of the small trial picture that is used to choose the iso-value.
const TRIAL_PIXELS: usize = 128;
/// The fraction of the box's outline that the vortices may cover. With more, the nearest hide the rest.
const COVERAGE: f64 = 0.55;
/// The least default level of Q, as a fraction of the mean enstrophy. Weaker vortices are not worth showing.
const FAINTEST_Q: f64 = 0.1;
/// Wall shear may dominate the enstrophy, so that floor is capped at a box-sized eddy's Q: this times `energy / width^2`.
const BOX_EDDY_Q: f64 = 10.0;
const BISECTIONS: usize = 11;

/// The two quantities of a view, ready on the device.
struct Staging {
    scenery: Scenery,
    /// The block's part of the visible box, if it has any.
    own: Option<(Voxels, Bounds)>,
    colours: Buffer,
    /// The offsets from the stored values to the reported ones: for the surface's quantity, and for the colour's.
    offsets: [f64; 2],
}

impl Solver {
    /// Returns the iso-value of a view's surface, and the hit of each pixel's ray, row by row from the top.
    pub fn isosurface(
        &mut self,
        view: &View,
        scenery: Scenery,
        camera: &Camera,
        pixels: [usize; 2],
    ) -> Result<(f64, Vec<Hit>)> {
        self.in_pool(|solver| {
            let staging = solver.stage(view, scenery)?;
            let level = view.level.map_or_else(|| solver.telling_level(&staging, view.surface), Ok)?;
            let hits = solver.cast(&staging, level, camera, pixels)?;
            for (voxels, _) in staging.own.iter() {
                [voxels.places, voxels.ranges].into_iter().for_each(|buffer| solver.backend.free(buffer));
            }
            Ok((level, hits))
        })
    }

    /// Computes a quantity at every cell into `out`, and returns the offset from those values to the reported ones.
    fn derive_volume(&mut self, quantity: Quantity, scenery: &Scenery, out: Buffer) -> Result<f64> {
        let (level, block) = (self.level_of(quantity), &self.block);
        let head = |axis: usize, cell: usize| {
            let mut point = scenery.middle;
            point[axis] = block.at_cells([cell as f64 + 0.5; 3])[axis];
            level(point) - level(scenery.middle)
        };
        let heads: Vec<f64> =
            (0..3).flat_map(|axis| (0..block.cells[axis]).map(move |cell| head(axis, cell))).collect();
        let (grid, derived, heads) = (block.grid, self.derived(quantity, None)?, self.backend.allocate_with(&heads)?);
        self.backend.launch(DeriveVolume { derived, heads, out });
        fill_halos(&mut *self.backend, grid, std::iter::once(mirrored(&grid, out)), Buffer::NONE, GHOSTS);
        self.backend.free(heads);
        Ok(level(scenery.middle))
    }

    /// Prepares a view's two quantities in the `next` fields, which are free between steps, so no field is allocated.
    fn stage(&mut self, view: &View, scenery: Scenery) -> Result<Staging> {
        let [values, colours, ..] = self.fields.next;
        let offsets =
            [self.derive_volume(view.surface, &scenery, values)?, self.derive_volume(view.color, &scenery, colours)?];
        let (block, shown) = (&self.block, scenery.bounds());
        let [low, high] =
            [[0; 3], block.cells].map(|face| scenery.staged(block.at_cells(face.map(|face| face as f64))));
        let bounds: Bounds = [[0, 1, 2].map(|a| low[a].max(shown[0][a])), [0, 1, 2].map(|a| high[a].min(shown[1][a]))];
        if (0..3).any(|a| bounds[0][a] >= bounds[1][a]) {
            return Ok(Staging { scenery, own: None, colours, offsets });
        }
        // The normals reach a voxel beyond the bounds.
        let [start, end] = bounds.map(|corner| block.in_cells(scenery.in_case(corner)));
        let first = start.map(|along| (along.floor() as isize - 2).max(-2));
        let counts = [0, 1, 2].map(|a| ((end[a].ceil() as isize).min(block.cells[a] as isize) + 1 - first[a]) as usize);
        let (grid, none) = (block.grid, Buffer::NONE);
        let voxels = Voxels { grid, values, first: grid.index(first), counts, places: none, ranges: none };
        let place = |[node, axis, _]: [isize; 3]| {
            let (axis, node) = (axis as usize, node.min(counts[axis as usize] as isize));
            (block.origin[axis] - scenery.middle[axis] + block.distance(axis, (first[axis] + node) as f64 + 0.5))
                / scenery.radius
        };
        let places = self.backend.allocate_with(&indices([voxels.row_len(), 3, 1]).map(place).collect::<Vec<_>>())?;
        let voxels = Voxels { places, ranges: self.backend.allocate(voxels.ranges_len())?, ..voxels };
        self.backend.launch(BrickRanges(voxels));
        Ok(Staging { scenery, own: Some((voxels, bounds)), colours, offsets })
    }

    fn cast(
        &mut self,
        staging: &Staging,
        level: f64,
        camera: &Camera,
        [width, height]: [usize; 2],
    ) -> Result<Vec<Hit>> {
        let (band, mut hits) = (BAND_RAYS.div_ceil(width).min(height), Vec::with_capacity(width * height));
        let out = self.backend.allocate(CastRays::PLANES * band * width)?;
        for first_row in (0..height).step_by(band) {
            let pixels = [width, band.min(height - first_row)];
            let (count, mut own) = (width * pixels[1], vec![Hit::NONE; width * pixels[1]]);
            if let Some((voxels, bounds)) = staging.own {
                let (level, colours) = (level - staging.offsets[0], staging.colours);
                self.backend.launch(CastRays {
                    voxels,
                    level,
                    colours,
                    bounds,
                    camera: *camera,
                    first_row,
                    pixels,
                    out,
                });
                let planes = self.backend.download(out, 0..CastRays::PLANES * count)?;
                own.par_iter_mut().enumerate().filter(|(pixel, _)| planes[*pixel] > 0.0).for_each(|(pixel, hit)| {
                    let [depth, colour, normal @ ..]: [f64; CastRays::PLANES] =
                        std::array::from_fn(|plane| planes[pixel + plane * count]);
                    let direction = camera.direction([pixel % width, first_row + pixel / width]);
                    *hit = Hit::new(camera, direction, depth, normal, Some(colour + staging.offsets[1]));
                });
            }
            hits.extend(
                self.ranks().combine(own, |low, high| low.into_iter().zip(high).map(|(a, b)| a.nearer(b)).collect())?,
            );
        }
        self.backend.free(out);
        Ok(hits)
    }

    /// Chooses an iso-value that shows the flow's structures. It varies continuously with the flow, so frames do not flicker.
    fn telling_level(&mut self, staging: &Staging, surface: Quantity) -> Result<f64> {
        let ranges = staging
            .own
            .map_or(Ok(vec![]), |(voxels, _)| self.backend.download(voxels.ranges, 0..voxels.ranges_len()))?;
        let [least, most] = self.ranks().combine(ranges.as_chunks().0.iter().copied().fold(NO_VALUES, hull), hull)?;
        // The vorticity of a uniform stream is only rounding error, of about this size.
        let noise = self.noise() * self.reading().scales.speed * self.domain.mean_stiffness().sqrt();
        let width = self.domain.size().into_iter().fold(f64::MAX, f64::min);
        let box_eddy = BOX_EDDY_Q * self.reading().kinetic_energy / (width * width);
        let least_q = (FAINTEST_Q * self.reading().enstrophy).min(box_eddy).max(noise * noise);
        // In a rigid rotation Q is a quarter of the squared vorticity.
        let faintest = match surface {
            Quantity::Q => least_q,
            Quantity::Vorticity => 2.0 * least_q.sqrt(),
            _ => return Ok(staging.offsets[0] + (least + most) / 2.0),
        };
        // Use a fixed camera, so that the iso-value does not depend on the direction of view.
        let (View { azimuth, elevation, .. }, bounds) = (View::default(), staging.scenery.bounds());
        let loose = Camera::towards(azimuth, elevation);
        let camera = loose.fitted(loose.outline(bounds), [[0.0; 2], [TRIAL_PIXELS as f64; 2]]);
        let directions =
            indices([TRIAL_PIXELS, TRIAL_PIXELS, 1]).map(|[x, y, _]| camera.direction([x as usize, y as usize]));
        let outline = directions.filter(|&direction: &Point| passage(camera.eye, direction, bounds).is_some()).count();
        let mut is_crowded = |level: f64| -> Result<bool> {
            let hits = self.cast(staging, level, &camera, [TRIAL_PIXELS; 2])?;
            Ok(hits.iter().filter(|hit| hit.exists()).count() as f64 > COVERAGE * outline as f64)
        };
        let [mut low, mut high] = [faintest.max(least), most];
        if low <= 0.0 || low >= high || !is_crowded(low)? {
            return Ok(low);
        }
        for _ in 0..BISECTIONS {
            let middle = low.sqrt() * high.sqrt();
            *if is_crowded(middle)? { &mut low } else { &mut high } = middle;
        }
        Ok(high)
    }
}
