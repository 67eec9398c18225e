//! Runs one random flow three times: on default settings, again with small explicit steps in f64, and
//! in another frame, without gravity, and perhaps with a fixed step, with a stop when steady, or in two runs.

use super::body::{Body, Finish};
use super::flow::Flow;
use super::frame::Frame;
use crate::case::Case;
use crate::case::expression::Formula;
use crate::case::field::Field;
use crate::case::moments::Moment;
use crate::case::sides::SideKind;
use crate::diagnostics::heat_flow::heat_flow_name;
use crate::error::{Error, Result};
use crate::geometry::immersed::diffuse_interface::CONTINUED_DEPTH;
use crate::grid::Location::Centre;
use crate::grid::{indices, other_axes, shifted};
use crate::numerics::random::Random;
use crate::run::schedule::{Schedule, next_pause};
use crate::run::{start, stop, warnings};
use crate::setup::config::{Backend, Config, Options};
use crate::solver::Solver;
use crate::vector::largest;
use serde_json::json;
use std::path::Path;

/// The name and limit of each measure. An error is the largest over all cells and outputs, relative to
/// the largest speed, the range of temperature, the force, the flow or the heat.
pub const MEASURES: [(&str, f64); 11] = [
    ("velocity against small steps", 0.02),
    ("mean velocity against small steps", 0.02),
    ("temperature against small steps", 0.02),
    ("force or torque against small steps", 0.05),
    ("mean force against small steps", 0.05),
    ("heat flow against small steps", 0.05),
    ("turned, weightless and in other units", 0.02),
    ("temperature out of bounds, unwarned", 0.02),
    ("balance of mass", 5e-3),
    ("balance of heat", 1e-3),
    ("usual step over the shortest", 25.0),
];

/// The value of each measure, in the order of [`MEASURES`].
pub struct Findings(pub [f64; MEASURES.len()]);

/// A flow at one time, in its own order and units.
struct State {
    /// The time, in the case's units rather than the flow's.
    time: f64,
    velocity: [Vec<f64>; 3],
    temperature: Vec<f64>,
    forces: Vec<f64>,
    heat_flows: Vec<f64>,
    /// If the case has averages: the time-mean velocity components so far, in the case's axis order.
    mean_velocity: Vec<f64>,
    mean_forces: Vec<f64>,
    /// The heat content: the sum of temperature times heat capacity, over the capacity of the whole box.
    heat: f64,
}

/// A run on default settings: its states at the start and at each output, and statistics of its steps.
struct Record {
    states: Vec<State>,
    /// The approximate time at the end of each step.
    step_ends: Vec<f64>,
    peak_rate: f64,
    sliver: f64,
    is_warned_of_bounds: bool,
}

fn difference(a: &[f64], b: &[f64]) -> f64 {
    largest(a.iter().zip(b).map(|(a, b)| a - b))
}

fn unit_of_force(solver: &Solver, frame: &Frame) -> f64 {
    frame.speed.powi(2) * frame.length.powi(solver.domain().dim as i32 - 1)
}

/// The forces on the bodies, followed by the torques, which may be the only load on a rotating body.
fn forces(solver: &Solver, frame: &Frame) -> Vec<f64> {
    let unit = unit_of_force(solver, frame);
    let torques =
        solver.sensor_names().iter().filter(|name| name.contains("torque")).map(|name| (name, unit * frame.length));
    let loads = solver.force_names().iter().map(|name| (name, unit)).chain(torques);
    loads.filter_map(|(name, unit)| Some(solver.sensor(name)? / unit)).collect()
}

fn heat_flows(solver: &Solver, frame: &Frame) -> Vec<f64> {
    let unit = unit_of_force(solver, frame) * frame.degree / frame.speed;
    (0..solver.spec().obstacles.len()).filter_map(|body| Some(solver.sensor(&heat_flow_name(body))? / unit)).collect()
}

