//! The entries of the fields at which a body's own values are needed.

use super::faces::ImmersedBoundary;
use super::vector::{dot, length, plus};
use crate::case::field::TEMPERATURE;
use crate::case::spec::Spec;
use crate::error::{Result, refuse};
use crate::grid::Location::{Centre, Face};
use crate::grid::Point;

/// In cells. A sliding body's velocity is carried this far into it, which is as far as the fluid's stencils reach.
const SLIDING_DEPTH: f64 = 2.4;

/// An expression's value at `point`, times `weight`, goes to the entry with this index.
pub struct Site {
    pub index: usize,
    pub point: Point,
    pub weight: f64,
}

impl ImmersedBoundary {
    /// Under a heat flux, a weight is the area of the surface over the cell's heat capacity.
    pub fn sites(&self, body: usize, field: usize) -> Vec<Site> {
        let (bodies, domain) = (&self.bodies, &self.bodies.domain);
        if field == TEMPERATURE {
            let site = |(&cell, heated): (_, &super::thermal::HeatedCell)| {
                let (index, centre) = (domain.index(cell), domain.position(Centre, cell));
                if heated.friction != 0.0 {
                    return Site { index, point: centre, weight: 1.0 };
                }
                Site {
                    index,
                    point: bodies.on_surface(centre),
                    weight: heated.area / (domain.volume(Centre, cell) * self.thermal.capacity(domain, cell)),
                }
            };
            return self.thermal.cells.iter().filter(|(_, heated)| heated.body == body).map(site).collect();
        }
        let faces = self
            .cut
            .iter()
            .filter(|face| (face.body, face.axis) == (body, field) && (face.friction > 0.0 || !face.is_open));
        let sites = faces.map(|face| Site {
            index: domain.index(face.cell),
            point: domain.position(Face(field), face.cell),
            weight: 1.0,
        });
        sites.filter(|site| bodies.distance(site.point) > -SLIDING_DEPTH * bodies.cell).collect()
    }

    /// Some hundreds of points on a body's surface.
    pub fn surface_points(&self, body: usize) -> Vec<Point> {
        if let Some(Some(path)) = self.bodies.paths.get(body) {
            return super::form::side_middles(
                path.bounds.map(|arm| plus(path.pivot, 1.0, arm)),
                self.bodies.domain.dim,
            );
        }
        let cut = self.cut.iter().filter(|face| face.body == body && (0.01..0.99).contains(&face.volume_fraction));
        let near = self.cut.iter().filter(|face| face.body == body && face.friction > 0.0);
        let faces: Vec<_> = cut.chain(near).collect();
        let centres = faces
            .iter()
            .step_by(faces.len() / 200 + 1)
            .map(|face| self.bodies.domain.position(Face(face.axis), face.cell));
        centres.map(|centre| self.bodies.on_surface(centre)).collect()
    }

    pub(super) fn check_surfaces(&self, spec: &Spec) -> Result<()> {
        let (domain, times) = (spec.domain(), crate::case::sample_times(spec));
        for (body, field, formula, _) in spec.surface_values() {
            if let Some(site) =
                self.sites(body, field).iter().find(|site| !formula.tree.evaluate(site.point, 0.0).is_finite())
            {
                refuse!(
                    "obstacles[{body}] has {formula}, which is not finite at ({}); make it finite in the body too",
                    domain.describe(site.point)
                );
            }
        }
        for (body, velocity) in spec
            .obstacles
            .iter()
            .enumerate()
            .filter_map(|(number, body)| Some((number, body.velocity.as_ref().filter(|_| body.motion.is_none())?)))
        {
            let (mut through, mut all) = (0.0, 0.0);
            for (point, time) in self.surface_points(body).into_iter().flat_map(|point| times.map(|time| (point, time)))
            {
                let speed =
                    std::array::from_fn(|a| velocity.get(a).map_or(0.0, |formula| formula.tree.evaluate(point, time)));
                (through, all) = (through + dot(speed, self.bodies.normal(point)).abs(), all + length(speed));
            }
            if through > 0.05 * all {
                refuse!(
                    "obstacles[{body}].velocity is {}, of which {:.0}% points through the surface; a surface can only slide along itself, as on a spinning circle",
                    serde_json::json!(velocity),
                    100.0 * through / all
                );
            }
        }
        Ok(())
    }
}

impl super::bodies::Bodies {
    fn on_surface(&self, point: Point) -> Point {
        plus(point, -self.distance(point), self.normal(point))
    }
}
