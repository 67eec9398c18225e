//! What drives a flow: its case's expressions, counted from the reference state, and how hard they drive it.

use super::course::Event;
use super::flow_scales::{FlowScales, size};
use super::reference_state::ReferenceState;
use super::term::{Region, Role, Term};
use crate::case::expression::{Expression, Interval, Operation};
use crate::case::field::TEMPERATURE;
use crate::case::obstacles::Movement;
use crate::case::spec::Spec;
use crate::grid::{Point, other_axes, padded};
use std::f64::consts::SQRT_2;

/// The samples along each axis of a side while a run is planned, when the grid may still be absurdly large.
pub const PLANNING_SAMPLES: usize = 129;

pub struct Forcing {
    uniform_force: f64,
    pub terms: Vec<Term>,
    /// Gravity that changes, if a force, a probe or a mean shows it. The pressure bears it, so it moves nothing.
    heads: Vec<Term>,
    /// What it imposes at t = 0.
    pub at_start: FlowScales,
}

/// A body's heat flux is held as a rise of temperature too: that across the cells beside the first side.
pub fn body_resistance(spec: &Spec) -> f64 {
    spec.domain().width_beside(0) / spec.diffusivity(TEMPERATURE)
}

impl Forcing {
    /// A side is searched at up to `thorough` faces along each axis. `surface` gives points on the body of a number.
    pub fn new(
        spec: &Spec,
        reference_state: &ReferenceState,
        thorough: usize,
        surface: impl Fn(usize) -> Vec<Point>,
    ) -> Self {
        let (domain, mut terms) = (spec.domain(), vec![]);
        let term = |role, side: Option<usize>, body: Option<usize>, field, expression: Expression| {
            let region = body.map_or(side.map_or(Region::Box, Region::Side), |body| Region::Body(body, surface(body)));
            let offset = if role == Role::Pressure { reference_state.changing_offset(spec) } else { None };
            Term::new(spec, role, region, field, expression, thorough, offset)
        };
        let is_shown = !spec.obstacles.is_empty() || spec.output.averages.is_some() || !spec.output.probes.is_empty();
        let borne = (0..domain.dim).filter(|&axis| is_shown && !spec.has_force_field(axis));
        let heads = borne
            .filter_map(|axis| Some(term(Role::Force, None, None, axis, (*spec.force.get(axis)?.expression).clone())));
        let heads = heads.filter(|head| head.is_unsteady).collect();
        let mut add = |role, side, body, field, expression| terms.push(term(role, side, body, field, expression));
        for (side, field, formula) in spec.side_values() {
            add(Role::Value, Some(side), None, field, reference_state.stored(field, &formula.expression));
        }
        for (side, field, flux) in spec.side_fluxes() {
            let resistance = Expression::number(domain.width_beside(side) / spec.diffusivity(field));
            add(Role::Flux, Some(side), None, field, flux.expression.join(Operation::Multiply, &resistance));
        }
        for (body, field, formula, is_flux) in spec.surface_values() {
            let (role, expression) = match is_flux {
                true => (
                    Role::Flux,
                    formula.expression.join(Operation::Multiply, &Expression::number(body_resistance(spec))),
                ),
                false => (Role::Value, reference_state.stored(field, &formula.expression)),
            };
            add(role, None, Some(body), field, expression);
        }
        for body in spec.movers() {
            let pivot = padded(spec.obstacles[body].pivot.as_deref().unwrap_or_default(), 0.0);
            for (coordinate, formula) in spec.obstacles[body].motion.iter().flat_map(Movement::coordinates) {
                // A turn moves a point along two axes.
                let swept = |point: Point| other_axes(coordinate % 3).map(|a| point[a] - pivot[a]);
                let radius = || surface(body).into_iter().map(swept).map(|[a, b]| a.hypot(b)).fold(0.0, f64::max);
                let (axis, scale) = if coordinate < 3 {
                    (coordinate, 1.0)
                } else {
                    (other_axes(coordinate % 3)[0], (SQRT_2 * radius()).to_radians())
                };
                add(
                    Role::Motion,
                    None,
                    Some(body),
                    axis,
                    formula.expression.rate().join(Operation::Multiply, &Expression::number(scale)),
                );
            }
        }
        for (number, side) in spec.sides() {
            if let Some(pressure) = &side.pressure {
                add(
                    Role::Pressure,
                    Some(number),
                    None,
                    number / 2,
                    reference_state.stored_pressure(spec, &pressure.expression),
                );
            }
        }
        for axis in (0..domain.dim).filter(|&axis| spec.has_force_field(axis)) {
            add(Role::Force, None, None, axis, (*spec.force[axis].expression).clone());
        }
        let forcing = Self {
            uniform_force: reference_state.driving_acceleration(spec),
            terms,
            heads,
            at_start: FlowScales::default(),
        };
        Self { at_start: forcing.imposed(spec, 0.0, |_| true), ..forcing }
    }

