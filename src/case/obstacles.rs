//! The type under a case file's `obstacles` key.

use super::choice::choice;
use super::contents::Contents;
use super::expression::Formula;
use super::memo::Memo;
use crate::case::field::TEMPERATURE;
use crate::error::Result;
use crate::grid::{Point, padded};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

choice!(ShapeKind { Circle, Sphere, Box, Polygon, Image, Mesh, Airfoil, Implicit, Voxels });
choice!(Fill { Auto, Solid, Sheet });

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Obstacle {
    pub shape: ShapeKind,
    /// The body's name in the report and the summary.
    pub name: Option<String>,
    /// The centre of a circle or a sphere.
    pub center: Option<Vec<f64>>,
    /// The radius of a circle or a sphere.
    pub radius: Option<f64>,
    /// The low corner of a box, an image or an array of voxels.
    pub min: Option<Vec<f64>>,
    /// The high corner of a box, an image or an array of voxels.
    pub max: Option<Vec<f64>>,
    /// The corners of a polygon, in order.
    pub points: Option<Vec<Vec<f64>>>,
    /// An image's PNG or JPEG, a mesh's STL or OBJ, an airfoil's coordinates or the voxels' NPY, relative to the case file.
    pub path: Option<PathBuf>,
    /// Whether a mesh is a solid or a sheet. By default its free edges decide.
    pub fill: Option<Fill>,
    /// The four digits of a NACA airfoil, in quotes.
    pub naca: Option<String>,
    /// The level-set function of an implicit shape: an expression in x, y and z that is negative inside.
    pub level: Option<Formula>,
    /// The scale factor. The shape is scaled, then rotated, then translated, all about the origin of the coordinates.
    pub scale: Option<f64>,
    /// The rotation in degrees, anticlockwise: about z, or about x, then y, then z.
    pub rotate: Option<Angles>,
    pub translate: Option<Vec<f64>>,
    /// Puts the fluid inside the shape.
    pub invert: Option<bool>,
    /// The surface temperature, in x, y, z and t. Without this or heat_flux the body is insulated.
    pub temperature: Option<Formula>,
    /// The surface heat flux: diffusivity times the temperature gradient, positive into the fluid.
    pub heat_flux: Option<Formula>,
    /// The velocity of a surface that slides along itself: one entry per axis, in x, y, z and t.
    pub velocity: Option<Vec<Formula>>,
    /// The point about which the body turns and the torque is taken. The default is the origin of the coordinates.
    pub pivot: Option<Vec<f64>>,
    pub motion: Option<Movement>,
    #[serde(skip)]
    pub contents: Contents,
    /// The shape that was last made of these keys.
    #[serde(skip)]
    pub form: Memo,
}

/// An obstacle's file.
pub struct ShapeFile<'a> {
    pub key: String,
    pub path: &'a Path,
    pub bytes: &'a [u8],
}

/// Formats as `KEY is PATH`, the start of an error message about the file.
impl std::fmt::Display for ShapeFile<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} is {}", self.key, self.path.display())
    }
}

/// Makes obstacles that name the same file share its contents, so that it is read once.
pub fn share_files(bodies: &mut [Obstacle]) {
    let mut known = std::collections::HashMap::<&PathBuf, Contents>::new();
    for Obstacle { path, contents, .. } in bodies {
        path.iter().for_each(|path| *contents = known.entry(path).or_default().clone());
    }
}

/// Each distinct file that has been read, as (index of its first obstacle, path, bytes).
pub fn files_of(bodies: &[Obstacle]) -> impl Iterator<Item = (usize, &Path, &[u8])> {
    let mut seen = std::collections::HashSet::new();
    bodies.iter().enumerate().filter_map(move |(number, body)| {
        Some((number, body.path.as_deref().filter(|&path| seen.insert(path))?, body.contents.known()?))
    })
}

/// A rigid motion, as expressions in t.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Movement {
    /// The body's displacement, one entry per axis. The pivot moves with the body.
    pub translate: Option<Vec<Formula>>,
    /// The body's rotation about the pivot in degrees, anticlockwise: about z, or about x, then y, then z.
    pub rotate: Option<Turns>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Turns {
    AboutEach(Vec<Formula>),
    AboutZ(Formula),
}

impl JsonSchema for Turns {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Turns".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({ "type": ["array", "number", "string"], "items": { "type": ["number", "string"] } })
    }
}

impl Movement {
    /// The given degrees of freedom, numbered 0 to 2 for the displacements and 3 to 5 for the angles about x, y and z.
    pub fn coordinates(&self) -> impl Iterator<Item = (usize, &Formula)> {
        let (first, turns) = match &self.rotate {
            None => (3, &[][..]),
            Some(Turns::AboutEach(turns)) => (3, &turns[..]),
            Some(Turns::AboutZ(turn)) => (5, std::slice::from_ref(turn)),
        };
        self.translate.iter().flatten().enumerate().chain((first..).zip(turns))
    }

    pub fn key(&self, coordinate: usize) -> String {
        match (coordinate, &self.rotate) {
            (0..3, _) => format!("motion.translate[{coordinate}]"),
            (_, Some(Turns::AboutEach(_))) => format!("motion.rotate[{}]", coordinate - 3),
            _ => "motion.rotate".into(),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Angles {
    AboutZ(f64),
    AboutEach(Vec<f64>),
}

impl JsonSchema for Angles {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Angles".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({ "type": ["array", "number"], "items": { "type": "number" } })
    }
}

impl Obstacle {
    /// Reads the obstacle's file; it must have a `path`. `number` is the obstacle's index, for error messages.
    pub fn file(&self, number: usize) -> Result<ShapeFile<'_>> {
        let (key, path) = (format!("obstacles[{number}].path"), self.path.as_deref().unwrap_or(Path::new("")));
        let most_bytes = if self.shape == ShapeKind::Airfoil { 4 << 20 } else { 1 << 30 };
        Ok(ShapeFile { bytes: self.contents.get_or_read(&key, path, most_bytes)?, key, path })
    }

    /// The fixed rotation about x, y and z, in degrees.
    pub fn angles(&self) -> Point {
        match &self.rotate {
            None => [0.0; 3],
            Some(Angles::AboutZ(angle)) => [0.0, 0.0, *angle],
            Some(Angles::AboutEach(angles)) => padded(angles, 0.0),
        }
    }

    /// The value of a transported field that the body prescribes on its surface.
    pub fn value(&self, field: usize) -> Option<&Formula> {
        if field == TEMPERATURE { self.temperature.as_ref() } else { self.velocity.as_ref()?.get(field) }
    }

    pub fn is_heated(&self) -> bool {
        self.temperature.is_some() || self.heat_flux.is_some()
    }

    pub fn has_moving_flux(&self) -> bool {
        self.heat_flux.is_some() && self.motion.is_some()
    }

    pub fn is_inverted(&self) -> bool {
        self.invert == Some(true)
    }
}
