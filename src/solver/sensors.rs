//! Numbers that are weighted sums of a few entries of the fields, gathered on the device.

use super::fields::Fields;
use super::transfer::allocate_sums;
use crate::error::Result;
use crate::kernel::{Backend, Buffer, Gather};
use std::collections::BTreeMap;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    /// A velocity component or the temperature.
    Field(usize),
    Pressure,
    /// The acceleration that convection, viscosity and pressure would give a face.
    Rate(usize),
    Force(usize),
}

impl Source {
    pub fn buffer(self, fields: &Fields) -> Buffer {
        match self {
            Self::Field(field) => fields.current[field],
            Self::Pressure => fields.pressure,
            Self::Rate(axis) => fields.spare[axis],
            Self::Force(axis) => fields.force[axis],
        }
    }
}

/// One column of the history: `constant` plus the sum of weight times entry.
#[derive(Debug, Clone, Default)]
pub struct Sensor {
    pub name: String,
    pub terms: Vec<(Source, usize, f64)>,
    pub constant: f64,
}

impl Sensor {
    /// How much the value moves with the level of the pressure.
    pub fn pressure_weight(&self) -> f64 {
        self.terms.iter().filter(|term| term.0 == Source::Pressure).map(|term| term.2).sum()
    }
}

struct Batch {
    source: Source,
    /// The sensor that each row belongs to.
    owners: Vec<usize>,
    gather: Gather,
}

pub struct Sensors {
    pub names: Vec<String>,
    /// Each sensor's constant and pressure weight.
    offsets: Vec<(f64, f64)>,
    batches: Vec<Batch>,
    end: usize,
}

impl Sensors {
    /// The sums go among the scalars, from position `start` on.
    pub fn new(backend: &mut dyn Backend, sensors: &[Sensor], start: usize) -> Result<Self> {
        let mut rows: BTreeMap<Source, BTreeMap<usize, Vec<(usize, f64)>>> = BTreeMap::new();
        for (owner, sensor) in sensors.iter().enumerate() {
            for &(source, index, weight) in &sensor.terms {
                rows.entry(source).or_default().entry(owner).or_default().push((index, weight));
            }
        }
        let (mut batches, mut at) = (vec![], start);
        for (source, rows) in rows {
            let gather = Gather {
                sums: allocate_sums(backend, rows.values())?,
                source: Buffer::NONE,
                scalars: Buffer::NONE,
                at,
            };
            at += rows.len();
            batches.push(Batch { source, owners: rows.into_keys().collect(), gather });
        }
        Ok(Self {
            names: sensors.iter().map(|sensor| sensor.name.clone()).collect(),
            offsets: sensors.iter().map(|sensor| (sensor.constant, sensor.pressure_weight())).collect(),
            batches,
            end: at,
        })
    }

    /// The number of scalars, these sums included.
    pub fn end(&self) -> usize {
        self.end
    }

    pub fn launch(&self, backend: &mut dyn Backend, fields: &Fields) {
        for batch in &self.batches {
            backend.launch(Gather { source: batch.source.buffer(fields), scalars: fields.scalars, ..batch.gather });
        }
    }

    pub fn values(&self, scalars: &[f64], pressure_offset: f64) -> Vec<f64> {
        let mut values: Vec<f64> =
            self.offsets.iter().map(|(constant, weight)| constant - weight * pressure_offset).collect();
        for batch in &self.batches {
            batch.owners.iter().zip(&scalars[batch.gather.at..]).for_each(|(&owner, sum)| values[owner] += sum);
        }
        values
    }
}