impl State {
    fn of(solver: &mut Solver, frame: &Frame) -> Result<Self> {
        let mut state = Self {
            time: solver.clock().time,
            velocity: Default::default(),
            temperature: vec![],
            forces: vec![],
            heat_flows: vec![],
            mean_velocity: vec![],
            mean_forces: vec![],
            heat: 0.0,
        };
        for number in solver.spec().transported() {
            let field = Field::transported(number);
            let mut snapshot = solver.snapshot(frame.field(field))?;
            // A cell without fluid, or one that a moving body covers once it is thickened, has no temperature of its own.
            if let Some(bodies) = solver.bodies().filter(|_| field == Field::Temperature) {
                let movers = solver.immersed().into_iter().flat_map(|immersed| immersed.movers.iter());
                let layer = movers.map(|mover| mover.thickening - CONTINUED_DEPTH * bodies.cell).fold(0.0, f64::max);
                let is_covered: Vec<bool> = indices(snapshot.extent())
                    .zip(snapshot.positions())
                    .map(|(cell, point)| {
                        bodies.distance(point) < layer && (bodies.has_motion() || bodies.solid_fraction(cell) > 0.999)
                    })
                    .collect();
                snapshot
                    .values
                    .iter_mut()
                    .zip(is_covered)
                    .filter(|(_, is_covered)| *is_covered)
                    .for_each(|(value, _)| *value = frame.cold + frame.degree / 2.0);
            }
            let values = frame.restored(field, &snapshot);
            *state.velocity.get_mut(number).unwrap_or(&mut state.temperature) = values;
        }
        // After a jump in the forcing, the force grows without bound as the step shrinks, so it cannot be compared.
        if solver.jumped_key().is_none() {
            (state.forces, state.heat_flows) = (forces(solver, frame), heat_flows(solver, frame));
        }
        if !state.temperature.is_empty() {
            let (snapshot, domain) = (solver.snapshot(Field::Temperature)?, solver.domain());
            let capacity = |cell| {
                domain.relative_volume(Centre, cell)
                    * solver.immersed().map_or(1.0, |immersed| immersed.thermal.capacity(cell))
            };
            let heat: f64 = indices(domain.cells).map(|cell| capacity(cell) * (snapshot.at(cell) - frame.cold)).sum();
            state.heat = heat / (frame.degree * domain.cell_count() as f64);
        }
        for &field in &Field::VELOCITY[..solver.means_so_far().map_or(0, |_| solver.spec().dim())] {
            state.mean_velocity.extend(solver.moment(Moment::mean(field))?.iter().map(|mean| mean / frame.speed));
        }
        if let Some(means) = solver.means_so_far() {
            let found = solver.force_names().iter().filter_map(|name| means.estimate(name));
            state.mean_forces = found.map(|force| force.mean / unit_of_force(solver, frame)).collect();
        }
        Ok(state)
    }

    fn speed(&self) -> f64 {
        largest(self.velocity.iter().flatten())
    }

    fn velocity_difference(&self, other: &Self) -> f64 {
        (0..3).map(|a| difference(&self.velocity[a], &other.velocity[a])).fold(0.0, f64::max)
    }
}

pub struct Trial<'a> {
    flow: Flow,
    frame: Frame,
    other_frame: Frame,
    mesh: &'a Path,
}

impl<'a> Trial<'a> {
    pub fn new(seed: u64, mesh: &'a Path) -> Self {
        let mut random = Random::new(seed);
        let flow = Flow::draw(&mut random);
        Self { frame: Frame::draw(&mut random, &flow), other_frame: Frame::draw(&mut random, &flow), flow, mesh }
    }

    pub fn has_mesh(&self) -> bool {
        self.flow.bodies.iter().any(|body| matches!(body, Body::Diamond { .. } | Body::Sheet { .. }))
    }

    pub fn case(&self, precision: Option<&str>) -> Result<Case> {
        Case::from_json(&self.frame.case(&self.flow, self.mesh).to_string())?
            .with_all([("precision", json!(precision))])
    }

    pub fn judge(&self, options: &Options, precision: Option<&str>) -> Result<Findings> {
        let (case, cpu) = (self.case(precision)?, Options { threads: Some(1), ..Backend::Cpu.into() });
        let record = run_as_given(&mut start::solver(&case, options)?, &self.frame)?;
        let (exact, [late_force, late_heat_flow]) = self.run_with_small_steps(&case, &record, &cpu)?;
        let other = self.run_in_other_frame(&cpu)?;

        // A flow that has died away, or never started, is judged against a tenth of its peak or a hundredth of its unit.
        let least_speed = exact.iter().map(|state| 0.1 * state.speed()).fold(0.01, f64::max);
        let peak_speed = exact.iter().map(State::speed).fold(0.01, f64::max);
        let temperatures = || exact.iter().flat_map(|state| state.temperature.iter().copied());
        let spread = (temperatures().fold(f64::MIN, f64::max) - temperatures().fold(f64::MAX, f64::min)).max(0.01);
        // A force that swings may pass through zero at an output.
        let least_force = late_force.max(0.01 * (1.0 + self.flow.viscosity));
        let force = exact.iter().skip(1).map(|state| largest(&state.forces)).fold(least_force, f64::max);
        let least_heat_flow = late_heat_flow.max(0.01);
        let heat_flow = exact.iter().skip(1).map(|state| largest(&state.heat_flows)).fold(least_heat_flow, f64::max);
        let errors = |found: &State, exact: &State| {
            [
                found.velocity_difference(exact) / exact.speed().max(least_speed),
                difference(&found.temperature, &exact.temperature) / spread,
            ]
        };
        let worst = |error: &dyn Fn(&State, &State) -> f64| {
            record.states.iter().zip(&exact).skip(1).map(|(a, b)| error(a, b)).fold(0.0, f64::max)
        };
        let last = &record.states[record.states.len() - 1];
        Ok(Findings([
            worst(&|found, exact| errors(found, exact)[0]),
            worst(&|found, exact| difference(&found.mean_velocity, &exact.mean_velocity) / peak_speed),
            worst(&|found, exact| errors(found, exact)[1]),
            worst(&|found, exact| difference(&found.forces, &exact.forces) / force),
            worst(&|found, exact| {
                difference(&found.mean_forces, &exact.mean_forces) / force.max(largest(&exact.mean_forces))
            }),
            worst(&|found, exact| difference(&found.heat_flows, &exact.heat_flows) / heat_flow),
            largest(errors(last, &other.states[other.states.len() - 1])),
            if record.is_warned_of_bounds { 0.0 } else { worst(&|found, _| self.overshoot(found)) },
            self.mass_imbalance(last, least_speed)?,
            self.heat_imbalance(&record.states[0], last),
            record.sliver.max(other.sliver),
        ]))
    }

