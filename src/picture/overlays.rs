//! Lines, arrows and dots over a frame's field.

use super::canvas::{Canvas, Colour};
use super::range::Range;
use super::scene::Plane;
use crate::numerics::contour;

/// Fractions of the largest psi. The evenly spaced ones show the main flow, and the geometric ones below them show
/// corner eddies, which are weaker by orders of magnitude.
const STREAMLINE_LEVELS: [f32; 14] =
    [2e-5, 2e-4, 1e-3, 4e-3, 0.012, 0.04, 0.12, 0.24, 0.36, 0.48, 0.6, 0.72, 0.84, 0.96];
const THROUGH_STREAMLINES: usize = 20;
const CONTOURS: usize = 16;

pub struct Pen<'a> {
    canvas: &'a mut Canvas,
    ink: Colour,
    size: [f32; 2],
    thickness: f32,
}

impl<'a> Pen<'a> {
    pub fn new(canvas: &'a mut Canvas, ink: Colour) -> Self {
        let size = canvas.size().map(|pixels| pixels as f32);
        Self { canvas, ink, size, thickness: (size[0].min(size[1]) / 850.0).max(1.0) }
    }

    /// Converts a position, counted in samples of `plane`, to pixels.
    fn pixel(&self, plane: &Plane, [x, y]: [f32; 2]) -> [f32; 2] {
        [(x + 0.5) / plane.size[0] as f32 * self.size[0], (1.0 - (y + 0.5) / plane.size[1] as f32) * self.size[1]]
    }

    fn trace(&mut self, plane: &Plane, levels: &[f32]) {
        let mut pieces = vec![];
        contour::trace(
            plane.size,
            |x, y| plane.values[x + plane.size[0] * y],
            levels,
            |piece| pieces.push(piece.map(|end| self.pixel(plane, end))),
        );
        // Draw in batches, since a single path of all the pieces would be filled far more slowly.
        for batch in pieces.chunks(256) {
            self.canvas.lines(batch.iter().copied(), self.thickness, self.ink);
        }
    }

    pub fn contours(&mut self, plane: &Plane, [low, high]: Range) {
        // The half-step offset avoids a level at zero, where a signed field at rest would give a contour of noise.
        let levels: [f32; CONTOURS] =
            std::array::from_fn(|level| (low + (high - low) * (level as f64 + 0.5) / CONTOURS as f64) as f32);
        self.trace(plane, &levels);
    }

    pub fn streamlines(&mut self, psi: &Plane, largest: f64, is_closed: bool) {
        // A through-flow needs evenly spaced levels, or few streamlines would pass near a body in it.
        let even = (1..=THROUGH_STREAMLINES).map(|level| (level as f32 - 0.5) / THROUGH_STREAMLINES as f32);
        let fractions: Vec<f32> = if is_closed { STREAMLINE_LEVELS.into() } else { even.collect() };
        let levels = fractions.iter().rev().map(|fraction| -fraction).chain(fractions.iter().copied());
        self.trace(psi, &levels.map(|fraction| fraction * largest as f32).collect::<Vec<_>>());
    }

    pub fn arrows(&mut self, [across, up]: [&Plane; 2], fastest: f64) {
        let scale = 0.95 * self.size[0] / across.size[0] as f32 / fastest as f32;
        for (number, (u, v)) in across.values.iter().zip(&up.values).enumerate() {
            let [x, y] = self.pixel(across, [(number % across.size[0]) as f32, (number / across.size[0]) as f32]);
            let (dx, dy) = (u * scale, -v * scale);
            let along =
                |forward: f32, sideways: f32| [x + forward * dx - sideways * dy, y + forward * dy + sideways * dx];
            if dx.hypot(dy) > 1.5 {
                let (shaft, head) = (
                    vec![along(-0.5, 0.0), along(0.5, 0.0)],
                    vec![along(0.22, 0.11), along(0.5, 0.0), along(0.22, -0.11)],
                );
                self.canvas.lines([shaft, head], 1.2 * self.thickness, self.ink);
            }
        }
    }

    pub fn markers(&mut self, fractions: &[f32]) {
        let centres =
            fractions.as_chunks().0.iter().map(|[across, up]| [across * self.size[0], (1.0 - up) * self.size[1]]);
        self.canvas.dots(centres, 1.6 * self.thickness, self.ink);
    }
}
