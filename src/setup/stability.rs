//! The stability limits of each scheme, and the automatic step within them. docs/step-limits.md derives the numbers.

use super::flow_scales::FlowScales;
use super::limit::{Bound, Limit};
use crate::case::field::FIRST_SCALAR;
use crate::case::spec::{Scheme, Spec};
use crate::domain::Domain;

/// The step is chosen, and the flow is checked, once in this many steps.
pub const CONTROL_INTERVAL: u64 = 10;
/// A step shorter than this fraction of the usual one is a sliver.
pub const SLIVER: f64 = 0.1;

/// The automatic step keeps this fraction of a limit that has no setting of its own.
const MARGIN: f64 = 0.9;
const START_DIFFUSION: f64 = 0.125;
/// The diffusion number at which an explicit step of a limited scalar, at rest, still makes no new extremum.
const MONOTONE_DIFFUSION: f64 = 1.0 / 3.0;
/// A step this many times longer than diffusion takes to cross the box would gain nothing but rounding.
const LONGEST_IN_DIFFUSION_TIMES: f64 = 1e3;

/// The least heat capacity of a cell that conducts fully, beside a body that moves.
const BESIDE_MOVING_BODIES: f64 = 0.8;

/// With implicit viscosity, the pressure beside an open side feeds back on itself with a gain of
/// `3 theta nu dt / h^2` in each step. Its push on the side is cut so that this number acts as at most 1/8.
const MOST_FEEDBACK: f64 = 0.125;
/// The largest weight of the new velocity in the implicit viscosity of `kim-moin`, once it has started.
pub const MOST_THETA: f64 = 9.0 / 16.0;

#[derive(Clone, Copy)]
pub struct Stability<'a> {
    pub spec: &'a Spec,
    pub domain: &'a Domain,
    pub scheme: Scheme,
}

impl<'a> Stability<'a> {
    pub fn new(spec: &'a Spec, scheme: Scheme) -> Self {
        Self { spec, domain: spec.domain(), scheme }
    }

    /// A scalar under upwind convection must make no new extremum, which takes a shorter step.
    pub fn is_bounded(&self) -> bool {
        self.spec.scalars().any(|field| self.spec.is_upwind(field))
    }

    /// The axes along which a field's diffusion may be implicit.  RK3 takes them
    /// across stretched axes alone, and neither beside open sides nor for a scalar that must keep its bounds.
    pub fn implicit_axes(&self, field: usize) -> [bool; 3] {
        let spec = self.spec;
        std::array::from_fn(|axis| match self.scheme {
            _ if axis >= self.domain.dim => false,
            Scheme::KimMoin => true,
            Scheme::Rk3 => {
                // A cut cell's capacity keeps the sum over the axes stable, but not each by itself.
                let has_cut_cells = field >= FIRST_SCALAR && !spec.obstacles.is_empty() && self.domain.is_stretched();
                !((self.domain.is_uniform(axis) && !has_cut_cells)
                    || spec.has_open_side()
                    || (field >= FIRST_SCALAR && spec.is_upwind(field)))
            }
            _ => false,
        })
    }

    pub fn is_implicit(&self) -> bool {
        self.implicit_axes(0).contains(&true)
    }

    fn is_implicit_along_all(&self) -> bool {
        self.scheme == Scheme::KimMoin && self.is_implicit()
    }

    /// The diffusion number up to which a field that may be implicit stays explicit. That is cheaper and more accurate,
    /// and it alone provably keeps a scalar's bounds.
    fn explicit_up_to(&self, field: usize) -> f64 {
        match self.scheme_of(field) {
            Scheme::KimMoin => f64::NEG_INFINITY,
            _ if self.spec.is_upwind(field) => MONOTONE_DIFFUSION / 2.0,
            _ => 0.5,
        }
    }

    /// Adams-Bashforth keeps a scalar's bounds only at half the step that Heun's method does.
    pub fn scheme_of(&self, field: usize) -> Scheme {
        if self.scheme == Scheme::KimMoin && field >= FIRST_SCALAR && self.spec.is_upwind(field) {
            Scheme::Rk2
        } else {
            self.scheme
        }
    }

    pub fn diffuses_implicitly(&self, field: usize, dt: f64) -> bool {
        self.implicit_axes(field).contains(&true) && self.diffusion_number(field, dt) > self.explicit_up_to(field)
    }

    /// The longest step in which implicit diffusion does not lag, or is not used.
    pub fn longest_without_lag(&self) -> f64 {
        self.at_diffusion_number(self.explicit_up_to(0).max(START_DIFFUSION))
    }