    /// Runs without gravity, and with any sheet written in the other way, which must not change the flow. With a handover, the record is that of the second run.
    fn run_in_other_frame(&self, cpu: &Options) -> Result<Record> {
        let (flow, frame) = (self.flow.twin(), &self.other_frame);
        let steady = flow.stops_when_steady.then(|| 1e-5 * frame.speed.min(frame.degree) / frame.time_unit());
        let stops =
            [("time.dt", json!(flow.fixed_step.map(|dt| dt * frame.time_unit()))), ("time.steady", json!(steady))];
        let case = |flow: &Flow| Case::from_json(&frame.case(flow, self.mesh).to_string())?.with_all(stops.clone());
        let Some(handover) = flow.handover else { return run_as_given(&mut start::solver(&case(&flow)?, cpu)?, frame) };
        let mut first = start::solver(&case(&flow.between(0.0, handover))?, cpu)?;
        run_as_given(&mut first, frame)?;
        let rest = case(&flow.between(handover, flow.end))?;
        let mut second = Solver::new(Config::after(Some(first.spec()), &rest, cpu)?)?;
        start::begin_after(&mut second, &first.spec().clone(), |field| first.snapshot(field))?;
        run_as_given(&mut second, frame)
    }

    /// The states at the times of the record, and the largest force and heat flow in the second half of the run.
    fn run_with_small_steps(&self, case: &Case, record: &Record, cpu: &Options) -> Result<(Vec<State>, [f64; 2])> {
        let spec = &case.spec;
        let diffusive = 0.15
            / (spec.transported().map(|field| spec.diffusivity(field)).fold(0.0, f64::max) * spec.domain().stiffness());
        let dt = diffusive.min(0.2 / record.peak_rate).min(spec.horizon() / 400.0);
        let mut solver = start::solver(
            &case.with_all([("precision", json!("f64")), ("time.scheme", json!("rk3")), ("time.dt", json!(dt))])?,
            cpu,
        )?;
        let [mut late_force, mut late_heat_flow] = [0.0_f64; 2];
        // A jump needs far shorter steps than `dt`, so also stop wherever the default run took a shorter step.
        let short = record.step_ends.windows(2).filter(|ends| ends[1] - ends[0] < dt).flatten();
        let mut pauses = short.copied().peekable();
        let mut at = |time: f64| {
            while solver.clock().time < time {
                while pauses.next_if(|&pause| pause <= solver.clock().time).is_some() {}
                solver.advance(pauses.peek().map_or(time, |pause| pause.min(time)), u64::MAX)?;
                if solver.clock().time > spec.horizon() / 2.0 {
                    late_force = late_force.max(largest(forces(&solver, &self.frame)));
                    late_heat_flow = late_heat_flow.max(largest(heat_flows(&solver, &self.frame)));
                }
            }
            State::of(&mut solver, &self.frame)
        };
        let states = record.states.iter().map(|state| at(state.time)).collect::<Result<_>>()?;
        Ok((states, [late_force, late_heat_flow]))
    }

    fn overshoot(&self, state: &State) -> f64 {
        let has_bounds = self.flow.sides.iter().all(|side| side.heat_flux.is_none())
            && self.flow.finishes.iter().all(|finish| finish.heat_flux.is_none());
        state.temperature.iter().filter(|_| has_bounds).map(|value| (value - 1.0).max(-value)).fold(0.0, f64::max)
    }

