//! Numbers that are weighted sums of a few entries of the fields, gathered on the device.

use crate::case::expression::TIME;
use crate::case::field::Field;
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::error::Result;
use crate::fields::arrays::Fields;
use crate::fields::transfer::allocate_sums;
use crate::grid::{Grid, Point};
use crate::kernel::{Backend, Buffer, Gather};
use crate::setup::reference_state::ReferenceState;
use crate::setup::stability::CONTROL_INTERVAL;
use crate::vector::plus;
use std::ops::Range;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    /// A velocity component or the temperature.
    Field(usize),
    Pressure,
    /// The acceleration that convection, viscosity and pressure would give a face.
    Tendency(usize),
    Force(usize),
    /// The value of a field that a body prescribes, such as its surface velocity.
    Surface(usize),
    /// The body's prescribed value now (0) or one step ago (1), divided by the time step.
    SurfacePerStep(usize, usize),
    EddyViscosity,
    /// The fraction of each face that conducts a scalar, with one field for each axis.
    Aperture,
}

impl Source {
    pub fn buffer(self, fields: &Fields) -> Buffer {
        match self {
            Self::Field(field) => fields.current[field],
            Self::Pressure => fields.pressure,
            Self::Tendency(axis) => fields.next[axis],
            Self::Force(axis) => fields.force[axis],
            Self::Surface(field) => fields.immersion(field, 0).surface,
            Self::SurfacePerStep(field, age) => fields.immersion(field, age).surface,
            Self::EddyViscosity => fields.eddy_viscosity,
            Self::Aperture => fields.scalar_apertures,
        }
    }
}

/// How a sensor's value depends on the levels that the stored fields leave out: see [`crate::setup::reference_state`].
#[derive(Debug, Clone, Copy, Default)]
pub struct ReferenceWeights {
    pub temperature: f64,
    pub pressure: f64,
    /// The sum of the pressure's weights times their positions, measured from the box's origin.
    pub pressure_moment: Point,
    pub uniform_force: Point,
}

impl ReferenceWeights {
    pub fn add_pressure(&mut self, domain: &Domain, cell: [isize; 3], weight: f64) {
        self.pressure += weight;
        (0..3).for_each(|a| self.pressure_moment[a] += weight * domain.distance(a, cell[a] as f64 + 0.5));
    }

    pub fn offset(&self, spec: &Spec, reference_state: &ReferenceState, time: f64, pressure_level: f64) -> f64 {
        let (gravity, force) = (reference_state.gravity(spec, time), reference_state.uniform_force(spec, time));
        let moment = |a: usize| self.pressure_moment[a] - self.pressure * (reference_state.anchor[a] - spec.origin[a]);
        let forces: f64 = (0..spec.dim()).map(|a| gravity[a] * moment(a) + force[a] * self.uniform_force[a]).sum();
        self.temperature * reference_state.temperature + self.pressure * pressure_level + forces
    }
}

/// An entry's source and index, and its weight.
type Term = (Source, usize, f64);

/// A block's part of one column of the history: the sum of weight times entry. Indices are those of the whole grid.
#[derive(Debug, Clone, Default)]
pub struct Sensor {
    pub name: String,
    pub terms: Vec<Term>,
    /// Terms that are also multiplied by an entry of a second source.
    pub products: Vec<(Term, (Source, usize))>,
    /// Sums that other kernels write to the buffer of scalars: their positions in the first slot, and their weights.
    /// These sums already cover all blocks, so only the first block counts them.
    pub totals: Vec<(usize, f64)>,
    pub weights: ReferenceWeights,
    /// Whether the sensor is a force on a body. Forces are read after every step.
    pub is_force: bool,
    /// Whether the case leaves the quantity undefined, so that it reads as NaN.
    pub is_undefined: bool,
}

impl Sensor {
    /// Adds another's terms and weights.
    pub fn absorb(&mut self, other: Self) {
        let (own, theirs) = (&mut self.weights, other.weights);
        (own.temperature, own.pressure) = (own.temperature + theirs.temperature, own.pressure + theirs.pressure);
        own.pressure_moment = plus(own.pressure_moment, 1.0, theirs.pressure_moment);
        own.uniform_force = plus(own.uniform_force, 1.0, theirs.uniform_force);
        self.terms.extend(other.terms);
        self.products.extend(other.products);
    }

    /// Adds `weight` times the time derivative of the bodies' prescribed value of `field`, if any depends on time.
    pub fn add_surface_rate(&mut self, spec: &Spec, field: usize, index: usize, weight: f64) {
        if spec.surface_values().any(|(_, given, formula, _)| given == field && formula.expression.uses(TIME)) {
            self.terms.extend(
                [(0, weight), (1, -weight)].map(|(age, weight)| (Source::SurfacePerStep(field, age), index, weight)),
            );
        }
    }
}

/// The terms of each sensor, keyed by its number, and the index of the second factor for each term that has one.
type Rows = (Vec<(usize, Vec<(usize, f64)>)>, Vec<u32>);

/// A sensor's reference weights, and its sums as (position in the first slot, weight, whether to divide by the time step).
type Reader = (ReferenceWeights, Vec<(usize, f64, bool)>);

struct Batch {
    source: Source,
    factor: Option<Source>,
    gather: Gather,
}

