//! What drives a flow: its case's expressions, counted from the datum, and how hard they drive it.

use super::datum::Datum;
use super::peaks::{Motion, range_of, size};
use super::term::{Role, Term};
use crate::case::expression::{Operation, TIME, Tree};
use crate::case::field::TEMPERATURE;
use crate::case::obstacles::Movement;
use crate::case::sample_points;
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::grid::{Location, Point, other_axes, padded};
use crate::vector::{NO_VALUES, hull};
use std::f64::consts::SQRT_2;
use std::sync::Arc;

/// The samples along each axis of a side while a run is planned, when the grid may still be absurdly large.
pub const PLANNING_SAMPLES: usize = 129;

pub struct Drive {
    domain: Domain,
    /// The samples along each axis of a side that count as a thorough search.
    thorough: usize,
    uniform_force: f64,
    pub terms: Vec<Term>,
    /// Gravity that changes, if a force, a probe or a mean shows it. The pressure bears it, so it moves nothing.
    heads: Vec<Term>,
    /// What it imposes at t = 0.
    pub at_start: Motion,
}

/// A body's heat flux is held as a rise of temperature too: that across the cells beside the first side.
pub fn body_resistance(spec: &Spec) -> f64 {
    spec.domain().width_beside(0) / spec.diffusivity(TEMPERATURE)
}

/// The samples along each of `axes` axes that come to a few hundred at most.
fn sparse(axes: usize) -> usize {
    [65, 13, 7][axes - 1]
}

