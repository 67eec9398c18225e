//! Sides that give the pressure and let the fluid pass. docs/sides.md has the method.

use super::{Solver, phases};
use crate::case::field::FIRST_SCALAR;
use crate::case::sides::SideKind;
use crate::grid::other_axes;
use crate::kernel::{
    Backflow, BoundaryPlane, Buffer, Dither, Hydrostatic, InterfaceCoefficients, Outflow, Sharing, Weights,
};

impl Solver {
    /// The axes of an outflow along which its pressure bears the fluid's buoyancy.
    fn stratified_axes(&self, side: usize) -> impl Iterator<Item = usize> + use<> {
        let spec = self.spec();
        let is_borne = |axis: usize| {
            spec.side(side).kind == SideKind::Outflow && spec.buoyancy()[axis] != 0.0 && spec.is_hydrostatic(axis)
        };
        other_axes(side / 2).map(|axis| is_borne(axis).then_some(axis)).into_iter().flatten()
    }

    pub(super) fn balance_outflows(&mut self) {
        let (grid, fields, buoyancy) = (self.block.grid, self.fields, self.spec().buoyancy());
        for side in (0..2 * grid.dim).filter(|&side| !grid.is_decomposed_at(side)) {
            for (number, axis) in self.stratified_axes(side).enumerate() {
                let (temperature, values) = (fields.temperature(), fields.side_values[0]);
                let zero_at = self.spec().head_end(axis);
                let interfaces = grid.is_decomposed_along(axis).then(|| {
                    fields.interfaces.together(InterfaceCoefficients::MOST_ROWS, grid.cells[3 - side / 2 - axis])
                });
                phases::integrate(&mut *self.backend, interfaces, |phase| Hydrostatic {
                    phase,
                    zero_at,
                    mesh: fields.mesh,
                    side,
                    axis,
                    buoyancy: buoyancy[axis],
                    keep: number > 0,
                    temperature,
                    apertures: fields.apertures,
                    values,
                });
            }
        }
        for side in (0..2 * grid.dim).filter(|_| grid.is_decomposed()) {
            for (number, entry) in self.level_entries(side).into_iter().flatten().enumerate() {
                let (values, start) = (fields.side_values[0], BoundaryPlane::level_place(&grid, side, number));
                let range = entry.map_or(0..0, |index| index..index + 1);
                self.backend.share(Sharing::Join { from: values, range, to: values, start });
            }
        }
    }

    /// An outflow across the buoyancy, unless the head is counted from it, has the mean of the pressures that
    /// the outflows along the buoyancy have in the middle of their edges with it. The inner
    /// option is the entry's index, if this block has it.
    fn level_entries(&self, side: usize) -> [Option<Option<usize>>; 8] {
        let (spec, grid, normal, end) = (self.spec(), &self.domain, side / 2, side % 2);
        let is_levelled = spec.side(side).kind == SideKind::Outflow && spec.head_end(normal) != Some(end);
        let neighbours =
            (0..2 * grid.dim).filter(|&other| is_levelled && self.stratified_axes(other).any(|axis| axis == normal));
        let mut entries = neighbours.flat_map(|other| {
            [0, 1].map(|before| {
                let mut entry = grid.cells.map(|count| (count as isize - before) / 2);
                entry[normal] = if end == 1 { grid.cells[normal] as isize } else { -1 };
                entry[other / 2] = grid.beside(other) as isize;
                let in_block = self.block.in_block(entry).filter(|_| self.block.owns(entry));
                in_block.map(|entry| BoundaryPlane::new(&self.block, other / 2, other).index(entry))
            })
        });
        std::array::from_fn(|_| entries.next())
    }

    fn on_open_sides(&mut self, dither: Dither, complete: impl Fn(&Self, Outflow) -> Outflow) {
        for side in 0..2 * self.domain.dim {
            if self.spec().side(side).kind.is_open() && !self.block.is_decomposed_at(side) {
                let (grid, mobility, normal) = (self.block.grid, self.fields.mobility, self.fields.current[side / 2]);
                let outflow = complete(
                    self,
                    Outflow {
                        grid,
                        side,
                        width: self.domain.width_beside(side),
                        gain: 1.0,
                        mobility,
                        normal,
                        seed: dither.of_field(side / 2),
                        ..Outflow::default()
                    },
                );
                self.backend.launch(outflow);
            }
        }
    }

    /// With what the side's own pressure is made of. `next` holds the velocity before the stage.
    fn with_side_pressure(&self, outflow: Outflow) -> Outflow {
        let entries = self.level_entries(outflow.side);
        let place = |number: usize| {
            entries[number].and_then(|own| {
                if self.block.is_decomposed() {
                    Some(BoundaryPlane::level_place(&self.block, outflow.side, number))
                } else {
                    own
                }
            })
        };
        Outflow {
            values: self.fields.side_values[0],
            levels: std::array::from_fn(place),
            brakes_backflow: self.spec().side(outflow.side).kind == SideKind::Outflow,
            kept: self.fields.side_pressures,
            before: self.fields.next[outflow.side / 2],
            ..outflow
        }
    }

