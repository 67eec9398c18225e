//! Samples the flow for its means over time, and reads those back.
//!
//! Each sample is weighted by the time up to halfway to the next, which gives the trapezoidal rule. Reading the means adds
//! a last sample to a copy of them, so a run that continues is not changed. The impulse of a jump in the forcing is weighted
//! by exactly its own step, however long the next one is.

use super::time::plan::Step;
use super::{Solver, phases};
use crate::case::field::Field;
use crate::case::moments::Moment;
use crate::diagnostics::averages::Means;
use crate::diagnostics::batch_means::Course;
use crate::diagnostics::sensors::Source;
use crate::domain::Domain;
use crate::error::Result;
use crate::fields::transfer;
use crate::grid::Location::Centre;
use crate::grid::{Point, indices};
use crate::kernel::{Average, Backend, Buffer, Duplicate, Fluctuation, InterfaceCoefficients, Sharing};
use crate::setup::course::SAME_TIME;
use crate::setup::stability::CONTROL_INTERVAL;

const LEAST_SAMPLES: f64 = 10.0;
/// The most that a forcing may change between samples, as a fraction of its range. That gives 20 samples per period of
/// a sine.
const MOST_CHANGE: f64 = 0.15;

impl Solver {
    pub(super) fn sampling_interval(&self) -> u64 {
        if self.spec().output.averages.is_some() { self.means.interval.max(1) } else { CONTROL_INTERVAL }
    }

    /// Chooses the sampling interval, every ten steps. A forcing may oscillate within that time, but the flow alone
    /// does not. A mean that has just begun also needs closer samples, and so does the time after a jump, when the flux
    /// through a wall falls as `1 / sqrt(t)`.
    pub(super) fn plan_sampling(&mut self) {
        let Some(steps) = self.averaged_time().map(|time| time / self.clock.step_limit) else { return };
        let span = CONTROL_INTERVAL as f64 * self.clock.step_limit;
        let changes = self.forcing.followed().map(|term| term.course.fraction_changed_within(self.clock.time, span));
        let change = changes.fold(0.0, f64::max) / CONTROL_INTERVAL as f64;
        let ahead = [self.clock.time * (1.0 - SAME_TIME), self.clock.time + span + self.clock.step_limit];
        if self.forcing.first_jump(ahead).is_some() || self.is_in_impulse() {
            self.means.last_jump = Some(self.clock.time);
        }
        let calm_steps =
            self.means.last_jump.map_or(steps, |time| steps.min((self.clock.time - time) / self.clock.step_limit));
        let suits = |&interval: &u64| {
            steps < -(CONTROL_INTERVAL as f64)
                || (change * interval as f64 <= MOST_CHANGE && calm_steps >= LEAST_SAMPLES * interval as f64)
        };
        self.means.interval = [CONTROL_INTERVAL, 5, 2].into_iter().find(suits).unwrap_or(1);
    }

    /// The time since averaging began, negative before then. `None` if the case has no averages.
    pub(super) fn averaged_time(&self) -> Option<f64> {
        Some(self.clock.time - self.spec().output.averages.as_ref()?.from)
    }

    /// The level and hydrostatic head that turn the averaged pressure into the reported one. The averaged pressure has
    /// mean zero, unless an open side fixes its level.
    fn left_out_of_pressure(&self, gravity: Point, point: Point) -> f64 {
        let (level, zero) = match &self.immersed {
            _ if self.spec().has_open_side() => (self.reference_state.pressure, self.reference_state.anchor),
            Some(immersed) => (0.0, immersed.centroid),
            None => (0.0, self.reference_state.anchor),
        };
        level + (0..3).map(|a| gravity[a] * (point[a] - zero[a])).sum::<f64>()
    }

    /// This process's block of the grid that the means are stored on.
    pub fn kept_block(&self) -> Domain {
        self.spec().kept_domain().on(self.block.grid.collapsed(|axis| self.spec().is_averaged_over(axis)))
    }

    fn average(&mut self, moments: &[Moment], moment: Moment, fraction: f64, out: [Buffer; 2]) {
        let gravity = self.reference_state.gravity(self.spec(), self.clock.time);
        let level = self.reading().pressure_level - self.left_out_of_pressure(gravity, self.reference_state.anchor);
        let of = |field: Field| {
            let mean =
                moments.iter().position(|&other| other == Moment::mean(field)).filter(|_| moment.second.is_some());
            Fluctuation {
                field: Source::from(field).buffer(&self.fields),
                location: field.location(),
                level: if field == Field::Pressure { level } else { 0.0 },
                keeps_zeros: field == Field::Pressure && self.immersed.is_some(),
                mean: mean.map_or(Buffer::NONE, |number| self.fields.averages[number][0]),
            }
        };
        let (mesh, kept, first, second) =
            (self.fields.mesh, self.kept_block().grid, of(moment.first), moment.second.map(of));
        let interfaces = (mesh.is_decomposed() && !kept.is_decomposed())
            .then(|| self.fields.interfaces.together(3, kept.layer_len()));
        let add_up = |backend: &mut dyn Backend, interfaces: InterfaceCoefficients| {
            backend.share(Sharing::AddUp { buffer: interfaces.buffer, range: 0..interfaces.part_len() })
        };
        phases::launch(&mut *self.backend, interfaces, add_up, |phase| Average {
            mesh,
            kept,
            fraction,
            first,
            second,
            phase,
            out,
        });
    }

