//! Chooses the iso-surface of a 3D view, and casts rays at it on the device.

use super::Solver;
use crate::camera::{Camera, Scenery, passage};
use crate::case::output::{Quantity, View};
use crate::error::Result;
use crate::fields::halos::{fill_halos, mirrored};
use crate::grid::{GHOSTS, Point, indices};
use crate::kernel::{BrickRanges, Buffer, CastRays, DeriveVolume, Hits, Voxels};
use crate::vector::{Bounds, NO_VALUES, hull};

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
pub(super) struct Staging {
    scenery: Scenery,
    /// The block's part of the visible box, if it has any.
    own: Option<(Voxels, Bounds)>,
    colours: Buffer,
    /// The offsets from the stored values to the reported ones: for the surface's quantity, and for the colour's.
    offsets: [f64; 2],
}

impl Staging {
    /// What turns a stored colour into the reported one.
    pub fn colour_offset(&self) -> f64 {
        self.offsets[1]
    }

    /// Those that were allocated for it.
    pub fn buffers(&self) -> impl Iterator<Item = Buffer> {
        self.own.iter().flat_map(|(voxels, _)| [voxels.places, voxels.ranges])
    }
}

impl Solver {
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
    pub(super) fn stage(&mut self, view: &View, scenery: Scenery) -> Result<Staging> {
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

    pub(super) fn allocate_hits(&mut self, hits: Hits) -> Result<Hits> {
        Ok(Hits { buffer: self.backend.allocate(hits.buffer_len())?, ..hits })
    }

    /// Casts some rows of the rays of a picture of this height. Each process gets the nearest hits of all the blocks.
    pub(super) fn cast(
        &mut self,
        staging: &Staging,
        level: f64,
        (&camera, height): (&Camera, usize),
        rows: [usize; 2],
        hits: Hits,
    ) -> Result<()> {
        if let Some((voxels, bounds)) = staging.own {
            let (level, colours) = (level - staging.offsets[0], staging.colours);
            self.backend.launch(CastRays { voxels, level, colours, bounds, camera, height, rows, hits });
        }
        if self.ranks().is_alone() {
            return Ok(());
        }
        let (start, len, plane) = (hits.index([0, rows[0]], 0), (rows[1] - rows[0]) * hits.row_len(), hits.plane_len());
        let own = if staging.own.is_some() {
            self.backend.download(hits.buffer, start..start + len)?
        } else {
            vec![0.0; len]
        };
        let nearest = self.ranks().combine(own, |mut low, high| {
            for depth in (0..len).filter(|index| index % hits.row_len() < plane && high[*index] > 0.0) {
                if low[depth] == 0.0 || high[depth] < low[depth] {
                    (depth..).step_by(plane).take(Hits::PLANES).for_each(|index| low[index] = high[index]);
                }
            }
            low
        })?;
        self.backend.upload(hits.buffer, start, &nearest);
        Ok(())
    }

    /// Chooses an iso-value that shows the flow's structures. It varies continuously with the flow, so frames do not flicker.
    pub(super) fn telling_level(&mut self, staging: &Staging, surface: Quantity) -> Result<f64> {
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
        let hits =
            self.allocate_hits(Hits { buffer: Buffer::NONE, width: TRIAL_PIXELS, rows: TRIAL_PIXELS, margin: 0 })?;
        let mut is_crowded = |level: f64| -> Result<bool> {
            self.cast(staging, level, (&camera, TRIAL_PIXELS), [0, TRIAL_PIXELS], hits)?;
            let rows = self.backend.download(hits.buffer, 0..TRIAL_PIXELS * hits.row_len())?;
            let depths = rows.chunks(hits.row_len()).flat_map(|row| &row[..hits.plane_len()]);
            Ok(depths.filter(|&&depth| depth > 0.0).count() as f64 > COVERAGE * outline as f64)
        };
        let [mut low, mut high] = [faintest.max(least), most];
        if 0.0 < low && low < high && is_crowded(low)? {
            for _ in 0..BISECTIONS {
                let middle = low.sqrt() * high.sqrt();
                *if is_crowded(middle)? { &mut low } else { &mut high } = middle;
            }
        } else {
            high = low;
        }
        self.backend.free(hits.buffer);
        Ok(high)
    }
}
