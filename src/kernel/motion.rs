//! The kernels that move bodies through the grid. docs/moving-bodies.md has the method.

use super::arguments::{derive, *};
use super::buffer::{Buffer, Immersion};
use super::mesh::Mesh;
use super::pressure::Level;
use crate::case::expression::Expression;
use crate::domain::Domain;
use crate::geometry::Nodes;
use crate::geometry::immersed::diffuse_interface::{CLOSING_DEPTH, RATES};
use crate::geometry::moving::motion::Pose;
use crate::grid::{Grid, Point};
use crate::window::Window;
use std::sync::Arc;

/// Saves a field's present geometry as the earlier one, and resets the present one to the fixed bodies alone.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct Restore {
    pub grid: Grid,
    pub field: usize,
    pub immersion: Update<Immersion>,
    pub earlier_surface: Write,
    /// See [`Place::solved`].
    pub solved: Write,
    pub has_fixed: Flag,
    /// A scalar's apertures: see [`super::Transport`].
    pub apertures: Buffer,
}

/// A body's signed distance, in lattice spacings, on a uniform lattice in the body's own frame.
#[derive(Debug, Clone, Copy)]
pub struct DistanceTable {
    pub nodes: Nodes,
    pub values: Buffer,
}

/// A moving body, as it is at one time.
#[derive(Debug, Clone, Copy)]
pub struct Posed {
    /// The body's number, counted from 1 so that zero means no body.
    pub mark: usize,
    pub pose: Pose,
    pub window: Window,
    /// Whether the body has a prescribed temperature. Otherwise no heat is conducted into it.
    pub is_dirichlet: bool,
}

/// Adds a body's diffuse wall to the geometry of a field. Where walls meet, their frictions and stiffnesses add up, and so does
/// the resistance of the gap between them. Their values are weighted by the stiffness, and change at the middle of a gap. The part
/// of a face that a fixed body covers keeps that body's value.
#[derive(Debug, Clone, Arguments!)]
pub struct Place {
    pub domain: Domain,
    pub mesh: Mesh,
    pub field: Constant,
    pub body: Posed,
    pub surface: DistanceTable,
    /// The distance to the middle of the thin parts. A body that has none has no values here.
    pub middle: DistanceTable,
    /// For heat, an insulated body reaches at least this far from that middle.
    pub thickening: f64,
    pub has_fixed: Flag,
    /// The ends of the field's axis that are open sides. Their faces are skipped: the projection gives them the body's flux.
    pub open_ends: [bool; 2],
    /// The body's sliding velocity, temperature or heat flux.
    pub value: Arc<Expression>,
    pub time: f64,
    pub immersion: Update<Immersion>,
    pub apertures: Buffer,
    /// If bodies may meet: a velocity's mobilities without those of the last of a film. They mark the cells that keep their volume.
    pub solved: Update,
}

impl Place {
    pub fn rate(&self) -> f64 {
        RATES[usize::from(self.field >= self.mesh.dim)]
    }

    /// The corners of a box just inside the sides. Beyond it a body is also extruded, so that it leaves no film of fluid on a
    /// side that it is flush with.
    pub fn inner_box(&self) -> [Point; 2] {
        let domain = &self.domain;
        let corner = |end: usize, a: usize| {
            let inset = if a < domain.dim && !domain.periodic[a] {
                (CLOSING_DEPTH + 0.1) * domain.width_beside(2 * a + end)
            } else {
                -1e30
            };
            [inset, domain.size()[a] - inset][end]
        };
        [0, 1].map(|end| [0, 1, 2].map(|a| corner(end, a)))
    }
}

/// In [`BodyLoad`], `W + w` is at least this fraction of the earlier `W`. Factorised line solves leave an error in `q - b`
/// that does not vanish with `W`, so an entry that has all but closed would give a spike.
pub const LEAST_CLOSING: f64 = 0.25;

/// Takes the stress between two bodies that touch out of a velocity component's tendency, since no fluid carries it. Beside a moving
/// body, an entry that no fluid touches gets zero, and a closed one loses its links to the closed entries of other bodies.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct DropContact {
    pub mesh: Mesh,
    pub field: Constant,
    pub viscosity: f64,
    pub has_fixed: Flag,
    pub immersion: Read<Immersion>,
    pub values: Read,
    pub tendency: Update,
}

