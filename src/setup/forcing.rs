//! What drives a flow: its case's expressions, counted from the datum, and how hard they drive it.

use super::datum::Datum;
use crate::case::expression::{Operation, TIME, Tree};
use crate::case::field::{FIRST_SCALAR, Field, TEMPERATURE};
use crate::case::obstacles::Movement;
use crate::case::spec::Spec;
use crate::case::{sample_points, sample_times};
use crate::domain::Domain;
use crate::geometry::Form;
use crate::grid::{Location, Point, SIDE_NAMES, other_axes, padded};
use std::f64::consts::SQRT_2;
use std::sync::Arc;

/// The samples along each axis of a side while a run is planned, when the grid may still be absurdly large.
pub const PLANNING_SAMPLES: usize = 129;

/// The largest values in a flow, or in what drives it.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct Motion {
    /// The sum of |u| over the components.
    pub speed: f64,
    /// The sum of |u| / h over the components: the Courant number per unit of time.
    pub rate: f64,
    /// The least and the most temperature, counted from the datum, which lies between them.
    #[serde(default)]
    pub warmth: [f64; 2],
    /// The acceleration by body forces and by the pressures on the sides.
    pub force: f64,
    /// The diffusion number of the eddy viscosity, per unit of time.
    #[serde(default)]
    pub eddy_rate: f64,
}

impl Motion {
    pub fn max(self, other: Self) -> Self {
        Self {
            speed: self.speed.max(other.speed),
            rate: self.rate.max(other.rate),
            warmth: hull(self.warmth, other.warmth),
            force: self.force.max(other.force),
            eddy_rate: self.eddy_rate.max(other.eddy_rate),
        }
    }

    pub fn temperature_spread(&self) -> f64 {
        self.warmth[1] - self.warmth[0]
    }

    /// The acceleration by buoyancy. Where pressure bears the mean, only departures from that count.
    pub fn buoyancy(&self, spec: &Spec) -> f64 {
        let excess = |axis| if spec.is_through(axis) { size(self.warmth) } else { self.temperature_spread() / 2.0 };
        (0..3).map(|axis| spec.buoyancy()[axis].abs() * excess(axis)).sum()
    }

    pub fn acceleration(&self, spec: &Spec) -> f64 {
        self.force + self.buoyancy(spec)
    }

    fn add(&mut self, domain: &Domain, field: usize, side: Option<usize>, range: [f64; 2]) {
        if field == TEMPERATURE {
            self.warmth = hull(self.warmth, range);
        } else if field < FIRST_SCALAR {
            self.speed += size(range);
            self.rate += size(range)
                / side
                    .filter(|side| side / 2 == field)
                    .map_or(domain.narrowest(field), |side| domain.width_beside(side));
        }
    }
}

pub const NO_VALUES: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

