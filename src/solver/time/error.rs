//! Estimates the error of a step from the change `d` that it made, and finds the step that bounds it.
//!
//! `z = dt |J d| / |d|` is how far the flow turns or decays in a step, for the convection or diffusion
//! `J` of a field. A scheme of order `p` then errs by `C z^p |d|`. Implicit diffusion errs instead by
//! what its factorisation and the projection leave out, which `theta dt D |d_xx|` bounds.

use crate::case::spec::Scheme;
use crate::grid::{Point, TEMPERATURE};
use crate::kernel::{StepChange, TOTALS_LEN};
use crate::setup::stability::CONTROL_INTERVAL;
use crate::solver::Solver;
use crate::solver::monitor::{STEP_CHANGES_AT, Totals};

/// The errors that one step may make, over the largest speed or the range of temperature. Truncation
/// adds up from step to step. The error of splitting is a lag, which does not.
const TRUNCATION_TOLERANCE: f64 = 1e-4;
pub const SPLITTING_TOLERANCE: f64 = 2e-3;
/// With long implicit steps, the stretching of the fluid at an open side lags. The error in the velocity
/// was measured at up to three times its change in a step, times the box's width.
const OPEN_SIDE_TOLERANCE: f64 = 3e-3;
/// A field that has decayed to this share of its peak is no longer followed in its own proportion.
const FAINTEST: f64 = 3e-3;

/// The change of the velocity or of the temperature over one step: see [`StepChange`].
#[derive(Debug, Clone, Copy, Default)]
pub struct Increment {
    pub dt: f64,
    pub size: f64,
    carried: f64,
    laplacian: f64,
    sharpest: f64,
    /// The root mean square over the open sides of the normal slope of `d`, times the share of their push that is cut.
    at_open_sides: f64,
    /// The field that changed most, and where.
    pub field: usize,
    pub place: Point,
}

#[derive(Debug, Clone, Copy)]
pub struct Accuracy {
    /// The longest steps that keep each tolerance.
    pub truncation_step: f64,
    pub splitting_step: f64,
    pub splitting_error: f64,
}

impl Solver {
    /// After the first stage of a step, which covers `length` of it. Only the last step of a batch is measured.
    pub(in crate::solver) fn launch_step_changes(&mut self, dt: f64, length: f64) {
        if !(self.clock.steps + 1).is_multiple_of(CONTROL_INTERVAL) && !self.watches_each_step {
            return;
        }
        let (grid, fields) = (self.grid, self.fields);
        for field in self.spec().transported() {
            let (before, after, at) =
                (fields.spare[field], fields.current[field], STEP_CHANGES_AT + field * TOTALS_LEN);
            let open_ends = [0, 1].map(|end| field != TEMPERATURE && self.spec().side(2 * field + end).kind.is_open());
            self.backend.launch(StepChange {
                grid,
                field,
                open_ends,
                velocity: fields.velocity(),
                before,
                after,
                scalars: fields.scalars,
                at,
            });
        }
        self.measured_stage = Some((dt, length));
    }

    /// Those of the velocity and of the temperature, if a step has been measured since the last call.
    pub(in crate::solver) fn take_increments(&mut self, scalars: &[f64]) -> Option<[Increment; 2]> {
        let (dt, length) = self.measured_stage.take()?;
        let mut increments = [Increment { dt, ..Increment::default() }; 2];
        for field in self.spec().transported() {
            let totals = Totals::at(scalars, STEP_CHANGES_AT, field);
            let [size, carried, laplacian, sharpest] = totals.peaks.map(|peak| peak / length);
            let most = &mut increments[usize::from(field == TEMPERATURE)];
            if size > most.size {
                (most.size, most.field, most.place) = (size, field, self.grid.position(field, totals.cell));
            }
            if totals.sums[0] > 0.0 {
                let faces = (self.grid.cell_count() / self.grid.cells[field]) as f64;
                let slope = (totals.sums[0] / faces).sqrt() / (length * self.grid.spacing[field]);
                most.at_open_sides = most.at_open_sides.max(slope * (1.0 - self.push_share(field, dt / 2.0)));
            }
            (most.carried, most.laplacian, most.sharpest) =
                (most.carried.max(carried), most.laplacian.max(laplacian), most.sharpest.max(sharpest));
        }
        Some(increments)
    }

    pub(in crate::solver) fn accuracy(&self) -> Accuracy {
        let mut accuracy =
            Accuracy { truncation_step: f64::INFINITY, splitting_step: f64::INFINITY, splitting_error: 0.0 };
        let (spec, stability, [coldest, hottest]) = (self.spec(), self.stability(), self.reading.temperatures);
        let [peak_speed, peak_spread] = self.scales();
        let scales =
            [self.reading.motion.speed.max(FAINTEST * peak_speed), (hottest - coldest).max(FAINTEST * peak_spread)];
        let rounding = 2.0 * spec.precision.epsilon();
        let noises = [(rounding + self.poisson.tolerance()) * self.clock.speed_scale, rounding * peak_spread];
        for ((increment, scale), noise) in self.reading.increments.into_iter().flatten().zip(scales).zip(noises) {
            let Increment { dt, size, field, .. } = increment;
            if size <= 4.0 * noise {
                continue;
            }
            let mut turn = dt * increment.carried / size;
            if stability.diffuses_implicitly(field, dt) {
                let from_noise = 4.0 * stability.diffusion_number(field, dt) * noise;
                let error = (dt * spec.diffusivity(field) * increment.sharpest - from_noise).max(0.0) / (2.0 * scale);
                accuracy.splitting_error = accuracy.splitting_error.max(error);
                let lag = spec.width() * (increment.at_open_sides - noise / self.grid.min_spacing()).max(0.0) / scale;
                accuracy.splitting_step = accuracy
                    .splitting_step
                    .min(dt * (SPLITTING_TOLERANCE / error).sqrt().min(OPEN_SIDE_TOLERANCE / lag));
            } else {
                turn += dt * spec.diffusivity(field) * increment.laplacian / size;
            }
            let (constant, order) = match stability.scheme_of(field) {
                Scheme::Euler => (1.0 / 2.0, 1),
                Scheme::Rk2 => (1.0 / 6.0, 2),
                Scheme::KimMoin => (5.0 / 12.0, 2),
                Scheme::Rk3 | Scheme::Auto => (1.0 / 24.0, 3),
            };
            let error = constant * turn.powi(order) * size / scale;
            accuracy.truncation_step =
                accuracy.truncation_step.min(dt * (TRUNCATION_TOLERANCE / error).powf(1.0 / f64::from(order + 1)));
        }
        accuracy
    }
}