    pub fn unsteady(&self) -> impl Iterator<Item = &Term> {
        self.terms.iter().filter(|term| term.is_unsteady)
    }

    /// All that the steps and the samples must keep up with.
    pub fn followed(&self) -> impl Iterator<Item = &Term> {
        self.unsteady().chain(&self.heads)
    }

    /// What the sides and the force impose at one time. A side that `is_searched` is sampled face by face.
    pub fn imposed(&self, spec: &Spec, time: f64, is_searched: impl Fn(&Term) -> bool) -> FlowScales {
        let (domain, mut sides, mut force) = (spec.domain(), [FlowScales::default(); 6], self.uniform_force);
        let (mut body, mut bodies) = ((0, FlowScales::default()), FlowScales::default());
        let mut pressures: [_; 6] = std::array::from_fn(|side| spec.side(side).kind.is_open().then_some([0.0; 2]));
        for term in &self.terms {
            let range = term.range(domain, time, is_searched(term));
            match (term.role, term.side()) {
                (Role::Value, Some(side)) => sides[side].add(domain, term.field, Some(side), range),
                (Role::Value | Role::Motion, None) => {
                    // The terms of one body follow each other.
                    let number = term.body().unwrap_or(0);
                    body = (number, if number == body.0 { body.1 } else { FlowScales::default() });
                    body.1.add(domain, term.field, None, range);
                    bodies = bodies.max(body.1);
                }
                (Role::Pressure, Some(side)) => pressures[side] = Some(range),
                (Role::Force, _) => force += size(range),
                _ => {}
            }
        }
        let open = || pressures.iter().enumerate().filter_map(|(side, range)| Some((side, (*range)?)));
        let gradients = open().flat_map(|(from, high)| {
            open().map(move |(to, low)| {
                (high[1] - low[0]) / if from ^ to == 1 { domain.size()[from / 2] } else { spec.width() }
            })
        });
        force += gradients.fold(0.0, f64::max);
        sides.into_iter().fold(FlowScales { force, ..bodies }, FlowScales::max)
    }

    /// The times up to `end` at which an unsteady expression is at an extreme.
    pub fn extreme_times(&self, end: f64) -> Vec<f64> {
        self.unsteady().flat_map(|term| term.course.strongest().extremes([0.0, end]).map(|extreme| extreme.0)).collect()
    }

    /// The first event within `span` that is `wanted`, with its term.
    pub fn first_event(&self, span: Interval, wanted: impl Fn(&Term, &Event) -> bool) -> Option<(&Term, Event)> {
        let span = [span[0].max(0.0), span[1]];
        let events = self
            .followed()
            .filter_map(|term| Some((term, term.course.first_event(span, |event| wanted(term, event))?)));
        events.min_by(|a, b| a.1.time.total_cmp(&b.1.time))
    }

    /// The time of the first jump within `span`, in any expression.
    pub fn first_jump(&self, span: Interval) -> Option<f64> {
        self.first_event(span, |_, event| event.is_jump).map(|(_, event)| event.time)
    }

    /// A velocity that displaces fluid, and jumps within `span`. The pressure then bears an impulse.
    pub fn impulse_within(&self, span: Interval) -> Option<&Term> {
        self.first_event(span, |term, event| event.is_jump && term.displaces_fluid()).map(|(term, _)| term)
    }

    /// An expression with a pulse or a swing within `span` that steps of `dt` all but miss.
    pub fn hidden_pulse(&self, span: Interval, dt: f64) -> Option<&Term> {
        self.followed().find(|term| term.course.hides_pulse([span[0].max(0.0), span[1]], dt))
    }

    /// The most that an unsteady expression changes in one of `steps` steps from `time` on, over its peak.
    pub fn change_per_step(&self, time: f64, dt: f64, steps: u64) -> f64 {
        self.unsteady().map(|term| term.course.change_per_step(time, dt, steps)).fold(0.0, f64::max)
    }

    /// Whether an expression changes between `time` and `end`, or within a billion steps of `dt` if there is no end.
    pub fn is_yet_to_change(&self, time: f64, dt: f64, end: Option<f64>) -> bool {
        let end = end.unwrap_or(time + 1e9 * dt).max(time);
        // A search of the whole span alone could miss a brief pulse that is near.
        let nearer = [1e5, 1e7].map(|steps| time + steps * dt).into_iter().filter(|&until| until < end);
        nearer.chain([end]).any(|until| self.followed().any(|term| term.course.changes_within([time, until])))
    }

    /// The fastest mean rate at which an unsteady expression moves away from its present value.
    pub fn coming_change(&self, time: f64, dt: f64) -> f64 {
        self.unsteady().map(|term| term.course.coming_change(time, dt)).fold(0.0, f64::max)
    }
}