    /// The net flow out of the box, and the error in the prescribed inflow, over the largest speed.
    fn mass_imbalance(&self, state: &State, least_speed: f64) -> Result<f64> {
        let flow = &self.flow;
        let mean_speed = |side: usize| {
            let (axis, mut face) = (side / 2, flow.cells);
            let [nx, ny, _] = std::array::from_fn(|a| flow.cells[a] + usize::from(a == axis));
            face[axis] = 1;
            let value = |[x, y, z]: [isize; 3]| state.velocity[axis][x as usize + nx * (y as usize + ny * z as usize)];
            let area = |cell: [isize; 3]| other_axes(axis).map(|a| flow.fraction(a, cell[a])).iter().product::<f64>();
            indices(face)
                .map(|cell| area(cell) * value(shifted(cell, axis, (side % 2 * flow.cells[axis]) as isize)))
                .sum::<f64>()
        };
        let net: f64 =
            (0..flow.dim).map(|axis| (mean_speed(2 * axis + 1) - mean_speed(2 * axis)) / flow.size[axis]).sum();
        let inflow = flow
            .inflow
            .as_ref()
            .map(|mean| Formula::try_from(json!(mean.replace("@t", "t"))))
            .transpose()
            .map_err(Error::Input)?;
        let missing = inflow.map_or(0.0, |mean| mean.expression.evaluate([0.0; 3], flow.end) - mean_speed(0));
        Ok(largest([net * flow.size[0], missing]) / state.speed().max(least_speed))
    }

    /// The error in the mean temperature, if only known fluxes change it.
    fn heat_imbalance(&self, first: &State, last: &State) -> f64 {
        let (flow, sides) = (&self.flow, &self.flow.sides[..2 * self.flow.dim]);
        let is_known = |side: &super::flow::Side| {
            side.temperature.is_none()
                && side.kind != SideKind::Inflow
                && !side.kind.is_open()
                && (side.heat_flux.is_none() || flow.bodies.is_empty())
        };
        let is_inert = |finish: &Finish| {
            finish.temperature.is_none()
                && finish.heat_flux.is_none()
                && finish.spin.is_none()
                && finish.motion.is_none()
        };
        if flow.heat.is_none() || !flow.finishes.iter().all(is_inert) || !sides.iter().all(is_known) {
            return 0.0;
        }
        let gain: f64 = sides
            .iter()
            .enumerate()
            .filter_map(|(number, side)| Some(side.heat_flux? * flow.end / flow.size[number / 2]))
            .sum();
        (last.heat - first.heat - gain).abs() / gain.abs().max(1.0)
    }
}

/// Steps as a run does, pausing for each of the case's outputs.
fn run_as_given(solver: &mut Solver, frame: &Frame) -> Result<Record> {
    let schedules: Vec<Schedule> =
        Schedule::frames(solver.config()).into_iter().chain(Schedule::snapshots(solver.config())).collect();
    let mut record = Record {
        states: vec![State::of(solver, frame)?],
        step_ends: vec![],
        peak_rate: 0.0,
        sliver: 0.0,
        is_warned_of_bounds: false,
    };
    let limits = stop::limits(solver);
    while solver.clock().time < limits.0 && !solver.is_steady() {
        let (before, target) = (solver.clock(), next_pause(&schedules, &solver.clock(), limits).0);
        solver.advance(target, u64::MAX)?;
        let usual = schedules
            .iter()
            .filter_map(Schedule::interval)
            .fold(before.step_limit.min(solver.stability().longest_before(target)), f64::min);
        // An event in the forcing may lie arbitrarily close to an output, so a short step near one is not counted.
        if !solver.meets_event([before.time - 2.0 * usual, solver.clock().time + usual]) {
            record.sliver = record.sliver.max(usual / solver.clock().dt);
        }
        let (steps, span) = ((solver.clock().steps - before.steps) as u32, solver.clock().time - before.time);
        record
            .step_ends
            .extend((1..=steps).map(|step| solver.clock().time - span * f64::from(steps - step) / f64::from(steps)));
        record.peak_rate = record.peak_rate.max(solver.reading().scales.rate);
        if solver.clock().time == target || solver.is_steady() {
            record.is_warned_of_bounds |= warnings::out_of_bounds(solver).is_some();
            record.states.push(State::of(solver, frame)?);
        }
    }
    warnings::unconverged(solver)
        .or(warnings::mass_imbalance(solver))
        .or(warnings::left_divergent(solver))
        .map_or(Ok(record), |warning| Err(Error::Diverged(warning.message)))
}
