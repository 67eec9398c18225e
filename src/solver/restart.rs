//! Saves and restores the arrays that, with the clock, let a run continue as if it had never stopped.

use super::{Clock, Progress, Solver};
use crate::case::field::Field;
use crate::case::spec::Scheme;
use crate::error::Result;
use crate::fields::declared::{AVERAGE, Array, Life, MARKERS, SIDE_PRESSURES, SURFACE_MEANS};
use crate::fields::transfer;
use crate::grid::Location::{Centre, Face};
use crate::grid::{Grid, update_entries};
use crate::kernel::BoundaryPlane;
use crate::setup::reference_state::level_of;
use std::ops::Range;

impl Solver {
    /// Sets the clock alone. The fields are left as they are, so they need not belong to the new time.
    pub fn set_clock(&mut self, clock: Clock) {
        self.clock = clock;
    }

    pub fn progress(&self) -> Progress {
        Progress { clock: self.clock, controller: self.controller }
    }

    /// The arrays that a checkpoint stores, here called parts.
    pub fn parts(&self) -> Vec<Array> {
        self.arrays.iter().filter(|array| array.life >= Life::Saved).cloned().collect()
    }

    /// The number of values that a checkpoint stores for a part, and the range of them that this process needs.
    pub fn saved_range(&self, part: &Array) -> (usize, Range<usize>) {
        let Some((grid, location)) = part.layout else {
            let len = if part.name == SIDE_PRESSURES { 6 * BoundaryPlane::len(&self.domain) } else { part.saved_len };
            return (len, 0..len);
        };
        let start = grid.first_layer * grid.extent(location)[..grid.last()].iter().product::<usize>();
        (grid.whole().extent(location).iter().product(), start..start + part.saved_len)
    }

    /// For each of the block's boundary cells, its index among the sides' pressures: in the block, and in the whole grid.
    fn side_places(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        let block = self.block.grid;
        (0..2 * block.dim).flat_map(move |side| {
            let place =
                move |grid: Grid, cell| BoundaryPlane::new(&grid, 0, side).index(grid.in_block(cell).unwrap_or(cell));
            block.along_side(side).map(move |cell| [block, block.whole()].map(|grid| place(grid, cell)))
        })
    }

    /// Writes a part of the whole grid's state to the first process's `sink`, in the run's precision.
    pub fn save_part(&mut self, part: &Array, sink: &mut dyn std::io::Write) -> std::io::Result<()> {
        let (buffer, ranks) = (part.buffer(&self.fields), self.ranks().clone());
        let Some((grid, location)) = part.layout else {
            let values = self.whole_values(part).map_err(std::io::Error::other)?;
            return sink.write_all(&self.spec().precision.encode(&values));
        };
        ranks.holding(&grid).funnel(sink, |sink| {
            let mut written = Ok(());
            let put = |row: &[u8]| {
                if written.is_ok() {
                    written = sink.write_all(row);
                }
            };
            transfer::read_rows(&mut *self.backend, &grid, buffer, grid.own_extent(location), put)
                .map_err(std::io::Error::other)?;
            written
        })
    }

    /// The values of a part that is not a field, for the whole grid.
    fn whole_values(&mut self, part: &Array) -> Result<Vec<f64>> {
        let own = self.backend.download(part.buffer(&self.fields), 0..part.saved_len)?;
        if part.name != SIDE_PRESSURES {
            return Ok(own);
        }
        let mut whole = vec![0.0; self.saved_range(part).0];
        let given =
            self.side_places().map(|[place, in_whole]| (in_whole, own[place])).filter(|&(_, value)| value != 0.0);
        self.ranks().join(given.collect())?.into_iter().for_each(|(place, value)| whole[place] = value);
        Ok(whole)
    }

