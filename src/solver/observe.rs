//! Reads a flow: whole fields, samples at points, and planes for frames.

use super::probe::probe;
use super::sensors::Source;
use super::{Solver, transfer};
use crate::case::output::Quantity;
use crate::error::{Result, refuse};
use crate::grid::{Point, indices};
use crate::kernel::{Buffer, Derive, StreamFunction};
use crate::snapshot::{Field, Snapshot};

impl Solver {
    pub fn snapshot(&mut self, field: Field) -> Result<Snapshot> {
        let buffer = Source::from(field).buffer(&self.fields);
        if !buffer.exists() {
            refuse!("this case has no field {}", field.name());
        }
        let mut values = transfer::read(&mut *self.backend, &self.grid, buffer, field.staggering())?;
        if field == Field::Pressure {
            for (value, cell) in values.iter_mut().zip(indices(self.grid.cells)) {
                if self.immersion.as_ref().is_none_or(|immersion| immersion.holds_fluid(cell)) {
                    *value -= self.reading.pressure_offset;
                }
            }
        }
        Ok(Snapshot { grid: self.grid, field, values })
    }

    pub fn sample(&mut self, field: Field, points: &[Point]) -> Result<Vec<f64>> {
        let values = self.backend.download(Source::from(field).buffer(&self.fields), 0..self.grid.buffer_len())?;
        let at = |&point: &Point| {
            let sensor = probe(&self.grid, self.immersion.as_deref(), field, point);
            sensor.terms.iter().map(|&(_, index, weight)| weight * values[index]).sum::<f64>()
                - sensor.pressure_weight() * self.reading.pressure_offset
        };
        Ok(points.iter().map(at).collect())
    }

    /// A quantity on the plane normal to an axis, derived and averaged on the device.
    pub fn plane(&mut self, quantity: Quantity, (normal, at): (usize, f64), pixels: [usize; 2]) -> Result<Vec<f32>> {
        let (grid, out) = (self.grid, self.fields.spare[0]);
        let scalar = match quantity {
            Quantity::Pressure => self.fields.pressure,
            Quantity::Temperature => self.fields.temperature(),
            Quantity::Streamfunction => {
                self.backend.launch(StreamFunction {
                    grid,
                    velocity: self.fields.velocity(),
                    out: self.fields.spare[1],
                });
                self.fields.spare[1]
            }
            _ => Buffer::NONE,
        };
        let along = (grid.in_cells([at; 3])[normal] - 0.5).clamp(0.0, grid.cells[normal] as f64 - 1.0);
        let (velocity, layer, blend) = (self.fields.velocity(), along as usize, along.fract());
        let values = self.in_pool(|solver| {
            solver.backend.launch(Derive { grid, quantity, velocity, scalar, normal, layer, blend, pixels, out });
            solver.backend.download(out, 0..pixels[0] * pixels[1])
        })?;
        let offset = if quantity == Quantity::Pressure { self.reading.pressure_offset } else { 0.0 };
        Ok(values.into_iter().map(|value| (value - offset) as f32).collect())
    }

    pub fn markers(&mut self) -> Result<Vec<Point>> {
        let count = self.spec().output.marker_count();
        let positions = if count == 0 { vec![] } else { self.backend.download(self.fields.markers, 0..3 * count)? };
        Ok(positions.as_chunks().0.iter().map(|&position| self.grid.at_cells(position)).collect())
    }
}
