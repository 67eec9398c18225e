//! The kernels that put expressions on the grid, and apply the conditions on the sides.

use super::arguments::{derive, *};
use super::blocks::Phase;
use super::buffer::{Buffer, Components};
use super::mesh::Mesh;
use crate::case::expression::Expression;
use crate::case::field::TRANSPORTED;
use crate::domain::Domain;
use crate::grid::{GHOSTS, Grid, Location, other_axes};
use crate::numerics::face_mean::Quadrature;
use crate::recycled::List;
use std::sync::Arc;

/// Where the prescribed values of one field on one side lie in the buffer of all such values.
///
/// The boundary plane includes the ghost positions along the side, so that corners need no special case.
#[derive(Debug, Clone, Copy)]
pub struct BoundaryPlane {
    /// The index of the value beside cell 0 of both axes along the side.
    pub first: usize,
    pub strides: [usize; 3],
}

impl BoundaryPlane {
    /// The positions along each axis, ghosts included. The side's normal has one.
    pub fn extent(grid: &Grid, axis: usize) -> [usize; 3] {
        std::array::from_fn(|a| if a == axis || a >= grid.dim { 1 } else { grid.cells[a] + 2 * GHOSTS })
    }

    pub fn len(grid: &Grid) -> usize {
        (0..grid.dim).map(|axis| Self::extent(grid, axis).iter().product()).max().unwrap_or(0)
    }

    pub fn buffer_len(grid: &Grid) -> usize {
        Self::level_place(grid, 6, 0)
    }

    /// After the boundary planes there is room for each side's [`Outflow::levels`], which may come from another block.
    pub fn level_place(grid: &Grid, side: usize, number: usize) -> usize {
        TRANSPORTED * 6 * Self::len(grid) + 8 * side + number
    }

    /// Where the values of a field on a side begin, ghosts included.
    pub fn start(grid: &Grid, field: usize, side: usize) -> usize {
        (6 * field + side) * Self::len(grid)
    }

    pub fn new(grid: &Grid, field: usize, side: usize) -> Self {
        let [across, up] = other_axes(side / 2);
        let mut strides = [0; 3];
        strides[across] = 1;
        strides[up] = if grid.dim == 3 { grid.cells[across] + 2 * GHOSTS } else { 0 };
        Self { first: Self::start(grid, field, side) + GHOSTS * (1 + strides[up]), strides }
    }

    #[inline(always)]
    pub fn index(&self, cell: [isize; 3]) -> usize {
        let [a, b, c] = self.strides.map(|stride| stride as isize);
        (self.first as isize + cell[0] * a + cell[1] * b + cell[2] * c) as usize
    }
}

/// Writes an expression's values at the entries of `field` in the box, or its means over their faces on a side's boundary plane.
///
/// ```text
/// out = mean(expression) * aperture
/// ```
#[derive(Debug, Clone, Arguments!)]
pub struct Evaluate {
    pub domain: Domain,
    pub mesh: Mesh,
    pub expression: Arc<Expression>,
    pub field: usize,
    pub side: Option<usize>,
    pub time: f64,
    /// On a side: how to take the means, and where in `out` their boundary plane starts.
    pub quadrature: Quadrature,
    pub plane_start: usize,
    /// Scales velocities by the apertures of their faces, or of those beside them: a body hides a side.
    pub apertures: Read,
    pub out: Write,
}

/// Sums boundary planes that lie one after another in `shapes`, into one boundary plane of `out`.
///
/// ```text
/// out = sum_k weights_k shapes_k, and what it held before if `keep`
/// ```
#[derive(Debug, Clone, Arguments!)]
pub struct Superpose {
    pub len: usize,
    pub weights: List<f64>,
    pub shapes: Read,
    /// In `shapes` and in `out`.
    pub starts: [usize; 2],
    pub keep: Flag,
    pub out: Update,
}

/// What a field's ghosts beyond one side hold.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Halo {
    /// Whatever they held. Beyond a cut they come from the next block.
    #[default]
    Kept,
    Periodic,
    /// The side's boundary plane has the field's value.
    Dirichlet,
    /// The field's mirror image.
    Neumann,
    /// The side's boundary plane has the rise from the first cell to its ghost.
    Gradient,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Haloed {
    pub buffer: Buffer,
    pub location: Location,
    /// The transported field whose boundary planes it takes.
    pub field: usize,
    pub halos: [Halo; 6],
}

impl Haloed {
    /// Those of the pressure and its like, on any level. Only the last axis, along which a grid is cut into blocks,
    /// has any. Stencils wrap round the other axes, and elsewhere rely on zeros for the value on an open side.
    pub fn of_pressure(grid: &Grid, buffer: Buffer) -> Self {
        let has_images = |axis: usize| axis == grid.last() && grid.wraps(axis);
        let halos = std::array::from_fn(|side| if has_images(side / 2) { Halo::Periodic } else { Halo::Kept });
        Self { buffer, halos, ..Self::default() }
    }
}