/// Sums the load on a moving body: what its entries take from the fluid, less what the fixed bodies alone would take. With the
/// fluid fraction `a`, the tendency `T`, a source `F`, and the fixed bodies' `W_f` and `f_f`, an entry contributes
///
/// ```text
/// G = (W_f - W) P + B - D W_f f_f (q - b) - (dW/dt) / (W + w) (q - b - (W P - B) span / 2) + (a W_f - W) F + (1 - a) W_f Db/Dt
/// P = T - grad H - db/dt,      B = D W f (q - b)
/// ```
///
/// `dW/dt` is the mean over the `span` since the earlier geometry, so `(q - b) / (W + w)` is taken back to the span's middle.
/// Otherwise `G` would be too low by a fraction that grows as the Courant number times the cell's Peclet number.
/// `w` is as in [`super::Immerse`]. `H` is the hydrostatic part that the stored pressure leaves out, in fluid cells.
/// Entries that no fluid touches add nothing, and one beside a wall adds the shear on the part of it that the body hides.
/// The last term removes the inertia of the fictitious fluid in the body. The sums are of `G`, of its moments about the next
/// axis and the one after that, and of `G b`.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct BodyLoad {
    pub mesh: Mesh,
    pub field: Constant,
    pub body: Posed,
    /// The body's acceleration is `db/dt = rate + angular_rate x arm`, where `arm` is the position relative to the pivot.
    pub rate: f64,
    pub angular_rate: Point,
    /// One over the time since the earlier geometry.
    pub per_span: f64,
    pub diffusivity: f64,
    pub has_fixed: Flag,
    /// Which low sides, and which high ones, fix the field's value.
    pub low_walls: [bool; 3],
    pub high_walls: [bool; 3],
    /// `H = level + gravity . x`, with `x` measured from the box's origin.
    pub level: f64,
    pub gravity: Point,
    pub uniform_force: f64,
    pub immersion: Read<Immersion>,
    pub values: Read,
    /// The tendency `T`. Without this buffer only the source's term is summed.
    pub tendency: Read,
    /// `F` on the faces or, without a tendency, `F / buoyancy` in the cells.
    pub source: Read,
    pub buoyancy: f64,
    pub scalars: Buffer,
    pub at: usize,
}

/// The velocity that convects a scalar through each face. The body's velocity over the covered part is taken out.
///
/// ```text
/// out = u - (1 - aperture) b
/// ```
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct FluidFlux {
    pub grid: Grid,
    pub axis: usize,
    pub component: Read,
    pub surface: Read,
    pub apertures: Read,
    pub out: Write,
}

/// Relaxes each cell just inside an insulated body towards the mean of its neighbours further out, weighted by how much further
/// they are, so that the cell has a value when uncovered. A neighbour must also be further out than the one opposite, or the two
/// sides of a thin wall would mix. The rate grows with depth, so that a briefly covered cell changes continuously:
///
/// ```text
/// out += min(1, pull (depth - CONTINUED_DEPTH)) (mean - out)
/// ```
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct Extrapolate {
    pub grid: Grid,
    pub pull: f64,
    pub immersion: Read<Immersion>,
    pub from: Buffer,
    pub out: Update,
}

/// Where a moving body covers a side, blends its velocity `b` into the side's: `b + a (value - b)`, for the fluid fraction `a`.
/// A body also covers a side that its surface only just touches.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct CoverSide {
    pub grid: Grid,
    pub field: usize,
    pub side: usize,
    /// The distance from the side to the first cell centre, over that from the first centre to the second.
    pub overhang: f64,
    pub immersion: Read<Immersion>,
    pub values: Update,
}

/// Sets the aperture of each coarse face in the window to the area-weighted mean of those of its fine faces.
#[derive(Debug, Clone, Copy)]
pub struct Coarsen {
    pub fine: Level,
    pub coarse: Level,
    pub axis: usize,
    pub window: Window,
}
