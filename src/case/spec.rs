//! The case file's types. Their doc comments are the descriptions in `harlow schema`.

use super::choice::choice;
use super::expression::Formula;
use super::obstacles::Obstacle;
use super::output::Output;
use super::precision::Precision;
use super::sides::{Boundaries, Side, SideKind};
use super::stretch::Stretch;
use super::turbulence::{BulkVelocity, Turbulence};
use crate::domain::Domain;
use crate::grid::padded;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::PathBuf;

pub const FORMAT_VERSION: u32 = 1;

choice!(
    #[derive(Default)]
    Scheme {
        #[default]
        Auto,
        Euler,
        Rk2,
        Rk3,
        KimMoin
    }
);
choice!(
    #[derive(Default)]
    Convection {
        #[default]
        Conservative,
        Advective,
        Upwind
    }
);
choice!(
    #[derive(Default)]
    PressureSolver {
        #[default]
        Auto,
        Sor,
        Multigrid,
        Cg,
        Fft
    }
);
choice!(ScalarConvection { Auto, Central, Upwind });

/// A flow for Harlow to solve.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(title = "Harlow case", deny_unknown_fields)]
pub struct Spec {
    /// A schema for editors. Harlow ignores it.
    #[serde(rename = "$schema")]
    pub schema: Option<String>,
    /// The version of the file format: 1.
    pub version: Option<u32>,
    /// Names the run folder and the report. The default is the file's name.
    #[serde(default)]
    pub name: String,
    /// Free text about the case.
    pub description: Option<String>,
    /// Named numbers, for use in any expression.
    pub parameters: Option<BTreeMap<String, f64>>,
    /// Cells along each axis, at least 4. Three entries make the case 3D.
    pub grid: Vec<usize>,
    /// The length of the box along each axis. The default is 1.
    #[serde(default)]
    pub size: Vec<f64>,
    /// The low corner of the box. The default is 0.
    #[serde(default)]
    pub origin: Vec<f64>,
    /// Makes the cells smaller where the flow needs them. The default is equal cells.
    pub stretch: Option<Stretch>,
    /// Sets the viscosity to reference.velocity * reference.length / reynolds.
    pub reynolds: Option<f64>,
    /// Kinematic viscosity, in place of reynolds.
    pub viscosity: Option<f64>,
    /// The scales behind the Reynolds number and the force coefficients.
    #[serde(default)]
    pub reference: Reference,
    /// The floating-point type of the solve.
    #[serde(default)]
    pub precision: Precision,
    /// The sides of the box. The default is a wall at rest.
    #[serde(default)]
    pub boundaries: Boundaries,
    /// The flow at t = 0. The default is rest.
    #[serde(default)]
    pub initial: Initial,
    /// Body force per unit mass, one entry per axis, in x, y, z and t.
    #[serde(default)]
    pub force: Vec<Formula>,
    /// The mean velocity of the fluid along periodic axes, which a uniform force holds.
    pub bulk_velocity: Option<BulkVelocity>,
    /// When to stop, and how to step.
    #[serde(default)]
    pub time: Time,
    /// The form of the convective term.
    #[serde(default)]
    pub convection: Convection,
    /// A model of the eddies that the grid does not resolve.
    pub turbulence: Option<Turbulence>,
    /// The pressure solve.
    #[serde(default)]
    pub pressure: Pressure,
    /// No-slip bodies, fixed or in prescribed motion.
    #[serde(default)]
    pub obstacles: Vec<Obstacle>,
    /// A transported scalar with Boussinesq buoyancy.
    pub temperature: Option<Temperature>,
    /// What the run writes besides its history and final fields.
    #[serde(default)]
    pub output: Output,
    /// The grid's geometry, built once by the checks.
    #[serde(skip)]
    pub(super) domain: Domain,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Reference {
    pub velocity: f64,
    pub length: f64,
    /// The area in the force coefficients. The default is length in 2D and its square in 3D.
    pub area: Option<f64>,
    /// The ambient pressure, against which the force coefficients are taken. The default is the outlet's, or the mean in a closed box.
    pub pressure: Option<f64>,
}

impl Spec {
    /// A force over the reference dynamic pressure and area.
    pub fn coefficient(&self, force: f64) -> f64 {
        let Reference { velocity, length, area, .. } = self.reference;
        2.0 * force / (velocity.powi(2) * area.unwrap_or(length.powi(self.dim() as i32 - 1)))
    }
}

impl Reference {
    pub fn time(&self) -> f64 {
        self.length / self.velocity
    }

