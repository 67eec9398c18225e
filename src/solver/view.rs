//! Draws a 3D view on the device, a band of rows at a time: the iso-surface, the bodies in front of it, and the light on both.

use super::Solver;
use super::isosurface::Staging;
use crate::camera::{Camera, DISTANCE, Scenery};
use crate::case::output::View;
use crate::error::Result;
use crate::fields::transfer::upload_singles;
use crate::kernel::{AddBodies, Bands, BodyHit, Buffer, Hits, Shade};
use crate::vector::dot;

/// One picture of a view.
pub struct Shot<'a> {
    pub view: &'a View,
    pub scenery: Scenery,
    /// It has one pixel per ray.
    pub camera: Camera,
    pub size: [usize; 2],
    /// Row by row from the top.
    pub bodies: &'a [BodyHit],
    /// Usually [`Bands::RAYS`]. The picture does not depend on it.
    pub band_rays: usize,
}

/// Takes the planes of one row of [`Shade::out`], and the offset from its values to the reported ones.
type Sink<'a> = dyn FnMut([&[f64]; Shade::PLANES], f64) + Send + 'a;

impl Solver {
    /// Returns the iso-value of the surface. On the process that writes, `sink` gets each row, from the top.
    pub fn draw(&mut self, shot: &Shot, sink: &mut Sink) -> Result<f64> {
        self.in_pool(|solver| {
            let staging = solver.stage(shot.view, shot.scenery)?;
            let level = shot.view.level.map_or_else(|| solver.telling_level(&staging, shot.view.surface), Ok)?;
            solver.draw_bands(shot, &staging, level, sink)?;
            staging.buffers().for_each(|buffer| solver.backend.free(buffer));
            Ok(level)
        })
    }

    /// The planes of [`Hits`] for each ray, without the bodies.
    #[cfg(test)]
    pub fn hits(&mut self, Shot { view, scenery, camera, size, .. }: &Shot) -> Result<Vec<[f64; Hits::PLANES]>> {
        let ([width, height], staging) = (size.map(|side| Hits::RAYS * side), self.stage(view, *scenery)?);
        let hits = self.allocate_hits(Hits { buffer: Buffer::NONE, width, rows: height, margin: 0 })?;
        self.cast(&staging, view.level.unwrap_or(0.0), (camera, height), [0, height], hits)?;
        let values = self.backend.download(hits.buffer, 0..height * hits.row_len())?;
        Ok((0..width * height)
            .map(|ray| std::array::from_fn(|plane| values[hits.index([ray % width, ray / width], plane)]))
            .collect())
    }

    fn draw_bands(&mut self, shot: &Shot, staging: &Staging, level: f64, sink: &mut Sink) -> Result<()> {
        let Shot { camera, size: size @ [width, height], scenery, band_rays, .. } = *shot;
        let Bands { rows: band, count: bands, lead, hits } = Bands::new(size, band_rays);
        let hits = self.allocate_hits(hits)?;
        let half_depth = dot(camera.axes[2].map(f64::abs), scenery.corner);
        let depths = [DISTANCE - half_depth, DISTANCE + half_depth];
        let mut shade =
            Shade { hits, camera, size, rows: [0; 2], depths, taps: Shade::taps(height), out: Buffer::NONE };
        shade.out = self.backend.allocate(band * shade.row_len())?;
        let room = if shot.bodies.is_empty() { 1 } else { AddBodies::LEN * Hits::RAYS * Hits::RAYS * width * band };
        let (bodies, mut waiting) = (self.backend.allocate(room)?, shot.bodies);
        let rows = |number: usize| [number, number + 1].map(|number| height.min(number * band));
        for number in 0..bands + lead {
            if number < bands {
                let ray_rows = rows(number).map(|row| Hits::RAYS * row);
                self.cast(staging, level, (&camera, Hits::RAYS * height), ray_rows, hits)?;
                let own = waiting
                    .split_off(..waiting.partition_point(|hit| (hit[1] as usize) < ray_rows[1]))
                    .unwrap_or_default();
                if !own.is_empty() {
                    upload_singles(&mut *self.backend, bodies, own.as_flattened());
                    self.backend.launch(AddBodies { hits, count: own.len(), bodies });
                }
            }
            if let Some(rows) = number.checked_sub(lead).map(rows).filter(|_| self.ranks().writes()) {
                self.backend.launch(Shade { rows, ..shade });
                for row in
                    self.backend.download(shade.out, 0..(rows[1] - rows[0]) * shade.row_len())?.chunks(shade.row_len())
                {
                    sink(
                        std::array::from_fn(|plane| &row[plane * row.len() / Shade::PLANES..][..width]),
                        staging.colour_offset(),
                    );
                }
            }
        }
        [hits.buffer, shade.out, bodies].into_iter().for_each(|buffer| self.backend.free(buffer));
        Ok(())
    }
}