    pub fn courant_limit(&self) -> f64 {
        if self.scheme == Scheme::Rk3 { 1.73 } else { 1.0 }
    }

    pub fn default_cfl(&self) -> f64 {
        match (self.scheme, self.spec.is_upwind(0)) {
            _ if self.is_bounded() => 0.45,
            (Scheme::KimMoin, true) => 0.4,
            (Scheme::KimMoin, false) => 0.75,
            (Scheme::Rk3, true) => 1.0,
            (Scheme::Rk3, false) => 1.5,
            (_, true) => 0.45,
            (_, false) => 0.9,
        }
    }

    /// `D dt sum(1/h^2)`
    pub fn diffusion_number(&self, field: usize, dt: f64) -> f64 {
        self.spec.diffusivity(field) * dt * self.domain.stiffness()
    }

    /// The step at which the field that diffuses fastest has this diffusion number.
    pub fn at_diffusion_number(&self, number: f64) -> f64 {
        number / self.spec.transported().map(|field| self.diffusion_number(field, 1.0)).fold(0.0, f64::max)
    }

    /// The diffusion number up to which an explicit step is stable.
    fn most_diffusion(&self, field: usize) -> f64 {
        let fraction = if field >= FIRST_SCALAR && self.spec.has_motion() { BESIDE_MOVING_BODIES } else { 1.0 };
        fraction
            * match self.scheme_of(field) {
                Scheme::KimMoin => 0.25,
                Scheme::Rk3 => 0.62,
                _ => 0.5,
            }
    }

    /// The eddies' diffusion number per unit of time. It is always explicit. The stress goes with the square of the
    /// strain, so a small change in that meets twice the eddy viscosity.
    fn eddy_rate(&self, field: usize, scales: &FlowScales) -> f64 {
        scales.eddy_rate
            * if field < FIRST_SCALAR { 2.0 } else { 1.0 / self.spec.turbulence.unwrap_or_default().prandtl }
    }

    /// The step that shares its diffusion number between the eddies and the fluid's own diffusivity.
    fn eddy_limit(&self, field: usize, scales: &FlowScales) -> f64 {
        let (own, eddies) = (self.diffusive_limit(field), self.eddy_rate(field, scales));
        if eddies > 0.0 { 1.0 / (1.0 / own + eddies / self.most_diffusion(field)) } else { own }
    }

    fn diffusive_limit(&self, field: usize) -> f64 {
        let (spec, size) = (self.spec, self.domain.size());
        if self.is_implicit_along_all() {
            // Two open sides that face each other exchange their normal stress explicitly.
            let tubes = (0..self.domain.dim)
                .filter(|axis| field < FIRST_SCALAR && (0..2).all(|end| spec.side(2 * axis + end).kind.is_open()));
            return tubes.map(|axis| size[axis].powi(2) / spec.nu()).fold(f64::INFINITY, f64::min);
        }

        let explicit = (0..self.domain.dim).filter(|&axis| !self.implicit_axes(field)[axis]);
        self.most_diffusion(field)
            / (spec.diffusivity(field)
                * explicit.map(|axis| self.domain.narrowest(axis).recip().powi(2)).fold(0.0, |sum, term| sum + term))
    }

    /// The largest `theta dt` at which an open side gets all of its pressure's push.
    fn most_with_full_push(&self, side: usize) -> f64 {
        MOST_FEEDBACK * self.domain.width_beside(side).powi(2) / self.spec.nu()
    }

    /// The fraction of that push that the side gets. `implicit_dt` is `theta dt`.
    pub fn push_fraction(&self, side: usize, implicit_dt: f64) -> f64 {
        (self.most_with_full_push(side) / implicit_dt).min(1.0)
    }

    pub fn longest_with_full_push(&self, side: usize) -> f64 {
        self.most_with_full_push(side) / MOST_THETA
    }

    /// The radians by which unsteady forcing may advance. The pressure lags by part of a step, and that lag is held to 0.02.
    pub fn phase_per_step(&self) -> f64 {
        0.02 * if self.scheme == Scheme::Rk3 { 6.0 } else { 2.0 }
    }

    /// The longest step in which the shortest wave decays as it should, as a sudden start needs.
    pub fn first_step(&self) -> f64 {
        self.at_diffusion_number(START_DIFFUSION)
    }

    pub fn viscous_limit(&self, scales: &FlowScales) -> f64 {
        self.spec.transported().map(|field| self.eddy_limit(field, scales)).fold(f64::INFINITY, f64::min)
    }

