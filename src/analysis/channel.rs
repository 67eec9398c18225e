//! A channel's mean flow in wall units.

use crate::case::sides::SideKind;
use crate::case::spec::Spec;
use crate::diagnostics::averages::{Means, wall_shear_name};

/// Below this Re_tau, a wall unit is wider than half the channel, or the mean flow is only rounding error.
const LEAST_FRICTION_REYNOLDS: f64 = 1.0;

/// A flow between two parallel walls, averaged over every axis but the wall-normal one.
pub struct Channel {
    pub normal: usize,
    /// The streamwise axis, along which the wall shear stress is largest. `sign` is the sign of that stress.
    pub stream: usize,
    pub sign: f64,
    pub friction_velocity: f64,
    pub friction_reynolds: f64,
}

impl Channel {
    pub fn of(spec: &Spec, means: &Means) -> Option<Self> {
        let [normal] = (0..spec.dim()).filter(|&axis| !spec.is_averaged_over(axis)).collect::<Vec<_>>()[..] else {
            return None;
        };
        let is_wall = |end: usize| spec.side(2 * normal + end).kind == SideKind::Wall;
        let stress = |end: usize, axis: usize| {
            means.estimate(&wall_shear_name(2 * normal + end, axis)).map_or(0.0, |found| found.mean)
        };
        let stream = (0..spec.dim()).max_by(|&a, &b| stress(0, a).abs().total_cmp(&stress(0, b).abs()))?;
        let friction_velocity = ((stress(0, stream) + stress(1, stream)).abs() / 2.0).sqrt();
        let is_symmetric = (stress(0, stream) / stress(1, stream) - 1.0).abs() < 0.5;
        let friction_reynolds = friction_velocity * spec.size[normal] / (2.0 * spec.nu());
        let is_channel = is_wall(0) && is_wall(1) && is_symmetric && spec.obstacles.is_empty() && spec.nu() > 0.0;
        (is_channel && friction_reynolds >= LEAST_FRICTION_REYNOLDS).then(|| Self {
            normal,
            stream,
            sign: stress(0, stream).signum(),
            friction_velocity,
            friction_reynolds,
        })
    }

    /// Averages a profile with its mirror image about the midplane, against y+. `parity` is -1 for an antisymmetric profile.
    pub fn folded(&self, spec: &Spec, profile: &[f64], parity: f64) -> Vec<(f64, f64)> {
        let (domain, size) = (spec.domain(), spec.size[self.normal]);
        let heights: Vec<f64> =
            (0..profile.len()).map(|cell| domain.distance(self.normal, cell as f64 + 0.5)).collect();
        let at = |height: f64| {
            let above = heights.partition_point(|&centre| centre < height).clamp(1, heights.len() - 1);
            let fraction = (height - heights[above - 1]) / (heights[above] - heights[above - 1]);
            profile[above - 1] + fraction * (profile[above] - profile[above - 1])
        };
        let lower = heights.iter().zip(profile).filter(|(height, _)| **height <= size / 2.0);
        lower
            .map(|(height, value)| {
                (height * self.friction_velocity / spec.nu(), (value + parity * at(size - height)) / 2.0)
            })
            .collect()
    }

    /// `nu dU/dy` at each cell centre, as the mean of its values on the cell's two faces.
    pub fn viscous_stress(&self, spec: &Spec, velocity: &[f64]) -> Vec<f64> {
        let (domain, last) = (spec.domain(), velocity.len() - 1);
        let wall = |end: usize| {
            spec.side_value(self.stream, 2 * self.normal + end)
                .and_then(|speed| speed.expression.constant())
                .unwrap_or(0.0)
        };
        let on_face = |face: usize| {
            let below = face.checked_sub(1).map_or(2.0 * wall(0) - velocity[0], |cell| velocity[cell]);
            let above = velocity.get(face).copied().unwrap_or(2.0 * wall(1) - velocity[last]);
            spec.nu() * (above - below) / domain.gap(self.normal, face as isize)
        };
        (0..=last).map(|cell| (on_face(cell) + on_face(cell + 1)) / 2.0).collect()
    }
}
