//! How far a simulation has got.

use super::plan::Step;
use crate::case::field::{FIRST_SCALAR, TRANSPORTED};
use crate::grid::Point;
use crate::setup::limit::Limit;
use std::f64::consts::E;

/// Time stays in f64 in every precision.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct Clock {
    pub steps: u64,
    pub time: f64,
    /// The last step taken.
    pub dt: f64,
    /// The longest step allowed until the next control.
    pub step_limit: f64,
    /// What set that, and how many steps each limit has set.
    #[serde(default)]
    pub limit: Limit,
    #[serde(default, deserialize_with = "zero_padded")]
    limited_steps: [f64; Limit::ALL.len()],
    /// Where the last measured step changed the velocity most or, in a fluid at rest, the temperature.
    #[serde(default)]
    pub most_changed: Option<Point>,
    pub projections: u64,
    pub pressure_iterations: u64,
    pub unconverged_solves: u64,
    /// The largest du/dt at the last check for a steady state, and the time of that check.
    pub change_rate: Option<f64>,
    /// At that check the flow had stopped changing, as far as rounding lets that be seen.
    #[serde(default)]
    pub(in crate::solver) has_settled: bool,
    pub(in crate::solver) earlier_time: f64,
    /// For the velocity and for each scalar: the fraction of diffusion in the kept tendency.
    #[serde(default, deserialize_with = "zero_padded")]
    pub(in crate::solver) kept_diffusion: [f64; 1 + TRANSPORTED - FIRST_SCALAR],
    #[serde(default)]
    pub(in crate::solver) decays: [Decay; 2],
    /// The force that the predictor applies to hold the `bulk_velocity`.
    #[serde(default)]
    pub(in crate::solver) bulk_force: [f64; 3],
    /// The whole force of the last step: the predictor's, and the corrections after it.
    #[serde(default)]
    pub(in crate::solver) last_bulk_force: Option<[f64; 3]>,
    /// The bulk force that is contained in the tendency which Adams-Bashforth has kept from the last step.
    #[serde(default)]
    pub(in crate::solver) kept_bulk_force: [f64; 3],
    /// When the moving bodies were last placed before now. Their loads take rates of change from then.
    #[serde(default)]
    pub(in crate::solver) earlier_placing: Option<f64>,
    /// The last step that crossed a jump in a velocity, and the times at its ends.
    #[serde(default)]
    pub(in crate::solver) jump: Option<(u64, [f64; 2])>,
    /// The step after which a program last replaced the fields.
    #[serde(default)]
    pub(in crate::solver) first_step: u64,
}

impl Clock {
    pub(in crate::solver) fn advance(&mut self, step: &Step, earlier_placing: Option<f64>) {
        (self.steps, self.time, self.dt, self.earlier_placing) =
            (self.steps + 1, step.span[1], step.dt, earlier_placing);
        self.jump = step.has_impulse.then_some((self.steps, step.span)).or(self.jump);
        self.limited_steps[step.limit as usize] += 1.0;
    }

    /// The limit that has set most steps, and its fraction of them.
    pub fn main_limit(&self) -> Option<(Limit, f64)> {
        let (counts, all) = (Limit::ALL.into_iter().zip(self.limited_steps), self.limited_steps.iter().sum::<f64>());
        counts.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| all > 0.0).map(|(limit, steps)| (limit, steps / all))
    }

    /// Whether the fields were given, and not reached by a step.
    pub(in crate::solver) fn is_at_start(&self) -> bool {
        self.steps == self.first_step
    }
}

/// A checkpoint may be older than some scalars or limits.
fn zero_padded<'de, D: serde::Deserializer<'de>, const N: usize>(stored: D) -> Result<[f64; N], D::Error> {
    let values: Vec<f64> = serde::Deserialize::deserialize(stored)?;
    Ok(std::array::from_fn(|i| values.get(i).copied().unwrap_or(0.0)))
}

/// The rate of change of the velocity or of the temperature as (time, rate): now, and at two earlier
/// checks, of which the older is one to two e-foldings back.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct Decay {
    now: (f64, f64),
    newer: (f64, f64),
    older: (f64, f64),
}

impl Decay {
    pub fn note(&mut self, now: (f64, f64)) {
        self.now = now;
        if now.1 >= self.older.1 {
            (self.older, self.newer) = (now, now);
        } else if now.1 < self.newer.1 / E {
            (self.older, self.newer) = (self.newer, now);
        }
    }

    /// The change that is still to come, if the decay goes on. Where none has been seen, it takes `slowest`.
    pub fn remainder(&self, slowest: f64) -> f64 {
        let foldings = (self.older.1 / self.now.1).ln();
        self.now.1 * if foldings > 0.1 { slowest.min((self.now.0 - self.older.0) / foldings) } else { slowest }
    }
}
