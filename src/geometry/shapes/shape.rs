//! One obstacle, as a signed distance.

use super::form::{Form, Kind};
use super::lattice::Lattice;
use super::placement::Placement;
use crate::case::obstacles::Obstacle;
use crate::case::sides::SideKind;
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::error::{Result, refuse};
use crate::geometry::formats::Triangle;
use crate::geometry::formats::voxels::Beyond;
use crate::geometry::moving::motion::Path;
use crate::grid::{Point, other_axes};
use crate::vector::{Bounds, cross, length, minus, plus};
use crate::warning::{Warning, warning};
use std::f64::consts::PI;
use std::sync::Arc;

/// In cells: the least size of a shape that [`Shape::is_stout`].
const STOUT: f64 = 3.0;

pub struct Shape {
    pub form: Arc<Form>,
    /// The sampled distance of a mesh in 3D, of a level set or of voxels.
    pub(super) lattice: Option<Lattice>,
    /// `None` if the form or the lattice already describes the placed shape.
    pub(super) placement: Option<Placement>,
    /// Distances may be capped at this.
    pub(super) reach: f64,
    /// The box's low corner, and its length along each periodic axis that the shape fills in place of having images.
    wraps: Option<[Point; 2]>,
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
    /// Whether it is neither that nor inverted.
    is_plain: bool,
    /// Whether the shape may be solid outside its bounds.
    pub is_unbounded: bool,
    /// Whether the shape is convex and several cells thick, so that no link of the grid passes right through it.
    pub is_stout: bool,
    /// Whether it may have plates or sharp edges. Voxels are no finer than the cells are meant to be.
    pub may_be_thin: bool,
    pub warning: Option<Warning>,
}

