//! Decides, from the types of the sides, along which axes a hydrostatic pressure can balance a uniform force.

use super::expression::Expression;
use super::sides::SideKind;
use super::spec::Spec;

impl Spec {
    /// The outflow sides that are parallel to `axis`.
    pub fn outflows_along(&self, axis: usize) -> impl Iterator<Item = usize> {
        self.sides()
            .filter(move |(number, side)| side.kind == SideKind::Outflow && number / 2 != axis)
            .map(|side| side.0)
    }

    /// Whether a uniform force along `axis` can drive a flow: it is periodic, or open at both ends with no outflow alongside.
    pub fn is_through(&self, axis: usize) -> bool {
        let ends = [0, 1].map(|end| self.side(2 * axis + end).kind);
        ends[0] == SideKind::Periodic
            || (ends.iter().all(|kind| kind.is_open()) && self.outflows_along(axis).next().is_none())
    }

    /// Whether the reference state's hydrostatic pressure balances a uniform force along `axis`.
    pub fn is_hydrostatic(&self, axis: usize) -> bool {
        axis < self.dim() && (!self.is_through(axis) || self.end_of_kind(axis, SideKind::Pressure).is_some())
    }

    /// Whether the hydrostatic pressure may have a body force or buoyancy to balance.
    pub fn has_gravity(&self) -> bool {
        let is_pulled =
            |axis: usize| self.force.get(axis).is_some_and(|force| force.expression.constant() != Some(0.0));
        (0..3).any(|axis| self.is_hydrostatic(axis) && (is_pulled(axis) || self.buoyancy()[axis] != 0.0))
    }

    /// The end of an axis (0 low, 1 high) that has this kind of side. If both have, the high one.
    pub fn end_of_kind(&self, axis: usize, kind: SideKind) -> Option<usize> {
        (0..2).rev().find(|end| self.side(2 * axis + end).kind == kind)
    }

    /// The end of an axis at which the hydrostatic head is zero: a pressure side, or else a lone outflow.
    pub fn head_end(&self, axis: usize) -> Option<usize> {
        let is_lone = self.side(2 * axis).kind != self.side(2 * axis + 1).kind;
        self.end_of_kind(axis, SideKind::Pressure).or(self.end_of_kind(axis, SideKind::Outflow).filter(|_| is_lone))
    }

    /// Whether a component of the force needs an array.
    pub fn has_force_field(&self, axis: usize) -> bool {
        let varies = |expression: &Expression| {
            expression.varies_in_space() || (expression.constant().is_none() && !self.is_hydrostatic(axis))
        };
        self.force.get(axis).is_some_and(|force| varies(&force.expression))
    }
}
