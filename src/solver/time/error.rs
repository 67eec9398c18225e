//! Estimates the error of a step from the change `d` that it made, and finds the step that bounds it.
//!
//! `z = dt |J d| / |d|` is how far the flow turns or decays in a step, for the convection or diffusion
//! `J` of a field. A scheme of order `p` then errs by `C z^p |d|`. Implicit diffusion errs instead by
//! what its factorisation and the projection leave out, which `theta dt D |d_xx|` bounds.

use super::clock::Clock;
use crate::case::field::{FIRST_SCALAR, TEMPERATURE};
use crate::case::spec::Scheme;
use crate::diagnostics::reading::{Increment, Reading};
use crate::setup::flow_scales::LEAST_UNSTABLE_REYNOLDS;
use crate::setup::forcing::Forcing;
use crate::setup::stability::Stability;

/// The errors that one step may make, over the largest speed or the range of temperature. Truncation
/// adds up from step to step. The error of splitting is a lag, which does not.
const TRUNCATION_TOLERANCE: f64 = 1e-4;
pub const SPLITTING_TOLERANCE: f64 = 2e-3;
/// The error that the lag of an open side may cause.
const OPEN_SIDE_TOLERANCE: f64 = 1e-2;
/// Where open sides meet, the flow from one to the other lags in a few faces, which a mean over the side understates by this.
const AT_OPEN_CORNERS: f64 = 3.0;

/// A buoyant front hardly diffuses, so it adds up the velocity's lag and feeds that back. The lag's tolerances are divided by this.
const WITH_BUOYANT_FRONTS: f64 = 5.0;

/// Nor does a limited scalar forget the error of Heun's method, which exceeds QUICK's own. Its tolerance is divided by this.
const WITH_LIMITED_SCALARS: f64 = 3.0;

/// A field that has decayed below this fraction of its peak is judged against that fraction.
const FAINTEST: f64 = 3e-3;

#[derive(Debug, Clone, Copy)]
pub struct Accuracy {
    /// The longest steps that keep each tolerance.
    pub truncation_step: f64,
    pub splitting_step: f64,
    pub splitting_error: f64,
}

/// What the choice of a step goes by.
pub struct ControlInput<'a> {
    pub stability: Stability<'a>,
    pub forcing: &'a Forcing,
    pub clock: &'a Clock,
    pub reading: &'a Reading,
    /// The velocity error that a pressure solve may leave, over the speed scale.
    pub solve_tolerance: f64,
}