impl Drive {
    /// `surface` gives points on the body of a number.
    pub fn new(spec: &Spec, datum: &Datum, thorough: usize, surface: impl Fn(usize) -> Vec<Point>) -> Self {
        let (domain, mut terms) = (spec.domain(), vec![]);
        let term = |role, side: Option<usize>, body: Option<usize>, field, tree: Tree| {
            let body = body.map(|body| (body, surface(body)));
            let is_unsteady = tree.uses(TIME);
            let most = if !tree.varies_in_space() {
                1
            } else if side.is_some() {
                thorough
            } else {
                sparse(domain.dim)
            };
            let factors = tree
                .separated()
                .filter(|_| is_unsteady && tree.varies_in_space())
                .map(|(shape, signal)| [shape, signal].map(Arc::new));
            let (mut peak, mut strongest, searched) =
                (0.0, domain.origin, factors.as_ref().map_or(&tree, |[shape, _]| shape));
            for time in &[0.0, 0.0137, 0.171, 1.43, 17.9, 433.0][..if searched.uses(TIME) { 6 } else { 1 }] {
                let on_body = body.iter().flat_map(|(_, points)| points.iter().copied());
                for point in sample_points(domain, Location::of(field), side, if body.is_some() { 0 } else { most })
                    .chain(on_body)
                {
                    let size = searched.evaluate(point, time * spec.reference.time()).abs();
                    if size >= peak && size.is_finite() {
                        (peak, strongest) = (size, point);
                    }
                }
            }
            let offset = if role == Role::Pressure { datum.changing_offset(spec) } else { None };
            Term { role, side, body, field, tree: Arc::new(tree), is_unsteady, factors, strongest, offset }
        };
        let is_shown = !spec.obstacles.is_empty() || spec.output.averages.is_some() || !spec.output.probes.is_empty();
        let borne = (0..domain.dim).filter(|&axis| is_shown && !spec.has_force_field(axis));
        let heads =
            borne.filter_map(|axis| Some(term(Role::Force, None, None, axis, (*spec.force.get(axis)?.tree).clone())));
        let heads = heads.filter(|head| head.is_unsteady).collect();
        let mut add = |role, side, body, field, tree| terms.push(term(role, side, body, field, tree));
        for (side, field, formula) in spec.side_values() {
            add(Role::Value, Some(side), None, field, datum.stored(field, &formula.tree));
        }
        for (side, field, flux) in spec.side_fluxes() {
            let resistance = Tree::Number(domain.width_beside(side) / spec.diffusivity(field));
            add(Role::Flux, Some(side), None, field, (*flux.tree).clone().join(Operation::Multiply, resistance));
        }
        for (body, field, formula, is_flux) in spec.surface_values() {
            let (role, tree) = match is_flux {
                true => {
                    (Role::Flux, (*formula.tree).clone().join(Operation::Multiply, Tree::Number(body_resistance(spec))))
                }
                false => (Role::Value, datum.stored(field, &formula.tree)),
            };
            add(role, None, Some(body), field, tree);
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
                    formula.tree.rate().join(Operation::Multiply, Tree::Number(scale)),
                );
            }
        }
        for (number, side) in spec.sides() {
            if let Some(pressure) = &side.pressure {
                add(Role::Pressure, Some(number), None, number / 2, datum.stored_pressure(spec, &pressure.tree));
            }
        }
        for axis in (0..domain.dim).filter(|&axis| spec.has_force_field(axis)) {
            add(Role::Force, None, None, axis, (*spec.force[axis].tree).clone());
        }
        let drive = Self {
            domain: domain.clone(),
            thorough,
            uniform_force: datum.driving_acceleration(spec),
            terms,
            heads,
            at_start: Motion::default(),
        };
        Self { at_start: drive.imposed(spec, 0.0, |_| true), ..drive }
    }

    pub fn unsteady(&self) -> impl Iterator<Item = &Term> {
        self.terms.iter().filter(|term| term.is_unsteady)
    }

    /// All that the steps and the samples must keep up with.
    pub fn followed(&self) -> impl Iterator<Item = &Term> {
        self.unsteady().chain(&self.heads)
    }

    /// What the sides and the force impose at one time. A side that `is_searched` is sampled face by face.
    pub fn imposed(&self, spec: &Spec, time: f64, is_searched: impl Fn(&Term) -> bool) -> Motion {
        let (domain, mut sides, mut force) = (&self.domain, [Motion::default(); 6], self.uniform_force);
        let (mut body, mut bodies) = ((0, Motion::default()), Motion::default());
        let mut pressures: [_; 6] = std::array::from_fn(|side| spec.side(side).kind.is_open().then_some([0.0; 2]));
        for term in &self.terms {
            let most = if term.side.is_some() && is_searched(term) {
                self.thorough
            } else {
                sparse(domain.dim - usize::from(term.side.is_some()))
            };
            let range = range_of(&term.tree, term.points(domain, most), time);
            match (term.role, term.side) {
                (Role::Value, Some(side)) => sides[side].add(domain, term.field, Some(side), range),
                (Role::Value | Role::Motion, None) => {
                    // The terms of one body follow each other.
                    let number = term.body.as_ref().map_or(0, |body| body.0);
                    body = (number, if number == body.0 { body.1 } else { Motion::default() });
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
        sides.into_iter().fold(Motion { force, ..bodies }, Motion::max)
    }

    /// The times up to `end` at which an unsteady expression is at an extreme.
    pub fn extreme_times(&self, end: f64) -> Vec<f64> {
        self.unsteady()
            .flat_map(|term| term.tree.extremes(term.strongest, [0.0, end]).map(|extreme| extreme.0))
            .collect()
    }

    /// A velocity that displaces fluid, and jumps between two times.
    pub fn jump_between(&self, times: [f64; 2]) -> Option<&Term> {
        self.unsteady().find(|term| term.displaces_fluid() && term.jumps_between(&self.domain, times))
    }

    /// A force or a pressure that jumps between two times.
    pub fn force_jump_between(&self, times: [f64; 2]) -> Option<&Term> {
        self.unsteady().find(|term| term.accelerates_fluid() && term.jumps_between(&self.domain, times))
    }

    /// An expression with a pulse within `span` from `time` that `parts + 1` even samples all but miss.
    pub fn hidden_pulse(&self, time: f64, span: f64, parts: u64) -> Option<&Term> {
        self.followed().find(|term| {
            term.watched(&self.domain).any(|point| {
                let seen = (0..=parts)
                    .map(|part| [term.tree.evaluate(point, time + span * part as f64 / parts as f64); 2])
                    .fold(NO_VALUES, hull);
                let all = term.tree.extremes(point, [time, time + span]).map(|extreme| extreme.1);
                (seen[0] - all[0]).max(all[1] - seen[1]) > 0.05 * size(all).max(0.1 * term.peak(time + span))
            })
        })
    }

    /// Whether the next `steps` of `dt` follow the unsteady expressions, to within this phase in radians.
    pub fn is_resolved(&self, time: f64, dt: f64, steps: u64, phase: f64) -> bool {
        self.followed().all(|term| {
            let (mut size, mut bend) = (0.0_f64, 0.0_f64);
            for point in term.watched(&self.domain) {
                let at = |step: f64| term.tree.evaluate(point, time + step * dt);
                // The size is taken further ahead, or a start from zero would never count as resolved.
                // A kink at the end of a step bends neither that nor the next, so they are also taken from middle to middle.
                for step in (0..2 * steps - 1).map(|half| half as f64 / 2.0) {
                    bend = bend.max((at(step) - 2.0 * at(step + 0.5) + at(step + 1.0)).abs());
                    size = size.max(at(step).abs()).max(at(step * 3.7).abs());
                }
            }
            // Over two half steps a sine bends by (phase / 2)^2 of its amplitude. Far below its peak, a term matters less.
            bend <= (phase / 2.0).powi(2) * size.max(0.1 * term.peak(time + steps as f64 * dt))
        })
    }

    /// The most that an unsteady expression changes in one of `steps` steps from `time` on, over its peak.
    pub fn change_per_step(&self, time: f64, dt: f64, steps: u64) -> f64 {
        let of_term = |term: &Term| {
            let (mut size, mut change) = (term.peak(time + steps as f64 * dt).max(f64::MIN_POSITIVE), 0.0_f64);
            for point in term.watched(&self.domain) {
                let at = |step: u64| term.tree.evaluate(point, time + step as f64 * dt);
                for (before, after) in (0..steps).map(|step| (at(step), at(step + 1))) {
                    (size, change) = (size.max(after.abs()), change.max((after - before).abs()));
                }
            }
            change / size
        };
        self.unsteady().map(of_term).fold(0.0, f64::max)
    }

    /// Whether an expression changes between `time` and `end`, or within a billion steps of `dt` if there is no end.
    pub fn is_yet_to_change(&self, time: f64, dt: f64, end: Option<f64>) -> bool {
        let end = end.unwrap_or(time + 1e9 * dt).max(time);
        // A search of the whole span alone could miss a brief pulse that is near.
        let nearer = [1e5, 1e7].map(|steps| time + steps * dt).into_iter().filter(|&until| until < end);
        nearer.chain([end]).any(|until| self.followed().any(|term| term.changes_between(&self.domain, [time, until])))
    }

    /// The fastest mean rate at which an unsteady expression moves away from its present value, over
    /// spans from one step to 100,000.
    pub fn coming_change(&self, time: f64, dt: f64) -> f64 {
        let mut fastest = 0.0_f64;
        for term in self.unsteady() {
            for point in term.watched(&self.domain) {
                let now = term.tree.evaluate(point, time);
                for span in (0..64).map(|power| dt * 1.2_f64.powi(power)) {
                    fastest = fastest.max((term.tree.evaluate(point, time + span) - now).abs() / span);
                }
                for (then, value) in term.tree.extremes(point, [time, time + 1e5 * dt]) {
                    fastest = fastest.max((value - now).abs() / (then - time).max(dt));
                }
            }
        }
        fastest
    }
}
