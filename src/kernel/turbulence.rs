//! The kernels of turbulent flows: the subgrid model, the force that holds a flow rate, and running means.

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
#[derive(Debug, Clone, Copy)]
pub struct EddyViscosity {
    pub mesh: Mesh,
    pub model: Model,
    pub constant: f64,
    pub velocity: Components,
    pub out: Buffer,
}

impl EddyViscosity {
    /// The mean widths over their geometric mean, and the factor of the scaled formula.
    pub fn scales(&self) -> ([f64; 3], f64) {
        let Mesh { grid, spacing, .. } = self.mesh;
        let filter = spacing[..grid.dim].iter().product::<f64>().powf(1.0 / grid.dim as f64);
        let constant = if self.model == Model::Vreman { self.constant } else { self.constant.powi(2) };
        (spacing.map(|width| width / filter), constant * filter * filter)
    }
}

/// Stores the sum of a component's excess over `target`, weighted by volume.
#[derive(Debug, Clone, Copy)]
pub struct BulkExcess {
    pub mesh: Mesh,
    pub axis: usize,
    pub target: f64,
    pub component: Buffer,
    pub scalars: Buffer,
    pub at: usize,
}

/// The impulse of a uniform force, where `W` is a face's aperture times its mobility:
///
/// ```text
/// u += W gain scalars[at]
/// ```
#[derive(Debug, Clone, Copy)]
pub struct BulkPush {
    pub grid: Grid,
    pub axis: usize,
    pub gain: f64,
    pub scalars: Buffer,
    pub at: usize,
    pub apertures: Buffer,
    pub seed: u32,
    pub component: Buffer,
}

/// A field at the cell centres, less its running mean.
#[derive(Debug, Clone, Copy, Default)]
pub struct Fluctuation {
    pub field: Buffer,
    pub location: Location,
    pub level: f64,
    /// The level is not added where the field is zero, as the pressure is in a body.
    pub keeps_zeros: bool,
    pub mean: Buffer,
}

/// Gives a sample the `fraction` of a running mean or covariance (West 1979). With `<>` for the mean over the axes
/// that `kept` has one cell along, and the fluctuations `a` and `b`:
///
/// ```text
/// mean += share <a>,      covariance += share (<a b> - covariance) - share^2 <a> <b>
/// ```
///
/// Each is held as the sum of two parts, of which the second is what rounding took from the first.
#[derive(Debug, Clone, Copy)]
pub struct Average {
    pub mesh: Mesh,
    pub kept: Grid,
    pub fraction: f64,
    /// For a mean it has no `mean`: that is `out`.
    pub first: Fluctuation,
    pub second: Option<Fluctuation>,
    /// A block reports its parts of `<a>`, `<b>` and `<a b>`, and gets back the whole of each.
    pub phase: Phase,
    pub out: [Buffer; 2],
}

impl Average {
    /// One over the cells of the whole grid that make one entry.
    pub fn per_cell(&self) -> f64 {
        self.kept.whole().cell_count() as f64 / self.mesh.whole().cell_count() as f64
    }
}
