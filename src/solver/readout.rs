//! Reads a flow: whole fields, samples at points, and planes for frames.

use super::{Solver, phases};
use crate::case::field::Field;
use crate::case::output::Quantity;
use crate::diagnostics::probes::probes;
use crate::diagnostics::sensors::{Sensor, Source};
use crate::diagnostics::slices::Slice;
use crate::diagnostics::stream_function::round_bodies;
use crate::error::{Result, refuse};
use crate::fields::transfer;
use crate::geometry::ImmersedBoundary;
use crate::grid::Location::Centre;
use crate::grid::{Point, indices, other_axes, shifted, update_entries};
use crate::kernel::{Buffer, Derive, Derived, Gather, StreamFunction};
use crate::snapshot::Snapshot;
use std::io;
use std::ops::Range;
use std::sync::Arc;

/// Few enough to stay in the cache, from their reading to their writing.
const SLAB_CELLS: usize = 1 << 18;

impl Solver {
    /// The offset from a field's stored values to the reported ones, as a function of position.
    fn level(&self, field: Field) -> impl Fn(Point) -> f64 + use<> {
        let (head, pressure, temperature) = (
            self.reference_state.head(self.spec(), self.clock.time),
            self.reading().pressure_level,
            self.reference_state.temperature,
        );
        move |point| match field {
            Field::Pressure => pressure + head(point),
            Field::Temperature => temperature,
            _ => 0.0,
        }
    }

    /// Copies this block's part of a field to the host, with the reference state added back.
    pub fn snapshot(&mut self, field: Field) -> Result<Snapshot> {
        let (immersed, layers) = (self.immersed_for(&[field]), self.block.layers());
        self.in_pool(|solver| solver.read_layers(field, layers, immersed.as_deref()))
    }

    /// As [`Self::snapshot`], a few layers at a time, which needs little memory.
    pub fn each_slab(
        &mut self,
        fields: &[Field],
        mut visit: impl FnMut(&[Snapshot]) -> io::Result<()>,
    ) -> io::Result<()> {
        let (immersed, Range { start, end }) = (self.immersed_for(fields), self.block.layers());
        let thickness = SLAB_CELLS.div_ceil(self.block.layer_len());
        (start..end).step_by(thickness).try_for_each(|first| {
            let read = |solver: &mut Self, field| {
                solver.read_layers(field, first..end.min(first + thickness), immersed.as_deref())
            };
            let slabs =
                self.in_pool(|solver| fields.iter().map(|&field| read(solver, field)).collect::<Result<Vec<_>>>());
            visit(&slabs.map_err(io::Error::other)?)
        })
    }

    /// The bodies at their present positions, if one of the fields is the pressure, which gets no level inside them.
    fn immersed_for(&self, fields: &[Field]) -> Option<Arc<ImmersedBoundary>> {
        fields.contains(&Field::Pressure).then(|| self.immersed_now())?
    }

    fn read_layers(
        &mut self,
        field: Field,
        layers: Range<usize>,
        immersed: Option<&ImmersedBoundary>,
    ) -> Result<Snapshot> {
        let (buffer, slab) = (Source::from(field).buffer(&self.fields), self.block.on(self.block.block(layers)));
        if !buffer.exists() {
            refuse!("this case has no field {}", field.name());
        }
        let start = slab.skipped() - self.block.skipped();
        let mut values = transfer::read_from(&mut *self.backend, &slab, (buffer, start), field.location())?;
        if field.location() == Centre {
            let (level, has_motion, domain) = (self.level(field), self.has_motion(), &self.domain);
            let centres = [0, 1, 2].map(|axis| {
                Vec::from_iter(
                    slab.along(axis).map(|at| domain.position(Centre, shifted([0; 3], axis, at as isize))[axis]),
                )
            });
            update_entries(&mut values, slab.cells, |value, cell| {
                if immersed.is_none_or(|immersed| field != Field::Pressure || immersed.holds_fluid(slab.in_whole(cell)))
                {
                    *value += level([0, 1, 2].map(|axis| centres[axis][cell[axis] as usize]));
                } else if has_motion {
                    *value = 0.0;
                }
            });
        }
        Ok(Snapshot { domain: slab, field, values })
    }

    pub fn sample(&mut self, field: Field, points: &[Point]) -> Result<Vec<f64>> {
        let (immersed, source, mut samples) = (self.immersed_now(), Source::from(field).buffer(&self.fields), vec![]);
        // The weights of many points would take more memory than the field.
        for points in points.chunks(1 << 14) {
            let sensors = probes(&self.domain, self.ranks(), immersed.as_deref(), field, points)?;
            let in_block = |sensor: &Sensor| {
                sensor.terms.iter().map(|&(_, index, weight)| (index - self.block.skipped(), weight)).collect()
            };
            let rows: Vec<_> = sensors.iter().map(in_block).collect();
            let (sums, _) = transfer::allocate_sums(&mut *self.backend, rows.iter(), &[])?;
            let scalars = self.backend.allocate(points.len())?;
            self.backend.launch(Gather { sums, source, factor: Buffer::NONE, scalars, at: 0 });
            let values = self.backend.download(scalars, 0..points.len())?;
            [sums.indices, sums.weights, scalars].into_iter().for_each(|buffer| self.backend.free(buffer));
            let offset = |sensor: &Sensor| {
                sensor.weights.offset(
                    self.spec(),
                    &self.reference_state,
                    self.clock.time,
                    self.reading().pressure_level,
                )
            };
            samples.extend(values.into_iter().zip(&sensors).map(|(value, sensor)| value + offset(sensor)));
        }
        self.ranks().sum(samples)
    }

