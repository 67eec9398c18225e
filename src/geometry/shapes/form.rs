//! An obstacle as it is given: read from its keys and its file, and placed, but not yet sampled.

use super::lattice;
use super::outline::Edge;
use super::placement::Placement;
use super::topology;
use super::section;
use crate::case::expression::Expression;
use crate::case::obstacles::{Obstacle, ShapeFile, ShapeKind};
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::error::{Error, Result, refuse, short};
use crate::geometry::formats::{self, Triangle, airfoil, silhouette};
use crate::grid::{Point, other_axes, padded};
use crate::vector::{Bounds, bounds_of, minus};
use std::sync::Arc;

/// Distances are exact up to this many cells from a surface, and capped beyond.
pub const REACH_IN_CELLS: f64 = 5.0;

/// The kinds of shape. In 3D, a shape with two axes or with edges is extruded along its own z.
pub enum Kind {
    Ball {
        center: Point,
        radius: f64,
        axes: usize,
    },
    Box {
        min: Point,
        max: Point,
        axes: usize,
    },
    Edges(Vec<Edge>),
    /// A mesh's section. This and `Triangles` already have the placement applied.
    Section(Vec<Edge>),
    Triangles(Vec<Triangle>),
    Level(Arc<Expression>),
}

pub struct Form {
    pub kind: Kind,
    pub placement: Placement,
    /// The bounding box of the surface, which is infinite along an axis that the shape is extruded along.
    pub bounds: Bounds,
    /// The axes along which a box or a mesh passes right through the domain, wherever it moves.
    is_through: [bool; 3],
    moves: bool,
}

fn looped(corners: &[[f64; 2]]) -> Kind {
    Kind::Edges((0..corners.len()).map(|i| [corners[i], corners[(i + 1) % corners.len()]]).collect())
}

fn extruded([low, high]: Bounds, axes: usize) -> Bounds {
    [padded(&low[..axes], f64::NEG_INFINITY), padded(&high[..axes], f64::INFINITY)]
}

fn mesh(key: &str, file: &ShapeFile, placement: &Placement, domain: &Domain) -> Result<Kind> {
    let mut triangles = formats::mesh::read(file)?;
    triangles.as_flattened_mut().iter_mut().for_each(|corner| *corner = placement.placed(*corner));
    let [low, high] = bounds_of(triangles.as_flattened().iter().copied());
    let mut sides = minus(high, low)[..domain.dim].to_vec();
    sides.sort_by(f64::total_cmp);
    // A wing may be far longer than the box, but not also far wider.
    let is_large = sides[domain.dim - 2] > 5.0 * domain.longest_side();
    if is_large || sides[domain.dim - 1] < 2.0 * domain.min_spacing() {
        refuse!(
            "{key} measures {}, in a box {} long with cells of {}, so it is probably in other units; set {key}.scale, such as to {}",
            minus(high, low).map(short).join(" by "),
            short(domain.longest_side()),
            short(domain.min_spacing()),
            short(placement.scale * if is_large { 1e-3 } else { 1e3 })
        );
    }
    if domain.dim == 3 {
        return Ok(Kind::Triangles(triangles));
    }
    topology::orient(&mut triangles);
    let edges = section::section(&triangles);
    if edges.is_empty() {
        refuse!(
            "{key} runs from z = {} to {}, so it has no section at z = 0; give {key}.translate a third entry, or rotate it",
            short(low[2]),
            short(high[2])
        );
    }
    Ok(Kind::Section(edges))
}

fn image(file: &ShapeFile, [min, max]: Bounds, domain: &Domain) -> Result<Kind> {
    // A shape that ends on a side of the box has no surface there.
    let beyond = |a: usize, gap: f64| {
        if gap.abs() < 1e-6 * domain.narrowest(a) && !domain.periodic[a] {
            REACH_IN_CELLS * domain.widest(0).max(domain.widest(1))
        } else {
            0.0
        }
    };
    let overhang = [0, 1].map(|a| [beyond(a, min[a] - domain.origin[a]), beyond(a, max[a] - domain.far_corner()[a])]);
    Ok(Kind::Edges(silhouette::trace(file, min, max, overhang)?))
}

