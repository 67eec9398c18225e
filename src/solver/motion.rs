//! Moves the bodies through the grid, on the device. docs/moving-bodies.md has the method.

use super::Solver;
use crate::case::expression::{Expression, Operation};
use crate::case::field::{FIRST_SCALAR, TEMPERATURE};
use crate::diagnostics::moving_loads::place_of;
use crate::diagnostics::reading::Reading;
use crate::error::{Error, Result, short};
use crate::geometry::moving::motion::Pose;
use crate::geometry::{Buoyancy, ImmersedBoundary, Mover};
use crate::grid::Point;
use crate::kernel::*;
use crate::recycled::List;
use crate::setup::stability::CONTROL_INTERVAL;
use crate::vector::{cross, minus, plus};
use crate::window::Window;
use std::sync::Arc;

/// A flow this many times faster than its forcing may be fluid that a body squeezes out of a sealed pocket.
const SUSPECT_SPEED: f64 = 4.0;
/// The `pull` of [`Extrapolate`] per cell that a body travels. A covered cell then loses its own value within a third of a cell.
const PULL_PER_CELL: f64 = 40.0;

impl Solver {
    fn movers(&self) -> &[Mover] {
        self.immersed.as_ref().map_or(&[], |immersed| &immersed.movers)
    }

    pub(super) fn has_motion(&self) -> bool {
        !self.moving.tables.is_empty()
    }

    fn posed(&self, mover: usize, time: f64) -> Posed {
        let (body, pose) = (&self.movers()[mover], self.movers()[mover].path.pose(&self.domain, time));
        Posed {
            mark: mover + 1,
            pose,
            window: body.window(&self.domain, &pose).on(&self.block),
            is_dirichlet: self.spec().obstacles[body.number].temperature.is_some(),
        }
    }

    /// The longest step, up to `step`, that resolves the forces on the moving bodies until the step is next chosen.
    pub(super) fn step_for_bodies(&self, step: f64) -> f64 {
        let times = (0..=CONTROL_INTERVAL).map(|steps| self.clock.time + steps as f64 * step);
        let limits = times.flat_map(|time| {
            self.movers().iter().map(move |mover| mover.longest_step(&mover.path.pose(&self.domain, time)))
        });
        // Limit the reduction, so that a jump in a body's speed cannot drive the step to zero.
        limits.fold(step, f64::min).max(step / 8.0)
    }

    pub(super) fn find_own_values(&mut self) {
        let of_mover = |mover: usize| std::array::from_fn(|field| Arc::new(self.own_value(mover, field)));
        self.moving.own_values = (0..self.movers().len()).map(of_mover).collect();
    }

    /// A body's sliding velocity, its temperature counted from the reference state, or its heat flux.
    fn own_value(&self, mover: usize, field: usize) -> Expression {
        let body = &self.spec().obstacles[self.movers()[mover].number];
        match (body.value(field), body.heat_flux.as_ref().filter(|_| field == TEMPERATURE)) {
            (Some(formula), _) => self.reference_state.stored(field, &formula.expression),
            (_, Some(flux)) => {
                flux.expression.join(Operation::Multiply, &Expression::number(self.movers()[mover].area_fraction))
            }
            _ => Expression::number(0.0),
        }
    }

