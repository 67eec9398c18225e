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
    /// An octahedron from a mesh file. In 2D its section runs through four of its corners.
    Diamond {
        center: Point,
        radius: f64,
    },
    /// A plate along `@c` that is far thinner than a cell, with its chord at `angle` radians to `@a`. It is a mesh without
    /// thickness or, in 2D and if written indirectly, a box.
    Sheet {
        middle: Point,
        chord: f64,
        angle: f64,
    },
    /// NACA 0030 along `@c`, with its chord at `angle` radians to `@a`.
    Airfoil {
        middle: Point,
        chord: f64,
        angle: f64,
    },
}

/// The corners are 1 from the origin. As in many a real file, one face is flipped, and there are comments, colours and a
/// continued line. One face is split into a concave quadrilateral and a triangle, which meet at the last vertex.
pub const DIAMOND_FILE: &str = "v 1 0 0 255 0 0 255\nv 0 1 0 # top\nv -1 0 \\\n0\nv 0 -1 0\nv 0 0 1\nv 0 0 -1\n\
    v 0.375 0.375 0.25\nusemtl\nf 2 5 1 7\nf 1 2 7\nf 2 3 5\nf 3 4 5\nf 4 1 5\nf 2 1 6\nf 3 2 6\nf 4 3 6\nf 4 1 6\n";

/// Its chord runs from the origin to 1 along x.
pub const SHEET_FILE: &str = "v 0 0 -4\nv 1 0 -4\nv 1 0 4\nv 0 0 4\nf 1 2 3 4\n";

/// The sheet's file lies beside the diamond's.
pub fn sheet_path(diamond: &std::path::Path) -> std::path::PathBuf {
    diamond.with_extension("sheet.obj")
}

impl Body {
    /// The body's centre, and its approximate radius in the plane of `@a` and `@b`.
    pub fn extent(&self) -> (Point, f64) {
        match self {
            Self::Ball { center, radius } | Self::Diamond { center, radius } => (*center, *radius),
            Self::Box { min, max } => (std::array::from_fn(|a| (min[a] + max[a]) / 2.0), (max[0] - min[0]) * 0.71),
            Self::Polygon(points) => (
                std::array::from_fn(|a| points.iter().map(|point| point[a]).sum::<f64>() / 3.0),
                (points[0][0] - points[1][0]).hypot(points[0][1] - points[1][1]) * 0.6,
            ),
            Self::Airfoil { middle, chord, .. } | Self::Sheet { middle, chord, .. } => (*middle, chord / 2.0),
        }
    }
}

/// How a body is written in the case file, and its surface conditions and motion.
#[derive(Debug, Clone, Default)]
pub struct Finish {
    /// A ball is written as an expression, a polygon about the origin with a `translate`, and a sheet as a box.
    pub is_indirect: bool,
    pub is_inverted: bool,
    pub temperature: Option<String>,
    pub heat_flux: Option<f64>,
    /// The speed of a ball's surface as it spins about `@c`, as an expression in time.
    pub spin: Option<String>,
    pub motion: Option<Sway>,
}

/// A body's displacement, and its rotation in degrees about `@c` through its centre, as expressions in time.
#[derive(Debug, Clone)]
pub struct Sway {
    pub shift: Vector,
    pub turn: String,
}
