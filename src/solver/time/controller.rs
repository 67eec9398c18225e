//! Chooses the step for the next batch, from the measured flow and from what is about to drive it.

use super::error::{Accuracy, ControlInput, SPLITTING_TOLERANCE};
use crate::case::field::TEMPERATURE;
use crate::case::spec::Scheme;
use crate::diagnostics::reading::Reading;
use crate::setup::course::SAME_TIME;
use crate::setup::flow_scales::FlowScales;
use crate::setup::limit::{Bound, Limit};
use crate::setup::stability::CONTROL_INTERVAL;
use crate::setup::warnings::is_far_unstable;

/// Nothing is known of the first steps' error, so they are this much shorter than a stable one.
const START: f64 = 8.0;
/// The most that the automatic step grows from one control to the next.
const MAX_GROWTH: f64 = 2.5;
/// A forcing that does not separate is watched at few points, so the step then stays below this fraction of the time so far.
const UNSTEADY_FRACTION: f64 = 0.02;
/// A jump is a sudden start, so it is taken in a step this much shorter than the usual one, and than any pulse that it belongs to. Nor
/// does the step shrink further to follow a smooth expression, so that a singular one cannot stop the clock.
const MAX_REFINEMENT: f64 = 128.0;
/// The shortest step, over the time so far, even for the briefest pulse.
const SHORTEST: f64 = 1e-9;
/// At a third of the stable step, the error in time is below that in space for every wave.
const MAX_TRUNCATION_CUT: f64 = 3.0;
/// For convection by RK3 that holds at the whole stable step. So its cut fades out between these cell Reynolds numbers.
const CONVECTIVE_CELLS: [f64; 2] = [40.0, 80.0];

/// What one choice of the step leaves for the next. Its fields are keys of a checkpoint.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct StepController {
    last_rate: f64,
    /// What the tolerance of a pressure solve counts against.
    pub speed_scale: f64,
    /// The most that the start, the sides and the force have imposed, and that the flow has reached.
    pub peak_driving: FlowScales,
    #[serde(default)]
    peak_flow: FlowScales,
    #[serde(skip)]
    is_far_unstable: bool,
    /// The longest step in which implicit diffusion would have kept up with the last one's change, if any is too long.
    #[serde(default)]
    pub longest_without_lag: Option<f64>,
}

impl StepController {
    /// A step far past its limit overflows within a batch, which would hide where that began.
    pub fn batch_len(&self) -> u64 {
        if self.is_far_unstable { 1 } else { CONTROL_INTERVAL }
    }

    /// The most that the flow has had, or has been driven to.
    pub fn peak(&self) -> FlowScales {
        self.peak_flow.max(self.peak_driving)
    }

    /// The largest speed that has been measured so far.
    pub fn peak_speed(&self, reading: &Reading) -> f64 {
        self.peak_flow.speed.max(reading.scales.speed)
    }

    /// The largest speed and the widest range of temperature so far.
    pub fn scales(&self, reading: &Reading) -> [f64; 2] {
        let peak = self.peak().max(reading.scales);
        [peak.speed.max(self.speed_scale), peak.temperature_spread()]
    }

    /// The longest step until the next control.
    pub fn choose(&mut self, now: &ControlInput) -> Bound {
        let ControlInput { stability, forcing, clock, reading, .. } = *now;
        let (spec, measured, accuracy) =
            (stability.spec, reading.scales, now.accuracy(self.scales(reading), self.speed_scale));
        let (fixed, is_unsteady) =
            (spec.time.dt.map(|dt| Bound(dt, Limit::Fixed)), forcing.followed().next().is_some());
        // A flow that is speeding up is taken to go on doing so until the next control.
        let growth = if self.last_rate > 0.0 { (measured.rate / self.last_rate).clamp(1.0, 2.0) } else { 1.0 };
        let expected = FlowScales {
            speed: measured.speed * growth,
            rate: measured.rate * growth,
            eddy_rate: measured.eddy_rate * growth,
            ..measured
        };
        let (step_limit, imposed, coming) = if is_unsteady {
            let (step, imposed) = now.step_under_unsteady_forcing(expected, accuracy);
            (step, imposed, measured.max(imposed))
        } else {
            let mut coming = expected.max(forcing.at_start);
            // What viscosity and pressure already take up of a steady force accelerates nothing.
            if let Some([velocity, _]) = reading.increments {
                coming.force = coming.force.min(2.0 * velocity.size / velocity.dt);
            }
            let step = fixed.unwrap_or_else(|| now.accurate_step(stability.automatic(&coming), accuracy));
            (step, forcing.at_start, FlowScales { force: coming.force, ..measured.max(forcing.at_start) })
        };
        let speed_scale = coming.speed + stability.acceleration(&coming) * step_limit.0;
        let speed_scale = speed_scale.max(spec.reference.faintest_speed());
        let driving = if clock.is_at_start() {
            measured.max(forcing.at_start)
        } else {
            FlowScales { force: measured.force, ..FlowScales::default() }
        };
        *self = Self {
            last_rate: measured.rate,
            speed_scale,
            peak_driving: self.peak_driving.max(driving).max(imposed),
            peak_flow: self.peak_flow.max(measured),
            longest_without_lag: Some(now.longest_without_lag(accuracy)).filter(|step| step.is_finite()),
            is_far_unstable: is_far_unstable(stability, &coming),
        };
        step_limit
    }
}