    /// Places the moving bodies at `time` for every field, and keeps their present geometry as the earlier one.
    pub(super) fn move_bodies(&mut self, time: f64) {
        let (grid, fixed) = (
            self.block.grid,
            self.immersed.as_ref().map_or(Window::default(), |immersed| immersed.window.on(&self.block)),
        );
        self.moving.times = [time, self.moving.times[0]];
        let windows =
            self.moving.times.into_iter().flat_map(|time| (0..self.movers().len()).map(move |mover| (mover, time)));
        let window = windows.map(|(mover, time)| self.posed(mover, time).window).fold(fixed, Window::union);
        let stale = std::mem::replace(&mut self.fields.window, window).union(window);
        let (fields, has_fixed) = (self.fields, self.spec().has_fixed_body());
        for field in self.spec().transported().filter(|_| !stale.is_empty()) {
            let immersion = Immersion { window: stale, ..fields.immersion(field, 0) };
            self.backend.launch(Restore {
                grid,
                field,
                immersion,
                earlier_surface: fields.surface_values[1][field],
                has_fixed,
                solved: fields.solved_of(field),
                apertures: fields.scalar_apertures,
            });
        }
        self.evaluate_surfaces(time, 0, true);
        for mover in 0..self.movers().len() {
            let body = self.posed(mover, time);
            for field in self.spec().transported().filter(|_| !body.window.is_empty()) {
                self.backend.launch(Place {
                    domain: self.domain.clone(),
                    mesh: fields.mesh,
                    field,
                    body,
                    surface: self.moving.tables[mover][0],
                    middle: self.moving.tables[mover][1],
                    thickening: self.movers()[mover].thickening,
                    has_fixed,
                    open_ends: self.spec().open_ends(&grid, field),
                    value: self.moving.own_values[mover][field].clone(),
                    time,
                    immersion: fields.immersion(field, 0),
                    apertures: fields.scalar_apertures,
                    solved: fields.solved_of(field),
                });
            }
        }
        if grid.is_decomposed() {
            self.share_geometry();
        }
        self.poisson.follow_bodies(&mut *self.backend, window, stale);
    }

    /// Exchanges the halos of the geometry arrays that a block's kernels read from its neighbours.
    fn share_geometry(&mut self) {
        let (grid, fields) = (self.block.grid, self.fields);
        let mobilities = self.spec().transported().map(|field| (fields.mobility, fields.immersion(field, 0).start));
        let mut shared: List<(Buffer, usize)> = mobilities.collect();
        if fields.solved.exists() {
            shared
                .extend([(fields.solved, grid.last() * grid.buffer_len()), (fields.surface_values[0][grid.last()], 0)]);
            shared
                .extend((0..grid.dim).map(|axis| (fields.friction[axis], Section::Owner as usize * grid.buffer_len())));
        }
        for field in self.spec().scalars() {
            shared.extend([
                (fields.friction[field], Section::Distance as usize * grid.buffer_len()),
                (fields.scalar_apertures, grid.last() * grid.buffer_len()),
                (fields.surface_values[0][grid.last()], 0),
            ]);
        }
        self.backend.share(Sharing::Halos { grid, fields: &shared, depths: [1, 2] });
    }

    /// Puts a moving body's velocity into the boundary values where it covers a side. Call it when either has changed.
    pub(super) fn cover_sides(&mut self) {
        let (grid, fields) = (self.block.grid, self.fields);
        if !self.has_motion() {
            return;
        }
        self.backend.launch(Duplicate::first(
            BoundaryPlane::buffer_len(&grid),
            fields.side_values[0],
            fields.covered_sides,
        ));
        for (side, field) in (0..2 * grid.dim).flat_map(|side| (0..grid.dim).map(move |field| (side, field))) {
            if fields.window.touches(&grid, side) && self.spec().is_dirichlet(field, side) {
                self.backend.launch(CoverSide {
                    grid,
                    field,
                    side,
                    overhang: self.domain.width_beside(side) / (2.0 * self.domain.inner_gap(side)),
                    immersion: fields.immersion(field, 0),
                    values: fields.covered_sides,
                });
            }
        }
    }

    /// Updates the fluid's flux through each face, which advects scalars. Call it after the velocity has changed.
    pub(super) fn find_fluid_flux(&mut self) {
        let (grid, fields) = (self.block.grid, self.fields);
        for (axis, out) in fields.fluid_flux.into_iter().enumerate().filter(|(_, out)| out.exists()) {
            let (component, surface) = (fields.current[axis], fields.surface_values[0][axis]);
            self.backend.launch(FluidFlux { grid, axis, component, surface, apertures: fields.scalar_apertures, out });
        }
    }

