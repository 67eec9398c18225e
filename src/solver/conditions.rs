//! Initial values, forces and the values on the sides: a case's expressions, put on the grid.

use super::Solver;
use crate::case::expression::{Formula, TIME};
use crate::case::spec::Convection;
use crate::error::Result;
use crate::kernel::{Boundary, Buffer, Dither, Evaluate};
use crate::snapshot::Field;

impl Solver {
    fn evaluation(&self, formula: &Formula, field: usize, side: Option<usize>, time: f64, out: Buffer) -> Evaluate {
        Evaluate { grid: self.grid, tree: formula.tree.clone(), field, side, time, open: self.fields.open, out }
    }

    /// Evaluates the force's components that depend on time or, with `all`, those that have a buffer.
    pub(super) fn evaluate_force(&mut self, time: f64, all: bool) {
        for (axis, formula) in self.plan.spec().force.iter().enumerate() {
            if self.fields.force[axis].exists() && (all || formula.tree.uses(TIME)) {
                let evaluate = Evaluate {
                    open: Buffer::NONE,
                    ..self.evaluation(formula, axis, None, time, self.fields.force[axis])
                };
                self.backend.launch(evaluate);
            }
        }
    }

    fn evaluate_sides(&mut self, time: f64, all: bool, out: Buffer) {
        for (side, field, formula) in self.plan.spec().side_values() {
            if formula.tree.uses(TIME) || (all && !formula.is_zero()) {
                let evaluate = self.evaluation(formula, field, Some(side), time, out);
                self.backend.launch(evaluate);
            }
        }
    }

    pub(super) fn advance_sides(&mut self, time: f64) {
        if self.fields.side_values[1].exists() {
            self.fields.side_values.swap(0, 1);
        }
        self.evaluate_sides(time, false, self.fields.side_values[0]);
    }

    pub(super) fn fill_boundary(&mut self, depth: usize) {
        let spec = self.plan.spec();
        let pairs = spec.transported().flat_map(|field| (0..2 * spec.dim()).map(move |side| (field, side)));
        let fixed = pairs.map(|(field, side)| u32::from(spec.is_fixed(field, side)) << (6 * field + side)).sum();
        let (grid, fields, values) = (self.grid, self.fields.current, self.fields.side_values[0]);
        self.backend.launch(Boundary { grid, fields, fixed, values, depth });
    }

    pub(super) fn fill_ghosts(&mut self) {
        self.fill_boundary(if self.spec().convection == Convection::Upwind { 2 } else { 1 });
    }

    /// Rebuilds all that follows from the fields and the time.
    pub(super) fn apply_conditions(&mut self) {
        self.evaluate_force(self.clock.time, true);
        for values in self.fields.side_values.into_iter().filter(|values| values.exists()) {
            self.evaluate_sides(self.clock.time, true, values);
        }
        self.fill_ghosts();
    }

    /// Starts the flow at t = 0 from the fields in `written`, and the case's expressions for the rest.
    pub fn start(&mut self, written: &[Field]) -> Result<()> {
        let spec = self.spec().clone();
        let temperature = spec.temperature.iter().map(|temperature| (Field::Temperature, &temperature.initial));
        for (field, formula) in
            Field::VELOCITY.into_iter().zip(spec.initial.velocity.iter().flatten()).chain(temperature)
        {
            if !formula.is_zero() && !written.contains(&field) {
                let field = field.staggering();
                let evaluate = self.evaluation(formula, field, None, 0.0, self.fields.current[field]);
                self.backend.launch(evaluate);
            }
        }
        self.seed_markers();
        self.apply_conditions();
        // This potential is far larger than a step's. A second pass removes what its rounding left.
        for pass in 0..2 {
            let reading = self.measure()?;
            if reading.max_divergence > 0.0 {
                (self.clock.speed_scale, self.clock.unconverged_solves) = (reading.motion.speed, 0);
                self.reliably(|solver| solver.project(0.0, Dither::new(0, 8 + pass)))?;
            }
        }
        self.clock.pressure_iterations = 0;
        self.remember_fields();
        self.refresh()?;
        self.choose_step();
        Ok(())
    }

    /// Spreads the markers evenly over the plane of the frames, by an additive recurrence.
    pub(super) fn seed_markers(&mut self) {
        let (grid, count) = (self.grid, self.spec().output.marker_count());
        let (normal, at) = self.spec().output.frames.as_ref().map_or((2, 0.0), |frames| frames.plane());
        let [across, up] = crate::grid::other_axes(normal);
        let candidates = (1..100 * count).map(|number| {
            let mut point = [at; 3];
            for (axis, step) in [(across, 0.754_877_666_246_692_7), (up, 0.569_840_290_998_053_2)] {
                point[axis] = grid.origin[axis] + (number as f64 * step).fract() * grid.size()[axis];
            }
            point
        });
        let in_fluid = candidates
            .filter(|&point| self.immersion.as_ref().is_none_or(|immersion| immersion.bodies.distance(point) > 0.0));
        let positions: Vec<f64> = in_fluid.take(count).flat_map(|point| grid.in_cells(point)).collect();
        if count > 0 {
            self.backend.upload(self.fields.markers, 0, &positions);
        }
    }
}