    /// Below third order, central convection amplifies waves unless diffusion damps them.
    ///
    /// ```text
    /// euler: dt <= 2 D / U^2,      rk2: CFL^4 <= 12 D dt / h^2,      kim-moin: CFL^4 <= 3 D dt / h^2
    /// ```
    pub fn wave_limit(&self, scales: &FlowScales) -> f64 {
        let central = self.spec.transported().filter(|&field| !self.spec.is_upwind(field));
        let least = central.map(|field| self.spec.diffusivity(field)).fold(f64::INFINITY, f64::min);
        // The growth per step goes with the fourth power of the Courant number.
        let widest = self.domain.max_spacing();
        // Where cells differ, none that sets the rate is wider than this.
        let width = if self.domain.is_stretched() { widest.min(scales.speed / scales.rate) } else { widest };
        let weak = |factor: f64| (factor * least / (width.powi(2) * scales.rate.powi(4))).cbrt().max(0.1 / scales.rate);
        match self.scheme {
            _ if scales.speed == 0.0 => f64::INFINITY,
            Scheme::Euler => 2.0 * least / scales.speed.powi(2),
            Scheme::Rk2 => weak(12.0),
            Scheme::KimMoin => weak(3.0),
            Scheme::Rk3 | Scheme::Auto => f64::INFINITY,
        }
    }

    fn cfl(&self) -> f64 {
        self.spec.time.cfl.unwrap_or(self.default_cfl())
    }

    /// The acceleration that a step must allow for. Viscosity takes up most of the buoyancy in a slow
    /// flow, which then needs only a step short of the time in which a layer settles, `nu / (b dT w)`.
    pub fn acceleration(&self, scales: &FlowScales) -> f64 {
        let buoyancy = scales.buoyancy(self.spec);
        let settling = self.spec.nu() / (buoyancy * self.spec.width());
        let equivalent = self.cfl() * self.domain.min_spacing() / (CONTROL_INTERVAL as f64 * settling.powi(2));
        scales.force + buoyancy.min(equivalent)
    }

    /// The longest step that leads up to an output at `time`, however soon after the start that is.
    pub fn longest_before(&self, time: f64) -> f64 {
        if self.spec.time.dt.is_some() { f64::INFINITY } else { time / CONTROL_INTERVAL as f64 }
    }

    /// A step that stays stable until the next control.
    pub fn automatic(&self, scales: &FlowScales) -> Bound {
        let (spec, cfl) = (self.spec, self.cfl());
        // Solves dt * (rate + what forces add to it by the next control) = cfl.
        let gain = CONTROL_INTERVAL as f64 * self.acceleration(scales) / self.domain.min_spacing();
        let convective = 2.0 * cfl / (scales.rate + (scales.rate.powi(2) + 4.0 * gain * cfl).sqrt());
        let convective =
            Bound(convective, if gain * convective > scales.rate { Limit::Acceleration } else { Limit::Convection });
        // Upwind convection damps as explicit diffusion does, so the two share one limit.
        let shared =
            |diffusive: Bound| Bound(1.0 / (1.0 / convective.0 + 1.0 / diffusive.0), convective.min(diffusive).1);
        let of_field = |field: usize| {
            let monotone = MONOTONE_DIFFUSION / (self.diffusion_number(field, 1.0) + self.eddy_rate(field, scales));
            let is_of_eddies = self.eddy_limit(field, scales) < self.diffusive_limit(field) / 2.0;
            let kind = if is_of_eddies { Limit::EddyDiffusion } else { Limit::Diffusion };
            let diffusive = Bound(MARGIN * self.eddy_limit(field, scales), kind);
            match spec.is_upwind(field) {
                true if field >= FIRST_SCALAR && (!self.is_implicit_along_all() || monotone > convective.0) => {
                    shared(Bound(monotone, kind))
                }
                true if !self.is_implicit_along_all() => shared(diffusive),
                _ => convective.min(diffusive),
            }
        };
        let slowest = spec
            .transported()
            .map(|field| spec.diffusivity(field))
            .filter(|&diffusivity| diffusivity > 0.0)
            .reduce(f64::min);
        let longest = LONGEST_IN_DIFFUSION_TIMES * self.domain.longest_side().powi(2) / slowest.unwrap_or(0.0);
        let others = Bound(longest, Limit::Diffusion).min(Bound(MARGIN * self.wave_limit(scales), Limit::Waves));
        let bound = spec.transported().map(of_field).fold(others, Bound::min);
        if bound.0.is_finite() { bound } else { Bound(spec.reference.time(), Limit::Convection) }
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