    /// Extrapolates a scalar into the moving bodies, after a stage of this duration has predicted it.
    pub(super) fn extrapolate_into_bodies(&mut self, field: usize, duration: f64) {
        let (grid, fields) = (self.block.grid, self.fields);
        if self.has_motion() && field >= FIRST_SCALAR && !fields.window.is_empty() {
            let rates = self
                .movers()
                .iter()
                .map(|mover| mover.cells_per_time(&mover.path.pose(&self.domain, self.moving.times[0])));
            let pull = PULL_PER_CELL * duration * rates.fold(0.0, f64::max);
            self.backend.launch(Extrapolate {
                grid,
                pull,
                immersion: fields.immersion(field, 0),
                from: fields.current[field],
                out: fields.next[field],
            });
        }
    }

    /// Call it when `next` holds the tendencies, before any load is summed.
    pub(super) fn drop_contact(&mut self) {
        let (fields, viscosity, has_fixed) = (self.fields, self.spec().nu(), self.spec().has_fixed_body());
        for field in 0..if self.has_motion() && self.spec().obstacles.len() > 1 { self.domain.dim } else { 0 } {
            let (immersion, values, tendency) = (fields.immersion(field, 0), fields.current[field], fields.next[field]);
            self.backend.launch(DropContact {
                mesh: fields.mesh,
                field,
                viscosity,
                has_fixed,
                immersion,
                values,
                tendency,
            });
        }
    }

    /// Sums the loads on the moving bodies into the scalars buffer, from `start` on. `next` must hold the tendencies.
    pub(super) fn launch_moving_loads(&mut self, start: usize) {
        let ([now, before], fields, per_span) = (self.moving.times, self.fields, self.moving.per_span());
        let (gravity, uniform_force) =
            (self.reference_state.gravity(self.spec(), now), self.reference_state.uniform_force(self.spec(), now));
        let head = self.reference_state.head(self.spec(), now);
        let level = match self.immersed.as_ref().filter(|_| !self.spec().has_open_side()) {
            Some(immersed) => head(self.domain.origin) - head(immersed.centroid),
            None => head(self.domain.origin) + self.reference_state.pressure,
        };
        for mover in 0..self.movers().len() {
            let (mut body, earlier) = (self.posed(mover, now), self.posed(mover, before).pose);
            // A body outside this block still needs a launch, to clear its sums.
            body.window = if body.window.is_empty() { Window::around(&self.block, [[0; 3]]) } else { body.window };
            let (rates, angular_rate) = rates_at_pivot(&body.pose, &earlier, per_span);
            let (level, gravity, uniform_force) = match self.exact_buoyancy(mover, now) {
                Some(_) => (0.0, [0.0; 3], minus(uniform_force, gravity)),
                None => (level, gravity, uniform_force),
            };
            for field in self.spec().transported() {
                let (along, value) =
                    (|vector: Point| vector.get(field).copied().unwrap_or(0.0), &self.moving.own_values[mover][field]);
                let pivot = plus(self.domain.origin, 1.0, body.pose.pivot);
                let own_rate = if field < FIRST_SCALAR {
                    0.0
                } else {
                    (value.evaluate(pivot, now) - value.evaluate(pivot, before)) * per_span
                };
                let is_wall = |side: usize| {
                    field < FIRST_SCALAR
                        && side < 2 * self.domain.dim
                        && !self.domain.periodic[side / 2]
                        && !self.block.is_decomposed_at(side)
                        && self.spec().is_dirichlet(field, side)
                };
                let [low_walls, high_walls] = [0, 1].map(|end| [0, 2, 4].map(|side| is_wall(side + end)));
                let load = BodyLoad {
                    low_walls,
                    high_walls,
                    has_fixed: self.spec().has_fixed_body(),
                    mesh: fields.mesh,
                    field,
                    body,
                    rate: along(rates) + own_rate,
                    angular_rate,
                    per_span,
                    diffusivity: self.spec().diffusivity(field),
                    level,
                    gravity,
                    uniform_force: along(uniform_force),
                    immersion: fields.immersion(field, 0),
                    values: fields.current[field],
                    tendency: fields.next[field],
                    source: fields.force.get(field).copied().unwrap_or_default(),
                    buoyancy: along(self.spec().buoyancy()),
                    scalars: fields.scalars,
                    at: start + place_of(mover, field, false),
                };
                self.backend.launch(load);
                if load.buoyancy != 0.0 {
                    self.backend.launch(BodyLoad {
                        tendency: Buffer::NONE,
                        source: fields.temperature(),
                        at: start + place_of(mover, field, true),
                        ..load
                    });
                }
            }
        }
    }