fn level_bounds(key: &str, level: impl Fn(Point) -> f64 + Sync, domain: &Domain) -> Result<Bounds> {
    let lines = [0, 1, 2].map(|a| if a < domain.dim { domain.faces(a) } else { vec![0.0] });
    let mut samples = crate::case::sample_points(domain, crate::grid::Location::Centre, None, 33);
    if let Some(point) = samples.find(|&point| level(point).is_nan()) {
        refuse!("{key}.level is not a number at ({}); make it one everywhere", domain.describe(point));
    }
    let [low, high] = lattice::surface_bounds(&lines, |point| level(point) < 0.0).ok_or_else(|| {
        Error::Input(format!("{key}.level has one sign all over the grid; make it negative inside the body, which must be wider than a cell"))
    })?;
    Ok(extruded([low, high], domain.dim))
}

/// Computes [`Form::is_through`]. A mesh that spans the domain along several axes is terrain or a porous medium, not a bar.
fn through_axes(
    body: &Obstacle,
    kind: &Kind,
    placement: &Placement,
    [low, high]: Bounds,
    domain: &Domain,
) -> [bool; 3] {
    let mut is_moved = [false; 6];
    for (number, formula) in body.motion.iter().flat_map(|motion| motion.coordinates()) {
        is_moved[number] = formula.expression.constant() != Some(0.0);
    }
    let is_through = [0, 1, 2].map(|a| {
        let slack = 0.02 * domain.narrowest(a);
        let spans = match domain.periodic[a] {
            true => high[a] - low[a] > domain.size()[a] - slack,
            false => {
                let covers = low[a] < domain.origin[a] + slack && high[a] > domain.far_corner()[a] - slack;
                covers && !is_moved[a] && !body.is_inverted()
            }
        };
        a < domain.dim && spans && other_axes(a).iter().all(|&other| !is_moved[3 + other])
    });
    let found = match kind {
        Kind::Box { .. } => [0, 1, 2].map(|a| is_through[a] && placement.own_axis_along(a).is_some()),
        Kind::Triangles(_) if is_through.iter().filter(|&&is| is).count() == 1 => is_through,
        _ => [false; 3],
    };
    if found[..domain.dim].contains(&false) { found } else { [false; 3] }
}

pub fn side_middles([low, high]: Bounds, dim: usize) -> Vec<Point> {
    let middle = |side: usize| {
        std::array::from_fn(|a| {
            if a == side / 2 {
                [low, high][side % 2][a]
            } else if a < dim {
                (low[a] + high[a]) / 2.0
            } else {
                0.0
            }
        })
    };
    (0..2 * dim).map(middle).collect()
}

impl Form {
    pub fn all(spec: &Spec) -> Result<Vec<Self>> {
        spec.obstacles.iter().enumerate().map(|(index, body)| Self::read(index, body, spec.domain())).collect()
    }