/// Fills the faces on the sides and `depth` ghost layers. Depth 0 sets only the normal faces.
///
/// A component's own axis comes first, so that the shear along an edge of the box does not depend on how that is turned.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct FillHalos {
    pub grid: Grid,
    pub fields: [Haloed; 4],
    /// The boundary planes of the sides.
    pub values: Read,
    pub depth: Constant,
}

impl FillHalos {
    pub fn of_pressure(grid: &Grid, buffer: Buffer) -> Self {
        let mut fields = [Haloed::default(); 4];
        fields[0] = Haloed::of_pressure(grid, buffer);
        Self { grid: *grid, fields, values: Buffer::NONE, depth: 1 }
    }
}

/// Adds `weight` times the change in a side's prescribed values to the layer of `increment` beside it.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct SideChange {
    pub grid: Grid,
    pub field: usize,
    pub side: usize,
    pub weight: f64,
    pub before: Read,
    pub after: Read,
    /// A scalar feels a side only where no body covers it.
    pub apertures: Read,
    pub increment: Update,
}

impl SideChange {
    /// The position along the side's normal of the first entry that is solved for.
    pub fn layer(&self) -> usize {
        let axis = self.side / 2;
        if self.side % 2 == 1 { self.grid.cells[axis] - 1 } else { usize::from(self.field == axis) }
    }
}

/// Keeps fluid that enters through a side with zero slope from amplifying what it brings.
///
/// Central differences there lean downwind. So in the cells beside the side, as far as they are fed
/// from it, the tendency gains `sum max(0, |u| / 2 - D / h) (neighbour - own) / h` over their faces. That is
/// Spalding's hybrid scheme, which changes nothing up to a cell Peclet number of 2.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct Backflow {
    pub mesh: Mesh,
    pub side: usize,
    pub field: usize,
    pub diffusivity: f64,
    pub tendency: f64,
    pub velocity: Read<Components>,
    pub values: Read,
    /// Gains the tendency, if the stage keeps that.
    pub history: Update,
    pub out: Update,
}

/// Integrates `dp/ds = buoyancy * temperature` along one axis of a side.
///
/// The boundary plane's first ghosts along that axis get the values at the side's two ends. Those continue the
/// slope at the next face inside, whose buoyancy the face on an open end shares.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct Hydrostatic {
    pub mesh: Mesh,
    pub side: usize,
    pub axis: usize,
    pub buoyancy: f64,
    /// The end of the axis at which the pressure is zero. Without one, its mean is.
    pub zero_at: Option<usize>,
    /// Adds to what the side's other axis left.
    pub keep: Flag,
    pub temperature: Read,
    /// Where a body covers the side, the mean temperature of the rest of the line stands in.
    pub apertures: Read,
    /// A block reports five sums, each of the temperature where the side is open and of 1 where it is not: plain, times
    /// the width, times that and the distance to the high end, and what the low and the high end gain.
    pub phase: Phase,
    pub values: Update,
}

/// Changes the normal velocity `u` on an open side. With `p0` and `p1` in the first two cells, the outward change is
///
/// ```text
/// W (own p0 + inner (p0 - p1) - 2 now side - 2 earlier kept) / h
/// ```
#[derive(Debug, Clone, Copy, Default, Arguments!)]
pub struct Outflow {
    pub grid: Grid,
    pub side: usize,
    /// Of the cells beside it: `h`.
    pub width: f64,
    /// `u` starts from `before`, and also takes the change that the stage gave the face next to it.
    pub follows: Flag,
    /// The change goes to that next face instead, in an array of increments.
    pub inwards: bool,
    /// A factor on the whole change.
    pub gain: f64,
    /// Where the side meets another open one, the normal viscous stress takes this fraction of `u` less the next face off
    /// the change, which is then multiplied by `corner_gain`.
    pub corner_damping: f64,
    pub corner_gain: f64,
    /// A bit for each open side.
    pub open_sides: u32,
    pub own: f64,
    pub inner: f64,
    pub now: f64,
    pub earlier: f64,
    /// `side` is the boundary plane of `u` in `values`, plus the mean of their entries `levels`,
    /// less `u^2 / 2` in a backflow.
    pub values: Read,
    pub levels: [Option<usize>; 8],
    pub brakes_backflow: bool,
    /// One boundary plane per side, which gets `side` if `keeps` is set.
    pub kept: Update,
    pub keeps: bool,
    /// The normal component before the stage.
    pub before: Read,
    /// The pressure when predicting, and the pressure correction when projecting.
    pub pressure: Read,
    /// Each face's `W`. One with none is closed.
    pub mobility: Buffer,
    pub seed: u32,
    pub normal: Update,
}