    /// The stream function at the corners of the whole grid if a fixed body's surface slides, and otherwise `None`.
    pub fn sliding_stream_function(&mut self) -> Result<Option<Vec<f64>>> {
        let slides = self.spec().obstacles.iter().any(|body| body.velocity.is_some() && body.motion.is_none());
        let Some(immersed) = self.immersed.clone().filter(|_| slides) else { return Ok(None) };
        let ranks = self.ranks().clone();
        let mut whole = |field: Field| ranks.join(self.snapshot(field)?.own_values().into());
        let velocity = [whole(Field::U)?, whole(Field::V)?];
        Ok(Some(self.in_pool(|solver| round_bodies(&solver.domain, &immersed.bodies, velocity))))
    }

    fn find_stream_function(&mut self, out: Buffer) -> Result<()> {
        let (mesh, velocity) = (self.fields.mesh, self.fields.velocity());
        let Some(psi) = self.sliding_stream_function()? else {
            let interfaces = mesh.is_decomposed().then(|| self.fields.interfaces.together(1, mesh.cells[0] + 1));
            phases::integrate(&mut *self.backend, interfaces, |phase| StreamFunction { mesh, velocity, phase, out });
            return Ok(());
        };
        for (y, row) in (0..=mesh.cells[1] as isize).zip(psi.chunks(mesh.cells[0] + 1).skip(mesh.first_layer)) {
            self.backend.upload(out, mesh.index([0, y, 0]), row);
        }
        Ok(())
    }

    /// The buffer of a quantity that does not follow from the velocity alone.
    fn scalar_of(&mut self, quantity: Quantity) -> Result<Buffer> {
        Ok(match quantity {
            Quantity::Pressure => self.fields.pressure,
            Quantity::Temperature => self.fields.temperature(),
            Quantity::EddyViscosity => self.fields.eddy_viscosity,
            Quantity::Streamfunction => {
                self.find_stream_function(self.fields.next[1])?;
                self.fields.next[1]
            }
            _ => Buffer::NONE,
        })
    }

    /// Describes to a kernel how to compute a quantity. `normal` selects a component of the vorticity.
    pub(super) fn derived(&mut self, quantity: Quantity, normal: Option<usize>) -> Result<Derived> {
        let apertures = match quantity {
            Quantity::Pressure => self.fields.mobility,
            Quantity::Temperature => self.fields.scalar_apertures,
            _ => Buffer::NONE,
        };
        let (mesh, velocity) = (self.fields.mesh, self.fields.velocity());
        Ok(Derived { mesh, quantity, velocity, scalar: self.scalar_of(quantity)?, apertures, normal })
    }

    /// As [`Self::level`], for a drawn quantity.
    pub(super) fn level_of(&self, quantity: Quantity) -> impl Fn(Point) -> f64 + use<> {
        self.level(match quantity {
            Quantity::Pressure => Field::Pressure,
            Quantity::Temperature => Field::Temperature,
            _ => Field::U,
        })
    }

    /// This block's contribution to the pixels of a plane.
    fn part_of_plane(&mut self, quantity: Quantity, slice: &Slice, pixels: [usize; 2]) -> Result<Vec<f64>> {
        let (derived, mesh, normal) = (self.derived(quantity, Some(slice.normal))?, self.fields.mesh, slice.normal);
        let ((layer, blend), own) = (slice.layers(&self.domain), mesh.along(normal));
        let (layer, blend, weight) = match [layer, layer + 1].map(|layer| own.contains(&layer)) {
            [true, true] => (layer - own.start, blend, 1.0),
            [true, false] => (layer - own.start, 0.0, 1.0 - blend),
            [false, true] => (0, 0.0, blend),
            [false, false] => return Ok(vec![0.0; pixels[0] * pixels[1]]),
        };
        let (mut covers, rows) = (slice.covers(&self.domain, pixels), mesh.along(other_axes(normal)[1]));
        for cover in &mut covers[pixels[0]..] {
            cover.retain(|(row, _)| rows.contains(row));
            cover.iter_mut().for_each(|(row, _)| *row -= rows.start);
        }
        let (covers, _) = transfer::allocate_sums(&mut *self.backend, covers.iter(), &[])?;
        let out = self.backend.allocate(pixels[0] * pixels[1])?;
        self.backend.launch(Derive { derived, normal, layer, blend, pixels, covers, out });
        let values = self.backend.download(out, 0..pixels[0] * pixels[1])?;
        [covers.indices, covers.weights, out].into_iter().for_each(|buffer| self.backend.free(buffer));
        Ok(values.into_iter().map(|value| weight * value).collect())
    }

    /// A quantity on the plane normal to an axis, derived and averaged on the device.
    pub fn plane(&mut self, quantity: Quantity, slice: &Slice, pixels: [usize; 2]) -> Result<Vec<f32>> {
        let own = self.in_pool(|solver| solver.part_of_plane(quantity, slice, pixels))?;
        let values = self.ranks().sum(own)?;
        let level = self.level_of(quantity);
        let centre = |pixel: [isize; 3]| slice.point([0, 1].map(|i| (pixel[i] as f64 + 0.5) / pixels[i] as f64));
        let is_counted_from_reference = matches!(quantity, Quantity::Pressure | Quantity::Temperature);
        let shown =
            |(value, pixel)| if is_counted_from_reference { value + level(centre(pixel)) } else { value } as f32;
        Ok(values.into_iter().zip(indices([pixels[0], pixels[1], 1])).map(shown).collect())
    }

    pub fn markers(&mut self) -> Result<Vec<Point>> {
        let count = self.spec().output.marker_count();
        let positions = if count == 0 { vec![] } else { self.backend.download(self.fields.markers, 0..3 * count)? };
        Ok(positions.as_chunks().0.iter().map(|&position| self.domain.at_cells(position)).collect())
    }
}