    /// With all that drives a face on the side apart from the next one: the pressure's push, and the stress at a corner.
    fn with_own_change(&self, outflow: Outflow, weights: &Weights, implicit_dt: f64) -> Outflow {
        let (domain, open_sides) = (&self.domain, || self.spec().open_sides().map(|(side, _)| side));
        let narrowest = (0..domain.dim).map(|axis| domain.narrowest(axis));
        let corner_width = open_sides().map(|side| domain.width_beside(side)).chain(narrowest).fold(0.0, f64::max);
        let push = weights.pressure * self.stability().push_fraction(outflow.side, implicit_dt);
        let [now, earlier] = match implicit_dt > 0.0 {
            true => last_middle(weights).map(|fraction| fraction * push),
            false => [weights.tendency, weights.history],
        };
        // Between two open sides a flow in through one and out through the other would cost nothing. An implicit step damps
        // it by the trapezoidal rule. That needs the last pressure to be right, which an explicit step must not rely on.
        let corner_damping = push * self.spec().nu() / corner_width.powi(2);
        Outflow {
            corner_damping,
            corner_gain: if implicit_dt > 0.0 { 1.0 / (1.0 + corner_damping / 2.0) } else { 1.0 },
            open_sides: open_sides().map(|side| u32::from(!self.block.is_decomposed_at(side)) << side).sum(),
            own: 2.0 * push,
            inner: push * (outflow.width / domain.inner_gap(outflow.side)),
            now,
            earlier,
            pressure: self.fields.pressure,
            ..self.with_side_pressure(outflow)
        }
    }

    /// The normal velocity changes as the face next to it does, but with its own pressure gradient.
    pub(super) fn predict_open_sides(&mut self, weights: &Weights, implicit_dt: f64, dither: Dither) {
        self.on_open_sides(dither, |solver, outflow| Outflow {
            follows: true,
            keeps: weights.keeps_tendency && implicit_dt == 0.0,
            ..solver.with_own_change(outflow, weights, implicit_dt)
        });
    }

    /// A line solve takes the face on an open side to change as the next one does. This gives it the difference.
    pub(super) fn couple_open_sides(&mut self, weights: &Weights, implicit_dt: f64, dither: Dither) {
        self.on_open_sides(dither, |solver, outflow| Outflow {
            inwards: true,
            gain: implicit_dt * solver.spec().nu() / (outflow.width * solver.domain.inner_gap(outflow.side)),
            before: solver.fields.current[outflow.side / 2],
            normal: solver.fields.next[outflow.side / 2],
            ..solver.with_own_change(outflow, weights, implicit_dt)
        });
    }

    /// After implicit viscosity: the change in the side's own pressure over the step, which is not cut.
    pub(super) fn push_open_sides(&mut self, weights: &Weights, dither: Dither) {
        let [now, earlier] = last_middle(weights).map(|fraction| fraction * weights.pressure);
        self.on_open_sides(dither, |solver, outflow| Outflow {
            now: weights.tendency - now,
            earlier: weights.history - earlier,
            keeps: true,
            seed: !outflow.seed,
            ..solver.with_side_pressure(outflow)
        });
    }

    pub(super) fn project_open_sides(&mut self, dither: Dither) {
        // The side is half a cell away. On a low side, `project` has done half of this.
        self.on_open_sides(dither, |solver, outflow| Outflow {
            own: (1 + outflow.side % 2) as f64,
            pressure: solver.fields.correction,
            ..outflow
        });
    }

    pub(super) fn stabilise_backflow(&mut self, field: usize, weights: &Weights) {
        let (spec, fields) = (&self.config.case.spec, self.fields);
        for (side, given) in
            spec.sides().filter(|&(side, _)| !spec.is_upwind(field) && !fields.mesh.is_decomposed_at(side))
        {
            let is_passable = given.kind.is_open() || (given.kind == SideKind::Inflow && field >= FIRST_SCALAR);
            if is_passable && field != side / 2 && !spec.is_dirichlet(field, side) {
                self.backend.launch(Backflow {
                    mesh: self.fields.mesh,
                    side,
                    field,
                    diffusivity: spec.diffusivity(field),
                    tendency: weights.tendency,
                    velocity: fields.velocity(),
                    values: fields.current[field],
                    history: if weights.keeps_tendency { fields.history[field] } else { Buffer::NONE },
                    out: fields.next[field],
                });
            }
        }
    }
}

/// The fractions of a side's pressure now and a step ago at the middle of the last step, which is the time of the stored pressure.
fn last_middle(weights: &Weights) -> [f64; 2] {
    if weights.history == 0.0 { [1.0, 0.0] } else { [0.5, 0.5] }
}
