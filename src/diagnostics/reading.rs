//! What is known of a flow from its last measurement.

use crate::grid::Point;
use crate::setup::flow_scales::FlowScales;

/// The flow as it was last measured.
#[derive(Debug, Clone, Default)]
pub struct Reading {
    pub kinetic_energy: f64,
    pub enstrophy: f64,
    pub max_divergence: f64,
    pub scales: FlowScales,
    /// In the order of [`super::sensors::Sensors::names`].
    pub sensors: Vec<f64>,
    /// In a case with bodies: one row of the time and the forces for each step since the last reading.
    pub forces: Vec<f64>,
    /// With averages, or on request: for each wall, its side and the shear stress on it.
    pub wall_shear: Vec<(usize, Point)>,
    /// With averages, or on request: the torque on each body.
    pub torques: Vec<Point>,
    pub bulk_force: Point,
    /// The lowest and the highest temperature, relative to the reference state.
    pub temperatures: [f64; 2],
    /// The reported pressure minus the stored pressure, at the reference state's anchor.
    pub pressure_level: f64,
    pub is_finite: bool,
    pub fastest_place: Point,
    /// Where the temperature is furthest from the reference state.
    pub warmest_place: Point,
    pub increments: Option<[Increment; 2]>,
}

/// The change of the velocity or of the temperature over one step: see [`crate::kernel::StepChange`].
#[derive(Debug, Clone, Copy, Default)]
pub struct Increment {
    pub dt: f64,
    pub size: f64,
    pub carried: f64,
    pub laplacian: f64,
    pub sharpest: f64,
    /// For each axis, the root mean square over its open ends of the normal slope of the change.
    pub at_open_sides: [f64; 3],
    /// The field that changed most, and where.
    pub field: usize,
    pub place: Point,
}

/// The field and the place in which a blow-up most likely began.
#[derive(Debug, Clone, Copy, Default)]
pub struct Onset {
    pub field: usize,
    pub place: Point,
    /// Whether the field had already blown up there, so that later readings show only where the instability has spread.
    pub is_certain: bool,
}
