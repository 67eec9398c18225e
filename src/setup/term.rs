//! One of the expressions that drive a flow.

use super::peaks::size;
use crate::case::expression::Tree;
use crate::case::field::{FIRST_SCALAR, Field, TEMPERATURE};
use crate::case::sample_points;
use crate::domain::Domain;
use crate::grid::{Location, Point, SIDE_NAMES};
use std::f64::consts::TAU;
use std::sync::Arc;

/// The least change of a term that counts, over its peak.
const LEAST_CHANGE: f64 = 1e-3;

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
    /// The size of a changing head that was subtracted from it. The difference may be nothing but rounding.
    pub offset: Option<Tree>,
}

impl Term {
    pub fn is_heat_flux(&self) -> bool {
        self.role == Role::Flux && self.field == TEMPERATURE
    }

    /// A new datum may then turn any value into zero.
    pub fn counts_from_datum(&self) -> bool {
        self.role == Role::Pressure || (self.role == Role::Value && self.field == TEMPERATURE)
    }

    /// Whether it is a velocity that pushes fluid aside: one across a side, or a body's.
    pub fn displaces_fluid(&self) -> bool {
        match (self.role, self.side) {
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
            .max(self.faintest(3.0 * time))
    }

    /// The least size that counts up to `end`. No step is short enough to follow rounding.
    fn faintest(&self, end: f64) -> f64 {
        self.offset.as_ref().map_or(0.0, |offset| 1e-8 * offset.extremes(self.strongest, [0.0, end])[1].1)
    }

    /// If it swings by a good part of its size, more than once before `end`.
    pub fn angular_frequency(&self, end: f64) -> Option<f64> {
        let [least, most] = self.tree.extremes(self.strongest, [0.0, end]).map(|extreme| extreme.1);
        let [falling, rising] = self.tree.rate().extremes(self.strongest, [0.0, end]).map(|extreme| extreme.1);
        let frequency = 2.0 * rising.min(-falling) / (most - least);
        (most - least > 0.5 * most.max(-least).max(self.faintest(end))
            && frequency.is_finite()
            && frequency * end > TAU)
            .then_some(frequency)
    }

    /// The most that it changes within `span`, from `time` on, as a share of its range. For a sine that is `omega span / 2`.
    /// Its rate would miss a jump, so the next span is also searched.
    pub fn share_changed_within(&self, time: f64, span: f64) -> f64 {
        let values = |tree: &Tree, times: [f64; 2]| tree.extremes(self.strongest, times).map(|extreme| extreme.1);
        let later = 3.0 * (time + span);
        let ([least, most], [low, high]) = (values(&self.tree, [0.0, later]), values(&self.tree, [time, time + span]));
        let change = (span * size(values(&self.tree.rate(), [time, later]))).max(high - low);
        if change > 0.0 { change / (most - least).max(self.faintest(later)) } else { 0.0 }
    }

    /// Whether it leaves its value at the first of two times before the second.
    pub fn changes_between(&self, domain: &Domain, times: [f64; 2]) -> bool {
        let least = LEAST_CHANGE * self.peak(times[0]);
        self.watched(domain).any(|point| {
            let now = self.tree.evaluate(point, times[0]);
            self.tree.extremes(point, times).iter().any(|(_, value)| (value - now).abs() > least)
        })
    }

    /// Whether most of its change between two times comes at one instant.
    pub fn jumps_between(&self, domain: &Domain, times: [f64; 2]) -> bool {
        const HALVINGS: usize = 12;
        self.watched(domain).any(|point| {
            let change = |[from, to]: [f64; 2]| (self.tree.evaluate(point, to) - self.tree.evaluate(point, from)).abs();
            let least = 0.5 * change(times);
            let instant = (0..HALVINGS).try_fold(times, |[from, to], _| {
                let (early, late) = ([from, from.midpoint(to)], [from.midpoint(to), to]);
                Some(if change(early) > change(late) { early } else { late }).filter(|&half| change(half) > least)
            });
            instant.is_some_and(|instant| change(instant) > LEAST_CHANGE * self.peak(times[1]))
        })
    }

    /// The points at which to follow it in time. One is enough if only a factor changes.
    pub(super) fn watched<'a>(&'a self, domain: &'a Domain) -> impl Iterator<Item = Point> + use<'a> {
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