    /// The least velocity scale that a solve is asked to resolve. The squares of far smaller speeds would underflow.
    pub fn faintest_speed(&self) -> f64 {
        1e-9 * self.velocity
    }
}

impl Default for Reference {
    fn default() -> Self {
        Self { velocity: 1.0, length: 1.0, area: None, pressure: None }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Initial {
    /// The initial velocity: one entry per axis, in x, y and z. It is projected before use.
    pub velocity: Option<Vec<Formula>>,
    /// A run folder whose final fields are interpolated to this grid.
    pub from: Option<PathBuf>,
    /// NPY files, laid out like those under final/.
    pub fields: Option<InitialFields>,
    /// A smooth random perturbation that is added to the initial velocity.
    pub noise: Option<Noise>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct InitialFields {
    pub u: Option<PathBuf>,
    pub v: Option<PathBuf>,
    pub w: Option<PathBuf>,
    pub p: Option<PathBuf>,
    pub temperature: Option<PathBuf>,
}

impl Initial {
    /// The files under `initial.fields`, each with its key.
    pub fn files(&self) -> impl Iterator<Item = (&'static str, &PathBuf)> {
        let files = self.fields.iter().flat_map(|InitialFields { u, v, w, p, temperature }| {
            [("temperature", temperature), ("p", p), ("u", u), ("v", v), ("w", w)]
        });
        files.filter_map(|(name, path)| Some((name, path.as_ref()?)))
    }

    /// Whether any initial field comes from a file, so that its magnitude is not known in advance.
    pub fn is_read(&self) -> bool {
        self.from.is_some() || self.files().next().is_some()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Noise {
    /// The root mean square speed of the perturbation.
    pub amplitude: f64,
    /// Each seed gives another field.
    #[serde(default)]
    pub seed: u64,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Time {
    /// Stop at this time.
    pub end: Option<f64>,
    /// Stop after this many steps.
    pub steps: Option<u64>,
    /// Stop when the largest du/dt falls below this.
    pub steady: Option<f64>,
    /// Stop after this many seconds on the clock.
    pub wall_seconds: Option<f64>,
    /// A fixed time step.
    pub dt: Option<f64>,
    /// The Courant number that steers an automatic step.
    pub cfl: Option<f64>,
    pub scheme: Scheme,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Pressure {
    pub solver: PressureSolver,
    /// The velocity error that an iterative solve may leave, relative to the largest speed.
    pub tolerance: Option<f64>,
    /// The most sweeps, cycles or CG iterations in one solve.
    pub max_iterations: Option<u32>,
    /// The relaxation factor of sor, between 0 and 2. The default is the optimum for the grid.
    pub omega: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Temperature {
    pub diffusivity: f64,
    /// The temperature at t = 0, in x, y and z.
    #[serde(default = "Formula::zero")]
    pub initial: Formula,
    /// One entry per axis: force = buoyancy * (temperature - reference).
    #[serde(default)]
    pub buoyancy: Vec<f64>,
    /// The temperature at which the fluid has no buoyancy. The default is 0.
    pub reference: Option<f64>,
    /// The default follows the case's convection if that is given, and is otherwise auto.
    pub convection: Option<ScalarConvection>,
}

/// These methods assume a case that has passed its checks, which also fill in the defaults.
impl Spec {
    pub fn dim(&self) -> usize {
        self.grid.len()
    }

    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    pub fn nu(&self) -> f64 {
        let scale = self.reference.velocity * self.reference.length;
        self.viscosity.or(self.reynolds.map(|reynolds| scale / reynolds)).unwrap_or(0.0)
    }

    /// The shortest way across the box, not counting periodic axes unless all are.
    pub fn width(&self) -> f64 {
        let bounded =
            (0..self.dim()).filter(|&axis| self.side(2 * axis).kind != SideKind::Periodic).map(|axis| self.size[axis]);
        bounded.reduce(f64::min).unwrap_or(self.size.iter().copied().fold(0.0, f64::max))
    }

    /// The likely duration of the run: `time.end`, or else the reference time.
    pub fn horizon(&self) -> f64 {
        self.time.end.unwrap_or(self.reference.time())
    }

    pub fn side(&self, side: usize) -> &Side {
        static ABSENT: Side =
            Side { kind: SideKind::Wall, velocity: None, pressure: None, temperature: None, heat_flux: None };
        let Boundaries { left, right, bottom, top, back, front } = &self.boundaries;
        [left, right, bottom, top, back, front][side].as_ref().unwrap_or(&ABSENT)
    }

    pub fn sides(&self) -> impl Iterator<Item = (usize, &Side)> {
        (0..2 * self.dim()).map(|side| (side, self.side(side)))
    }

    pub fn has_side(&self, kind: SideKind) -> bool {
        self.sides().any(|(_, side)| side.kind == kind)
    }

    pub fn open_sides(&self) -> impl Iterator<Item = (usize, &Side)> {
        self.sides().filter(|(_, side)| side.kind.is_open())
    }

    pub fn has_open_side(&self) -> bool {
        self.open_sides().next().is_some()
    }

    /// Whether no fluid passes any side.
    pub fn is_closed(&self) -> bool {
        self.sides().all(|(_, side)| matches!(side.kind, SideKind::Wall | SideKind::Slip))
    }

    /// Each axis along which the mean velocity is held, with that velocity.
    pub fn bulk_velocities(&self) -> impl Iterator<Item = (usize, f64)> + use<> {
        let BulkVelocity { x, y, z } = self.bulk_velocity.unwrap_or_default();
        [x, y, z].into_iter().enumerate().filter_map(|(axis, speed)| Some((axis, speed?)))
    }

    pub fn holds_flow_along(&self, axis: usize) -> bool {
        self.bulk_velocities().any(|(held, _)| held == axis)
    }

    pub fn buoyancy(&self) -> [f64; 3] {
        padded(self.temperature.as_ref().map_or(&[], |temperature| &temperature.buoyancy), 0.0)
    }
}

impl Spec {
    /// For the low and high ends of a block along a velocity component's axis: whether that end is an open side.
    pub fn open_ends(&self, block: &crate::grid::Grid, field: usize) -> [bool; 2] {
        [0, 1]
            .map(|end| 2 * field + end)
            .map(|side| field < block.dim && self.side(side).kind.is_open() && !block.is_decomposed_at(side))
    }
}

impl Output {
    /// The time between the files of each series that has one.
    pub fn intervals(&self, time: &Time) -> impl Iterator<Item = (&'static str, f64)> + use<> {
        let frames = self.frames.as_ref().and_then(|frames| time.interval(frames.count, frames.every));
        let snapshots = self.snapshots.as_ref().and_then(|snapshots| time.interval(snapshots.count, snapshots.every));
        [("frames", frames), ("snapshots", snapshots)]
            .into_iter()
            .filter_map(|(name, interval)| Some((name, interval?)))
    }
}

impl Time {
    /// The time between the files of a series with these keys.
    pub fn interval(&self, count: Option<u64>, every: Option<f64>) -> Option<f64> {
        every.or(self.end.zip(count).map(|(end, count)| end / count as f64)).filter(|_| count != Some(0))
    }
}
