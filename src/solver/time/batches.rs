//! Steps in batches. Between batches the flow is measured and checked, and the step is chosen anew.

use super::error::ControlInput;
use crate::error::Result;
use crate::fields::declared::Life;
use crate::kernel::{Duplicate, slot};
use crate::setup::limit::{Bound, Limit};
use crate::setup::stability::CONTROL_INTERVAL;
use crate::solver::Solver;
use crate::solver::poisson::Poisson;

impl Solver {
    /// Steps until the next control, until `last_step`, or until time `target`, whichever is first.
    pub fn advance(&mut self, target: f64, last_step: u64) -> Result<()> {
        self.advance_while(target, last_step, |_| Ok(true))
    }

    /// The same, but it ends between two steps if `may_go_on` says so. All processes must get the same answer.
    pub fn advance_while(
        &mut self,
        target: f64,
        last_step: u64,
        may_go_on: impl Fn(&mut Self) -> Result<bool> + Sync,
    ) -> Result<()> {
        if self.is_at_control() {
            self.plan_sampling();
        }
        let (first, interval) = (self.clock.steps, self.controller.batch_len().min(self.sampling_interval()));
        let stop = (first + 1).next_multiple_of(interval).min(last_step);
        if self.clock.steps >= stop || self.clock.time >= target {
            return Ok(());
        }
        let unconverged_before = self.clock.unconverged_solves;
        self.in_pool(|solver| {
            // Outside the rollback, so that no step is counted twice.
            let opening = solver.plan_step(target);
            solver.sample_fields(&opening);
            let mut scalars = solver.with_rollback(|solver| {
                while solver.clock.steps < stop && solver.clock.time < target {
                    // The steps of a batch are alike. What has failed in `may_go_on` fails again when the scalars are read.
                    let step = solver.plan_step(target);
                    if solver.clock.steps > first
                        && (!may_go_on(solver).unwrap_or(false) || (step.dt / opening.dt - 1.0).abs() > 1e-5)
                    {
                        break;
                    }
                    // Forces can swing within a few steps, so they are read after each.
                    if solver.immersed.is_some() && solver.clock.steps > first {
                        solver.launch_sensors((solver.clock.steps - first) as usize);
                    }
                    solver.carry_markers(step.dt, false);
                    solver.step(&step);
                    solver.carry_markers(step.dt, true);
                }
                solver.launch_measurements();
                if solver.is_steady_check_due() {
                    solver.launch_changes();
                }
            })?;
            let reading = solver.interpret(&mut scalars, solver.clock.steps - first)?;
            solver.accept(reading)?;
            if solver.clock.unconverged_solves == unconverged_before {
                solver.check_divergence()?;
            }
            if solver.is_steady_check_due() {
                solver.note_change_rate(&scalars);
            }
            solver.sample_sensors();
            if solver.is_at_control() {
                // An impulse is no guide to the force of the next steps.
                if !solver.is_in_impulse() {
                    (solver.clock.bulk_force, solver.reference_state.bulk_force) =
                        (solver.reading().bulk_force, solver.reading().bulk_force);
                }
                solver.choose_step();
            }
            Ok(())
        })
    }

    /// Waits until the device has taken the steps that it has been given.
    pub fn wait(&mut self) -> Result<()> {
        self.backend.read(self.fields.scalars, 0..1, &mut |_| ())
    }

    pub fn choose_step(&mut self) {
        let mut controller = self.controller;
        let (stability, forcing, clock, reading) = (self.stability(), &self.forcing, &self.clock, self.reading());
        let mut bound = controller.choose(&ControlInput {
            stability,
            forcing,
            clock,
            reading,
            solve_tolerance: self.poisson.tolerance(),
        });
        self.controller = controller;
        if self.spec().time.dt.is_none() {
            bound = bound.min(Bound(self.step_for_bodies(bound.0), Limit::Body));
        }
        Bound(self.clock.step_limit, self.clock.limit) = bound;
        let changed = self.reading().increments.into_iter().flatten().find(|increment| increment.size > 0.0);
        self.clock.most_changed = changed.map(|increment| increment.place).or(self.clock.most_changed);
    }

    pub fn is_at_control(&self) -> bool {
        self.clock.steps.is_multiple_of(CONTROL_INTERVAL)
    }

    /// Runs `work` and returns the scalars after it. If a pressure solve needed more iterations than
    /// were queued, the work is undone and run again with more.
    pub(in crate::solver) fn with_rollback(&mut self, work: impl Fn(&mut Self)) -> Result<Vec<f64>> {
        let clock = self.clock;
        self.copy_backup(false);
        loop {
            work(self);
            let scalars = self.backend.download(self.fields.scalars, 0..self.diagnostics.scalar_count())?;
            let Poisson::Iterative(solver) = &mut self.poisson else { return Ok(scalars) };
            let starved = scalars[slot::STARVED] > 0.0;
            if starved && solver.queues_all() {
                return Err(crate::gpu::failure(&self.config.device_name(), "it miscounts the pressure iterations"));
            }
            solver.adjust_budget(scalars[slot::MOST_ITERATIONS] as u32, starved);
            self.backend.upload(self.fields.scalars, 0, &[0.0; slot::COUNTERS_END]);
            if !starved {
                self.clock.pressure_iterations += scalars[slot::TOTAL_ITERATIONS] as u64;
                self.clock.unconverged_solves += scalars[slot::UNCONVERGED] as u64;
                return Ok(scalars);
            }
            self.clock = clock;
            self.copy_backup(true);
            self.apply_conditions();
        }
    }

    fn copy_backup(&mut self, restore: bool) {
        for (array, &copy) in self.arrays.iter().filter(|array| array.life == Life::Evolving).zip(&self.backup) {
            let live = array.buffer(&self.fields);
            let (from, to) = if restore { (copy, live) } else { (live, copy) };
            self.backend.launch(Duplicate::first(array.len, from, to));
        }
    }
}
