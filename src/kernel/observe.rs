//! The kernels that measure and picture the flow without changing it.

use super::arguments::{derive, *};
use super::blocks::Phase;
use super::buffer::{Buffer, Components, Sums};
use super::mesh::Mesh;
use crate::case::output::Quantity;
use crate::grid::Grid;

/// Stores totals over all cells. Sums: kinetic energy, enstrophy, pressure, non-finite cells.
/// Maxima: sum of |u|, sum of |u| / h, |divergence|, `nu_t sum(1/h^2)`.
/// With `apertures`, a cell's energy and enstrophy count by the mean aperture of its two faces along its most open axis.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct Monitor {
    pub mesh: Mesh,
    pub velocity: Read<Components>,
    pub pressure: Read,
    pub eddy_viscosity: Read,
    /// Marks the cells that hold fluid, as in [`super::Divergence`].
    pub apertures: Apertures,
    /// If set, `apertures` are a scalar's, and the sum of |u| / h is divided by the cell's heat capacity.
    pub by_capacity: bool,
    /// The maximum that changes places with the first, and so gets its cell: 0, [`Self::RATE`] or [`Self::EDDY_RATE`].
    pub located: usize,
    pub scalars: Buffer,
    pub at: usize,
}

impl Monitor {
    pub const RATE: usize = 1;
    pub const EDDY_RATE: usize = 3;
}

/// Stores maxima of `d = field - earlier`, where a missing `earlier` is zero: `|d|`, with its cell; how far `d` rises above
/// the low end of `span`; and how far `d` falls below the high end. The first sum counts the entries that are not
/// finite.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct Change {
    pub grid: Grid,
    pub field: Read,
    pub earlier: Read,
    pub span: [f64; 2],
    pub scalars: Buffer,
    pub at: usize,
}

/// Stores maxima of `d = after - before`, from which a step's error is estimated: `|d|`, with the cell;
/// `|u . grad d|`; `|lap d|`; and the largest second derivative of `d` along one axis. The first sum is
/// of the squared difference of `d` across each cell beside an open end of the component's own axis.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct StepChange {
    pub mesh: Mesh,
    pub field: usize,
    pub open_ends: [bool; 2],
    pub velocity: Read<Components>,
    pub before: Read,
    pub after: Read,
    pub scalars: Buffer,
    pub at: usize,
}

/// Writes weighted sums of entries of `source` to `scalars`, from index `at`: probes, forces and heat fluxes.
#[derive(Debug, Clone, Copy)]
pub struct Gather {
    pub sums: Sums,
    pub source: Buffer,
    /// An optional second factor for each term. The indices into it are stored in `sums.indices`, after those into `source`.
    pub factor: Buffer,
    pub scalars: Buffer,
    pub at: usize,
}

/// The stream function of a 2D flow at the cell corners, zero at the lower left one.
///
/// ```text
/// u = dpsi/dy,      v = -dpsi/dx
/// ```
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct StreamFunction {
    pub mesh: Mesh,
    pub velocity: Read<Components>,
    /// With several processes, each block first reports how much psi rises across it, for each column of corners.
    pub phase: Phase,
    pub out: Write,
}

/// A quantity that pictures show, and the fields from which it is computed.
#[derive(Debug, Clone, Copy)]
pub struct Derived {
    pub mesh: Mesh,
    pub quantity: Quantity,
    pub velocity: Components,
    /// The stored field, at the centres or the corners, if the quantity is not computed from the velocity.
    pub scalar: Buffer,
    /// With apertures, a cell without an open face shows the mean of its fluid neighbours, because its own value is not
    /// the fluid's.
    pub apertures: Buffer,
    /// The axis of the vorticity component to show. Without an axis the magnitude is shown.
    pub normal: Option<usize>,
}

/// A quantity on a plane, averaged over the cells under each pixel, or interpolated between them. Rows run from the low
/// edge up.
#[derive(Debug, Clone, Copy)]
pub struct Derive {
    pub derived: Derived,
    pub normal: usize,
    /// The plane lies `blend` of the way from this layer of cells to the next.
    pub layer: usize,
    pub blend: f64,
    pub pixels: [usize; 2],
    /// For each column and then each row of pixels: the positions of the cells that it covers, and their weights.
    pub covers: Sums,
    pub out: Buffer,
}

/// One half of Heun's method for massless particles: before the flow's step, or after it.
///
/// ```text
/// x' = x + dt u(x),      x = (x + x' + dt u_new(x')) / 2
/// ```
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct Markers {
    pub mesh: Mesh,
    pub velocity: Read<Components>,
    pub count: usize,
    pub dt: f64,
    pub after_step: Flag,
    /// The axes along which a particle that leaves the box comes back in on the other side.
    pub wraps: [bool; 3],
    /// Three coordinates per particle, in cells from the origin; then as many Euler predictions.
    /// A block writes zeros for the particles that lie in another.
    pub positions: Update,
}
