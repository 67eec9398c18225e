//! The kernels of turbulent flows: the subgrid model, the force that holds a flow rate, and running means.

use super::arguments::{derive, *};
use super::{Buffer, Components, Mesh, Phase};
use crate::case::turbulence::Model;
use crate::grid::{Grid, Location};

/// The eddy viscosity at the cell centres, from `g_ij = du_i/dx_j`, its symmetric part `S`, the widths `h` and their
/// geometric mean `D`:
///
/// ```text
/// Vreman (2004):            c sqrt(B / g:g),   B = the sum of the squared 2x2 minors of g_ij h_j
/// Nicoud and Ducros (1999): (c D)^2 (Q:Q)^1.5 / ((S:S)^2.5 + (Q:Q)^1.25),   Q = the traceless symmetric part of g g
/// Smagorinsky (1963):       (c D)^2 sqrt(2 S:S)
/// ```
///
/// `g` is divided by its largest entry and `h` by the mean cell's `D`, so that no power leaves the range of f32.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct EddyViscosity {
    pub mesh: Mesh,
    pub model: Model,
    pub constant: f64,
    pub velocity: Read<Components>,
    pub out: Write,
}

impl EddyViscosity {
    /// The mean cell's widths over their geometric mean `D`, and the formula's constant factor: `c D^2` or `(c D)^2`.
    pub fn scales(&self) -> ([f64; 3], f64) {
        let Mesh { grid, spacing, .. } = self.mesh;
        let filter = spacing[..grid.dim].iter().product::<f64>().powf(1.0 / grid.dim as f64);
        let constant = if self.model == Model::Vreman { self.constant } else { self.constant.powi(2) };
        (spacing.map(|width| width / filter), constant * filter * filter)
    }
}

/// Stores the volume-weighted sum of a velocity component's excess over `wanted`.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct BulkExcess {
    pub mesh: Mesh,
    pub axis: usize,
    pub wanted: f64,
    pub field: Read,
    pub scalars: Buffer,
    pub at: usize,
}

/// The impulse of a uniform force, where `W` is a face's aperture times its mobility:
///
/// ```text
/// u += W gain scalars[at]
/// ```
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct BulkPush {
    pub grid: Grid,
    pub axis: Constant,
    pub gain: f64,
    pub scalars: Lookup,
    pub at: usize,
    pub apertures: Read,
    pub seed: u32,
    pub field: Update,
}

/// A field at the cell centres, less its running mean.
#[derive(Debug, Clone, Copy, Default)]
pub struct Fluctuation {
    pub field: Buffer,
    pub location: Location,
    pub level: f64,
    /// Whether `level` is left out where the field is zero, as the pressure is inside a body.
    pub keeps_zeros: bool,
    pub mean: Buffer,
}

/// Adds a sample with the weight `fraction` to a running mean or covariance (West 1979). With `<>` for the mean over the axes
/// along which `kept` has one cell, and the fluctuations `a` and `b`:
///
/// ```text
/// mean += fraction <a>,      covariance += fraction (<a b> - covariance) - fraction^2 <a> <b>
/// ```
///
/// The result is a compensated sum: the second buffer of `out` holds the rounding error of the first.
#[derive(Debug, Clone, Copy)]
pub struct Average {
    pub mesh: Mesh,
    pub kept: Grid,
    pub fraction: f64,
    /// When a mean is updated, `first.mean` is absent, because that mean is `out` itself.
    pub first: Fluctuation,
    pub second: Option<Fluctuation>,
    /// A block reports its partial sums of `<a>`, `<b>` and `<a b>`, and gets back the totals over all blocks.
    pub phase: Phase,
    pub out: [Buffer; 2],
}

impl Average {
    /// One over the number of cells of the whole grid that are averaged into one entry.
    pub fn per_cell(&self) -> f64 {
        self.kept.whole().cell_count() as f64 / self.mesh.whole().cell_count() as f64
    }
}
