//! The entries of the fields at which a body's prescribed velocity, temperature or heat flux is evaluated.

use super::faces::ImmersedBoundary;
use crate::case::field::TEMPERATURE;
use crate::case::spec::Spec;
use crate::error::{Result, refuse};
use crate::grid::Location::{Centre, Face};
use crate::grid::{Point, shifted};
use crate::ranks::Ranks;
use crate::vector::{dot, length, plus};

/// In cells: a sliding body's velocity is set to this depth inside it, which is as far as the fluid's stencils reach.
const SLIDING_DEPTH: f64 = 2.4;

/// An expression's value at `point`, times `weight`, goes to the entry with this index.
pub struct Site {
    pub index: usize,
    pub point: Point,
    pub weight: f64,
}

impl ImmersedBoundary {
    /// The block's sites for one body and field. Under a heat flux, a weight is the surface's area over the cell's capacity.
    pub fn sites(&self, body: usize, field: usize) -> Vec<Site> {
        let (bodies, domain, block) = (&self.bodies, &self.bodies.domain, &self.halo_block.block);
        if field == TEMPERATURE {
            let site = |(&cell, heated): (_, &super::thermal::HeatedCell)| {
                let (index, centre) = (block.index_from_whole(cell), domain.position(Centre, cell));
                if heated.friction != 0.0 {
                    return Site { index, point: bodies.on_original(body, centre), weight: 1.0 };
                }
                Site {
                    index,
                    point: bodies.on_original(body, bodies.on_surface(centre)),
                    weight: heated.area / (domain.volume(Centre, cell) * self.thermal.capacity(cell)),
                }
            };
            return self
                .thermal
                .cells
                .iter()
                .filter(|(cell, heated)| heated.body == body && block.owns(**cell))
                .map(site)
                .collect();
        }
        let faces = self.own_cut().filter(|face| (face.body, face.axis) == (body, field));
        let sites = faces.flat_map(|face| {
            let image = (face.cell[field] == 0 && block.wraps(field))
                .then(|| shifted(face.cell, field, domain.cells[field] as isize));
            let point = domain.position(Face(field), face.cell);
            [face.cell].into_iter().chain(image).map(move |cell| Site {
                index: block.index_from_whole(cell),
                point,
                weight: 1.0,
            })
        });
        let sites = sites.filter(|site| bodies.distance(site.point) > -SLIDING_DEPTH * bodies.cell);
        sites.map(|site| Site { point: bodies.on_original(body, site.point), ..site }).collect()
    }

    /// The block's cells that a stencil may read, but whose velocity gradient is no fluid's: those in a fixed body, and those whose
    /// stencil reaches across a thin part.
    pub fn cells_without_eddies(&self) -> Vec<Site> {
        let (domain, block) = (&self.bodies.domain, &self.halo_block.block);
        let closed = self.cut.iter().filter(|face| !face.is_open);
        let mut cells: Vec<_> =
            closed.flat_map(|face| [face.cell, domain.through_seams(shifted(face.cell, face.axis, -1))]).collect();
        cells.sort_unstable();
        cells.dedup();
        cells.retain(|&cell| block.owns(cell) && (!self.holds_fluid(cell) || self.is_beside_thin_part(cell)));
        cells
            .into_iter()
            .map(|cell| Site { index: block.index_from_whole(cell), point: domain.origin, weight: 0.0 })
            .collect()
    }

    /// Sample points on each body that moves or has prescribed values. They do not depend on the decomposition.
    pub fn sample_surfaces(&self, spec: &Spec, ranks: &Ranks) -> Result<Vec<Vec<Point>>> {
        let domain = &self.bodies.domain;
        let of_body = |body: usize| {
            if !spec.surface_values().any(|given| given.0 == body) && self.bodies.paths[body].is_none() {
                return Ok(vec![]);
            }
            if let Some(path) = &self.bodies.paths[body] {
                return Ok(crate::geometry::shapes::form::side_middles(
                    path.bounds.map(|arm| plus(path.pivot, 1.0, arm)),
                    domain.dim,
                ));
            }
            // Six groups: the faces that the body cuts, for each axis, and then the faces with friction, for each axis.
            let group = |number: usize| {
                self.own_cut().filter(move |face| {
                    let counts = [(0.01..0.99).contains(&face.volume_fraction), face.friction > 0.0];
                    (face.body, face.axis) == (body, number % 3) && counts[number / 3]
                })
            };
            let counts = ranks.gather::<[usize; 6]>(std::array::from_fn(|number| group(number).count()))?;
            let (stride, mut before, mut points) = (counts.as_flattened().iter().sum::<usize>() / 200 + 1, 0, vec![]);
            for number in 0..6 {
                let up_to = |rank: usize| counts[..rank].iter().map(|counts| counts[number]).sum::<usize>();
                let chosen = (before + up_to(ranks.rank)..).zip(group(number)).filter(|(place, _)| place % stride == 0);
                points.extend(chosen.map(|(_, face)| {
                    self.bodies.on_original(body, self.bodies.on_surface(domain.position(Face(face.axis), face.cell)))
                }));
                before += up_to(ranks.count());
            }
            ranks.join(points)
        };
        (0..spec.obstacles.len()).map(of_body).collect()
    }

    pub fn check_surfaces(&self, spec: &Spec) -> Result<()> {
        let (domain, times) = (spec.domain(), crate::case::sample_times(spec));
        for (body, field, formula, _) in spec.surface_values() {
            if let Some(site) =
                self.sites(body, field).iter().find(|site| !formula.expression.evaluate(site.point, 0.0).is_finite())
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
            for (point, time) in self.surface_points[body].iter().flat_map(|&point| times.map(|time| (point, time))) {
                let speed = std::array::from_fn(|a| {
                    velocity.get(a).map_or(0.0, |formula| formula.expression.evaluate(point, time))
                });
                let normal = self.bodies.smooth_normal(point, |point| self.bodies.shapes[body].distance(point));
                (through, all) = (through + dot(speed, normal).abs(), all + length(speed));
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

impl crate::geometry::bodies::Bodies {
    fn on_surface(&self, point: Point) -> Point {
        plus(point, -self.distance(point), self.normal(point))
    }
}
