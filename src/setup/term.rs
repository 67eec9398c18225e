//! One of the expressions that drive a flow.

use super::course::Course;
use super::expansion::Expansion;
use super::flow_scales::range_of;
use super::local_pulses::LocalPulses;
use crate::case::expression::{Expression, Interval, TIME};
use crate::case::field::{FIRST_SCALAR, Field, TEMPERATURE};
use crate::case::sample_points;
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::grid::{Location, Point, SIDE_NAMES};
use crate::vector::{NO_VALUES, hull};
use std::sync::Arc;

/// In units of the reference time, and spaced unevenly so that they do not all fall on the zeros of a signal.
const SAMPLE_TIMES: [f64; 6] = [0.0, 0.0137, 0.171, 1.43, 17.9, 433.0];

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

/// Where a term acts.
#[derive(Clone)]
pub enum Region {
    Box,
    Side(usize),
    /// A body's number, and points on its surface.
    Body(usize, Vec<Point>),
}

impl Region {
    /// Up to `most` entries of a field along each axis, or about as many points of a body.
    fn samples(&self, domain: &Domain, field: usize, most: usize) -> Vec<Point> {
        match self {
            Self::Box => sample_points(domain, Location::of(field), None, most).collect(),
            Self::Side(side) => sample_points(domain, Location::of(field), Some(*side), most).collect(),
            Self::Body(_, points) => {
                points.iter().step_by(points.len().div_ceil(most.saturating_pow(2)).max(1)).copied().collect()
            }
        }
    }

    fn bounds(&self, domain: &Domain) -> [Interval; 3] {
        std::array::from_fn(|axis| match (self, [domain.origin[axis], domain.far_corner()[axis]]) {
            (Self::Side(side), ends) if side / 2 == axis => [ends[side % 2]; 2],
            (Self::Body(_, points), _) if !points.is_empty() => {
                points.iter().map(|point| [point[axis]; 2]).fold(NO_VALUES, hull)
            }
            (_, ends) => ends,
        })
    }

    /// The samples along each axis that come to a few hundred at most.
    fn sparse(&self, domain: &Domain) -> usize {
        [65, 13, 7][domain.dim - 1 - usize::from(matches!(self, Self::Side(_)))]
    }
}

/// One expression of a side, of a body or of the force.
pub struct Term {
    pub role: Role,
    pub region: Region,
    pub field: usize,
    pub expression: Arc<Expression>,
    pub is_unsteady: bool,
    pub expansion: Expansion,
    pub course: Course,
    /// Where it was seen to be largest.
    pub strongest: Point,
    /// The samples along each axis that count as a thorough search.
    thorough: usize,
}

impl Term {
    /// `offset` is as in [`Course::new`].
    pub fn new(
        spec: &Spec,
        role: Role,
        region: Region,
        field: usize,
        expression: Expression,
        thorough: usize,
        offset: Option<Expression>,
    ) -> Self {
        let (domain, is_unsteady) = (spec.domain(), expression.uses(TIME));
        let thorough = match region {
            _ if !expression.varies_in_space() => 1,
            Region::Box => region.sparse(domain),
            Region::Side(_) => thorough,
            Region::Body(..) => usize::MAX,
        };
        let expansion = Expansion::new(&expression, domain, |shapes| {
            // The search costs about the same however many shapes share it.
            let most = thorough.min(domain.cells.into_iter().max().unwrap_or(1) + 1) as f64 / (shapes as f64).sqrt();
            let most = if shapes > 1 { (most as usize).max(region.sparse(domain)) } else { thorough };
            region.samples(domain, field, most)
        });
        let mut candidates = expansion.landmarks.clone();
        if expansion.rest.is_some() {
            candidates.extend(region.samples(domain, field, thorough));
        }
        let times = SAMPLE_TIMES.map(|time| time * spec.reference.time());
        let size = |point: Point| {
            let sizes = times.into_iter().map(|time| expression.evaluate(point, time).abs());
            // A signal may be zero at all of those times, and then its shape decides.
            (sizes.filter(|size| size.is_finite()).fold(0.0, f64::max), expansion.size_at(point))
        };
        let sized = candidates.into_iter().map(|point| (size(point), point));
        let strongest =
            sized.reduce(|most, next| if next.0 >= most.0 { next } else { most }).map_or(domain.origin, |most| most.1);
        let watched = if expansion.rest.is_some() { region.samples(domain, field, 4) } else { vec![] };
        let at_points = [strongest].into_iter().chain(watched).map(|point| expression.at_point(point));
        let pulses = expansion.rest.clone().map(|rest| LocalPulses::new(rest, region.bounds(domain), domain));
        let course = Course::new(at_points.chain(expansion.scaled_signals()), pulses, offset);
        Self {
            role,
            region,
            field,
            expression: Arc::new(expression),
            is_unsteady,
            expansion,
            course,
            strongest,
            thorough,
        }
    }

    pub fn side(&self) -> Option<usize> {
        if let Region::Side(side) = self.region { Some(side) } else { None }
    }

    pub fn body(&self) -> Option<usize> {
        if let Region::Body(body, _) = self.region { Some(body) } else { None }
    }

    pub fn is_heat_flux(&self) -> bool {
        self.role == Role::Flux && self.field == TEMPERATURE
    }

    /// A new reference state may then turn any value into zero.
    pub fn counts_from_reference(&self) -> bool {
        self.role == Role::Pressure || (self.role == Role::Value && self.field == TEMPERATURE)
    }

    /// Whether it is a velocity that pushes fluid aside: one across a side, or a body's.
    pub fn displaces_fluid(&self) -> bool {
        match (self.role, self.side()) {
            (Role::Value, Some(side)) => self.field == side / 2,
            (Role::Value | Role::Motion, None) => self.field < FIRST_SCALAR,
            _ => false,
        }
    }

    /// Whether it is a force or a pressure, which sets a rate of change and not a value.
    pub fn accelerates_fluid(&self) -> bool {
        matches!(self.role, Role::Force | Role::Pressure)
    }

    pub fn key(&self) -> String {
        let owner = match self.body() {
            Some(body) => format!("obstacles[{body}]"),
            None => format!("boundaries.{}", self.side().map_or("", |side| SIDE_NAMES[side])),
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

    /// Up to `most` points along each axis, and the strongest, lest they miss a narrow jet.
    pub fn samples(&self, domain: &Domain, most: usize) -> impl Iterator<Item = Point> + use<> {
        self.region.samples(domain, self.field, most.min(self.thorough)).into_iter().chain([self.strongest])
    }

    /// The least and the most value at one time. If it `is_searched`, no face of a side is passed over.
    pub fn range(&self, domain: &Domain, time: f64, is_searched: bool) -> [f64; 2] {
        let most = match (self.expansion.rest.is_some(), self.expansion.products.len() > 1) {
            (true, _) | (_, true) if is_searched && self.side().is_some() => self.thorough,
            (true, _) => self.region.sparse(domain),
            // The landmarks hold the extremes of each shape.
            _ => 1,
        };
        range_of(&self.expression, self.samples(domain, most).chain(self.expansion.landmarks.iter().copied()), time)
    }
}
