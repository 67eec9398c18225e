//! What the host keeps of the means over time. The fields' own are on the device.

use super::batch_means::{BatchMeans, Course, Estimate};
use super::reading::Reading;
use super::sensors::Sensors;
use crate::grid::{AXIS_NAMES, Point, SIDE_NAMES};
use std::collections::BTreeMap;

/// Its fields are keys of a checkpoint.
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct Means {
    /// The time that the samples of the fields stand for.
    pub weight: f64,
    /// The steps between those samples, until the next control.
    pub interval: u64,
    /// The last control at which a jump was near.
    #[serde(default)]
    pub last_jump: Option<f64>,
    /// The mean of the force that the stored pressure leaves out.
    pub gravity: Point,
    signals: BTreeMap<String, BatchMeans>,
}

pub fn wall_shear_name(side: usize, axis: usize) -> String {
    format!("wall_shear_{}_{}", SIDE_NAMES[side], AXIS_NAMES[axis])
}

impl Means {
    /// Lets a sample stand for the time up to `weight`, and returns its fraction of all.
    pub fn extend(&mut self, weight: f64, gravity: Point) -> f64 {
        let fraction = 1.0 - std::mem::replace(&mut self.weight, weight) / weight;
        self.gravity.iter_mut().zip(gravity).for_each(|(mean, now)| *mean += fraction * (now - *mean));
        fraction
    }

    fn add(&mut self, name: &str, time: f64, value: f64, course: Course) {
        self.signals.entry(name.into()).or_default().add(time, value, course);
    }

    /// The forces of each step since the last reading. Times count from `from`.
    pub fn add_forces(&mut self, sensors: &Sensors, reading: &Reading, from: f64, course: Course) {
        for row in reading.forces.chunks(1 + sensors.forces.len()) {
            sensors.names[sensors.forces.clone()]
                .iter()
                .zip(&row[1..])
                .for_each(|(name, &value)| self.add(name, row[0] - from, value, course));
        }
    }

    /// All else that was read.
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
