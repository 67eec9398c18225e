//! One obstacle, as a signed distance.

use super::form::{Form, Kind};
use super::lattice::Lattice;
use super::outline::Outline;
use super::placement::Placement;
use super::topology;
use crate::case::obstacles::Obstacle;
use crate::case::sides::SideKind;
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::error::{Result, refuse};
use crate::geometry::formats::Triangle;
use crate::geometry::moving::motion::Path;
use crate::grid::{Point, other_axes};
use crate::vector::{Bounds, cross, length, minus, plus};
use crate::warning::{Warning, warning};
use std::f64::consts::PI;

enum Distance {
    Ball { center: Point, radius: f64, axes: usize },
    Box { min: Point, max: Point, axes: usize },
    Outline(Outline),
    Lattice(Lattice),
}

pub struct Shape {
    distance: Distance,
    /// `None` if `distance` already describes the placed shape.
    placement: Option<Placement>,
    /// The bounding box of the surface.
    pub bounds: Bounds,
    /// The shifts of the shape's periodic images, starting with the zero shift of the shape itself.
    pub images: Vec<Point>,
    /// The largest edges of the cells round the shape: see [`Form::cell_edges`].
    pub edges: Point,
    /// See [`Form::cell_across`].
    pub cell_across: f64,
    pub is_inverted: bool,
    /// Outside this box the shape is extruded from its section at the box's face: see [`Self::open_ends`].
    straight_beyond: Bounds,
    /// Whether the shape may be solid outside its bounds.
    pub is_unbounded: bool,
    pub warning: Option<Warning>,
}

/// A lattice's region (the part of the bounds that can affect the box) and its spacing (half the narrowest cell there).
fn lattice_for([low, high]: Bounds, domain: &Domain, reach: f64, has_images: bool) -> (Bounds, f64) {
    let slack = |a: usize| reach + if has_images && domain.periodic[a] { domain.size()[a] } else { 0.0 };
    let within = |a: usize, along: f64| {
        if a < domain.dim { along.clamp(domain.origin[a] - slack(a), domain.far_corner()[a] + slack(a)) } else { 0.0 }
    };
    let cells = |a: usize| domain.cells_between(a, [low[a], high[a]]);
    let least =
        (0..domain.dim).flat_map(|a| cells(a).map(move |cell| domain.width(a, cell))).fold(f64::INFINITY, f64::min);
    ([[0, 1, 2].map(|a| within(a, low[a] - reach)), [0, 1, 2].map(|a| within(a, high[a] + reach))], least / 2.0)
}

/// The fraction of a mesh's area, within the box, that has no solid near it.
fn lost_fraction(triangles: &[Triangle], lattice: &Lattice, domain: &Domain, cell: f64) -> f64 {
    let (mut lost, mut all) = (0.0, f64::MIN_POSITIVE);
    for &[a, b, c] in triangles {
        let (centre, normal) = (plus(plus(a, 1.0, b), 1.0, c).map(|sum| sum / 3.0), cross(minus(b, a), minus(c, a)));
        if (0..3).all(|axis| (domain.origin[axis]..domain.far_corner()[axis]).contains(&centre[axis]))
            && length(normal) > 0.0
        {
            let is_solid = |depth: f64| lattice.distance(plus(centre, depth * cell / length(normal), normal)) < 0.0;
            all += length(normal);
            lost += length(normal) * f64::from(![-0.5, -0.25, 0.25, 0.5].into_iter().any(is_solid));
        }
    }
    lost / all
}

