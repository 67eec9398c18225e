//! The arrays that, with the clock, let a run go on as if it had never stopped.

use super::{Clock, Progress, Solver};
use crate::case::field::Field;
use crate::case::spec::Scheme;
use crate::diagnostics::sensors::Source;
use crate::error::{Result, refuse};
use crate::fields::transfer;
use crate::grid::Location::{Centre, Face};
use crate::grid::{Location, indices};
use crate::kernel::{Buffer, Sheet};
use crate::setup::datum::level_of;

const MARKERS: &str = "markers";
const SIDE_PRESSURES: &str = "side_pressures";

/// One array of the state.
pub struct Part {
    pub name: String,
    buffer: Buffer,
    /// The location of a field. Other arrays have none.
    location: Option<Location>,
    pub len: usize,
}

impl Solver {
    fn carries_history(&self) -> bool {
        self.spec().time.scheme == Scheme::KimMoin
    }

    /// The buffers that a step changes and a later step reads, with their lengths.
    pub(super) fn evolving(&self) -> impl Iterator<Item = (Buffer, usize)> + use<> {
        let (fields, len) = (self.fields, self.grid.buffer_len());
        let (history, side_pressures) =
            if self.carries_history() { (fields.history, fields.side_pressures) } else { Default::default() };
        let others =
            [(fields.markers, 6 * self.spec().output.marker_count()), (side_pressures, 6 * Sheet::len(&self.grid))];
        let on_grid =
            fields.current.into_iter().chain(history).chain([fields.pressure]).map(move |buffer| (buffer, len));
        on_grid.chain(others).filter(|(buffer, _)| buffer.exists())
    }

    /// For a trial, whose fields need not belong to their time.
    pub fn set_clock(&mut self, clock: Clock) {
        self.clock = clock;
    }

    pub fn progress(&self) -> Progress {
        Progress { clock: self.clock, controller: self.controller }
    }

    pub fn parts(&self) -> Vec<Part> {
        let carried = |buffer: Buffer| if self.carries_history() { buffer } else { Buffer::NONE };
        let plain = |name: &str, buffer, len| Part { name: name.into(), buffer, location: None, len };
        let mut parts = vec![
            plain(MARKERS, self.fields.markers, 3 * self.spec().output.marker_count()),
            plain(SIDE_PRESSURES, carried(self.fields.side_pressures), 6 * Sheet::len(&self.grid)),
        ];
        for field in Field::of(self.spec()) {
            let (location, len) = (Some(field.location()), self.grid.extent(field.location()).iter().product());
            let mut add = |suffix: &str, buffer| {
                parts.push(Part { name: format!("{}{suffix}", field.name()), buffer, location, len })
            };
            add("", Source::from(field).buffer(&self.fields));
            if let Some(number) = field.number() {
                add("_rate", carried(self.fields.history[number]));
                add("_earlier", self.fields.earlier[number]);
            }
        }
        parts.retain(|part| part.buffer.exists());
        parts
    }

    /// Shows its values to `sink`, a piece at a time, in the run's precision.
    pub fn read_part(&mut self, part: &Part, mut sink: impl FnMut(&[u8])) -> Result<()> {
        match part.location {
            Some(location) => transfer::read_rows(&mut *self.backend, &self.grid, part.buffer, location, sink),
            None => self.backend.read(part.buffer, 0..part.len, &mut sink),
        }
    }

    /// Sets the part of this name, if this case has one, and says whether it has.
    pub fn write_part(&mut self, name: &str, mut values: Vec<f64>) -> Result<bool> {
        let Some(part) = self.parts().into_iter().find(|part| part.name == name) else { return Ok(false) };
        if values.len() != part.len {
            refuse!(
                "the stored {name} has {} values, but this case needs {}; keep the grid and the markers as they were",
                values.len(),
                part.len
            );
        }
        let Some(location) = part.location else {
            self.backend.upload(part.buffer, 0, &values);
            return Ok(true);
        };
        // Values from another grid know nothing of this one's bodies.
        if let Some(immersed) = &self.immersed {
            for (value, cell) in values.iter_mut().zip(indices(self.grid.extent(location))) {
                let in_fluid = match location {
                    Centre => immersed.holds_fluid(cell) || part.buffer != self.fields.pressure,
                    Face(axis) => immersed.is_open(axis, cell),
                };
                if !in_fluid {
                    *value = 0.0;
                }
            }
        }
        transfer::write(&mut *self.backend, &self.grid, part.buffer, location, &values);
        Ok(true)
    }

    /// Counts temperature from a level that suits these values. It comes before any field is written.
    pub fn fit_datum(&mut self, temperatures: impl IntoIterator<Item = f64>) {
        let level = level_of(temperatures.into_iter());
        if level != self.datum.temperature {
            self.set_datum(level);
        }
    }

    /// Sets a field from the values that users see at this time.
    pub fn write_field(&mut self, field: Field, time: f64, mut values: Vec<f64>) -> Result<bool> {
        let head = self.datum.head(self.spec(), time);
        for (value, cell) in values.iter_mut().zip(indices(self.grid.cells)) {
            match field {
                Field::Pressure => *value -= self.datum.pressure + head(self.grid.position(Centre, cell)),
                Field::Temperature => *value -= self.datum.temperature,
                _ => break,
            }
        }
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
            let gravity = self.datum.gravity(self.spec(), time - last_dt)[axis];
            values.iter_mut().for_each(|rate| *rate -= gravity);
        }
        self.write_part(name, values)
    }

    /// Takes the flow as it is for what has driven it, where a version 1 checkpoint has no record of that.
    pub fn assume_driven(&mut self) {
        self.controller.peak_driving.warmth = self.reading().motion.max(self.drive.at_start).warmth;
    }

    /// Goes on from the parts named in `written`. What a changed case needs besides starts afresh.
    pub fn resume(&mut self, progress: Progress, written: &[String]) -> Result<()> {
        let has = |name: &str| written.iter().any(|part| part == name);
        (self.clock, self.controller) = (progress.clock, progress.controller);
        self.apply_conditions();
        if !has(MARKERS) {
            self.seed_markers();
        }
        if !has("u_earlier") {
            self.clock.change_rate = None;
            self.remember_fields();
        }
        let lacks_pressures = !has(SIDE_PRESSURES) && self.spec().buoyancy() != [0.0; 3] && self.spec().has_open_side();
        if self.carries_history() && (!has("u_rate") || lacks_pressures) {
            self.clock.dt = 0.0;
        }
        self.refresh()
    }
}