/// Unlike `f64::max` it is one instruction, since it has no rule for NaN.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// A lattice's region (the part of the bounds that can affect the box) and its spacing (half the narrowest cell there).
fn lattice_for([low, high]: Bounds, domain: &Domain, reach: f64, has_images: impl Fn(usize) -> bool) -> (Bounds, f64) {
    let slack = |a: usize| reach + if has_images(a) && domain.periodic[a] { domain.size()[a] } else { 0.0 };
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
            let is_solid = |depth: f64| lattice.distance(plus(centre, depth * cell / length(normal), normal)) >= 0.0;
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
        form: Arc<Form>,
        path: Option<&Path>,
        domain: &Domain,
        reach: f64,
    ) -> Result<Self> {
        let (edges, cell_across) = (form.cell_edges(domain), form.cell_across(domain));
        let (&Form { ref kind, placement, bounds, .. }, mut warning) = (&*form, None);
        let is_terrain = form.mesh().is_some_and(|mesh| mesh.is_unbounded);
        let is_unbounded = is_terrain || matches!(kind, Kind::Level(_));
        let repeats = |a: usize| match kind {
            Kind::Voxels(voxels) => {
                placement.own_axis_along(a).is_none_or(|own| voxels.beyond[own][0] != Beyond::Image)
            }
            _ => !is_unbounded,
        };
        let (cell, (mut region, finest)) =
            (edges.into_iter().fold(0.0, f64::max), lattice_for(bounds, domain, reach, repeats));
        // The lattice of a moving body must also cover the parts outside the box, which may enter it later.
        if let Some(path) = path {
            region = [(0, -reach), (1, reach)].map(|(end, margin)| {
                std::array::from_fn(|a| if a < domain.dim { path.pivot[a] + path.bounds[end][a] + margin } else { 0.0 })
            });
        }
        let lattice = match kind {
            Kind::Level(level) => {
                Some(Lattice::of_level(|point| level.evaluate(placement.own(point), 0.0), region, finest, reach))
            }
            Kind::Voxels(voxels) => Some(Lattice::of_voxels(voxels, &placement, region, finest, reach)),
            Kind::Mesh(mesh) => Some(Lattice::of_mesh(mesh, region, finest, reach)),
            _ => None,
        };
        if let (Kind::Mesh(mesh), Some(lattice), true) = (kind, &lattice, body.is_inverted()) {
            let lost = lost_fraction(&mesh.solids.elements, lattice, domain, cell);
            warning = (lost > 0.03).then(|| warning!(ThinParts, "obstacles[{index}] is inverted, and {:.0}% of its surface belongs to parts too thin for cells of {cell:.1e}, which the flow may pass through; refine the grid", 100.0 * lost));
        }
        let is_moved = body.scale.is_some() || body.rotate.is_some() || body.translate.is_some();
        let periods = std::array::from_fn(|a| if domain.periodic[a] { domain.size()[a] } else { 0.0 });
        let mut shape = Self {
            placement: (is_moved && lattice.is_none() && form.mesh().is_none()).then_some(placement),
            lattice,
            reach,
            wraps: is_terrain.then_some([domain.origin, periods]),
            bounds,
            images: domain.image_shifts(|a| bounds[0][a].is_finite() && repeats(a) && path.is_none()),
            edges,
            cell_across,
            is_inverted: body.is_inverted(),
            straight_beyond: [[f64::NEG_INFINITY; 3], [f64::INFINITY; 3]],
            is_unbounded: is_unbounded || body.is_inverted(),
            is_plain: !body.is_inverted(),
            is_stout: false,
            may_be_thin: !matches!(kind, Kind::Voxels(_) | Kind::Ball { .. }),
            warning,
            form,
        };
        let is_convex = matches!(shape.form.kind, Kind::Ball { .. } | Kind::Box { .. }) && !shape.is_inverted;
        shape.is_stout = is_convex && shape.sizes().iter().all(|(size, cell)| *size >= STOUT * cell);
        shape.may_be_thin &= !shape.is_stout;
        // A plate crosses the links between cells however thin it is, but a wire or a grain may miss them all.
        let may_be_plate = !shape.is_inverted;
        if let Some(&(size, cell)) =
            shape.sizes().get(usize::from(may_be_plate)).filter(|(size, cell)| *size < cell * (1.0 - 1e-9))
        {
            let (measure, why) = if may_be_plate { ("wide", "") } else { ("across", ", which leaves no fluid") };
            refuse!(
                "obstacles[{index}] is {size:.3e} {measure}, thinner than a cell ({cell:.3e}){why}; make the {} larger or the grid finer",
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
        for (side, given) in spec.sides().filter(|_| !matches!(self.form.kind, Kind::Ball { .. })) {
            let (axis, is_periodic) = (side / 2, given.kind == SideKind::Periodic);
            let lets_through =
                given.kind.is_open() || given.kind == SideKind::Inflow || (is_periodic && is_flush(side ^ 1));
            let meets_image = is_periodic && is_near(side, bounds[1][axis] - bounds[0][axis] - domain.size()[axis]);
            if (self.is_inverted && is_flush(side) && lets_through) || (moves && !self.is_unbounded && meets_image) {
                // The distance is isotropic, so the inset must be measured in the longest cell edge there.
                let cell =
                    other_axes(axis).map(|a| self.edges[a]).into_iter().fold(domain.width_beside(side), f64::max);
                let inset = (INSET * cell).min((bounds[1][axis] - bounds[0][axis]) / 2.0);
                self.is_plain = false;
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
        match self.form.kind {
            Kind::Ball { radius, axes: 2, .. } => Some(PI * (scale * radius).powi(2)),
            Kind::Ball { radius, .. } => Some(4.0 / 3.0 * PI * (scale * radius).powi(3)),
            Kind::Box { min, max, axes } => {
                Some((0..axes).map(|a| scale * (max[a] - min[a])).filter(|side| side.is_finite()).product())
            }
            _ => None,
        }
    }

    /// The fraction of a box along the grid that is fluid, if the shape is such a box too.
    pub fn fraction_beside_box(&self, centre: Point, edges: Point) -> Option<f64> {
        let is_straight = self.placement.is_none_or(|placement| (0..3).all(|a| placement.own_axis_along(a).is_some()));
        let ([low, high], true) =
            (self.bounds, self.is_plain && is_straight && matches!(self.form.kind, Kind::Box { .. }))
        else {
            return None;
        };
        let overlap = |a: usize| {
            (high[a].min(centre[a] + edges[a] / 2.0) - low[a].max(centre[a] - edges[a] / 2.0)).max(0.0) / edges[a]
        };
        Some(1.0 - (0..3).filter(|&a| edges[a] > 0.0).map(overlap).product::<f64>())
    }

    /// The shape's size along each of its own axes with a cell's size in that direction, in rising order of their ratio.
    fn sizes(&self) -> Vec<(f64, f64)> {
        let (scale, edges) = (self.placement.map_or(1.0, |placement| placement.scale), self.edges);
        let across = |a: usize| self.placement.map_or(edges[a], |placement| placement.across(a, edges));
        let mut sizes: Vec<_> = match &self.form.kind {
            Kind::Ball { radius, axes, .. } => (0..*axes).map(|a| (scale * 2.0 * radius, across(a))).collect(),
            Kind::Box { min, max, axes } => (0..*axes).map(|a| (scale * (max[a] - min[a]), across(a))).collect(),
            Kind::Edges(outline) | Kind::Section(outline, _) if outline.sides()[1] > 0.0 => {
                outline.sides().map(|side| (scale * side, across(0).min(across(1)))).into()
            }
            _ => vec![],
        };
        sizes.sort_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1)));
        sizes
    }

    #[inline]
    pub(super) fn own(&self, point: Point) -> Point {
        self.placement.as_ref().map_or(point, |placement| placement.own(point))
    }

    /// The image in the box of a point beyond a periodic side, for a shape that has no images itself.
    #[inline]
    pub(super) fn wrapped(&self, point: Point) -> Point {
        let Some([origin, periods]) = self.wraps else { return point };
        let along = |a: usize| origin[a] + (point[a] - origin[a]).rem_euclid(periods[a]);
        std::array::from_fn(|a| if periods[a] > 0.0 { along(a) } else { point[a] })
    }

    /// The signed distance to the shape itself, before any inversion.
    #[inline]
    pub fn own_distance(&self, point: Point) -> f64 {
        let (point, scale) =
            (self.own(self.wrapped(point)), self.placement.as_ref().map_or(1.0, |placement| placement.scale));
        scale
            * match self.form.kind {
                Kind::Ball { center, radius, axes } => {
                    let away = minus(point, center);
                    length([away[0], away[1], if axes == 3 { away[2] } else { 0.0 }]) - radius
                }
                Kind::Box { min, max, axes } => {
                    let beyond = |a: usize| larger(min[a] - point[a], point[a] - max[a]);
                    let [x, y, z] = [beyond(0), beyond(1), if axes == 3 { beyond(2) } else { f64::NEG_INFINITY }];
                    let most = larger(x, larger(y, z));
                    if most > 0.0 { length([larger(x, 0.0), larger(y, 0.0), larger(z, 0.0)]) } else { most }
                }
                Kind::Edges(ref outline) | Kind::Section(ref outline, _) => outline.distance(point, self.reach / scale),
                _ => self.lattice.as_ref().map_or(self.reach, |lattice| lattice.distance(point)),
            }
    }

    /// The signed distance to the solid. For an inverted shape, the solid is the space outside all its periodic images.
    #[inline]
    pub fn distance(&self, point: Point) -> f64 {
        if self.is_plain { self.own_distance(point) } else { self.altered_distance(point) }
    }

    #[inline(never)]
    fn altered_distance(&self, point: Point) -> f64 {
        let [low, high] = self.straight_beyond;
        let within = |point: Point| std::array::from_fn(|a| -larger(-larger(point[a], low[a]), -high[a]));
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
