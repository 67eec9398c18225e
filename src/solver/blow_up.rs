//! Detects a blow-up, as a flow far stronger than its forcing can explain, and records where it began.

use super::Solver;
use crate::case::field::{Field, TEMPERATURE};
use crate::diagnostics::reading::{Onset, Reading};
use crate::error::{Error, Result};
use crate::grid::Point;
use crate::vector::hull;

/// A flow this many times faster or hotter than anything that drives it has blown up.
const RUNAWAY: f64 = 1e3;

impl Solver {
    /// The range of temperature that the initial and boundary conditions allow, relative to the reference state.
    pub fn temperature_bounds(&self) -> [f64; 2] {
        let mut bounds = self.controller.peak_driving.temperature_range;
        for term in self.forcing.terms.iter().filter(|term| term.is_heat_flux()) {
            let [least, most] = if term.is_unsteady { [-1.0, 1.0] } else { term.range(&self.domain, 0.0, true) };
            bounds = hull(bounds, [if least < 0.0 { f64::MIN } else { 0.0 }, if most > 0.0 { f64::MAX } else { 0.0 }]);
        }
        bounds
    }

    pub fn driven_spread(&self) -> f64 {
        self.controller.peak_driving.temperature_spread()
    }

    /// The largest speed and temperature range that the forcing could have produced by now.
    fn plausible(&self, reading: &Reading) -> [f64; 2] {
        let (spec, clock) = (self.spec(), &self.clock);
        let mut driven = self.controller.peak_driving;
        driven.force = driven.force.max(reading.scales.force);
        for term in self.forcing.terms.iter().filter(|term| term.is_heat_flux()) {
            driven.temperature_range[1] +=
                term.course.peak(clock.time) * (1.0 + self.stability().diffusion_number(TEMPERATURE, clock.time));
        }
        [driven.speed + driven.acceleration(spec) * clock.time, driven.temperature_spread()]
    }

    fn note_onset(&mut self, reading: &Reading) {
        let [speed, spread] = self.plausible(reading);
        let found = match reading.increments {
            _ if spread > 0.0 && reading.scales.temperature_spread() > 2.0 * spread => {
                Onset { field: TEMPERATURE, place: reading.warmest_place, is_certain: true }
            }
            Some([velocity, heat]) => {
                let worst =
                    if heat.size * speed > velocity.size * spread || velocity.size == 0.0 { heat } else { velocity };
                Onset { field: worst.field, place: worst.place, is_certain: velocity.size > speed }
            }
            None if self.clock.is_at_start() => Onset { field: 0, place: reading.fastest_place, is_certain: false },
            None => return,
        };
        if !(self.onset.is_certain && found.is_certain) {
            self.onset = found;
        }
    }

    /// Stores a reading, or returns an error if it shows a blow-up.
    pub(super) fn accept(&mut self, reading: Reading) -> Result<()> {
        if self.may_be_squeezed(&reading) {
            self.check_pockets()?;
        }
        if reading.is_finite {
            self.note_onset(&reading);
        }
        let (spec, clock, [speed, spread]) = (self.spec(), &self.clock, self.plausible(&reading));
        // Sampling may miss a small, brief forcing, so the scales are at least the reference velocity and one degree.
        let has_run_away = reading.scales.speed > RUNAWAY * speed.max(spec.reference.velocity)
            || reading.scales.temperature_spread() > RUNAWAY * spread.max(1.0)
            || clock.step_limit < 1e-12 * clock.time;
        if reading.is_finite && (clock.is_at_start() || !has_run_away) {
            self.diagnostics.reading = reading;
            return Ok(());
        }
        let near = |place: Point| self.domain.describe(place);
        let broken = self.forcing.terms.iter().find_map(|term| {
            Some((
                term,
                term.samples(&self.domain, 33)
                    .find(|&point| !term.expression.evaluate(point, clock.time).is_finite())?,
            ))
        });
        let story = match broken {
            Some((term, place)) => format!(
                "the expression of {} is not finite near ({}); make it finite at all times",
                term.key(),
                near(place)
            ),
            None => format!(
                "it began in {} near ({}), and {}. Likely cause: {}",
                Field::transported(self.onset.field).name(),
                near(self.onset.place),
                if reading.is_finite { "has run away" } else { "has overflowed" },
                self.config.diagnosis(&self.reading().scales, clock.unconverged_solves)
            ),
        };
        Err(Error::Diverged(format!("the flow blew up by step {} (t = {:.6}): {story}", clock.steps, clock.time)))
    }
}
