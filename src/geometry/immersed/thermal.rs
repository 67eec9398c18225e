//! How the temperature sees the obstacles. `heat.rs` works it out.

use super::halo_block::HaloBlock;
use std::collections::BTreeMap;

/// A cell whose heat a body decides.
#[derive(Debug, Clone, Copy, Default)]
pub struct HeatedCell {
    pub body: usize,
    /// Times the diffusivity, the rate at which it follows the body's temperature. It is -1 inside the body.
    pub friction: f64,
    /// That friction in units of `1 / h^2`.
    pub stiffness: f64,
    /// Under a heat flux, the area of the surface in it.
    pub area: f64,
}

impl HeatedCell {
    pub fn mobility(&self) -> f64 {
        if self.friction < 0.0 { 0.0 } else { super::mobility::mobility(self.stiffness) }
    }
}

#[derive(Clone, Default)]
pub struct Thermal {
    pub halo_block: HaloBlock,
    /// Laid out like the velocity's apertures: the fraction of each face that conducts. One more field follows, with one
    /// over the fraction of each cell's heat capacity that counts.
    pub apertures: Vec<f32>,
    pub cells: BTreeMap<[isize; 3], HeatedCell>,
}
