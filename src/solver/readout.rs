//! Reads a flow: whole fields, samples at points, and planes for frames.

use super::Solver;
use crate::case::field::Field;
use crate::case::output::Quantity;
use crate::diagnostics::probes::probe;
use crate::diagnostics::sensors::Source;
use crate::diagnostics::slices::Slice;
use crate::error::{Result, refuse};
use crate::fields::transfer;
use crate::grid::Location::Centre;
use crate::grid::{Point, indices};
use crate::kernel::{Buffer, Derive, StreamFunction};
use crate::snapshot::Snapshot;

impl Solver {
    /// What the values that users see have over the stored ones, as a function of position.
    fn level(&self, field: Field) -> impl Fn(Point) -> f64 + use<> {
        let (head, pressure, temperature) =
            (self.datum.head(self.spec(), self.clock.time), self.reading().pressure_level, self.datum.temperature);
        move |point| match field {
            Field::Pressure => pressure + head(point),
            Field::Temperature => temperature,
            _ => 0.0,
        }
    }

    pub fn snapshot(&mut self, field: Field) -> Result<Snapshot> {
        let buffer = Source::from(field).buffer(&self.fields);
        if !buffer.exists() {
            refuse!("this case has no field {}", field.name());
        }
        let mut values = transfer::read(&mut *self.backend, &self.domain, buffer, field.location())?;
        if field.location() == Centre {
            let (level, immersed) =
                (self.level(field), if field == Field::Pressure { self.immersed_now() } else { None });
            for (value, cell) in values.iter_mut().zip(indices(self.domain.cells)) {
                if immersed.as_ref().is_none_or(|immersed| immersed.holds_fluid(cell)) {
                    *value += level(self.domain.position(Centre, cell));
                } else if self.has_motion() {
                    *value = 0.0;
                }
            }
        }
        Ok(Snapshot { domain: self.domain.clone(), field, values })
    }

    pub fn sample(&mut self, field: Field, points: &[Point]) -> Result<Vec<f64>> {
        let values = self.backend.download(Source::from(field).buffer(&self.fields), 0..self.domain.buffer_len())?;
        let immersed = self.immersed_now();
        let at = |&point: &Point| {
            let sensor = probe(&self.domain, immersed.as_deref(), field, point);
            sensor.terms.iter().map(|&(_, index, weight)| weight * values[index]).sum::<f64>()
                + sensor.weights.offset(self.spec(), &self.datum, self.clock.time, self.reading().pressure_level)
        };
        Ok(points.iter().map(at).collect())
    }

    /// A quantity on the plane normal to an axis, derived and averaged on the device.
    pub fn plane(&mut self, quantity: Quantity, slice: &Slice, pixels: [usize; 2]) -> Result<Vec<f32>> {
        let scalar = match quantity {
            Quantity::Pressure => self.fields.pressure,
            Quantity::Temperature => self.fields.temperature(),
            Quantity::EddyViscosity => self.fields.eddy_viscosity,
            Quantity::Streamfunction => {
                self.backend.launch(StreamFunction {
                    mesh: self.fields.mesh,
                    velocity: self.fields.velocity(),
                    out: self.fields.spare[1],
                });
                self.fields.spare[1]
            }
            _ => Buffer::NONE,
        };
        let ((layer, blend), velocity, normal) = (slice.layers(&self.domain), self.fields.velocity(), slice.normal);
        let covers = transfer::allocate_sums(&mut *self.backend, slice.covers(&self.domain, pixels).iter(), &[])?;
        let out = self.backend.allocate(pixels[0] * pixels[1])?;
        let values = self.in_pool(|solver| {
            solver.backend.launch(Derive {
                mesh: solver.fields.mesh,
                quantity,
                velocity,
                scalar,
                normal,
                layer,
                blend,
                pixels,
                covers,
                out,
            });
            solver.backend.download(out, 0..pixels[0] * pixels[1])
        })?;
        [covers.indices, covers.weights, out].into_iter().for_each(|buffer| self.backend.free(buffer));
        let level = self.level(match quantity {
            Quantity::Pressure => Field::Pressure,
            Quantity::Temperature => Field::Temperature,
            _ => Field::U,
        });
        let centre = |pixel: [isize; 3]| slice.point([0, 1].map(|i| (pixel[i] as f64 + 0.5) / pixels[i] as f64));
        let is_counted_from_datum = matches!(quantity, Quantity::Pressure | Quantity::Temperature);
        let shown = |(value, pixel)| if is_counted_from_datum { value + level(centre(pixel)) } else { value } as f32;
        Ok(values.into_iter().zip(indices([pixels[0], pixels[1], 1])).map(shown).collect())
    }

    pub fn markers(&mut self) -> Result<Vec<Point>> {
        let count = self.spec().output.marker_count();
        let positions = if count == 0 { vec![] } else { self.backend.download(self.fields.markers, 0..3 * count)? };
        Ok(positions.as_chunks().0.iter().map(|&position| self.domain.at_cells(position)).collect())
    }
}