    fn exact_buoyancy(&self, mover: usize, time: f64) -> Option<Buoyancy> {
        self.immersed.as_ref()?.buoyancy(
            self.movers()[mover].number,
            time,
            self.reference_state.gravity(self.spec(), time),
        )
    }

    /// Adds the exact buoyancy, which [`Self::launch_moving_loads`] left out, to the sums in one slot of the sensors.
    pub(super) fn add_exact_buoyancy(&self, scalars: &mut [f64], slot: usize) {
        let (time, start) = (self.diagnostics.sensors.times[slot], self.diagnostics.sensors.slot_start(slot));
        for mover in 0..self.movers().len() {
            let Some(Buoyancy { force, centre }) = self.exact_buoyancy(mover, time) else { continue };
            let pose = self.movers()[mover].path.pose(&self.domain, time);
            let arm = pose.arm(minus(centre, self.domain.origin));
            for axis in 0..self.domain.dim {
                let factors = [1.0, arm[(axis + 2) % 3], -arm[(axis + 1) % 3], pose.velocity_at(arm)[axis]];
                let sums = &mut scalars[start + place_of(mover, axis, false)..];
                sums.iter_mut().zip(factors).for_each(|(sum, factor)| *sum += force[axis] * factor);
            }
        }
    }

    /// The fraction of the box that the moving bodies fill, and that fraction times their mean velocity along an axis.
    pub(super) fn moving_fraction(&self, axis: usize) -> (f64, f64) {
        let whole: f64 = self.domain.size().iter().product();
        self.movers().iter().fold((0.0, 0.0), |(fraction, flow), mover| {
            let pose = mover.path.pose(&self.domain, self.moving.times[0]);
            (
                fraction + mover.volume / whole,
                flow + mover.volume / whole * pose.velocity_at(minus(pose.placed(mover.centroid), pose.pivot))[axis],
            )
        })
    }

    /// The immersed boundary, with the moving bodies at their present positions.
    pub fn immersed_now(&self) -> Option<Arc<ImmersedBoundary>> {
        self.immersed
            .as_ref()
            .map(|immersed| if self.has_motion() { Arc::new(immersed.at(self.clock.time)) } else { immersed.clone() })
    }

    /// Whether a reading gives cause to look for a squeezed pocket, which takes a pass over the grid on the host.
    pub(super) fn may_be_squeezed(&self, reading: &Reading) -> bool {
        let driven = self.controller.peak_driving.speed;
        let is_calm = reading.is_finite
            && reading.scales.speed <= SUSPECT_SPEED * driven
            && reading.max_divergence * self.domain.longest_side() <= 0.01 * driven;
        self.has_motion() && !(is_calm && self.clock.unconverged_solves == 0)
    }

    pub(super) fn check_pockets(&self) -> Result<()> {
        let Some(immersed) = &self.immersed else { return Ok(()) };
        let pocket = immersed.squeezed_pocket(self.spec(), self.clock.time, self.ranks())?;
        pocket.map_or(Ok(()), |(body, place)| {
            Err(Error::Diverged(format!(
                "at t = {} obstacles[{body}].motion changes the volume of a sealed pocket of fluid near ({}), which an incompressible fluid cannot allow; leave a gap of a few cells, or make a side of the pocket an outflow",
                short(self.clock.time), self.domain.describe(place)
            )))
        })
    }
}

/// The rate of change of the rigid-body velocity at the pivot's present position, and the angular acceleration.
fn rates_at_pivot(now: &Pose, before: &Pose, per_span: f64) -> (Point, Point) {
    let earlier_arm = plus(before.arm(now.middle), 1.0, minus(now.pivot, now.middle));
    let change = minus(now.velocity, plus(before.velocity, 1.0, cross(before.spin, earlier_arm)));
    (change.map(|part| part * per_span), minus(now.spin, before.spin).map(|part| part * per_span))
}
