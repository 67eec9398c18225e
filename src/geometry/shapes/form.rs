//! An obstacle as it is given: read from its keys and its file, and placed, but not yet sampled.

use super::closure::Room;
use super::lattice::REACH_IN_CELLS;
use super::mesh::Mesh;
use super::outline::{Edge, Outline};
use super::placement::Placement;
use super::{sampling, section};
use crate::case::expression::Expression;
use crate::case::obstacles::{Fill, Obstacle, ShapeFile, ShapeKind};
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::error::{Error, Result, refuse, short};
use crate::geometry::formats::voxels::{Beyond, Voxels};
use crate::geometry::formats::{self, airfoil, silhouette};
use crate::grid::{Point, other_axes, padded};
use crate::vector::{Bounds, bounds_of, minus};
use rayon::prelude::*;
use std::sync::Arc;

/// The kinds of shape. In 3D, a shape with two axes or with edges is extruded along its own z.
// There is one for each obstacle, behind an `Arc`.
#[allow(clippy::large_enum_variant)]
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
    Edges(Outline),
    /// A mesh's section. This and `Mesh` already have the placement applied.
    Section(Outline, Mesh),
    Mesh(Mesh),
    Voxels(Voxels),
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

pub fn edges_round(corners: &[[f64; 2]]) -> Vec<Edge> {
    (0..corners.len()).map(|i| [corners[i], corners[(i + 1) % corners.len()]]).collect()
}

fn looped(corners: &[[f64; 2]]) -> Kind {
    Kind::Edges(Outline::new(&edges_round(corners)))
}

fn extruded([low, high]: Bounds, axes: usize) -> Bounds {
    [padded(&low[..axes], f64::NEG_INFINITY), padded(&high[..axes], f64::INFINITY)]
}

fn mesh(key: &str, file: &ShapeFile, body: &Obstacle, spec: &Spec) -> Result<Kind> {
    let (mut triangles, placement, domain) = (formats::mesh::read(file)?, Placement::of(body), spec.domain());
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
    let fill = if body.is_inverted() { Fill::Solid } else { body.fill.unwrap_or(Fill::Auto) };
    let slab = section::slab([low, high]);
    let mesh = Mesh::new(triangles, fill, &Room::new(spec, slab, body.motion.is_some()));
    if domain.dim == 3 {
        return Ok(Kind::Mesh(mesh));
    }
    let [loops, sheets] =
        [&mesh.solids, &mesh.sheets].map(|tree| section::section(&tree.elements, (slab[0] + slab[1]) / 2.0));
    if low[2] >= slab[0] || high[2] <= slab[1] {
        refuse!(
            "{key} runs from z = {} to {}, so it has no section at z = 0; give {key}.translate a third entry, or rotate it",
            short(low[2]),
            short(high[2])
        );
    }
    Ok(Kind::Section(Outline::of_section(&section::bridged(loops), &sheets), mesh))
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
    Ok(Kind::Edges(Outline::new(&silhouette::trace(file, min, max, overhang)?)))
}

/// An array that ends on a side of the box has no surface there.
fn voxels(file: &ShapeFile, bounds: Bounds, body: &Obstacle, domain: &Domain) -> Result<Kind> {
    let (placement, sides) = (Placement::of(body), [domain.origin, domain.far_corner()]);
    let placed = placement.placed_bounds(bounds);
    let beyond = |own: usize, end: usize| {
        let Some(a) = (0..domain.dim).find(|&a| placement.own_axis_along(a) == Some(own)) else { return Beyond::Fluid };
        let is_flush = |end: usize| (placed[end][a] - sides[end][a]).abs() < 1e-3 * domain.narrowest(a);
        let is_reversed = placement.placed(bounds[0])[a] > placement.placed(bounds[1])[a];
        match domain.periodic[a] {
            _ if body.motion.is_some() => Beyond::Fluid,
            true if is_flush(0) && is_flush(1) => Beyond::Image,
            false if is_flush(end ^ usize::from(is_reversed)) => Beyond::More,
            _ => Beyond::Fluid,
        }
    };
    Voxels::read(file, domain.dim, bounds, [0, 1, 2].map(|own| [0, 1].map(|end| beyond(own, end)))).map(Kind::Voxels)
}

/// Which of a body's three displacements and three angles its motion changes.
fn moved_coordinates(body: &Obstacle) -> [bool; 6] {
    let mut is_moved = [false; 6];
    for (number, formula) in body.motion.iter().flat_map(|motion| motion.coordinates()) {
        is_moved[number] = formula.expression.constant() != Some(0.0);
    }
    is_moved
}

