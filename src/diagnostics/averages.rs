//! The time averages that the host keeps. The averages of the fields themselves are on the device.

use super::batch_means::{BatchMeans, Course, Estimate};
use super::reading::Reading;
use super::sensors::Sensors;
use crate::grid::{AXIS_NAMES, Point, SIDE_NAMES};
use std::collections::BTreeMap;

/// The state of the time averaging. The names of its fields are keys in a checkpoint.
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct Means {
    /// The length of time that the averaged fields cover so far.
    pub weight: f64,
    /// How much of that time came before the means on the surfaces began.
    #[serde(default)]
    pub before_surfaces: f64,
    /// The number of steps between samples of the fields, until the step controller next runs.
    pub interval: u64,
    /// The last time at which the controller found an impulse under way, or a jump in the forcing just ahead.
    #[serde(default)]
    pub last_jump: Option<f64>,
    /// The time average of the uniform body force whose hydrostatic part the stored pressure leaves out.
    pub gravity: Point,
    signals: BTreeMap<String, BatchMeans>,
}

pub fn wall_shear_name(side: usize, axis: usize) -> String {
    format!("wall_shear_{}_{}", SIDE_NAMES[side], AXIS_NAMES[axis])
}

impl Means {
    /// Extends the averaged time to `weight` with one more sample, and returns that sample's share of the average.
    pub fn extend(&mut self, weight: f64, gravity: Point) -> f64 {
        let fraction = 1.0 - std::mem::replace(&mut self.weight, weight) / weight;
        self.gravity.iter_mut().zip(gravity).for_each(|(mean, now)| *mean += fraction * (now - *mean));
        fraction
    }

    fn add(&mut self, name: &str, time: f64, value: f64, course: Course) {
        self.signals.entry(name.into()).or_default().add(time, value, course);
    }

    /// Adds the forces of each step since the last reading. The average starts at the time `from`.
    pub fn add_forces(&mut self, sensors: &Sensors, reading: &Reading, from: f64, course: Course) {
        for row in reading.forces.chunks(1 + sensors.forces.len()) {
            sensors.names[sensors.forces.clone()]
                .iter()
                .zip(&row[1..])
                .for_each(|(name, &value)| self.add(name, row[0] - from, value, course));
        }
    }

    /// Adds the wall shear, and every sensor other than the forces and the probes.
    pub fn add_reading(&mut self, sensors: &Sensors, reading: &Reading, time: f64, course: Course) {
        for (number, (name, &value)) in sensors.names.iter().zip(&reading.sensors).enumerate() {
            if !sensors.forces.contains(&number) && !name.starts_with("probe") && value.is_finite() {
                self.add(name, time, value, course);
            }
        }
        for &(side, stress) in &reading.wall_shear {
            (0..3).for_each(|axis| self.add(&wall_shear_name(side, axis), time, stress[axis], course));
        }
    }

    pub fn estimate(&self, name: &str) -> Option<Estimate> {
        self.signals.get(name)?.estimate()
    }
}
