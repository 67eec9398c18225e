//! One time step.

use super::Solver;
use super::fields::components;
use super::scheme::Stage;
use crate::case::expression::TIME;
use crate::case::spec::{Convection, SideKind};
use crate::grid::TEMPERATURE;
use crate::kernel::*;

impl Solver {
    /// Advances the flow by `dt`, to `end_time`, projecting after every stage.
    pub(super) fn step(&mut self, dt: f64, end_time: f64) {
        let (time, last_dt) = (self.clock.time, self.clock.dt);
        let at = |fraction: f64| if fraction == 1.0 { end_time } else { time + fraction * dt };
        self.carry_markers(dt, false);
        for (number, stage) in (0..).zip(self.spec().time.scheme.stages(if last_dt > 0.0 { dt / last_dt } else { 0.0 }))
        {
            let steps = self.clock.steps;
            self.evaluate_force(at(stage.start), false);
            self.advance_sides(at(stage.end));
            self.predict(&stage, dt, Dither::new(steps, 2 * number));
            self.project(1.0 / (stage.span * dt), Dither::new(steps, 2 * number + 1));
            self.clock.projections += 1;
        }
        self.carry_markers(dt, true);
        (self.clock.steps, self.clock.time, self.clock.dt) = (self.clock.steps + 1, end_time, dt);
    }

    /// The predictor without forces, history or dither: `spare` gets the bare increment.
    pub(super) fn bare_predictor(&self, weights: Weights) -> Predict {
        Predict {
            grid: self.grid,
            convection: self.spec().convection,
            viscosity: self.spec().nu(),
            weights,
            velocity: self.fields.velocity(),
            pressure: self.fields.pressure,
            history: Default::default(),
            uniform_force: [0.0; 3],
            force: Default::default(),
            buoyancy: [0.0; 3],
            temperature: Buffer::NONE,
            dither: None,
            out: components(self.fields.spare),
        }
    }

    /// Takes the fields to the end of the stage, with the last pressure.
    fn predict(&mut self, stage: &Stage, dt: f64, dither: Dither) {
        let (spec, grid, fields) = (&self.plan.case.spec, self.grid, self.fields);
        let implicit = self.stability().is_implicit();
        let weights = stage.weights(dt, implicit);
        // Line solves and wall friction act on the increment before it is added.
        let is_deferred = |field: usize| implicit || (field != TEMPERATURE && fields.open.exists());
        let predict = Predict {
            history: components(fields.history),
            uniform_force: spec.uniform_force(),
            force: fields.force,
            buoyancy: spec.buoyancy(),
            temperature: fields.temperature(),
            dither: (!is_deferred(0)).then_some(dither),
            ..self.bare_predictor(weights)
        };
        self.backend.launch(predict);
        if fields.temperature().exists() {
            self.backend.launch(Transport {
                grid,
                upwind: spec.convection == Convection::Upwind,
                diffusivity: spec.diffusivity(TEMPERATURE),
                weights,
                velocity: fields.velocity(),
                temperature: fields.temperature(),
                history: fields.history[TEMPERATURE],
                open: fields.open,
                dither: (!is_deferred(TEMPERATURE)).then_some(dither),
                out: fields.spare[TEMPERATURE],
            });
        }
        let viscosity = spec.nu();
        for field in spec.transported().filter(|&field| is_deferred(field)) {
            if implicit {
                self.diffuse(field, dt);
            }
            self.backend.launch(Accumulate {
                grid,
                field: fields.current[field],
                friction: fields.friction.get(field).copied().unwrap_or_default(),
                drag: viscosity * weights.pressure,
                damping: viscosity * stage.span * dt,
                seed: dither.of_field(field),
                increment: fields.spare[field],
            });
        }
        std::mem::swap(&mut self.fields.current, &mut self.fields.spare);
        self.update_outflows(fields.velocity(), fields.pressure, weights.pressure, dither);
        self.fill_boundary(0);
        if implicit {
            // The part of the new pressure that the implicit viscous term hides from the potential.
            let (velocity, scalars) = (self.fields.velocity(), fields.scalars);
            self.backend.launch(Divergence {
                grid,
                velocity,
                keep: true,
                scale: -viscosity / 2.0,
                scalars,
                conclusion: None,
                out: fields.pressure,
            });
        }
    }

    /// Crank-Nicolson diffusion of an increment, factorised into a solve along each axis.
    fn diffuse(&mut self, field: usize, dt: f64) {
        let (spec, grid, increment) = (&self.plan.case.spec, self.grid, self.fields.spare[field]);
        let [after, before] = self.fields.side_values;
        let number = |axis: usize| 0.5 * dt * spec.diffusivity(field) / grid.spacing[axis].powi(2);
        // All sides come before any solve. The solves commute, so no axis is favoured.
        for (side, ..) in spec.side_values().filter(|&(_, own, value)| own == field && value.tree.uses(TIME)) {
            let weight = number(side / 2) * if field == side / 2 { 1.0 } else { 2.0 };
            self.backend.launch(SideChange { grid, field, side, weight, before, after, increment });
        }
        for axis in (0..grid.dim).filter(|&axis| number(axis) > 1e-16) {
            let ends = [2 * axis, 2 * axis + 1].map(|side| match (spec.is_fixed(field, side), field == axis) {
                _ if grid.periodic[axis] => End::Periodic,
                (true, true) => End::Pinned,
                (true, false) => End::Odd,
                (false, _) => End::Even,
            });
            let (start, lambda) = (usize::from(field == axis && !grid.periodic[axis]), 1.0 / number(axis));
            self.backend.launch(Tridiagonal {
                grid,
                axis,
                start,
                ends,
                lambda,
                lambdas: Buffer::NONE,
                scale: lambda,
                data: increment,
            });
        }
    }

    /// Makes the velocity free of divergence, and adds `pressure_gain` times the potential to the pressure.
    pub(super) fn project(&mut self, pressure_gain: f64, dither: Dither) {
        let fields = self.fields;
        self.poisson.solve(&mut *self.backend, &fields, self.clock.speed_scale);
        let (grid, potential, velocity) = (self.grid, fields.potential, fields.velocity());
        self.backend.launch(Project {
            grid,
            potential,
            open: fields.open,
            pressure_gain,
            dither,
            velocity,
            pressure: fields.pressure,
        });
        self.update_outflows(Default::default(), potential, 1.0, dither);
        self.fill_ghosts();
    }

    fn update_outflows(&mut self, before: Components, pressure: Buffer, pressure_weight: f64, dither: Dither) {
        for (side, _) in self.plan.spec().sides().filter(|(_, side)| side.kind == SideKind::Outflow) {
            let (grid, axis, open) = (self.grid, side / 2, self.fields.open);
            let (normal, seed) = (self.fields.current[axis], dither.of_field(axis));
            self.backend.launch(Outflow {
                grid,
                side,
                before: before[axis],
                pressure,
                pressure_weight,
                open,
                seed,
                normal,
            });
        }
    }

    fn carry_markers(&mut self, dt: f64, after_step: bool) {
        let (spec, count) = (self.plan.spec(), self.spec().output.marker_count());
        if count > 0 {
            let is_passable = |side: usize| !matches!(spec.side(side).kind, SideKind::Wall | SideKind::Slip);
            let wraps = std::array::from_fn(|axis| is_passable(2 * axis) || is_passable(2 * axis + 1));
            let (grid, velocity, positions) = (self.grid, self.fields.velocity(), self.fields.markers);
            self.backend.launch(Markers { grid, velocity, count, dt, after_step, wraps, positions });
        }
    }
}
