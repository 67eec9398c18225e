//! What a shape's own surface answers, where a sampled distance would miss a part that is thinner than its spacing.

use super::form::Kind;
use super::lattice::STEEPEST;
use super::mesh::Mesh;
use super::shape::Shape;
use super::tree::Hit;
use crate::camera::passage;
use crate::grid::{Point, padded};
use crate::vector::{dot, length, minus, plus, unit};

/// The shortest step along a segment, as a fraction of it, where only the distance is known.
const LEAST_STEP: f64 = 0.125;
const BISECTIONS: usize = 6;

/// Where a segment first meets a surface.
#[derive(Debug, Clone, Copy)]
pub struct Crossing {
    /// The fraction of the way along the segment.
    pub fraction: f64,
    /// The surface's unit normal, on the side of the segment's start.
    pub normal: Point,
}

impl Shape {
    /// The triangles of an inverted mesh may lie in the fluid, where its parts overlap, so only its lattice is asked.
    fn exact_mesh(&self) -> Option<&Mesh> {
        if let (Kind::Mesh(mesh), false) = (&self.form.kind, self.is_inverted) { Some(mesh) } else { None }
    }

    /// Whether the shape has no detail within a cell.
    pub fn is_coarse(&self) -> bool {
        let finest = match &self.form.kind {
            Kind::Voxels(voxels) => self.form.placement.scale * voxels.edges()[0].min(voxels.edges()[1]),
            _ => self.lattice.as_ref().map_or(0.0, |lattice| lattice.nodes.spacing),
        };
        finest > 0.9 * self.cell()
    }

    /// How far the sampled distance may be from the true one.
    pub fn blur(&self) -> f64 {
        self.lattice.as_ref().filter(|_| self.exact_mesh().is_some()).map_or(0.0, |lattice| lattice.nodes.spacing)
    }

    /// Whether a point is in the fluid, by more than `margin`.
    pub fn is_clear_of(&self, point: Point, margin: f64) -> bool {
        let (sampled, point) = (self.distance(point), self.wrapped(point));
        let Some((mesh, lattice)) =
            self.exact_mesh().zip(self.lattice.as_ref()).filter(|_| sampled.abs() < self.blur() + margin)
        else {
            return sampled > margin;
        };
        if margin > 0.0 && mesh.distance(point, margin) < margin {
            return false;
        }
        // A node knows its own side exactly, and asking it is far quicker than the winding number.
        let side_seen = |(node, value): (Point, f32)| {
            let mut is_in_sight = value.abs() > 1e-3;
            mesh.solids.each_hit(point, node, &mut |_| is_in_sight = false);
            is_in_sight.then_some(value > 0.0)
        };
        lattice.extreme_nodes(point).into_iter().find_map(side_seen).unwrap_or_else(|| !mesh.contains(point))
    }

    /// The exact distance from a point in the fluid.
    pub fn clearance(&self, point: Point) -> f64 {
        let sampled = self.distance(point);
        self.exact_mesh().map_or(sampled, |mesh| mesh.distance(self.wrapped(point), sampled.abs() + 2.0 * self.blur()))
    }

    /// The signed distance, which is exact in the fluid near the surface.
    pub fn exact_distance(&self, point: Point) -> f64 {
        match self.distance(point) {
            sampled if sampled.abs() >= 2.0 * self.blur() => sampled,
            _ if self.is_clear_of(point, 0.0) => self.clearance(point),
            sampled if sampled < 0.0 => sampled,
            _ => -self.clearance(point),
        }
    }

    /// `from` must be in the fluid.
    pub fn crossing(&self, from: Point, to: Point) -> Option<Crossing> {
        let (own_from, own_to, mut first) = (self.own(from), self.own(to), None::<(f64, Point)>);
        let mut note =
            |hit: Hit| first = first.filter(|first| first.0 < hit.fraction).or(Some((hit.fraction, hit.normal)));
        match self.form.kind {
            _ if self.is_inverted => return self.marched(from, to),
            Kind::Box { min, max, axes } => {
                let bounds = [padded(&min[..axes], f64::NEG_INFINITY), padded(&max[..axes], f64::INFINITY)];
                let [fraction, _] = passage(own_from, minus(own_to, own_from), bounds).filter(|ends| ends[0] <= 1.0)?;
                let point = plus(own_from, fraction, minus(own_to, own_from));
                let depth = |a: usize| (point[a] - min[a]).min(max[a] - point[a]);
                first = Some((fraction, unit((0..axes).min_by(|&a, &b| depth(a).total_cmp(&depth(b)))?)));
            }
            Kind::Edges(ref outline) | Kind::Section(ref outline, _) => outline.each_hit(own_from, own_to, &mut note),
            Kind::Mesh(ref mesh) => {
                [&mesh.solids, &mesh.sheets].iter().for_each(|tree| tree.each_hit(from, to, &mut note))
            }
            _ => return self.marched(from, to),
        }
        let (fraction, own) = first?;
        let normal = self.placement.map_or(own, |placement| placement.turned(own));
        let scale = -dot(normal, minus(to, from)).signum() / length(normal);
        Some(Crossing { fraction, normal: normal.map(|part| part * scale) })
    }

    /// Finds a crossing by sphere tracing (Hart 1996).
    fn marched(&self, from: Point, to: Point) -> Option<Crossing> {
        let (along, span) = (minus(to, from), length(minus(to, from)));
        let (at, mut near, mut far) = (|fraction: f64| self.distance(plus(from, fraction, along)), 0.0, 0.0);
        while let distance @ 0.0.. = at(far) {
            (near, far) = (far, far + (distance / (STEEPEST * span)).max(LEAST_STEP));
            if far >= 1.0 {
                return None;
            }
        }
        for _ in 0..BISECTIONS {
            let middle = (near + far) / 2.0;
            *if at(middle) < 0.0 { &mut far } else { &mut near } = middle;
        }
        let (point, nudge) = (plus(from, near, along), 0.02 * span);
        let slopes =
            [0, 1, 2].map(|a| self.distance(plus(point, nudge, unit(a))) - self.distance(plus(point, -nudge, unit(a))));
        Some(Crossing { fraction: near, normal: slopes.map(|slope| slope / length(slopes).max(f64::MIN_POSITIVE)) })
    }
}
