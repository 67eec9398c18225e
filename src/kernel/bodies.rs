//! The kernels that apply the immersed bodies to the fields. docs/bodies.md has the method.

use super::arguments::{derive, *};
use super::blocks::Phase;
use super::buffer::{Buffer, Immersion, Sites, Sums};
use super::lines::End;
use super::mesh::Mesh;
use crate::case::expression::Expression;
use crate::domain::Domain;
use crate::grid::Grid;
use std::sync::Arc;

/// With moving bodies, a field's friction buffer holds these arrays end to end.
#[derive(Debug, Clone, Copy)]
pub enum Section {
    Friction,
    /// The mark of the nearest moving body within reach, or zero.
    Owner,
    /// The signed distance to that body, in cells.
    Distance,
    EarlierFriction,
    EarlierMobility,
    /// The geometry of the fixed bodies alone: the friction, `1 - mobility`, and `1 - aperture` for a scalar.
    FixedFriction,
    FixedImmobility,
    FixedBlockage,
    /// The fraction of a face that fixed bodies cover.
    FixedCover,
    /// [`Self::FAR`] less a face's distance from them, in cells.
    FixedNearness,
}

impl Section {
    /// A case without fixed bodies has only this many sections. The others are then zero.
    pub const MOVING: usize = 5;
    pub const COUNT: usize = 10;

    /// The value of [`Self::Distance`] out of all bodies' reach.
    pub const FAR: f64 = 9.0;
}

/// Added to `W0` in the factor `(W - W0) / W0` of `q - b` while a face opens. Without it, what the face gained
/// as a sliver would be magnified, and so would the error in the instant at which it was uncovered.
pub const SOFT_OPENING: f64 = 0.2;

/// Adds wall friction to a stage's increment of `q` and scales it by the mobility. The body's value `b` rises by `db`:
///
/// ```text
/// dq = db + W (increment - db - drag f0 (q - b) - implicit_drag (f - f0)(q - b)) + (W - W0) / (W0 + w) (q - b)
/// ```
///
/// `f0` and `W0` are `f` and `W` before the stage, which differ only beside a moving body.
/// `w` is [`SOFT_OPENING`] if `W > W0`, or else 0.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct Immerse {
    pub grid: Grid,
    pub before: Immersion,
    pub after: Immersion,
    /// Whether `f0` and `W0` come from the earlier [`Section`]s.
    pub moves: Flag,
    pub field: Read,
    pub drag: f64,
    /// The weight with which the line solves will apply the friction implicitly, to the new `q`.
    pub implicit_drag: f64,
    /// The weight of friction in the tendency that the stage keeps in `history`.
    pub kept_drag: f64,
    pub history: Update,
    /// The time over which sources act.
    pub duration: f64,
    /// With a dither seed `out` gets the new field, and without one only the increment.
    pub seed: Option<u32>,
    pub out: Update,
}

/// Sets the entries in the bodies to `b`, and clamps the others to `|q - b| <= W max(|q - b|, limit)`. The bound is
/// chosen so that the result does not jump as `W` reaches 1.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct Impose {
    pub grid: Grid,
    pub immersion: Read<Immersion>,
    pub limit: f64,
    pub field: Update,
}

/// Implicit diffusion along one axis between bodies, in place. `A` is a link's aperture:
///
/// ```text
/// x + drag W f (x - db) - number W d(A dx) = data
/// ```
///
/// The solve is Thomas's algorithm, free of subtractions as in [`super::Factors`]. On a periodic line the unknowns are
/// the differences from the last entry.
///
/// On a decomposed grid each block's last entry `s` is solved for first. Its other entries are `x = y + a s_before + b s`,
/// where `s_before` is the previous block's `s`. Let `u = 1 - a - b`.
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
    /// The implicit weight times the diffusivity and the time step: `theta D dt`.
    pub number: f64,
    /// The share of `number` with which this axis applies the wall friction.
    pub drag: f64,
    pub immersion: Immersion,
    /// The bodies' values before they rose by `db`. Without this buffer `db` is zero.
    pub earlier_surface: Buffer,
    pub apertures: Buffer,
    /// A field of working space.
    pub work: Buffer,
    pub phase: Phase,
    pub data: Buffer,
}

impl BodyLines {
    /// Whether the lines are periodic within this block.
    pub fn is_cyclic(&self) -> bool {
        self.mesh.wraps(self.axis)
    }

    /// The bodies' values after and before the rise `db`, or no buffers if there is none or the first phase has added it.
    pub fn surfaces(&self) -> [Buffer; 2] {
        let rises = self.earlier_surface.exists() && !self.phase.finishes();
        if rises { [self.immersion.surface, self.earlier_surface] } else { [Buffer::NONE; 2] }
    }

    /// The factor by which each end's boundary condition scales the coupling across that end.
    pub fn end_factors(&self) -> [f64; 2] {
        self.ends.map(|end| match end {
            End::Neumann => 0.0,
            End::Dirichlet => 2.0,
            End::Periodic | End::DirichletOnFace => 1.0,
        })
    }
}

/// Writes an expression's values, times weights, to some entries of a field.
#[derive(Debug, Clone, Arguments!)]
pub struct EvaluateAt {
    pub domain: Domain,
    pub expression: Arc<Expression>,
    pub time: f64,
    pub sites: Sites,
    pub out: Write,
}

/// Takes the links that thin parts sever out of a field's Laplacian. Each row of `links` sums to `-lap` over one entry's
/// severed links, and that entry's index follows the rows' own in `links.indices`.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct Sever {
    pub links: Sums,
    pub field: Read,
    /// The weights of the Laplacian in `out` and in `history`.
    pub weight: f64,
    pub kept_weight: f64,
    pub history: Update,
    pub out: Update,
}