    fn read(index: usize, body: &Obstacle, domain: &Domain) -> Result<Self> {
        let (key, placement) = (format!("obstacles[{index}]"), Placement::of(body));
        let point =
            |given: &Option<Vec<f64>>, default: Point| given.as_ref().map_or(default, |entries| padded(entries, 0.0));
        let (min, max) = (point(&body.min, domain.origin), point(&body.max, domain.far_corner()));
        let mut kind = match body.shape {
            ShapeKind::Circle | ShapeKind::Sphere => {
                let axes = if body.shape == ShapeKind::Sphere { 3 } else { 2 };
                Kind::Ball { center: point(&body.center, [0.0; 3]), radius: body.radius.unwrap_or(0.0), axes }
            }
            ShapeKind::Box => Kind::Box { min, max, axes: domain.dim },
            ShapeKind::Polygon => {
                looped(&body.points.iter().flatten().map(|corner| [corner[0], corner[1]]).collect::<Vec<_>>())
            }
            ShapeKind::Image => image(&body.file(index)?, [min, max], domain)?,
            ShapeKind::Mesh => mesh(&key, &body.file(index)?, &placement, domain)?,
            ShapeKind::Airfoil => match &body.path {
                Some(_) => looped(&airfoil::read(&body.file(index)?)?),
                None => looped(&airfoil::naca(body.naca.as_deref().unwrap_or("0012"))),
            },
            ShapeKind::Implicit => Kind::Level(
                body.level.as_ref().map_or(Expression::number(1.0).into(), |level| level.expression.clone()),
            ),
        };
        let corners = |edges: &[Edge]| edges.iter().flatten().map(|&[x, y]| [x, y, 0.0]).collect::<Vec<_>>();
        let along_z = placement.placed_bounds(extruded([[0.0; 3]; 2], 2));
        let with_span = |own: Bounds| {
            [0, 1].map(|end| {
                std::array::from_fn(|a| if along_z[end][a].is_finite() { own[end][a] } else { along_z[end][a] })
            })
        };
        let bounds = match &kind {
            &Kind::Ball { center, radius, axes } => {
                let own = [-radius, radius]
                    .map(|reach| placement.placed(center).map(|along| along + placement.scale * reach));
                if axes == 2 { with_span(own) } else { own }
            }
            &Kind::Box { min, max, axes } => placement.placed_bounds(extruded([min, max], axes)),
            Kind::Edges(edges) => {
                with_span(bounds_of(corners(edges).into_iter().map(|corner| placement.placed(corner))))
            }
            Kind::Section(edges) => extruded(bounds_of(corners(edges)), 2),
            Kind::Triangles(triangles) => bounds_of(triangles.as_flattened().iter().copied()),
            Kind::Level(level) => level_bounds(&key, |point| level.evaluate(placement.own(point), 0.0), domain)?,
        };
        let (is_through, moves) = (through_axes(body, &kind, &placement, bounds, domain), body.motion.is_some());
        // A moving box that passes right through the domain is made infinite there, since its ends would leave a seam.
        if let (Kind::Box { min, max, .. }, true) = (&mut kind, moves) {
            for own in (0..3).filter(|&a| is_through[a]).filter_map(|a| placement.own_axis_along(a)) {
                (min[own], max[own]) = (f64::NEG_INFINITY, f64::INFINITY);
            }
        }
        Ok(Self { kind, placement, bounds, is_through, moves })
    }

    /// The largest edge, along each axis, of the cells round the shape. It is zero along an axis of extrusion.
    pub fn cell_edges(&self, domain: &Domain) -> Point {
        let own = self.placement.placed([0.0; 3]);
        let span = minus(self.placement.placed([0.0, 0.0, 1.0]), own);
        let is_straight = |a: usize| match self.kind {
            Kind::Box { .. } => self.moves && self.is_through[a],
            _ => self.bounds[0][a].is_infinite() && span[a].abs() > (1.0 - 1e-9) * self.placement.scale,
        };
        std::array::from_fn(|a| {
            if a >= domain.dim || is_straight(a) {
                0.0
            } else {
                domain.widest_between(a, self.bounds.map(|corner| corner[a]))
            }
        })
    }

    /// The longest cell edge round the shape, leaving out the axes along which the shape passes right through the domain.
    pub fn cell_across(&self, domain: &Domain) -> f64 {
        let edges = self.cell_edges(domain);
        (0..3).filter(|&a| !self.is_through[a]).map(|a| edges[a]).fold(0.0, f64::max)
    }

    /// The centres of the faces of the bounds, clipped to the box. They stand in for the surface while a run is planned.
    pub fn rough_surface(&self, domain: &Domain) -> Vec<Point> {
        side_middles(self.bounds.map(|corner| domain.at_cells(domain.in_cells(corner))), domain.dim)
    }

    /// The longest finite side of the bounds.
    pub fn extent(&self) -> f64 {
        minus(self.bounds[1], self.bounds[0]).into_iter().filter(|side| side.is_finite()).fold(0.0, f64::max)
    }
}
