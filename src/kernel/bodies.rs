//! The kernels through which the fields feel the bodies. docs/bodies.md has the method.

use super::blocks::Phase;
use super::buffer::{Buffer, Sites};
use super::lines::End;
use super::mesh::Mesh;
use crate::case::expression::Expression;
use crate::domain::Domain;
use crate::grid::Grid;
use crate::window::Window;
use std::sync::Arc;

/// With moving bodies, the buffer of a field's friction has these fields end to end.
#[derive(Debug, Clone, Copy)]
pub enum Section {
    Friction,
    /// The mark of the moving body that an entry feels most, or zero.
    Owner,
    /// The fraction of fluid. Beside an insulated body a scalar has its distance in cells instead.
    Fraction,
    EarlierFriction,
    EarlierMobility,
    /// What the fixed bodies alone give: the friction, one less the mobility, and one less a scalar's aperture.
    FixedFriction,
    FixedImmobility,
    FixedBlockage,
    /// The fraction of a face that they cover.
    FixedCover,
}

impl Section {
    pub const COUNT: usize = 9;

    /// What [`Self::Share`] holds far from all moving bodies.
    pub const FAR: f64 = 9.0;
}

/// What the bodies are to one field.
#[derive(Debug, Clone, Copy, Default)]
pub struct Immersion {
    pub window: Window,
    /// `f`, for each entry. Without it that is 0, and `W` is 1.
    pub friction: Buffer,
    /// `W`, which is zero in a body, starts at `start` in here.
    pub mobility: Buffer,
    pub start: usize,
    /// The bodies' own values `b`. Where a scalar has no friction they are sources.
    pub surface: Buffer,
}

/// While a face opens, this is added to the mobility by whose growth `q - b` is scaled. Without it, what the face gained
/// as a sliver would be magnified, and so would the error in the instant at which it was uncovered.
pub const SOFT_OPENING: f64 = 0.2;

/// Adds wall friction to the increment of a stage, in which `b` rises by `db`, and slows it by the mobility:
///
/// ```text
/// dq = db + W (increment - db - drag f0 (q - b) - implicit_drag (f - f0)(q - b)) + (W - W0) / (W0 + w) (q - b)
/// ```
///
/// `f0` and `W0` are those before the stage. They differ only beside a body that moves. `w` is [`SOFT_OPENING`] if `W > W0`, or else 0.
#[derive(Debug, Clone, Copy)]
pub struct Immerse {
    pub grid: Grid,
    pub before: Immersion,
    pub after: Immersion,
    /// Whether `f0` and `W0` are those of the earlier [`Section`]s.
    pub moves: bool,
    pub field: Buffer,
    pub drag: f64,
    /// The part that line solves will take on the new `q`.
    pub implicit_drag: f64,
    /// The weight of friction in the tendency that the stage keeps in `history`.
    pub kept_drag: f64,
    pub history: Buffer,
    /// The time over which sources act.
    pub duration: f64,
    /// With one, `out` has the new field, and without one only the increment.
    pub seed: Option<u32>,
    pub out: Buffer,
}

/// Gives the entries in the bodies their values, and brings the others within `W limit` of those. One that is further off than
/// `limit` keeps the fraction `W` of that, so that nothing jumps as `W` reaches 1.
#[derive(Debug, Clone, Copy)]
pub struct Impose {
    pub grid: Grid,
    pub immersion: Immersion,
    pub limit: f64,
    pub field: Buffer,
}

/// Implicit diffusion along one axis between bodies, in place. `A` is a link's aperture:
///
/// ```text
/// x + drag W f (x - db) - number W d(A dx) = data
/// ```
///
/// It is Thomas's algorithm, without subtractions as in [`super::Factors`]. A periodic line is solved for its difference from its last entry.
///
/// On a decomposed grid the blocks' last entries `s` are solved for first. Before them, `x = y + a s_before + b s`, and `u = 1 - a - b`.
/// A block reports `itself + below u`, `below a` and `data + below y` for its last entry, then that entry's `above`, and
/// `u`, `b` and `y` of its first. It gets back `s_before` and `s`.
#[derive(Debug, Clone, Copy)]
pub struct BodyLines {
    pub mesh: Mesh,
    pub field: usize,
    pub axis: usize,
    /// The entries before this one are not solved for.
    pub start: usize,
    pub ends: [End; 2],
    /// `theta D dt`
    pub number: f64,
    /// This axis's fraction of that.
    pub drag: f64,
    pub immersion: Immersion,
    /// If it exists: the bodies' values before they rose by `db`.
    pub earlier_surface: Buffer,
    pub apertures: Buffer,
    /// A field of working space.
    pub work: Buffer,
    pub phase: Phase,
    pub data: Buffer,
}

impl BodyLines {
    /// Whether the lines close on themselves within the block.
    pub fn is_cyclic(&self) -> bool {
        self.mesh.wraps(self.axis)
    }

    /// The bodies' values after and before their rise, if that is still to be added. A first phase has added it.
    pub fn surfaces(&self) -> [Buffer; 2] {
        let rises = self.earlier_surface.exists() && !self.phase.finishes();
        if rises { [self.immersion.surface, self.earlier_surface] } else { [Buffer::NONE; 2] }
    }

    /// What each end does to the conductance of its link.
    pub fn end_factors(&self) -> [f64; 2] {
        self.ends.map(|end| match end {
            End::Neumann => 0.0,
            End::Dirichlet => 2.0,
            End::Periodic | End::DirichletOnFace => 1.0,
        })
    }
}

/// Writes an expression's values, times weights, to some entries of a field.
#[derive(Debug, Clone)]
pub struct EvaluateAt {
    pub domain: Domain,
    pub expression: Arc<Expression>,
    pub time: f64,
    pub sites: Sites,
    pub out: Buffer,
}
