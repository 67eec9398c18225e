//! The stability limits of each scheme, and the automatic step within them.

use super::driving::Motion;
use crate::case::spec::{Convection, Scheme, Spec};
use crate::grid::Grid;

/// The step changes, and the flow is checked, once in this many steps.
pub const CONTROL_INTERVAL: u64 = 10;
/// The automatic step keeps this share of a limit that has no setting of its own.
const MARGIN: f64 = 0.9;

#[derive(Clone, Copy)]
pub struct Stability<'a> {
    pub spec: &'a Spec,
    pub grid: &'a Grid,
    pub scheme: Scheme,
}

impl Stability<'_> {
    fn is_upwind(&self) -> bool {
        self.spec.convection == Convection::Upwind
    }

    /// Temperature under upwind convection must make no new extremum, which takes a shorter step.
    pub fn is_bounded(&self) -> bool {
        self.is_upwind() && self.spec.temperature.is_some()
    }

    /// Line solves know nothing of obstacles, so with those Kim-Moin's viscosity is explicit.
    pub fn is_implicit(&self) -> bool {
        self.scheme == Scheme::KimMoin && self.spec.obstacles.is_empty()
    }

    fn diffusivities(&self) -> impl Iterator<Item = f64> {
        self.spec.transported().map(|field| self.spec.diffusivity(field))
    }

    pub fn courant_limit(&self) -> f64 {
        if self.scheme == Scheme::Rk3 { 1.73 } else { 1.0 }
    }

    pub fn default_cfl(&self) -> f64 {
        match (self.scheme, self.is_upwind()) {
            (Scheme::KimMoin, true) if self.is_bounded() => 0.2,
            (Scheme::KimMoin, true) => 0.4,
            (Scheme::KimMoin, false) => 0.75,
            (Scheme::Rk3, true) if !self.is_bounded() => 1.0,
            (Scheme::Rk3, false) => 1.5,
            (_, true) => 0.45,
            (_, false) => 0.9,
        }
    }

    /// The step at a given `nu dt sum(1/h^2)`.
    fn at_diffusion_number(&self, number: f64) -> f64 {
        number / (self.diffusivities().fold(0.0, f64::max) * self.grid.stiffness())
    }

    pub fn viscous_limit(&self) -> f64 {
        self.at_diffusion_number(match self.scheme {
            _ if self.is_implicit() => f64::INFINITY,
            Scheme::KimMoin => 0.25,
            Scheme::Rk3 => 0.62,
            _ => 0.5,
        })
    }

    /// Below third order, central convection amplifies waves unless diffusion damps them.
    pub fn wave_limit(&self, motion: &Motion) -> f64 {
        let least = self.diffusivities().fold(f64::INFINITY, f64::min);
        // The growth per step goes with the fourth power of the Courant number.
        let weak = |factor: f64| {
            (factor * least / (self.grid.max_spacing().powi(2) * motion.rate.powi(4))).cbrt().max(0.1 / motion.rate)
        };
        match self.scheme {
            _ if self.is_upwind() || motion.speed == 0.0 => f64::INFINITY,
            Scheme::Euler => 2.0 * least / motion.speed.powi(2),
            Scheme::Rk2 => weak(12.0),
            Scheme::KimMoin => weak(3.0),
            Scheme::Rk3 | Scheme::Auto => f64::INFINITY,
        }
    }

    /// A step that stays stable until the next control.
    pub fn automatic(&self, motion: &Motion) -> f64 {
        let cfl = self.spec.time.cfl.unwrap_or(self.default_cfl());
        // Solves dt * (rate + what forces add to it by the next control) = cfl.
        let gain = CONTROL_INTERVAL as f64 * motion.acceleration(self.spec) / self.grid.min_spacing();
        let convective = 2.0 * cfl / (motion.rate + (motion.rate.powi(2) + 4.0 * gain * cfl).sqrt());
        let viscous = if self.is_bounded() {
            self.at_diffusion_number(if self.scheme == Scheme::KimMoin { 0.15 } else { 1.0 / 3.0 })
        } else if self.is_implicit() {
            // Stable at any step, but beyond this the factorised solve damps short waves too slowly.
            let fewest = self.grid.cells[..self.grid.dim].iter().min().copied().unwrap_or(0);
            self.at_diffusion_number((fewest as f64 / 4.0).max(10.0))
        } else {
            MARGIN * self.viscous_limit()
        };
        // Upwind convection damps as diffusion does, so the two share one limit.
        let both = if self.is_upwind() { 1.0 / (1.0 / convective + 1.0 / viscous) } else { convective.min(viscous) };
        let at_rest = self.spec.reference.length / self.spec.reference.velocity;
        let step = both.min(MARGIN * self.wave_limit(motion));
        if step.is_finite() { step } else { at_rest }
    }
}

/// The next step towards a time that is `remaining` away. Steps are spread evenly up to it, because
/// a sliver of a step makes the pressure spike. Also says whether the step arrives.
pub fn spread(limit: f64, remaining: f64) -> (f64, bool) {
    if remaining.is_infinite() {
        return (limit, false);
    }
    let exact = remaining / limit;
    let steps = (exact - 1e-6).ceil().max(1.0);
    // A step that divides the distance stays as it is, and is not blurred by the clock's rounding.
    (if (exact - steps).abs() <= 1e-6 { limit } else { remaining / steps }, steps == 1.0)
}