pub struct Sensors {
    pub names: Vec<String>,
    /// The range of sensors that are forces on bodies.
    pub forces: Range<usize>,
    /// The time at which each slot was last filled. A slot holds all the sums of one step.
    pub times: [f64; CONTROL_INTERVAL as usize],
    /// The length of the step that ended at each of those times.
    pub steps: [f64; CONTROL_INTERVAL as usize],
    readers: Vec<Option<Reader>>,
    batches: Vec<Batch>,
    start: usize,
    slot_len: usize,
}

impl Sensors {
    /// The sums go in the buffer of scalars from position `start`. Each slot begins with `reserved` entries for other kernels.
    pub fn new(
        backend: &mut dyn Backend,
        block: &Grid,
        sensors: &[Sensor],
        start: usize,
        reserved: usize,
    ) -> Result<Self> {
        // Terms are grouped by their sources.
        let mut rows: Vec<((Source, Option<Source>), Rows)> = vec![];
        for (owner, sensor) in sensors.iter().enumerate() {
            let plain = sensor.terms.iter().map(|&term| (term, None));
            for ((source, index, weight), factor) in
                plain.chain(sensor.products.iter().map(|&(term, factor)| (term, Some(factor))))
            {
                let key = (source, factor.map(|factor| factor.0));
                let place = rows.iter().position(|known| known.0 == key).unwrap_or(rows.len());
                rows.extend((place == rows.len()).then(|| (key, Rows::default())));
                let (terms, factors) = &mut rows[place].1;
                terms.extend(terms.last().is_none_or(|last| last.0 != owner).then(|| (owner, vec![])));
                terms.last_mut().into_iter().for_each(|row| row.1.push((index - block.skipped(), weight)));
                factors.extend(factor.map(|(_, index)| (index - block.skipped()) as u32));
            }
        }
        let mut readers: Vec<_> = sensors
            .iter()
            .map(|sensor| {
                (!sensor.is_undefined).then(|| {
                    (
                        sensor.weights,
                        sensor
                            .totals
                            .iter()
                            .filter(|_| block.first_layer == 0)
                            .map(|&(place, weight)| (place, weight, false))
                            .collect::<Vec<_>>(),
                    )
                })
            })
            .collect();
        rows.sort_by_key(|row| row.0);
        let (mut batches, mut at) = (vec![], start + reserved);
        for ((source, factor), (rows, factors)) in rows {
            let gather = Gather {
                sums: allocate_sums(backend, rows.iter().map(|row| &row.1), &factors)?.0,
                source: Buffer::NONE,
                factor: Buffer::NONE,
                scalars: Buffer::NONE,
                at,
            };
            batches.push(Batch { source, factor, gather });
            for (owner, _) in rows {
                readers[owner]
                    .iter_mut()
                    .for_each(|(_, places)| places.push((at, 1.0, matches!(source, Source::SurfacePerStep(..)))));
                at += 1;
            }
        }
        let first_force = sensors.iter().position(|sensor| sensor.is_force).unwrap_or(0);
        Ok(Self {
            names: sensors.iter().map(|sensor| sensor.name.clone()).collect(),
            forces: first_force..first_force + sensors.iter().filter(|sensor| sensor.is_force).count(),
            times: Default::default(),
            steps: Default::default(),
            readers,
            batches,
            start,
            slot_len: at - start,
        })
    }

    /// The position just past the sensors' sums in the buffer of scalars.
    pub fn end(&self) -> usize {
        self.start + self.slot_len * if self.forces.is_empty() { 1 } else { self.times.len() }
    }

    /// The force that a uniform pressure of one exerts on a body along an axis, on the first process. It is zero if the body is wet all over.
    pub fn force_of_unit_pressure(&self, force: usize) -> f64 {
        self.readers[self.forces.start + force].as_ref().map_or(0.0, |(weights, _)| weights.pressure)
    }

    pub fn slot_start(&self, slot: usize) -> usize {
        self.start + slot * self.slot_len
    }

    pub fn launch(&mut self, backend: &mut dyn Backend, fields: &Fields, slot: usize, time: f64, dt: f64) {
        (self.times[slot], self.steps[slot]) = (time, dt);
        for Batch { source, factor, gather } in &self.batches {
            backend.launch(Gather {
                source: source.buffer(fields),
                factor: factor.map_or(Buffer::NONE, |factor| factor.buffer(fields)),
                scalars: fields.scalars,
                at: gather.at + slot * self.slot_len,
                ..*gather
            });
        }
    }

    pub fn values(
        &self,
        scalars: &[f64],
        slot: usize,
        spec: &Spec,
        reference_state: &ReferenceState,
        pressure_level: f64,
    ) -> impl Iterator<Item = f64> {
        self.readers.iter().map(move |reader| {
            reader.as_ref().map_or(f64::NAN, |(weights, places)| {
                let offset = weights.offset(spec, reference_state, self.times[slot], pressure_level);
                let per_step = if self.steps[slot] > 0.0 { self.steps[slot].recip() } else { 0.0 };
                let part = |&(place, weight, is_rate): &(usize, f64, bool)| {
                    weight * scalars[place + slot * self.slot_len] * if is_rate { per_step } else { 1.0 }
                };
                places.iter().map(part).fold(offset, |sum, part| sum + part)
            })
        })
    }
}

impl From<Field> for Source {
    fn from(field: Field) -> Self {
        field.number().map_or(if field == Field::Pressure { Self::Pressure } else { Self::EddyViscosity }, Self::Field)
    }
}