impl Shape {
    pub fn new(
        index: usize,
        body: &Obstacle,
        form: Form,
        path: Option<&Path>,
        domain: &Domain,
        reach: f64,
    ) -> Result<Self> {
        let (edges, cell_across) = (form.cell_edges(domain), form.cell_across(domain));
        let Form { kind, placement, bounds, .. } = form;
        let (is_level, mut warning) = (matches!(kind, Kind::Level(_)), None);
        let is_placed = is_level || matches!(kind, Kind::Section(_) | Kind::Triangles(_));
        let (cell, (mut region, finest)) =
            (edges.into_iter().fold(0.0, f64::max), lattice_for(bounds, domain, reach, !is_level));
        // The lattice of a moving body must also cover the parts outside the box, which may enter it later.
        if let Some(path) = path {
            region = [(0, -reach), (1, reach)].map(|(end, margin)| {
                std::array::from_fn(|a| if a < domain.dim { path.pivot[a] + path.bounds[end][a] + margin } else { 0.0 })
            });
        }
        let distance = match kind {
            Kind::Ball { center, radius, axes } => Distance::Ball { center, radius, axes },
            Kind::Box { min, max, axes } => Distance::Box { min, max, axes },
            Kind::Edges(edges) => Distance::Outline(Outline::new(edges, reach / placement.scale)),
            Kind::Section(edges) => Distance::Outline(Outline::new(edges, reach).united()),
            Kind::Level(level) => Distance::Lattice(Lattice::of_level(
                |point| level.evaluate(placement.own(point), 0.0),
                region,
                finest,
                reach,
            )),
            Kind::Triangles(mut triangles) => {
                let has_holes = topology::orient(&mut triangles);
                let lattice = Lattice::of_mesh(&triangles, has_holes, region, finest, reach);
                let lost = lost_fraction(&triangles, &lattice, domain, cell);
                if lattice.is_empty() && lost > 0.0 {
                    refuse!(
                        "obstacles[{index}] encloses nothing as thick as a cell ({cell:.3e}); give a solid and not a sheet, a finer grid or a larger scale"
                    );
                }
                warning = (lost > 0.03).then(|| warning!(ThinParts, "{:.0}% of the surface of obstacles[{index}] belongs to parts too thin for cells of {cell:.1e}, which the flow passes through; refine the grid", 100.0 * lost));
                Distance::Lattice(lattice)
            }
        };
        let images = domain.image_shifts(|a| bounds[0][a].is_finite() && !is_level && path.is_none());
        let is_moved = body.scale.is_some() || body.rotate.is_some() || body.translate.is_some();
        let (is_inverted, placement) = (body.is_inverted(), (is_moved && !is_placed).then_some(placement));
        let shape = Self {
            distance,
            placement,
            bounds,
            images,
            edges,
            cell_across,
            is_inverted,
            straight_beyond: [[f64::NEG_INFINITY; 3], [f64::INFINITY; 3]],
            is_unbounded: is_inverted || is_level,
            warning,
        };
        let (thickness, cell) = shape.thinnest(edges);
        if thickness < cell * (1.0 - 1e-9) {
            refuse!(
                "obstacles[{index}] is {thickness:.3e} thick, thinner than a cell ({cell:.3e}); make the {} thicker or the grid finer",
                body.shape
            );
        }
        Ok(shape)
    }

    /// A pipe that ends exactly on a side which fluid can cross is meant to be open there. So its section is extruded through the
    /// last cells, where its end cap would act on the flow. The same is done where a moving body meets its own periodic image.
    pub fn open_ends(mut self, spec: &Spec, moves: bool) -> Self {
        const INSET: f64 = 1.6;
        let (domain, bounds) = (spec.domain(), self.bounds);
        let plane = |side: usize| [domain.origin, domain.far_corner()][side % 2][side / 2];
        let is_near = |side: usize, gap: f64| gap.abs() < 0.02 * domain.width_beside(side);
        let is_flush = |side: usize| is_near(side, bounds[side % 2][side / 2] - plane(side));
        for (side, given) in spec.sides().filter(|_| !matches!(self.distance, Distance::Ball { .. })) {
            let (axis, is_periodic) = (side / 2, given.kind == SideKind::Periodic);
            let lets_through =
                given.kind.is_open() || given.kind == SideKind::Inflow || (is_periodic && is_flush(side ^ 1));
            let meets_image = is_periodic && is_near(side, bounds[1][axis] - bounds[0][axis] - domain.size()[axis]);
            if (self.is_inverted && is_flush(side) && lets_through) || (moves && !self.is_unbounded && meets_image) {
                // The distance is isotropic, so the inset must be measured in the longest cell edge there.
                let cell =
                    other_axes(axis).map(|a| self.edges[a]).into_iter().fold(domain.width_beside(side), f64::max);
                let inset = (INSET * cell).min((bounds[1][axis] - bounds[0][axis]) / 2.0);
                self.straight_beyond[side % 2][axis] = bounds[side % 2][axis] + (1.0 - 2.0 * (side % 2) as f64) * inset;
            }
        }
        self
    }

