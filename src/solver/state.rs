//! The arrays that, with the clock, let a run go on as if it had never stopped.

use super::sensors::Source;
use super::{Clock, Solver, transfer};
use crate::case::spec::Scheme;
use crate::error::{Result, refuse};
use crate::grid::TEMPERATURE;
use crate::kernel::Buffer;
use crate::snapshot::Field;

const MARKERS: &str = "markers";

/// One array of the state.
pub struct Part {
    pub name: String,
    buffer: Buffer,
    /// The staggering of a field; the markers have none.
    staggering: Option<usize>,
}

impl Solver {
    fn carries_history(&self) -> bool {
        self.spec().time.scheme == Scheme::KimMoin
    }

    /// The buffers that a step changes and a later step reads.
    pub(super) fn evolving(&self) -> impl Iterator<Item = Buffer> + use<> {
        let fields = self.fields;
        let history = if self.carries_history() { fields.history } else { Default::default() };
        fields
            .current
            .into_iter()
            .chain(history)
            .chain([fields.pressure, fields.markers])
            .filter(|buffer| buffer.exists())
    }

    pub fn parts(&self) -> Vec<Part> {
        let mut parts = vec![Part { name: MARKERS.into(), buffer: self.fields.markers, staggering: None }];
        for field in Field::of(self.spec()) {
            let mut add = |suffix: &str, buffer| {
                parts.push(Part {
                    name: format!("{}{suffix}", field.name()),
                    buffer,
                    staggering: Some(field.staggering()),
                })
            };
            add("", Source::from(field).buffer(&self.fields));
            if field != Field::Pressure {
                add(
                    "_rate",
                    if self.carries_history() { self.fields.history[field.staggering()] } else { Buffer::NONE },
                );
                add("_earlier", self.fields.earlier[field.staggering()]);
            }
        }
        parts.retain(|part| part.buffer.exists());
        parts
    }

    pub fn part_len(&self, part: &Part) -> usize {
        part.staggering.map_or(3 * self.spec().output.marker_count(), |field| self.grid.extent(field).iter().product())
    }

    pub fn read_part(&mut self, part: &Part) -> Result<Vec<f64>> {
        match part.staggering {
            Some(field) => transfer::read(&mut *self.backend, &self.grid, part.buffer, field),
            None => self.backend.download(part.buffer, 0..3 * self.spec().output.marker_count()),
        }
    }

    /// Sets the part of this name, if this case has one, and says whether it has.
    pub fn write_part(&mut self, name: &str, mut values: Vec<f64>) -> Result<bool> {
        let Some(part) = self.parts().into_iter().find(|part| part.name == name) else { return Ok(false) };
        if values.len() != self.part_len(&part) {
            refuse!(
                "the stored {name} has {} values, but this case needs {}; keep the grid and the markers as they were",
                values.len(),
                self.part_len(&part)
            );
        }
        let Some(field) = part.staggering else {
            self.backend.upload(part.buffer, 0, &values);
            return Ok(true);
        };
        // Values from another grid know nothing of this one's bodies.
        if let Some(immersion) = self.immersion.as_ref().filter(|_| part.buffer != self.fields.temperature()) {
            for (value, cell) in values.iter_mut().zip(crate::grid::indices(self.grid.extent(field))) {
                let in_fluid = if field == TEMPERATURE {
                    immersion.holds_fluid(cell) || part.buffer != self.fields.pressure
                } else {
                    immersion.is_open(field, cell)
                };
                if !in_fluid {
                    *value = 0.0;
                }
            }
        }
        transfer::write(&mut *self.backend, &self.grid, part.buffer, field, &values);
        Ok(true)
    }

    /// Goes on from the parts named in `written`. What a changed case needs besides starts afresh.
    pub fn resume(&mut self, clock: Clock, written: &[String]) -> Result<()> {
        let has = |name: &str| written.iter().any(|part| part == name);
        self.clock = clock;
        self.apply_conditions();
        if !has(MARKERS) {
            self.seed_markers();
        }
        if !has("u_earlier") {
            self.clock.change_rate = None;
            self.remember_fields();
        }
        if self.carries_history() && !has("u_rate") {
            self.clock.dt = 0.0;
        }
        self.refresh()
    }
}