/// The bounds of an implicit shape. It is sought in the box, and up to the box's length beyond each side that it may enter by.
fn level_bounds(key: &str, level: impl Fn(Point) -> f64 + Sync, body: &Obstacle, domain: &Domain) -> Result<Bounds> {
    let mut lines = [0, 1, 2].map(|a| if a < domain.dim { domain.faces(a) } else { vec![0.0] });
    let mut samples = crate::case::sample_points(domain, crate::grid::Location::Centre, None, 33);
    if let Some(point) = samples.find(|&point| level(point).is_nan()) {
        refuse!("{key}.level is not a number at ({}); make it one everywhere", domain.describe(point));
    }
    let (is_moved, search) =
        (moved_coordinates(body), |lines: &_| sampling::surface_bounds(lines, |point| level(point) < 0.0));
    let mut found = search(&lines);
    for growth in [0.125, 0.375, 0.5] {
        let mut has_grown = false;
        for (a, end) in (0..2 * domain.dim).map(|side| (side / 2, side % 2)) {
            let last = lines[a][end * (lines[a].len() - 1)];
            let may_enter = is_moved[a] || other_axes(a).iter().any(|&other| is_moved[3 + other]);
            if may_enter && !domain.periodic[a] && found.is_none_or(|bounds| bounds[end][a] == last) {
                let (count, step) = (growth * domain.cells[a] as f64, [-1.0, 1.0][end] * domain.spacing()[a]);
                lines[a].extend((1..=count.ceil() as u32).map(|number| last + f64::from(number) * step));
                lines[a].sort_by(f64::total_cmp);
                has_grown = true;
            }
        }
        found = if has_grown { search(&lines) } else { found };
    }
    let bounds = found.ok_or_else(|| {
        Error::Input(format!("{key}.level has one sign all over the grid; make it negative inside the body, which must be wider than a cell"))
    })?;
    Ok(extruded(bounds, domain.dim))
}

/// Computes [`Form::is_through`]. A mesh that spans the domain along several axes is terrain or a porous medium, not a bar.
fn through_axes(
    body: &Obstacle,
    kind: &Kind,
    placement: &Placement,
    [low, high]: Bounds,
    domain: &Domain,
) -> [bool; 3] {
    let is_moved = moved_coordinates(body);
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
        Kind::Mesh(_) if is_through.iter().filter(|&&is| is).count() == 1 => is_through,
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
    /// Each is made once, and kept with its obstacle.
    pub fn all(spec: &Spec) -> Result<Vec<Arc<Self>>> {
        let sides: Vec<_> = spec.sides().map(|(_, side)| side.kind).collect();
        let of_body = |(index, body): (usize, &Obstacle)| {
            let key = (serde_json::json!(body), spec.domain().clone(), sides.clone());
            body.form.get_or_make(key, || Self::read(index, body, spec).map(Arc::new))
        };
        spec.obstacles.par_iter().enumerate().map(of_body).collect::<Vec<_>>().into_iter().collect()
    }

    fn read(index: usize, body: &Obstacle, spec: &Spec) -> Result<Self> {
        let domain = spec.domain();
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
            ShapeKind::Mesh => mesh(&key, &body.file(index)?, body, spec)?,
            ShapeKind::Voxels => voxels(&body.file(index)?, [min, padded(&max[..domain.dim], 1.0)], body, domain)?,
            ShapeKind::Airfoil => match &body.path {
                Some(_) => looped(&airfoil::read(&body.file(index)?)?),
                None => looped(&airfoil::naca(body.naca.as_deref().unwrap_or("0012"))),
            },
            ShapeKind::Implicit => Kind::Level(
                body.level.as_ref().map_or(Expression::number(1.0).into(), |level| level.expression.clone()),
            ),
        };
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
            Kind::Edges(outline) => {
                with_span(bounds_of(outline.loops.elements.iter().flatten().map(|&corner| placement.placed(corner))))
            }
            Kind::Section(outline, mesh) => {
                let edges = outline.loops.elements.iter().chain(&outline.sheets.elements).flatten();
                let within =
                    |corner: &Point| std::array::from_fn(|a| corner[a].clamp(mesh.bounds[0][a], mesh.bounds[1][a]));
                extruded(
                    Some(bounds_of(edges.map(within))).filter(|[low, high]| low[0] <= high[0]).unwrap_or(mesh.bounds),
                    2,
                )
            }
            Kind::Mesh(mesh) => mesh.bounds,
            Kind::Voxels(voxels) => placement.placed_bounds(extruded(voxels.bounds, domain.dim)),
            Kind::Level(level) => level_bounds(&key, |point| level.evaluate(placement.own(point), 0.0), body, domain)?,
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

    pub fn mesh(&self) -> Option<&Mesh> {
        if let Kind::Section(_, mesh) | Kind::Mesh(mesh) = &self.kind { Some(mesh) } else { None }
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