    /// Sets the means to the present flow before the first sample. Covariances about a mean of zero would lose digits
    /// to cancellation.
    fn prime_means(&mut self, moments: &[Moment]) {
        for (&moment, out) in moments.iter().zip(self.fields.averages).filter(|(moment, _)| moment.second.is_none()) {
            self.average(moments, moment, 1.0, out);
        }
    }

    /// Adds the present fields to the running means, if a sample is due. Called before a step.
    pub(super) fn sample_fields(&mut self, &Step { dt, has_impulse, .. }: &Step) {
        let interval = self.sampling_interval();
        let is_at_jump = self.is_in_impulse() || has_impulse;
        let weight = self.averaged_time().map(|time| time + if is_at_jump { 0.0 } else { interval as f64 * dt / 2.0 });
        let Some(weight) = weight.filter(|&weight| weight > 0.0 && self.clock.steps.is_multiple_of(interval)) else {
            return;
        };
        let moments = self.spec().moments();
        if self.means.weight == 0.0 {
            self.prime_means(&moments);
        }
        self.add_to_surface_means(weight, self.fields.surface_means);
        let fraction = self.means.extend(weight, self.reference_state.gravity(self.config.spec(), self.clock.time));
        // Update in reverse order, since the covariances need the means from before this sample.
        for (&moment, out) in moments.iter().zip(self.fields.averages).rev() {
            self.average(&moments, moment, fraction, out);
        }
    }

    /// How to interpolate the sensors since their last sample: as a constant after a jump, and otherwise linearly.
    fn course(&self) -> Course {
        if self.has_jumped_within(self.sampling_interval() + self.impulse_steps()) {
            Course::Level
        } else {
            Course::Straight
        }
    }

    /// Adds the forces and, if a sample is due, the other sensors to their running means. Called after a batch of steps.
    pub(super) fn sample_sensors(&mut self) {
        let Some(time) = self.averaged_time() else { return };
        let (sensors, reading, course) = (&self.diagnostics.sensors, &self.diagnostics.reading, self.course());
        self.means.add_forces(sensors, reading, self.clock.time - time, course);
        if self.clock.steps.is_multiple_of(self.sampling_interval()) {
            self.means.add_reading(sensors, reading, time, course);
        }
    }

    /// The sensors' running means as a checkpoint stores them, without a closing sample.
    pub fn means(&mut self) -> &mut Means {
        &mut self.means
    }

    /// The sensors' means up to the present time, or `None` if averaging has not begun.
    pub fn means_so_far(&self) -> Option<Means> {
        let (time, mut means) = (self.averaged_time().filter(|&time| time > 0.0)?, self.means.clone());
        means.add_reading(&self.diagnostics.sensors, self.reading(), time, self.course());
        Some(means)
    }

    /// A mean or a covariance up to the present time, on the grid of `kept_block`. Averaging must have begun.
    pub fn moment(&mut self, moment: Moment) -> Result<Vec<f64>> {
        let (moments, kept, mut means) = (self.spec().moments(), self.kept_block(), self.means.clone());
        let fraction = means
            .extend(self.averaged_time().unwrap_or(0.0), self.reference_state.gravity(self.spec(), self.clock.time));
        let stored = self.fields.averages[moments.iter().position(|&known| known == moment).unwrap_or(0)];
        let copy = [self.backend.allocate(kept.buffer_len())?, self.backend.allocate(kept.buffer_len())?];
        self.in_pool(|solver| {
            if solver.means.weight == 0.0 {
                solver.prime_means(&moments);
            }
            stored
                .into_iter()
                .zip(copy)
                .for_each(|(from, to)| solver.backend.launch(Duplicate::first(kept.buffer_len(), from, to)));
            solver.average(&moments, moment, fraction, copy);
        });
        let [high, low] = copy.map(|buffer| transfer::read(&mut *self.backend, &kept, buffer, Centre));
        copy.into_iter().for_each(|buffer| self.backend.free(buffer));
        let offset = if moment == Moment::mean(Field::Temperature) { self.reference_state.temperature } else { 0.0 };
        let mut values: Vec<f64> = high?.into_iter().zip(low?).map(|(high, low)| high + low + offset).collect();
        if moment == Moment::mean(Field::Pressure) {
            let holds_fluid =
                |&cell: &[isize; 3]| self.immersed.as_ref().is_none_or(|immersed| immersed.holds_fluid(cell));
            let mut heads = vec![0.0; values.len()];
            for cell in indices(self.block.cells).filter(|&cell| holds_fluid(&self.block.in_whole(cell))) {
                let entry = std::array::from_fn(|a| cell[a].min(kept.cells[a] as isize - 1));
                let fraction = self.block.volume(Centre, cell) / kept.volume(Centre, entry);
                let [x, y, z] = entry.map(|along| along as usize);
                heads[x + kept.cells[0] * (y + kept.cells[1] * z)] +=
                    fraction * self.left_out_of_pressure(means.gravity, self.block.position(Centre, cell));
            }
            let heads = if kept.is_decomposed() { heads } else { self.ranks().sum(heads)? };
            values.iter_mut().zip(heads).for_each(|(value, head)| *value += head);
        }
        Ok(values)
    }
}