impl ControlInput<'_> {
    /// The longest step that bounds the lag of the hydrostatic head, in a flow of this speed. The head follows the
    /// temperature, and its change in a step acts before viscosity does. That errs by about `dt b dT` at an outflow,
    /// and at a wall by as much of that as viscosity reaches.
    fn head_step(&self, speed: f64, temperature_noise: f64) -> f64 {
        let (stability, spec) = (self.stability, self.stability.spec);
        let Some([_, Increment { dt, size, .. }]) = self.reading.increments.filter(|_| stability.is_implicit()) else {
            return f64::INFINITY;
        };
        let at_wall = stability.diffusion_number(0, dt).min(1.0);
        let felt = |axis: usize| if spec.outflows_along(axis).next().is_some() { 1.0 } else { at_wall };
        let buoyancy = (0..spec.dim()).map(|axis| spec.buoyancy()[axis].abs() * felt(axis)).fold(0.0, f64::max);
        let lag = dt * buoyancy * (size - 4.0 * temperature_noise).max(0.0);
        // Layers at rest have no speed but rounding's, so they are judged against what their buoyancy could drive.
        let pull = self.reading.scales.buoyancy(spec) * spec.width();
        let faintest = FAINTEST * pull.sqrt().min(pull * spec.width() / (64.0 * spec.nu()));
        dt * (SPLITTING_TOLERANCE * speed.max(faintest) / lag).sqrt()
    }

    /// The longest step that bounds the lag of the open sides to `tolerance`, a speed.
    ///
    /// Beyond the step `dt0`, a side gets only the fraction `f = dt0 / dt` of its push. That acts as an added mass, so the
    /// pressure errs by `h^2 (1/f - 1) ds/dt`, for the stretching `s = du_n/dn`. Across the box's width `W`, viscosity turns that
    /// into a velocity of `W h^2 (1/f - 1) (ds/dt) / nu`.
    fn open_side_step(&self, increment: &Increment, noise: f64, tolerance: f64) -> f64 {
        let Stability { spec, domain, .. } = self.stability;
        let open_axes = spec.open_sides().map(|(side, _)| 1_u8 << (side / 2)).fold(0, |all, axis| all | axis);
        let concentration = if open_axes.count_ones() > 1 { AT_OPEN_CORNERS } else { 1.0 };
        let of_side = |side: usize| {
            let change = (increment.at_open_sides[side / 2] - noise / domain.min_spacing()).max(0.0);
            let error =
                concentration * spec.width() * domain.width_beside(side).powi(2) * change / (increment.dt * spec.nu());
            self.stability.longest_with_full_push(side) * (1.0 + tolerance / error)
        };
        spec.open_sides().map(|(side, _)| of_side(side)).fold(f64::INFINITY, f64::min)
    }

    pub fn accuracy(&self, [peak_speed, peak_spread]: [f64; 2], speed_scale: f64) -> Accuracy {
        let mut accuracy =
            Accuracy { truncation_step: f64::INFINITY, splitting_step: f64::INFINITY, splitting_error: 0.0 };
        let (spec, stability, [coldest, hottest]) = (self.stability.spec, self.stability, self.reading.temperatures);

        let scales =
            [self.reading.scales.speed.max(FAINTEST * peak_speed), (hottest - coldest).max(FAINTEST * peak_spread)];
        // The more readily buoyancy overturns the fluid, the more it feeds a side's lag back, until that adds up as truncation does.
        let calm = (LEAST_UNSTABLE_REYNOLDS.powi(2) / self.reading.scales.rayleigh(spec)).min(1.0);
        let open_tolerance = (calm * OPEN_SIDE_TOLERANCE).max(TRUNCATION_TOLERANCE);
        // A lag changes the rate at which a flow dies away, and so adds up over its e-foldings.
        let foldings = [peak_speed / scales[0], peak_spread / scales[1]].map(|decay| decay.ln().max(1.0));
        let has_fronts = spec.buoyancy() != [0.0; 3] && spec.is_upwind(TEMPERATURE);
        let foldings = [foldings[0] * if has_fronts { WITH_BUOYANT_FRONTS } else { 1.0 }, foldings[1]];
        let rounding = 2.0 * spec.precision.epsilon();
        let noises = [(rounding + self.solve_tolerance) * speed_scale, rounding * peak_spread];
        for (group, increment) in self.reading.increments.into_iter().flatten().enumerate() {
            let (scale, noise, foldings) = (scales[group], noises[group], foldings[group]);
            let Increment { dt, size, field, .. } = increment;
            if size <= 4.0 * noise {
                continue;
            }
            let mut turn = dt * increment.carried / size;
            if stability.diffuses_implicitly(field, dt) {
                let from_noise = 4.0 * stability.diffusion_number(field, dt) * noise;
                let error = (dt * spec.diffusivity(field) * increment.sharpest - from_noise).max(0.0) / (2.0 * scale);
                accuracy.splitting_error = accuracy.splitting_error.max(error);
                let at_open_sides = self.open_side_step(&increment, noise, open_tolerance * scale / foldings);
                let within = dt * (SPLITTING_TOLERANCE / (foldings * error)).sqrt();
                accuracy.splitting_step = accuracy.splitting_step.min(within).min(at_open_sides);
            } else {
                turn += dt * spec.diffusivity(field) * increment.laplacian / size;
            }
            let (constant, order) = match stability.scheme_of(field) {
                Scheme::Euler => (1.0 / 2.0, 1),
                Scheme::Rk2 => (1.0 / 6.0, 2),
                Scheme::KimMoin => (5.0 / 12.0, 2),
                Scheme::Rk3 | Scheme::Auto => (1.0 / 24.0, 3),
            };
            let is_limited = field >= FIRST_SCALAR && spec.is_upwind(field) && order == 2;
            let error =
                constant * turn.powi(order) * size / scale * if is_limited { WITH_LIMITED_SCALARS } else { 1.0 };
            accuracy.truncation_step =
                accuracy.truncation_step.min(dt * (TRUNCATION_TOLERANCE / error).powf(1.0 / f64::from(order + 1)));
        }
        accuracy.splitting_step = accuracy.splitting_step.min(self.head_step(scales[0] / foldings[0], noises[1]));
        accuracy
    }
}
