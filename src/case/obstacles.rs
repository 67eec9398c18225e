//! The type under a case file's `obstacles` key.

use super::choice::choice;
use crate::domain::Domain;
use crate::grid::Point;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

choice!(ShapeKind { Circle, Sphere, Box, Polygon, Image });

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Obstacle {
    pub shape: ShapeKind,
    /// Of a circle or a sphere.
    pub center: Option<Vec<f64>>,
    /// Of a circle or a sphere.
    pub radius: Option<f64>,
    /// The low corner of a box or an image.
    pub min: Option<Vec<f64>>,
    /// The high corner of a box or an image.
    pub max: Option<Vec<f64>>,
    /// The corners of a polygon, in order.
    pub points: Option<Vec<Vec<f64>>>,
    /// A PNG or JPEG in which dark is solid, relative to the case file.
    pub path: Option<PathBuf>,
}

impl Obstacle {
    /// In 3D, circles, polygons and images extend along z.
    pub fn is_bounded_along(&self, axis: usize) -> bool {
        axis < 2 || matches!(self.shape, ShapeKind::Sphere | ShapeKind::Box)
    }

    /// Its least and its greatest coordinate along `axis`, if its keys tell.
    pub fn span(&self, axis: usize) -> Option<[f64; 2]> {
        let corners = self.points.iter().flatten().chain(&self.min).chain(&self.max).chain(&self.center);
        let (along, radius) = (corners.filter_map(|corner| corner.get(axis).copied()), self.radius.unwrap_or(0.0));
        Some([along.clone().reduce(f64::min)? - radius, along.reduce(f64::max)? + radius])
    }

    /// The largest edges of the cells around it.
    pub fn cell_edges(&self, domain: &Domain) -> Point {
        std::array::from_fn(|axis| {
            self.span(axis).map_or(domain.widest(axis), |span| domain.widest_between(axis, span))
        })
    }

    /// Its longest side in x and y, if its keys tell.
    pub fn extent(&self) -> Option<f64> {
        let along = |axis: usize| self.span(axis).map(|[low, high]| high - low);
        Some(along(0)?.max(along(1)?))
    }
}