    /// Sets the named part from the values of its [`Self::saved_range`]. Returns false if this case has no such part.
    pub fn write_part(&mut self, name: &str, mut values: Vec<f64>) -> Result<bool> {
        let Some(part) = self.parts().into_iter().find(|part| part.name == name) else { return Ok(false) };
        if part.name == SIDE_PRESSURES {
            let whole = std::mem::replace(&mut values, vec![0.0; part.saved_len]);
            self.side_places().for_each(|[place, in_whole]| values[place] = whole[in_whole]);
        }
        let Some((grid, location)) = part.layout else {
            self.backend.upload(part.buffer(&self.fields), 0, &values);
            return Ok(true);
        };
        // Values from another grid ignore this grid's bodies, so set the velocity and the pressure inside those to zero.
        if let Some(immersed) = self.immersed.clone().filter(|_| !name.starts_with(AVERAGE)) {
            let is_pressure = part.buffer(&self.fields) == self.fields.pressure;
            let is_in_fluid = |cell| match location {
                Centre => !is_pressure || immersed.holds_fluid(cell),
                Face(axis) => immersed.is_open(axis, cell),
            };
            let mask = |value: &mut f64, cell| *value = if is_in_fluid(grid.in_whole(cell)) { *value } else { 0.0 };
            self.in_pool(|_| update_entries(&mut values, grid.extent(location), mask));
        }
        transfer::write(&mut *self.backend, &grid, part.buffer(&self.fields), location, &values);
        Ok(true)
    }

    /// Chooses the reference temperature to suit these values. Call it before any field is written.
    pub fn fit_reference_state(&mut self, temperatures: impl IntoIterator<Item = f64>) {
        let level = level_of(temperatures.into_iter());
        if level != self.reference_state.temperature {
            self.set_reference_state(level);
        }
    }

    /// Sets a field from values as the outputs give them at `time`, by subtracting the reference state.
    pub fn write_field(&mut self, field: Field, time: f64, mut values: Vec<f64>) -> Result<bool> {
        let (head, reference) = (self.reference_state.head(self.spec(), time), self.reference_state);
        self.in_pool(|Self { block, .. }| match field {
            Field::Pressure => update_entries(&mut values, block.cells, |value, cell| {
                *value -= reference.pressure + head(block.position(Centre, cell))
            }),
            Field::Temperature => values.iter_mut().for_each(|value| *value -= reference.temperature),
            _ => {}
        });
        self.write_part(field.name(), values)
    }

    /// As [`Self::write_part`], for a version 1 checkpoint, whose pressure and tendencies include gravity.
    pub fn write_part_of_version_1(
        &mut self,
        name: &str,
        time: f64,
        last_dt: f64,
        mut values: Vec<f64>,
    ) -> Result<bool> {
        if name == Field::Pressure.name() {
            return self.write_field(Field::Pressure, time, values);
        }
        if let Some(axis) = Field::VELOCITY.iter().position(|field| name.strip_suffix("_rate") == Some(field.name())) {
            let gravity = self.reference_state.gravity(self.spec(), time - last_dt)[axis];
            values.iter_mut().for_each(|rate| *rate -= gravity);
        }
        self.write_part(name, values)
    }

    /// Takes the present temperatures as the range of the forcing, which a version 1 checkpoint does not record.
    pub fn assume_driven(&mut self) {
        // With bodies, the tendency in a version 1 checkpoint includes all of the diffusion.
        if self.immersed.is_some() {
            self.clock.kept_diffusion.fill(1.0);
        }
        self.controller.peak_driving.temperature_range =
            self.reading().scales.max(self.forcing.at_start).temperature_range;
    }

    /// Resumes from the parts named in `written`. Any other state that a changed case needs is initialised afresh.
    pub fn resume(&mut self, progress: Progress, written: &[String]) -> Result<()> {
        let has = |name: &str| written.iter().any(|part| part == name);
        (self.clock, self.controller) = (progress.clock, progress.controller);
        self.reference_state.bulk_force = self.clock.bulk_force;
        self.apply_conditions();
        if !has(MARKERS) {
            self.seed_markers();
        }
        if !written.iter().any(|part| part.starts_with(SURFACE_MEANS)) {
            self.means.before_surfaces = self.means.weight;
        }
        if !has("u_earlier") {
            self.clock.change_rate = None;
            self.remember_fields();
        }
        let lacks_pressures = !has(SIDE_PRESSURES) && self.spec().buoyancy() != [0.0; 3] && self.spec().has_open_side();
        if self.spec().time.scheme == Scheme::KimMoin && (!has("u_rate") || lacks_pressures) {
            self.clock.dt = 0.0;
        }
        self.refresh()
    }
}