pub fn hull(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

fn size([least, most]: [f64; 2]) -> f64 {
    most.max(-least)
}

pub fn range_of(tree: &Tree, points: impl Iterator<Item = Point>, time: f64) -> [f64; 2] {
    points.map(|point| [tree.evaluate(point, time); 2]).fold(NO_VALUES, hull)
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    /// A transported field on a side.
    Value,
    /// As a scalar's rise from a cell to its ghost.
    Flux,
    /// It takes the place of the normal velocity.
    Pressure,
    Force,
    /// The speed that one coordinate of a body's motion gives its surface.
    Motion,
}

/// One expression of a side, of a body or of the force.
pub struct Term {
    pub role: Role,
    pub side: Option<usize>,
    /// For a value or a flux on a body: its number, and points on its surface.
    pub body: Option<(usize, Vec<Point>)>,
    pub field: usize,
    pub tree: Arc<Tree>,
    pub is_unsteady: bool,
    /// If it varies in space and time as a product: its shape, and its factor in time.
    pub factors: Option<[Arc<Tree>; 2]>,
    /// Where it was seen to be largest.
    pub strongest: Point,
}

impl Term {
    pub fn is_heat_flux(&self) -> bool {
        self.role == Role::Flux && self.field == TEMPERATURE
    }

    pub fn key(&self) -> String {
        let owner = match &self.body {
            Some((body, _)) => format!("obstacles[{body}]"),
            None => format!("boundaries.{}", self.side.map_or("", |side| SIDE_NAMES[side])),
        };
        match (self.role, self.field) {
            (Role::Force, axis) => format!("force[{axis}]"),
            (Role::Motion, _) => format!("{owner}.motion"),
            (Role::Pressure, _) => format!("{owner}.pressure"),
            (Role::Flux, _) => format!("{owner}.heat_flux"),
            (Role::Value, field @ FIRST_SCALAR..) => format!("{owner}.{}", Field::transported(field).name()),
            (Role::Value, axis) => format!("{owner}.velocity[{axis}]"),
        }
    }

    /// Its largest size from the start to well after `time`. Like all that steers the step, it must not
    /// depend on when the run ends, or a run that is extended would differ from the unbroken one.
    pub fn peak(&self, time: f64) -> f64 {
        size(self.tree.extremes(self.strongest, [0.0, 3.0 * time]).map(|extreme| extreme.1))
    }

    /// The points at which to follow it in time. One is enough if only a factor changes.
    fn watched<'a>(&'a self, domain: &'a Domain) -> impl Iterator<Item = Point> + use<'a> {
        let is_uniform_in_shape = self.factors.is_some() || !self.tree.varies_in_space();
        self.points(domain, if is_uniform_in_shape { 0 } else { 4 })
    }

    /// Up to `most` points along each axis, and the strongest, lest they miss a narrow jet.
    pub fn points<'a>(&'a self, domain: &'a Domain, most: usize) -> impl Iterator<Item = Point> + use<'a> {
        let most = if self.tree.varies_in_space() { most } else { 0 };
        let on_body = self.body.iter().flat_map(move |(_, points)| {
            points.iter().step_by(points.len().div_ceil(most.saturating_pow(2).max(1)).max(1)).take(if most == 0 {
                0
            } else {
                usize::MAX
            })
        });
        sample_points(domain, Location::of(self.field), self.side, if self.body.is_some() { 0 } else { most })
            .chain(on_body.copied())
            .chain([self.strongest])
    }
}

pub struct Drive {
    domain: Domain,
    /// The samples along each axis of a side that count as a thorough search.
    thorough: usize,
    uniform_force: f64,
    pub terms: Vec<Term>,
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
        let mut add = |role, side: Option<usize>, body: Option<usize>, field, tree: Tree| {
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

            terms.push(Term { role, side, body, field, tree: Arc::new(tree), is_unsteady, factors, strongest });
        };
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
            at_start: Motion::default(),
        };
        Self { at_start: drive.imposed(spec, 0.0, |_| true), ..drive }
    }

    pub fn unsteady(&self) -> impl Iterator<Item = &Term> {
        self.terms.iter().filter(|term| term.is_unsteady)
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

    /// Whether an expression has a pulse within `span` from `time` that `parts + 1` even samples all but miss.
    pub fn hides_pulse(&self, time: f64, span: f64, parts: u64) -> bool {
        self.unsteady().any(|term| {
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
        self.unsteady().all(|term| {
            let (mut size, mut bend) = (0.0_f64, 0.0_f64);
            for point in term.watched(&self.domain) {
                let at = |step: f64| term.tree.evaluate(point, time + step * dt);
                // The size is taken further ahead, or a start from zero would never count as resolved.
                for step in (0..steps).map(|step| step as f64) {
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

    /// The fastest mean rate at which an unsteady expression moves away from its present value, over
    /// spans from one step to 100,000. A flow whose drive is yet to change is not steady.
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

/// The flow at the start, as far as it can be known before anything is solved.
pub fn initial(spec: &Spec, datum: &Datum) -> Motion {
    let (domain, mut motion) = (spec.domain(), Motion::default());
    // Schemes are chosen by this, so a small blob must not fall between the samples.
    let most = if domain.dim == 2 { 257 } else { 41 };
    let mut add = |field, tree: &Tree| {
        let most = if tree.varies_in_space() { most } else { 1 };
        motion.add(domain, field, None, range_of(tree, sample_points(domain, Location::of(field), None, most), 0.0))
    };
    spec.initial.velocity.iter().flatten().enumerate().for_each(|(axis, formula)| add(axis, &formula.tree));
    spec.temperature
        .iter()
        .for_each(|temperature| add(TEMPERATURE, &datum.stored(TEMPERATURE, &temperature.initial.tree)));
    // A laminar profile peaks at about 1.5 times its mean.
    spec.bulk_velocities()
        .for_each(|(axis, speed)| motion.add(domain, axis, None, [0.0, (1.5 * speed.abs() - motion.speed).max(0.0)]));
    // A random field peaks at about three times its root mean square.
    spec.initial.noise.iter().for_each(|noise| motion.add(domain, 0, None, [0.0, 3.0 * noise.amplitude]));
    motion
}

/// The flow that a case is likely to develop, from what starts and drives it.
pub fn likely_motion(spec: &Spec) -> Motion {
    let (domain, datum, width) = (spec.domain(), Datum::of(spec), spec.width());
    let forms = if spec.has_motion() || spec.surface_values().next().is_some() {
        Form::all(spec).unwrap_or_default()
    } else {
        vec![]
    };
    let drive = Drive::new(spec, &datum, PLANNING_SAMPLES, |body| {
        forms.get(body).map_or(vec![], |form| form.rough_surface(domain))
    });
    let times = sample_times(spec).into_iter().chain(drive.extreme_times(spec.horizon()));
    let mut motion = times.map(|time| drive.imposed(spec, time, |_| false)).fold(initial(spec, &datum), Motion::max);
    for term in drive.terms.iter().filter(|term| term.is_heat_flux()) {
        // The layer that a flux heats is sqrt(kappa t) deep, or a quarter of the box once it stirs the fluid.
        let depth = (spec.diffusivity(TEMPERATURE) * spec.horizon()).sqrt().min(width / 4.0);
        motion.warmth[1] += term.peak(spec.horizon() / 3.0) * depth / domain.width_beside(term.side.unwrap_or(0));
    }
    // A force drives the flow to free fall or to its viscous speed, whichever is slower. Between walls
    // that is a w^2 / (8 nu) for a uniform force, and about eight times less for buoyancy, which turns.
    let viscous = (motion.force + motion.buoyancy(spec) / 8.0) * width.powi(2) / (8.0 * spec.nu());
    let forced = (motion.acceleration(spec) * width).sqrt().min(viscous);
    let speed =
        if spec.initial.is_read() && motion.speed == 0.0 && forced == 0.0 { spec.reference.velocity } else { forced };
    motion.max(Motion { speed, rate: speed / domain.min_spacing(), ..Motion::default() })
}
