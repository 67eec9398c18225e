//! The bodies of a random flow, in its own units and coordinates.

use crate::grid::Point;

pub type Vector = [String; 3];

#[derive(Debug, Clone)]
pub enum Body {
    /// A circle, or in 3D a sphere.
    Ball {
        center: Point,
        radius: f64,
    },
    Box {
        min: Point,
        max: Point,
    },
    /// In 2D only.
    Polygon(Vec<Point>),
}

/// How a body is given, and what its surface does.
#[derive(Debug, Clone, Default)]
pub struct Finish {
    /// A ball is written as an expression, and a polygon about the origin with a `translate`.
    pub is_indirect: bool,
    pub temperature: Option<String>,
    pub heat_flux: Option<f64>,
    /// The speed of a ball's surface round `@c`, as an expression in time.
    pub spin: Option<String>,
    pub motion: Option<Sway>,
}

/// A body's displacement and its turn round `@c` in degrees, as expressions in time.
#[derive(Debug, Clone)]
pub struct Sway {
    pub pivot: Point,
    pub shift: Vector,
    pub turn: String,
}
