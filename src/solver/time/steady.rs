//! Watches a flow come to a steady state, estimates how far it still is from one, and tries its stability.

use crate::case::field::{FIRST_SCALAR, TEMPERATURE, TRANSPORTED};
use crate::diagnostics::totals::CHANGES_AT;
use crate::error::Result;
use crate::kernel::{Buffer, Change, Duplicate, TOTALS_LEN, Totals};
use crate::solver::Solver;
use std::f64::consts::PI;

impl Solver {
    /// Whether the last check found the flow steady. That does not count if the forcing changes at any time from one
    /// step before the check onwards.
    pub fn is_steady(&self) -> bool {
        let (clock, stops) = (&self.clock, &self.spec().time);
        let seen_until = (clock.earlier_time - clock.dt.max(clock.step_limit)).max(0.0);
        clock.change_rate.zip(stops.steady).is_some_and(|(rate, steady)| rate < steady || clock.has_settled)
            && !self.forcing.is_yet_to_change(seen_until, clock.step_limit, stops.end)
    }

    /// The time in which diffusion alone damps the longest wave of the velocity (0) or of the temperature (1) by a
    /// factor of e.
    fn diffusion_time(&self, group: usize) -> f64 {
        (2.0 * self.domain.longest_side() / PI).powi(2) / self.spec().diffusivity(group * TEMPERATURE)
    }

    /// What rounding and the pressure solve may change in the velocity and in the temperature.
    fn jitter(&self) -> [f64; 2] {
        let [coldest, hottest] = self.controller.peak().temperature_range;
        [self.controller.speed_scale, hottest.max(-coldest)].map(|scale| self.noise() * scale)
    }

    /// Whether the time since the last check is long enough for anything that can still decay to have done so visibly.
    fn has_waited_for_diffusion(&self) -> bool {
        let groups = if self.spec().temperature.is_some() { 2 } else { 1 };
        (0..groups).all(|group| self.clock.time - self.clock.earlier_time > self.diffusion_time(group))
    }

    /// A check is due once a change at the rate `time.steady` would exceed the rounding noise, or once a diffusion time
    /// has passed since the last check.
    pub(in crate::solver) fn is_steady_check_due(&self) -> bool {
        let Some(steady) = self.spec().time.steady else { return false };
        let stands_out = self.jitter().iter().all(|jitter| self.clock.time - self.clock.earlier_time > jitter / steady);
        self.is_at_control() && (stands_out || self.has_waited_for_diffusion())
    }

    fn remembered(&self) -> impl Iterator<Item = (usize, Buffer, Buffer)> + use<> {
        let fields = self.fields;
        (0..TRANSPORTED)
            .map(move |field| (field, fields.current[field], fields.earlier[field]))
            .filter(|(.., earlier)| earlier.exists())
    }

    pub(in crate::solver) fn launch_changes(&mut self) {
        for (number, field, earlier) in self.remembered() {
            let at = CHANGES_AT + number * TOTALS_LEN;
            self.backend.launch(Change {
                grid: self.block.grid,
                field,
                earlier,
                span: [0.0; 2],
                scalars: self.fields.scalars,
                at,
            });
        }
    }

    /// The largest changes of the velocity and of the scalars since they were remembered.
    fn changes(scalars: &[f64]) -> [f64; 2] {
        let change = |field| Totals::at(scalars, CHANGES_AT, field).peaks[0];
        [0..FIRST_SCALAR, FIRST_SCALAR..TRANSPORTED].map(|fields| fields.map(change).fold(0.0, f64::max))
    }

    pub(in crate::solver) fn remember_fields(&mut self) {
        self.remembered()
            .for_each(|(_, from, to)| self.backend.launch(Duplicate::first(self.block.buffer_len(), from, to)));
        self.clock.earlier_time = self.clock.time;
    }

    pub(in crate::solver) fn note_change_rate(&mut self, scalars: &[f64]) {
        let (changes, jitter, has_waited) = (Self::changes(scalars), self.jitter(), self.has_waited_for_diffusion());
        let (steady, coming) =
            (self.spec().time.steady.unwrap_or(0.0), self.forcing.coming_change(self.clock.time, self.clock.dt));
        let clock = &mut self.clock;
        let rates = changes.map(|change| change / (clock.time - clock.earlier_time));
        clock.has_settled = has_waited
            && coming < steady
            && (0..2).all(|group| changes[group] <= jitter[group] || rates[group] < steady);
        clock
            .decays
            .iter_mut()
            .zip(rates)
            .for_each(|(decay, rate)| decay.note(((clock.time + clock.earlier_time) / 2.0, rate)));
        clock.change_rate = Some(rates[0].max(rates[1]).max(coming));
        self.remember_fields();
    }

    /// Estimates the change still to come in the velocity and the temperature, as fractions of their [`Self::scales`].
    pub fn unsteadiness(&self) -> [f64; 2] {
        let (spec, length) = (self.spec(), self.domain.longest_side());
        std::array::from_fn(|group| {
            let flushed =
                if spec.has_open_side() { 10.0 * length / self.reading().scales.speed } else { f64::INFINITY };
            let remainder = self.clock.decays[group].remainder(self.diffusion_time(group).min(flushed));
            if remainder > 0.0 { remainder / self.scales()[group] } else { 0.0 }
        })
    }

    /// Adds a random velocity to a steady flow, and stops watching for a steady state.
    pub fn disturb(&mut self, amplitude: f64) -> Result<()> {
        self.remember_fields();
        self.config.case.spec.time.steady = None;
        self.add_noise(amplitude, 0)?;
        self.fill_ghosts();
        self.remove_divergence()?;
        self.controller.peak_driving.speed += 3.0 * amplitude;
        self.refresh()?;
        // As at a start, nothing is known of the next steps.
        self.clock.step_limit = self.clock.step_limit.min(self.stability().first_step());
        self.clock.dt = 0.0;
        self.choose_step();
        Ok(())
    }

    /// How far the velocity is from the one that [`Self::disturb`] found.
    pub fn disturbance(&mut self) -> Result<f64> {
        self.launch_changes();
        Ok(Self::changes(&self.backend.download(self.fields.scalars, 0..self.diagnostics.scalar_count())?)[0])
    }
}
