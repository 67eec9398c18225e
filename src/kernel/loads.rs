//! The kernels that find the loads on the bodies' surfaces. docs/bodies.md has the method.

use super::arguments::{derive, *};
use super::buffer::{Components, Immersion};
use super::mesh::Mesh;
use crate::geometry::moving::motion::Pose;
use crate::grid::Point;
use crate::window::Window;

/// In cells: the radius along a surface over which a load is averaged. The entries' loads are as rough as the staircase.
pub const SMOOTHING_RADIUS: f64 = 3.5;

/// Replaces a field's tendency `T` by what the walls take from each entry, apart from the pressure. With the symbols of
/// [`super::BodyLoad`], and zero in an entry that no fluid touches:
///
/// ```text
/// G = (1 - W) (T + grad p + b . grad b) + D W f (q - b) - the term in dW/dt
/// ```
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct WallLoad {
    pub mesh: Mesh,
    pub field: Constant,
    pub diffusivity: f64,
    /// One over the time since the earlier geometry, or zero if no body moves.
    pub per_span: f64,
    pub moves: Flag,
    pub immersion: Read<Immersion>,
    pub values: Read,
    pub pressure: Read,
    /// The bodies' velocity.
    pub carrier: Read<Components>,
    pub tendency: Update,
}

/// Sums the entries round each of a body's patches, with a weight `K` that falls to zero along the surface at
/// [`SMOOTHING_RADIUS`]. A cell holds the area `a = max(0, n . grad W) volume` of the wall. A patch gets [`Self::SUMS`] numbers,
/// in units of a cell's section:
///
/// ```text
/// sum(K G volume) for each axis,   sum(K a),   sum(K^3 a),   sum(K^3 a value),   sum(K^3 a distance)
/// ```
///
/// An entry's `G` is left out if the mobility shows that it belongs to a wall that faces another way. At a thin part the
/// entries are told apart by their side instead, and in `sum(K a)` the nearest cells' `a` keeps its sign.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct SampleSurface {
    pub mesh: Mesh,
    pub patches: Patches,
    /// The cells in which `loads` are set.
    pub window: Window,
    /// Whether the one load and the value are the temperature's, and not the velocity's and the pressure.
    pub is_heat: Flag,
    pub loads: Read<Components>,
    pub values: Read,
    pub mobility: Read,
    /// For each patch, the sums for the flow and then those for the heat.
    pub sums: Update,
}

impl SampleSurface {
    pub const SUMS: usize = 7;
}

/// One body's range of the patches, and its pose.
#[derive(Debug, Clone, Copy)]
pub struct Patches {
    /// For each patch the parts of a [`crate::geometry::Patch`], in their order.
    pub table: super::Buffer,
    pub first: usize,
    pub count: usize,
    pub pose: Pose,
}

impl Patches {
    pub const STRIDE: usize = 10;
}

/// The places of a patch's means. Each is multiplied by `Wet`, the fraction of the time in which fluid touches the patch.
#[derive(Debug, Clone, Copy)]
pub enum OnSurface {
    Wet,
    Pressure,
    PressureVariance,
    HeatFlux,
    /// The temperature of the cells at the wall, and their distance from it.
    Temperature,
    Distance,
    /// The first component of the shear in the body's own frame, and then in the box's.
    OwnShear,
    Shear = 9,
    /// The first component of `-p n` in the box's frame.
    Push = 12,
}

impl OnSurface {
    pub const COUNT: usize = 15;
}

/// Moves each patch's means by `fraction` towards the values in the sums of [`SampleSurface`]. The load's tangential part is the
/// shear. Its normal part is the rise of the pressure from the cells to the wall, where the viscous stress has no such part.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct SurfaceMeans {
    pub patches: Patches,
    pub fraction: f64,
    /// The stored pressure leaves out `level + gravity . x`, with `x` measured from the box's origin.
    pub level: f64,
    pub gravity: Point,
    pub sums: Read,
    pub means: Update,
}
