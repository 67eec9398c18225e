//! The obstacles' coefficients in the temperature equation, which `heat.rs` computes.

use super::halo_block::HaloBlock;
use std::collections::BTreeMap;

/// A cell affected by a body's prescribed temperature or heat flux.
#[derive(Debug, Clone, Copy)]
pub struct HeatedCell {
    pub body: usize,
    /// Times the diffusivity, this is the rate at which the cell relaxes to the body's temperature. It is -1 inside the body.
    pub friction: f64,
    /// The factor `W` on the cell's rate of change.
    pub mobility: f64,
    /// Under a heat flux, the area of the surface that heats this cell.
    pub area: f64,
}

impl HeatedCell {
    /// One without friction or a source.
    pub fn of(body: usize) -> Self {
        Self { body, friction: 0.0, mobility: 1.0, area: 0.0 }
    }
}

#[derive(Clone, Default)]
pub struct Thermal {
    pub halo_block: HaloBlock,
    /// The fraction of each face that conducts, laid out like the velocity's apertures. One more field follows, with the
    /// reciprocal of each cell's relative heat capacity.
    pub apertures: Vec<f32>,
    pub cells: BTreeMap<[isize; 3], HeatedCell>,
}
