//! The kernels that advance velocity and temperature.

use super::arguments::{derive, *};
use super::buffer::{Buffer, Components};
use super::mesh::Mesh;
use crate::case::spec::Convection;
use crate::grid::Grid;
use crate::window::Window;

/// The weights of one stage, each already multiplied by the time step:
/// `increment = tendency * (tendency now) + history * (tendency kept earlier) + direct_diffusion * D lap - pressure * grad p`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Weights {
    pub tendency: f64,
    pub history: f64,
    pub pressure: f64,
    /// The fraction of diffusion that stays out of the tendency, because a line solve follows.
    pub implicit_fraction: f64,
    pub direct_diffusion: f64,
    /// On a stretched grid: the axes whose diffusion stays wholly in the tendency all the same.
    pub explicit_axes: [bool; 3],
    /// Whether a later stage needs this stage's tendency.
    pub keeps_tendency: bool,
}

impl Weights {
    /// The factors of the Laplacian in the tendency and directly in the increment.
    pub fn split_diffusion(&self, diffusivity: f64) -> (f64, f64) {
        ((1.0 - self.implicit_fraction) * diffusivity, self.direct_diffusion * diffusivity)
    }
}

/// Seeds the half-ulp noise that keeps small f32 increments from being rounded away.
#[derive(Debug, Clone, Copy)]
pub struct Dither(pub u32);

impl Dither {
    /// The noise of entry `i` is `seed + i * PER_ENTRY`, read as a signed fraction.
    pub const PER_ENTRY: u32 = 0xC13F_A9A9;

    /// A hash of the step and of the addition's place in it. Each increment depends on how earlier
    /// ones were rounded, so any pattern between seeds would become a drift.
    pub fn new(step: u64, site: u32) -> Self {
        let mix = |bits: u64| (bits ^ (bits >> 32)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        Self((mix(mix(mix(step << 8 | u64::from(site)))) >> 32) as u32)
    }

    /// The seed that gives a block the noise which the whole grid has there.
    pub fn on(self, grid: &Grid) -> Self {
        Self(self.0.wrapping_add((grid.skipped() as u32).wrapping_mul(Self::PER_ENTRY)))
    }

    #[inline(always)]
    pub fn of_field(self, field: usize) -> u32 {
        self.0.wrapping_add((field as u32).wrapping_mul(0x6A09_E667))
    }
}

/// The momentum predictor (Harlow and Welch 1965), in the form that makes no energy on any grid (Verstappen and Veldman 2003):
///
/// ```text
/// tendency = -div(u u) + nu lap u + div(2 nu_t S) + force + buoyancy T,      u* = u + increment
/// ```
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct Predict {
    pub mesh: Mesh,
    /// If given, only these cells are predicted.
    pub cells: Option<Window>,
    pub convection: Convection,
    pub viscosity: f64,
    pub weights: Weights,
    pub velocity: Read<Components>,
    pub pressure: Buffer,
    pub history: Components,
    pub uniform_force: [f64; 3],
    pub force: Read<Components>,
    pub buoyancy: [f64; 3],
    pub temperature: Buffer,
    pub eddy_viscosity: Read,
    /// With a dither `out` gets the new velocity, and without one only the increment.
    pub dither: Option<Dither>,
    pub out: Write<Components>,
}

/// The predictor's counterpart for a scalar `q`, where `a` is a face's aperture and `c` a cell's capacity:
///
/// ```text
/// c tendency = -div(u q) + div(a (D + nu_t / prandtl) grad q)
/// ```
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct Transport {
    pub mesh: Mesh,
    /// As in [`Predict`].
    pub cells: Option<Window>,
    pub upwind: Flag,
    /// Takes out the source `T div u`, for a closed box whose inflows balance only nearly.
    pub compensated: Flag,
    /// The faces in a sliding body have a velocity, but carry nothing.
    pub masks_velocity: Flag,
    pub diffusivity: f64,
    pub weights: Weights,
    pub velocity: Read<Components>,
    pub field: usize,
    pub scalar: Read,
    pub history: Buffer,
    pub apertures: Apertures,
    pub eddy_viscosity: Read,
    pub prandtl: f64,
    /// The sides whose whole flux is given, so that eddies add none.
    pub has_given_flux: [bool; 6],
    pub dither: Option<Dither>,
    pub out: Buffer,
}

/// Adds `field` to `increment`.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct Accumulate {
    pub grid: Grid,
    pub field: Read,
    pub seed: u32,
    pub increment: Update,
}

/// The projection (Chorin 1968), in incremental form, where `W` is a face's mobility. A cell without fluid keeps no pressure:
///
/// ```text
/// u = u* - W grad phi,      p += pressure_gain phi
/// ```
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct Project {
    pub mesh: Mesh,
    pub correction: Buffer,
    pub apertures: Buffer,
    /// Outside it `W` is 1.
    pub window: Window,
    pub pressure_gain: f64,
    pub dither: Dither,
    pub velocity: Update<Components>,
    pub pressure: Update,
}

/// Copies `len` values from one buffer to another.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct Duplicate {
    pub len: usize,
    pub from: Buffer,
    pub to: Buffer,
    /// In `from` and in `to`.
    pub starts: [usize; 2],
}

impl Duplicate {
    pub fn first(len: usize, from: Buffer, to: Buffer) -> Self {
        Self { len, from, to, starts: [0; 2] }
    }
}
