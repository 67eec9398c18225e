//! The handles of a simulation's arrays.

use super::transfer;
use crate::case::field::{TEMPERATURE, TRANSPORTED};
use crate::case::moments::Moment;
use crate::error::Result;
use crate::geometry::ImmersedBoundary;
use crate::grid::Location::{Centre, Face};
use crate::grid::{Grid, indices};
use crate::kernel::{Backend, Buffer, Components, Mesh, Mobility};

/// A buffer for each transported field. What a case lacks is [`Buffer::NONE`].
pub type Transported = [Buffer; TRANSPORTED];

pub fn components([u, v, w, ..]: Transported) -> Components {
    [u, v, w]
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Fields {
    pub mesh: Mesh,
    pub current: Transported,
    /// Receives the next stage. Between stages it is free for other work.
    pub spare: Transported,
    /// The tendencies that a later stage or step reuses.
    pub history: Transported,
    /// The fields at the last check for a steady state.
    pub earlier: Transported,
    pub pressure: Buffer,
    pub correction: Buffer,
    pub eddy_viscosity: Buffer,
    /// Only the components that vary have a buffer.
    pub force: Components,
    /// The sides' prescribed values now and, for Kim-Moin, a step ago.
    pub side_values: [Buffer; 2],
    /// The steady shapes of the values that vary only by a factor in time.
    pub side_shapes: Buffer,
    /// The pressure on each open side at the start of the last stage.
    pub side_pressures: Buffer,
    pub apertures: Buffer,
    pub friction: Transported,
    /// The share of each face that conducts a scalar, and then one over each cell's capacity.
    pub scalar_apertures: Buffer,
    /// The bodies' own values now and, if they vary in time, before the last stage.
    pub surface_values: [Transported; 2],
    pub line_work: Buffer,
    /// As `apertures`, times the share of a push that wall friction leaves to each face in the stage at hand.
    pub mobility: Buffer,
    /// What updates that, if any face has friction.
    pub slowed_faces: Option<Mobility>,
    /// The two parts of each of the case's moments.
    pub averages: [[Buffer; 2]; Moment::MOST],
    pub markers: Buffer,
    pub scalars: Buffer,
}

impl Fields {
    /// Gives the faces their apertures and their wall friction.
    pub fn immerse(&mut self, backend: &mut dyn Backend, grid: &Grid, immersed: &ImmersedBoundary) -> Result<()> {
        [self.apertures, self.mobility]
            .into_iter()
            .for_each(|buffer| transfer::upload_singles(backend, buffer, &immersed.apertures));
        let (places, friction): (Vec<u32>, Vec<f64>) =
            immersed.frictions().map(|(slot, friction)| (slot as u32, friction)).unzip();
        if !places.is_empty() {
            self.slowed_faces = Some(Mobility {
                count: places.len(),
                places: backend.allocate_indices(&places)?,
                friction: backend.allocate_with(&friction)?,
                damping: 0.0,
                out: self.mobility,
            });
        }
        for axis in 0..grid.dim {
            let [nx, ny, _] = grid.extent(Face(axis));
            let mut friction: Vec<f64> = indices(grid.extent(Face(axis)))
                .map(|face| if immersed.is_open(axis, face) { 0.0 } else { -1.0 })
                .collect();
            for face in immersed.cut.iter().filter(|face| face.axis == axis && face.is_open) {
                let [x, y, z] = face.cell.map(|along| along as usize);
                friction[x + nx * (y + ny * z)] = face.friction;
            }
            transfer::write(backend, grid, self.friction[axis], Face(axis), &friction);
        }
        if self.scalar_apertures.exists() {
            transfer::upload_singles(backend, self.scalar_apertures, &immersed.thermal.apertures);
        }
        if self.friction[TEMPERATURE].exists() {
            let friction: Vec<f64> = indices(grid.cells)
                .map(|cell| immersed.thermal.cells.get(&cell).map_or(0.0, |heated| heated.friction))
                .collect();
            transfer::write(backend, grid, self.friction[TEMPERATURE], Centre, &friction);
        }
        Ok(())
    }

    /// The apertures, if the faces in a body have a velocity.
    pub fn sliding_apertures(&self) -> Buffer {
        if self.surface_values[0][0].exists() { self.apertures } else { Buffer::NONE }
    }

    /// The bodies' values of a field after the last stage, and before it.
    pub fn surface(&self, field: usize) -> [Buffer; 2] {
        let [now, before] = self.surface_values.map(|values| values[field]);
        [now, if before.exists() { before } else { now }]
    }

    pub fn velocity(&self) -> Components {
        components(self.current)
    }

    pub fn temperature(&self) -> Buffer {
        self.current[TEMPERATURE]
    }
}
