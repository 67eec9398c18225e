//! The friction of a wall on a face or a cell near it, and the mobility that follows. docs/bodies.md derives them.

use crate::domain::Domain;
use crate::geometry::cut::Cut;
use crate::grid::{Location, shifted};

/// In cells: a second difference of the distance below this is a curvature that the grid resolves. From twice as much on, it is an edge.
const GENTLE_BEND: f64 = 0.12;

/// The fractions of the distance's bend that count as friction round the edge of a thin part: past it, and along its last cells.
/// Without them the flow leaves in the direction of the staircase's last step. They were chosen on a NACA 0012 of 48 cells, whose
/// lift they steady, and on a square plate of 8 cells across a stream, whose drag they raise.
const EDGE_FRICTION: [f64; 2] = [0.2, 0.4];

type Cell = [isize; 3];

/// The neighbour of an entry, and the link to it.
#[derive(Clone, Copy)]
pub struct Link {
    pub cut: Cut,
    /// If the neighbour is closed: the multiple of the entry's own value that it holds, as a ghost beyond a side does.
    pub image: Option<f64>,
    /// The fraction of the link that a thin part severs. The entry then feels the wall in place of the neighbour.
    pub severed: f64,
    /// The fraction of the link that insulated bodies leave free.
    pub aperture: f64,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Wall {
    pub friction: f64,
    pub stiffness: f64,
}

impl Wall {
    /// Adds a resistance that is given in units of `D / cell^2`.
    pub fn resisting(self, resistance: f64, cell: f64) -> Self {
        Self { friction: self.friction + resistance / (cell * cell), stiffness: self.stiffness + resistance }
    }

    /// The mobility `W`, which scales an entry's rate of change so that the friction is not stiff. The stiffness is the friction
    /// with each axis's part in units of that axis's `1 / h^2`. A wall on the grid's lines gives 1, and no entry relaxes faster.
    pub fn mobility(self) -> f64 {
        (3.0 / (2.0 + self.stiffness)).min(1.0)
    }
}

/// The distance from an entry to its neighbour below (0) or above (1).
pub fn spacing(domain: &Domain, location: Location, cell: Cell, axis: usize, side: usize) -> f64 {
    let at = cell[axis] + side as isize;
    if location == Location::Face(axis) { domain.width(axis, at - 1) } else { domain.gap(axis, at) }
}

/// `f = max(0, lap(profile - signed)) / profile`, plus the conductance of the severed links, which the Laplacian loses.
/// `link` takes a neighbour, its axis and its side.
pub fn wall(
    domain: &Domain,
    location: Location,
    cell: Cell,
    own: Cut,
    link: impl Fn(Cell, usize, usize) -> Link,
) -> Wall {
    let (mut excess, mut severed, edges) = ([0.0; 3], 0.0, domain.edges(location, cell));
    for axis in 0..domain.dim {
        let links = [0, 1].map(|side| link(shifted(cell, axis, 2 * side as isize - 1), axis, side));
        let distances = [0, 1].map(|side| spacing(domain, location, cell, axis, side));
        for (side, link @ Link { cut, .. }) in links.into_iter().enumerate() {
            // Past an edge or the middle of a thin part the true distance rises again, so extrapolate it linearly.
            let ratio = distances[side] / distances[1 - side];
            let continued = cut.signed.min((1.0 + ratio) * own.signed - ratio * links[1 - side].cut.signed);
            let surplus = match link.image {
                Some(image) => image * own.profile - continued,
                None => {
                    let (bend, opposite) = (cut.signed - continued, links[1 - side]);
                    let sharpness = (bend / distances[side] / GENTLE_BEND - 1.0).clamp(0.0, 1.0);
                    let has_gained_flux = cut.profile > cut.signed * (1.0 + 1e-6);
                    let kept = match opposite {
                        Link { severed: 0.0, .. } if cut.fraction < 1.0 => 1.0,
                        _ if !has_gained_flux => 0.0,
                        Link { severed: 0.0, image, .. } => EDGE_FRICTION[0] * f64::from(image.is_none()),
                        _ => EDGE_FRICTION[1] * own.nearness_to_edge,
                    };
                    cut.profile - cut.signed + kept * sharpness * bend
                }
            };
            let surplus = (1.0 - link.severed) * surplus - link.severed * continued;
            let conductance = link.aperture / (distances[side] * edges[axis]);
            excess[axis] += conductance * (surplus + own.signed - own.profile) / own.profile;
            severed += conductance * link.severed;
        }
    }
    Wall {
        friction: excess.iter().sum::<f64>().max(0.0) + severed,
        stiffness: (0..3).map(|a| excess[a].max(0.0) * edges[a].powi(2)).sum(),
    }
}
