//! Markers: passive tracer particles, which are drawn in the frames.

use super::Solver;
use crate::case::sides::SideKind;
use crate::kernel::{Markers, Sharing};

impl Solver {
    /// Spreads the markers evenly over the plane of the frames, by an additive recurrence.
    pub(super) fn seed_markers(&mut self) {
        let (domain, count) = (&self.domain, self.spec().output.marker_count());
        let (normal, at) = self.spec().output.frames.as_ref().map_or((2, 0.0), |frames| frames.plane());
        let [across, up] = crate::grid::other_axes(normal);
        let candidates = (1..100 * count).map(|number| {
            let mut point = [at; 3];
            for (axis, step) in [(across, 0.754_877_666_246_692_7), (up, 0.569_840_290_998_053_2)] {
                point[axis] = domain.origin[axis] + (number as f64 * step).fract() * domain.size()[axis];
            }
            point
        });
        let in_fluid = candidates
            .filter(|&point| self.immersed.as_ref().is_none_or(|immersed| immersed.bodies.distance(point) > 0.0));
        let positions: Vec<f64> = in_fluid.take(count).flat_map(|point| domain.in_cells(point)).collect();
        if count > 0 {
            self.backend.upload(self.fields.markers, 0, &positions);
        }
    }

    /// Advects the markers by Heun's method. Called twice per step: with the velocity before it, and with that after it.
    pub(super) fn carry_markers(&mut self, dt: f64, after_step: bool) {
        let (spec, count) = (self.config.spec(), self.spec().output.marker_count());
        if count > 0 {
            let is_passable = |side: usize| !matches!(spec.side(side).kind, SideKind::Wall | SideKind::Slip);
            let wraps = std::array::from_fn(|axis| is_passable(2 * axis) || is_passable(2 * axis + 1));
            let (velocity, positions) = (self.fields.velocity(), self.fields.markers);
            self.backend.launch(Markers { mesh: self.fields.mesh, velocity, count, dt, after_step, wraps, positions });
            let start = if after_step { 0 } else { 3 * count };
            self.backend.share(Sharing::AddUp { buffer: positions, range: start..start + 3 * count });
        }
    }
}