impl ControlInput<'_> {
    fn most_cut(&self) -> f64 {
        let (motion, [from, to]) = (self.reading.scales, CONVECTIVE_CELLS);
        let reynolds = motion.speed.powi(2) / (motion.rate * self.stability.spec.nu());
        let fading = if self.stability.scheme == Scheme::Rk3 && reynolds > from {
            ((reynolds - from) / (to - from)).min(1.0)
        } else {
            0.0
        };
        MAX_TRUNCATION_CUT - fading * (MAX_TRUNCATION_CUT - 1.0)
    }

    fn longest_without_lag(&self, accuracy: Accuracy) -> f64 {
        accuracy.splitting_step.max(self.stability.longest_without_lag())
    }

    /// The longest step up to `stable` that is accurate.
    fn accurate_step(&self, stable: Bound, accuracy: Accuracy) -> Bound {
        if self.clock.is_at_start() {
            return Bound((stable.0 / START).min(self.stability.first_step()), Limit::Start);
        }
        let truncation = Bound(accuracy.truncation_step.max(stable.0 / self.most_cut()), Limit::Truncation);
        let splitting = Bound(self.longest_without_lag(accuracy), Limit::Lag);
        // A step that is still growing back counts towards the limit that cut it.
        stable.min(truncation).min(splitting).min(Bound(MAX_GROWTH * self.clock.step_limit, self.clock.limit))
    }

    /// The longest step that takes no jump before the next control in a step longer than `short`. Two short ones lead up to it.
    fn step_before_jump(&self, step: f64, short: f64) -> f64 {
        let (time, steps) = (self.clock.time, CONTROL_INTERVAL as f64);
        let Some(jump) = self.forcing.first_jump([time * (1.0 - SAME_TIME), time + (steps + 1.0) * step]) else {
            return step;
        };
        let (margin, reach) = (SAME_TIME * (jump + step), MAX_REFINEMENT * short);
        let neighbours =
            [[jump - reach, jump - margin], [jump + margin, jump + reach]].map(|span| self.forcing.first_jump(span));
        let pulse = neighbours.into_iter().flatten().map(|other| (other - jump).abs()).fold(reach, f64::min);
        let short = (pulse / MAX_REFINEMENT).max(SHORTEST * (jump + short));
        step.min(short.max((jump - time - 2.0 * short) / steps))
    }

    /// The step, and the most that the forcing imposes until the next control.
    fn step_under_unsteady_forcing(&self, expected: FlowScales, accuracy: Accuracy) -> (Bound, FlowScales) {
        let Self { stability, forcing, clock, .. } = *self;
        let spec = stability.spec;
        let ahead = |dt: f64| {
            // The sides' temperatures bound the flow's, so no hot spot may be missed.
            let at = |step: u64| {
                forcing.imposed(spec, clock.time + step as f64 * dt, |term| step == 0 && term.field == TEMPERATURE)
            };
            (0..=CONTROL_INTERVAL).map(at).fold(FlowScales::default(), FlowScales::max)
        };
        if let Some(dt) = spec.time.dt {
            return (Bound(dt, Limit::Fixed), ahead(dt));
        }

        let longest = if clock.is_at_start() {
            Bound(stability.first_step(), Limit::Start)
        } else if forcing.followed().all(|term| term.expansion.rest.is_none()) {
            Bound(MAX_GROWTH * clock.step_limit, clock.limit)
        } else {
            let growth = 1.0 + UNSTEADY_FRACTION * CONTROL_INTERVAL as f64;
            Bound(growth * clock.step_limit.max(UNSTEADY_FRACTION * clock.time), Limit::Expression)
        };
        let longest = stability.automatic(&expected).min(longest);
        let imposed = ahead(longest.0);
        let stable = stability.automatic(&expected.max(imposed));
        let bound = self.accurate_step(stable, accuracy).min(longest);
        let usual = if clock.is_at_start() { bound.0 } else { stable.0.min(clock.time) };
        let short = (usual / MAX_REFINEMENT).min(self.stability.first_step() / 4.0);
        let mut step = self.step_before_jump(bound.0, short);

        // Implicit diffusion lags in proportion to its number and to the forcing's change in a step. The
        // last step tells the factor, which is at most 1.
        let strain = |time: f64, dt: f64, steps: u64| {
            dt / stability.at_diffusion_number(1.0) * forcing.change_per_step(time, dt, steps)
        };
        let factor = (accuracy.splitting_error / strain(clock.time - clock.dt, clock.dt, 1)).min(1.0);
        let phase = stability.phase_per_step();
        let follows = |dt: f64| {
            let lags = stability.is_implicit()
                && dt > stability.longest_without_lag()
                && factor * strain(clock.time, dt, CONTROL_INTERVAL) > SPLITTING_TOLERANCE;
            let batch = [clock.time, clock.time + CONTROL_INTERVAL as f64 * dt];
            !lags && forcing.followed().all(|term| term.course.is_followed(batch, dt, phase))
        };
        let is_near_pulse =
            |reach: f64| forcing.hidden_pulse([clock.time - reach, clock.time + reach], 2.0 * reach).is_some();
        let may_shrink = |dt: f64| {
            dt > short || (dt > SHORTEST * clock.time.max(longest.0) && is_near_pulse(2.0 * MAX_REFINEMENT * dt))
        };
        while !follows(step) && may_shrink(step) {
            step /= std::f64::consts::SQRT_2;
        }
        (bound.min(Bound(step, Limit::Expression)), imposed)
    }
}
