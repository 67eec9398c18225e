//! One obstacle, as a signed distance. In 3D, circles, polygons and images extend along z.

use super::outline::Outline;
use super::silhouette;
use crate::case::obstacles::{Obstacle, ShapeKind};
use crate::domain::Domain;
use crate::error::{Result, refuse};
use crate::grid::{Point, padded};

pub enum Shape {
    Ball { center: Point, radius: f64, axes: usize },
    Box { min: Point, max: Point, axes: usize },
    Outline(Outline),
}

impl Shape {
    pub fn new(index: usize, body: &Obstacle, domain: &Domain, reach: f64) -> Result<Self> {
        let point =
            |given: &Option<Vec<f64>>, default: Point| given.as_ref().map_or(default, |entries| padded(entries, 0.0));
        let (min, max) = (point(&body.min, domain.origin), point(&body.max, domain.far_corner()));
        let shape = match body.shape {
            ShapeKind::Circle | ShapeKind::Sphere => {
                let axes = if body.shape == ShapeKind::Sphere { 3 } else { 2 };
                Self::Ball { center: point(&body.center, [0.0; 3]), radius: body.radius.unwrap_or(0.0), axes }
            }
            ShapeKind::Box => Self::Box { min, max, axes: domain.dim },
            ShapeKind::Polygon => {
                let corners: Vec<[f64; 2]> =
                    body.points.iter().flatten().map(|corner| [corner[0], corner[1]]).collect();
                let edges = (0..corners.len()).map(|i| [corners[i], corners[(i + 1) % corners.len()]]);
                Self::Outline(Outline::new(edges.collect(), reach))
            }
            ShapeKind::Image => {
                let key = format!("obstacles[{index}].path");
                // A shape that ends on a side of the box has no surface there.
                let beyond = |a: usize, gap: f64| {
                    if gap.abs() < 1e-6 * domain.narrowest(a) && !domain.periodic[a] { reach } else { 0.0 }
                };
                let overhang =
                    [0, 1].map(|a| [beyond(a, min[a] - domain.origin[a]), beyond(a, max[a] - domain.far_corner()[a])]);
                Self::Outline(Outline::new(
                    silhouette::trace(&key, &body.path.clone().unwrap_or_default(), min, max, overhang)?,
                    reach,
                ))
            }
        };
        let (thickness, cell) = shape.thinnest(body.cell_edges(domain));
        if thickness < cell * (1.0 - 1e-9) {
            refuse!(
                "obstacles[{index}] is {thickness:.3e} thick, thinner than a cell ({cell:.3e}); make the {} thicker or the grid finer",
                body.shape
            );
        }
        Ok(shape)
    }

    /// The thickness where it is smallest against the cells, and the size of a cell there.
    fn thinnest(&self, edges: Point) -> (f64, f64) {
        let along = |axes: usize, thickness: &dyn Fn(usize) -> f64| {
            let pairs = (0..axes).map(|a| (thickness(a), edges[a]));
            pairs.min_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1))).unwrap_or_default()
        };
        match self {
            Self::Ball { radius, axes, .. } => along(*axes, &|_| 2.0 * radius),
            Self::Box { min, max, axes } => along(*axes, &|a| max[a] - min[a]),
            Self::Outline(outline) => (outline.thickness(), edges[0].min(edges[1])),
        }
    }

    /// The low and high corner, infinite along an axis that the shape extends along.
    pub fn bounds(&self) -> [Point; 2] {
        let (low, high, axes) = match *self {
            Self::Ball { center, radius, axes } => (center.map(|c| c - radius), center.map(|c| c + radius), axes),
            Self::Box { min, max, axes } => (min, max, axes),
            Self::Outline(ref outline) => (padded(&outline.low, 0.0), padded(&outline.high, 0.0), 2),
        };
        [padded(&low[..axes], f64::NEG_INFINITY), padded(&high[..axes], f64::INFINITY)]
    }

    pub fn distance(&self, point: Point) -> f64 {
        match self {
            Self::Ball { center, radius, axes } => {
                (0..*axes).map(|a| (point[a] - center[a]).powi(2)).sum::<f64>().sqrt() - radius
            }
            Self::Box { min, max, axes } => {
                let beyond = (0..*axes).map(|a| (min[a] - point[a]).max(point[a] - max[a]));
                let outside: f64 = beyond.clone().map(|excess| excess.max(0.0).powi(2)).sum();
                outside.sqrt() + beyond.fold(f64::NEG_INFINITY, f64::max).min(0.0)
            }
            Self::Outline(outline) => outline.distance([point[0], point[1]]),
        }
    }
}