    /// The longest edge of the cells round the shape.
    pub fn cell(&self) -> f64 {
        self.edges.into_iter().fold(0.0, f64::max)
    }

    /// The exact volume of a ball or a box, or the area of its section if it is extruded without end.
    pub fn exact_section(&self) -> Option<f64> {
        let scale = self.placement.map_or(1.0, |placement| placement.scale);
        match self.distance {
            Distance::Ball { radius, axes: 2, .. } => Some(PI * (scale * radius).powi(2)),
            Distance::Ball { radius, .. } => Some(4.0 / 3.0 * PI * (scale * radius).powi(3)),
            Distance::Box { min, max, axes } => {
                Some((0..axes).map(|a| scale * (max[a] - min[a])).filter(|side| side.is_finite()).product())
            }
            _ => None,
        }
    }

    /// The shape's thickness in the direction where it spans the fewest cells, and a cell's size in that direction.
    fn thinnest(&self, edges: Point) -> (f64, f64) {
        let scale = self.placement.map_or(1.0, |placement| placement.scale);
        let across = |a: usize| self.placement.map_or(edges[a], |placement| placement.across(a, edges));
        let along = |axes: usize, thickness: &dyn Fn(usize) -> f64| {
            let pairs = (0..axes).map(|a| (scale * thickness(a), across(a)));
            pairs.min_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1))).unwrap_or_default()
        };
        match &self.distance {
            Distance::Ball { radius, axes, .. } => along(*axes, &|_| 2.0 * radius),
            Distance::Box { min, max, axes } => along(*axes, &|a| max[a] - min[a]),
            Distance::Outline(outline) => (scale * outline.thickness(), across(0).min(across(1))),
            Distance::Lattice(_) => (1.0, 0.0),
        }
    }

    /// The signed distance to the shape itself, before any inversion.
    pub fn own_distance(&self, point: Point) -> f64 {
        let (point, scale) = self.placement.map_or((point, 1.0), |placement| (placement.own(point), placement.scale));
        scale
            * match &self.distance {
                Distance::Ball { center, radius, axes } => {
                    (0..*axes).map(|a| (point[a] - center[a]).powi(2)).sum::<f64>().sqrt() - radius
                }
                Distance::Box { min, max, axes } => {
                    let beyond = (0..*axes).map(|a| (min[a] - point[a]).max(point[a] - max[a]));
                    let outside: f64 = beyond.clone().map(|excess| excess.max(0.0).powi(2)).sum();
                    outside.sqrt() + beyond.fold(f64::NEG_INFINITY, f64::max).min(0.0)
                }
                Distance::Outline(outline) => outline.distance([point[0], point[1]]),
                Distance::Lattice(lattice) => lattice.distance(point),
            }
    }

    /// The signed distance to the solid. For an inverted shape, the solid is the space outside all its periodic images.
    pub fn distance(&self, point: Point) -> f64 {
        let [low, high] = self.straight_beyond;
        let within = |point: Point| std::array::from_fn(|a| point[a].max(low[a]).min(high[a]));
        if self.is_inverted {
            -self
                .images
                .iter()
                .map(|&shift| self.own_distance(within(minus(point, shift))))
                .fold(f64::INFINITY, f64::min)
        } else {
            self.own_distance(within(point))
        }
    }
}
