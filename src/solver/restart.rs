//! The arrays that, with the clock, let a run go on as if it had never stopped.

use super::{Clock, Progress, Solver};
use crate::case::field::Field;
use crate::case::spec::Scheme;
use crate::error::{Result, refuse};
use crate::fields::declared::{Array, Life, MARKERS, SIDE_PRESSURES};
use crate::fields::transfer;
use crate::grid::Location::{Centre, Face};
use crate::grid::indices;
use crate::setup::datum::level_of;

impl Solver {
    /// For a trial, whose fields need not belong to their time.
    pub fn set_clock(&mut self, clock: Clock) {
        self.clock = clock;
    }

    pub fn progress(&self) -> Progress {
        Progress { clock: self.clock, controller: self.controller }
    }

    /// The arrays of the state.
    pub fn parts(&self) -> Vec<Array> {
        self.arrays.iter().filter(|array| array.life >= Life::Saved).cloned().collect()
    }

    /// Shows its values to `sink`, a piece at a time, in the run's precision.
    pub fn read_part(&mut self, part: &Array, mut sink: impl FnMut(&[u8])) -> Result<()> {
        match part.layout {
            Some((grid, location)) => {
                transfer::read_rows(&mut *self.backend, &grid, part.buffer(&self.fields), location, sink)
            }
            None => self.backend.read(part.buffer(&self.fields), 0..part.saved_len, &mut sink),
        }
    }

    /// Sets the part of this name, if this case has one, and says whether it has.
    pub fn write_part(&mut self, name: &str, mut values: Vec<f64>) -> Result<bool> {
        let Some(part) = self.parts().into_iter().find(|part| part.name == name) else { return Ok(false) };
        if values.len() != part.saved_len {
            refuse!(
                "the stored {name} has {} values, but this case needs {}; keep the grid and the markers as they were",
                values.len(),
                part.saved_len
            );
        }
        let Some((grid, location)) = part.layout else {
            self.backend.upload(part.buffer(&self.fields), 0, &values);
            return Ok(true);
        };
        // Values from another grid know nothing of this one's bodies.
        if let Some(immersed) = &self.immersed {
            for (value, cell) in values.iter_mut().zip(indices(self.domain.extent(location))) {
                let in_fluid = match location {
                    Centre => immersed.holds_fluid(cell) || part.buffer(&self.fields) != self.fields.pressure,
                    Face(axis) => immersed.is_open(axis, cell),
                };
                if !in_fluid {
                    *value = 0.0;
                }
            }
        }
        transfer::write(&mut *self.backend, &grid, part.buffer(&self.fields), location, &values);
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
        for (value, cell) in values.iter_mut().zip(indices(self.domain.cells)) {
            match field {
                Field::Pressure => *value -= self.datum.pressure + head(self.domain.position(Centre, cell)),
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
        // Its kept tendency has all of the diffusion, if the case has bodies.
        if self.immersed.is_some() {
            self.clock.kept_diffusion.fill(1.0);
        }
        self.controller.peak_driving.warmth = self.reading().motion.max(self.drive.at_start).warmth;
    }

    /// Goes on from the parts named in `written`. What a changed case needs besides starts afresh.
    pub fn resume(&mut self, progress: Progress, written: &[String]) -> Result<()> {
        let has = |name: &str| written.iter().any(|part| part == name);
        (self.clock, self.controller) = (progress.clock, progress.controller);
        self.datum.bulk_force = self.clock.bulk_force;
        self.apply_conditions();
        if !has(MARKERS) {
            self.seed_markers();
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
