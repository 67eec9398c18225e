//! The levels from which the solver counts temperature and pressure.
//!
//! ```text
//! T = stored + T0        p = stored + p0 + g . (x - anchor)
//! ```
//!
//! `g` is the part of the body force that is the same everywhere: a uniform force, and the buoyancy of
//! `T0`. Along an axis where pressure can bear it, it moves nothing, so it never enters a step. Then
//! kelvins, an atmosphere and gravity cost no digits, and an outflow is hydrostatic for free.

use crate::case::expression::{Expression, Operation, TIME};
use crate::case::field::TEMPERATURE;
use crate::case::sample_points;
use crate::case::sides::SideKind;
use crate::case::spec::Spec;
use crate::grid::Location::{Centre, Face};
use crate::grid::Point;

#[derive(Debug, Clone, Copy)]
pub struct ReferenceState {
    pub temperature: f64,
    pub pressure: f64,
    pub anchor: Point,
    /// What holds the `bulk_velocity`.
    pub bulk_force: Point,
}

/// The reference state of a field with these values: the nearest to zero within their range.
pub fn level_of(values: impl Iterator<Item = f64>) -> f64 {
    let (least, most) = values.fold((f64::MAX, f64::MIN), |(least, most), value| (least.min(value), most.max(value)));
    least.max(0.0).min(most)
}

impl ReferenceState {
    pub fn of(spec: &Spec) -> Self {
        let (domain, initial) =
            (spec.domain(), spec.temperature.as_ref().map(|temperature| &temperature.initial.expression));
        let level = |expression: &Expression| {
            level_of(sample_points(domain, Centre, None, 9).map(|point| expression.evaluate(point, 0.0)))
        };
        Self::new(spec, initial.map_or(0.0, |expression| level(expression)))
    }

    pub fn new(spec: &Spec, temperature: f64) -> Self {
        let domain = spec.domain();
        let anchor = std::array::from_fn(|axis| {
            // An outflow across the force has zero pressure, unless one along it sets another.
            let is_level = spec.outflows_along(axis).next().is_none();
            let end = if is_level { spec.end_of_kind(axis, SideKind::Outflow) } else { spec.head_end(axis) };
            domain.origin[axis] + domain.size()[axis] * end.map_or(0.5, |end| end as f64)
        });
        let mut reference_state = Self { temperature, pressure: 0.0, anchor, bulk_force: [0.0; 3] };
        let given = spec.sides().find_map(|(number, side)| Some((number, side.pressure.as_ref()?)));
        if let Some((side, formula)) = given.filter(|_| !spec.has_side(SideKind::Outflow)) {
            let stored = reference_state.stored_pressure(spec, &formula.expression);
            reference_state.pressure =
                level_of(sample_points(domain, Face(side / 2), Some(side), 9).map(|point| stored.evaluate(point, 0.0)));
        }
        reference_state
    }

    /// The buoyancy of fluid at `T0`.
    fn lift(&self, spec: &Spec, axis: usize) -> f64 {
        let reference = spec.temperature.as_ref().and_then(|temperature| temperature.reference);
        spec.buoyancy()[axis] * (self.temperature - reference.unwrap_or(0.0))
    }

    fn uniform_part(spec: &Spec, axis: usize) -> Option<&Expression> {
        spec.force.get(axis).filter(|_| !spec.has_force_field(axis)).map(|force| &*force.expression)
    }

    /// The part of the body force that is the same everywhere.
    pub fn uniform_force(&self, spec: &Spec, time: f64) -> Point {
        let part = |axis| Self::uniform_part(spec, axis).map_or(0.0, |expression| expression.evaluate([0.0; 3], time));
        std::array::from_fn(|axis| part(axis) + self.lift(spec, axis) + self.bulk_force[axis])
    }

    /// What pressure bears of that: `g`.
    pub fn gravity(&self, spec: &Spec, time: f64) -> Point {
        let uniform = self.uniform_force(spec, time);
        std::array::from_fn(|axis| if spec.is_hydrostatic(axis) { uniform[axis] } else { 0.0 })
    }

    /// The rest, which the predictor applies.
    pub fn driving_force(&self, spec: &Spec) -> Point {
        let uniform = self.uniform_force(spec, 0.0);
        std::array::from_fn(|axis| if spec.is_hydrostatic(axis) { 0.0 } else { uniform[axis] })
    }

    /// Where the flow rate is held, the force that holds it cancels any other.
    pub fn driving_acceleration(&self, spec: &Spec) -> f64 {
        let force = self.driving_force(spec);
        (0..3).filter(|&axis| !spec.holds_flow_along(axis)).map(|axis| force[axis].abs()).sum()
    }

    /// `g . (x - anchor)`, as a function of x.
    pub fn head(&self, spec: &Spec, time: f64) -> impl Fn(Point) -> f64 + use<> {
        let (gravity, anchor) = (self.gravity(spec, time), self.anchor);
        move |point| (0..3).map(|a| gravity[a] * (point[a] - anchor[a])).sum()
    }

    /// An expression for a transported field, counted from that field's reference state.
    pub fn stored(&self, field: usize, given: &Expression) -> Expression {
        if field == TEMPERATURE {
            given.join(Operation::Subtract, &Expression::number(self.temperature))
        } else {
            given.clone()
        }
    }

    /// The size of the level and the head that [`Self::stored_pressure`] takes out, if the head changes in time.
    pub fn changing_offset(&self, spec: &Spec) -> Option<Expression> {
        let head = |axis: usize| {
            let force = Self::uniform_part(spec, axis).filter(|_| spec.is_hydrostatic(axis))?;
            let size = force.join(Operation::Abs, force);
            Some(size.join(Operation::Multiply, &Expression::number(spec.size[axis])))
        };
        let level = Expression::number(self.pressure.abs());
        Some((0..3).filter_map(head).fold(level, |sum, head| sum.join(Operation::Add, &head)))
            .filter(|sum| sum.uses(TIME))
    }

    pub fn stored_pressure(&self, spec: &Spec, given: &Expression) -> Expression {
        let level = given.join(Operation::Subtract, &Expression::number(self.pressure));
        (0..3).filter(|&axis| spec.is_hydrostatic(axis)).fold(level, |stored, axis| {
            let force = Self::uniform_part(spec, axis).cloned().unwrap_or(Expression::number(0.0));
            let gravity = force.join(Operation::Add, &Expression::number(self.lift(spec, axis)));
            let height = Expression::variable(axis).join(Operation::Subtract, &Expression::number(self.anchor[axis]));
            stored.join(Operation::Subtract, &gravity.join(Operation::Multiply, &height))
        })
    }
}

/// The pressure that the force coefficients are taken against. By default it is the outlet's: that of an outflow, or else the
/// lowest in the middle of a pressure side. A closed box has a mean pressure of zero.
pub fn ambient_pressure(spec: &Spec, time: f64) -> f64 {
    let (domain, sides) = (spec.domain(), spec.sides().filter(|_| !spec.has_side(SideKind::Outflow)));
    let middle = |side: usize| {
        std::array::from_fn(|a| {
            domain.origin[a] + domain.size()[a] * if a == side / 2 { (side % 2) as f64 } else { 0.5 }
        })
    };
    let given =
        sides.filter_map(|(number, side)| Some(side.pressure.as_ref()?.expression.evaluate(middle(number), time)));
    spec.reference.pressure.or_else(|| given.reduce(f64::min)).unwrap_or(0.0)
}
