//! The handles of a simulation's arrays.

use super::transfer;
use crate::case::field::{FIRST_SCALAR, TEMPERATURE, TRANSPORTED};
use crate::case::moments::Moment;
use crate::error::Result;
use crate::geometry::ImmersedBoundary;
use crate::grid::Grid;
use crate::grid::Location::Centre;
use crate::kernel::{Backend, Buffer, Components, Immersion, InterfaceCoefficients, Mesh, Section};
use crate::window::Window;

/// A buffer for each transported field, or [`Buffer::NONE`] for a field that the case lacks.
pub type Transported = [Buffer; TRANSPORTED];

pub fn components([u, v, w, ..]: Transported) -> Components {
    [u, v, w]
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Fields {
    pub mesh: Mesh,
    pub current: Transported,
    /// Receives the fields of the next stage. Between stages it is free for use as scratch space.
    pub next: Transported,
    /// The tendencies that a later stage or step reuses.
    pub history: Transported,
    /// The fields at the last check for a steady state.
    pub earlier: Transported,
    pub pressure: Buffer,
    pub correction: Buffer,
    pub eddy_viscosity: Buffer,
    /// The body force. Only the components that vary have a buffer.
    pub force: Components,
    /// The sides' prescribed values now and, for Kim-Moin, a step ago.
    pub side_values: [Buffer; 2],
    /// The spatial factors of the boundary values that separate into a function of space times a function of time.
    pub side_shapes: Buffer,
    /// The pressure on each open side at the start of the last stage.
    pub side_pressures: Buffer,
    pub apertures: Buffer,
    pub friction: Transported,
    /// The fraction of each face that conducts a scalar, followed by the inverse of each cell's capacity.
    pub scalar_apertures: Buffer,
    /// The bodies' own values now and, if they vary in time, before the last stage.
    pub surface_values: [Transported; 2],
    pub line_work: Buffer,
    /// With moving bodies: the boundary values corrected where a body covers a side, and the flux that advects scalars.
    pub covered_sides: Buffer,
    pub fluid_flux: Components,
    /// Each face's mobility `W` (docs/bodies.md), laid out as `apertures`, then each cell's if a body fixes a temperature.
    pub mobility: Buffer,
    /// See [`crate::kernel::Place::solved`].
    pub solved: Buffer,
    /// The box of cells outside which the bodies have no effect.
    pub window: Window,
    /// Each running mean or covariance, as a value and its rounding remainder.
    pub averages: [[Buffer; 2]; Moment::MOST],
    /// The running means on the bodies' surfaces: see [`crate::kernel::OnSurface`].
    pub surface_means: Buffer,
    pub markers: Buffer,
    pub scalars: Buffer,
    /// The coefficients that couple line solves between blocks. Only a decomposed grid has them.
    pub interfaces: InterfaceCoefficients,
}

impl Fields {
    /// Uploads the fixed bodies' apertures, mobilities and wall friction.
    pub fn immerse(&mut self, backend: &mut dyn Backend, grid: &Grid, immersed: &ImmersedBoundary) -> Result<()> {
        let mut mobilities = immersed.mobilities();
        if self.friction[TEMPERATURE].exists() {
            let start = mobilities.len();
            mobilities.resize(start + grid.buffer_len(), 1.0);
            immersed
                .thermal
                .cells
                .iter()
                .filter(|(cell, _)| grid.owns(**cell))
                .for_each(|(&cell, heated)| mobilities[start + grid.index_from_whole(cell)] = heated.mobility as f32);
        }
        transfer::upload_singles(backend, self.apertures, &immersed.halo_block.on_block(&immersed.apertures));
        transfer::upload_singles(backend, self.mobility, &mobilities);
        if self.solved.exists() {
            transfer::upload_singles(backend, self.solved, &mobilities[..grid.dim * grid.buffer_len()]);
        }
        self.window = immersed.window.on(grid);
        (0..grid.dim).for_each(|axis| backend.upload(self.friction[axis], 0, &immersed.frictions(axis)));
        let conducting = immersed.halo_block.on_block(&immersed.thermal.apertures);
        if self.scalar_apertures.exists() {
            transfer::upload_singles(backend, self.scalar_apertures, &conducting);
        }
        if self.friction[TEMPERATURE].exists() {
            let friction: Vec<f64> = grid
                .own_entries(Centre)
                .map(|cell| immersed.thermal.cells.get(&cell).map_or(0.0, |heated| heated.friction.max(0.0)))
                .collect();
            transfer::write(backend, grid, self.friction[TEMPERATURE], Centre, &friction);
        }
        for (slot, field) in (0..grid.dim)
            .chain([TEMPERATURE])
            .enumerate()
            .filter(|&(_, field)| self.friction[field].exists() && self.covered_sides.exists())
        {
            let len = grid.buffer_len();
            backend.upload(self.friction[field], Section::Distance as usize * len, &vec![Section::FAR; len]);
            if immersed.movers.len() == immersed.hulls.len() {
                continue;
            }
            let friction = backend.download(self.friction[field], 0..len)?;
            backend.upload(self.friction[field], Section::FixedFriction as usize * len, &friction);
            for (section, values) in [(Section::FixedImmobility, &*mobilities), (Section::FixedBlockage, &*conducting)]
            {
                let lost: Vec<f64> =
                    values.iter().skip(slot * len).take(len).map(|&value| 1.0 - f64::from(value)).collect();
                backend.upload(self.friction[field], section as usize * len, &lost);
            }
            if field < FIRST_SCALAR {
                let nearness =
                    immersed.distances_in_cells(field, Section::FAR).into_iter().map(|own| Section::FAR - own);
                backend.upload(
                    self.friction[field],
                    Section::FixedCover as usize * len,
                    &immersed.covered_fractions(field),
                );
                backend.upload(
                    self.friction[field],
                    Section::FixedNearness as usize * len,
                    &nearness.collect::<Vec<_>>(),
                );
            }
        }
        Ok(())
    }

    /// The apertures that scale a field's diffusion through each face. Velocity components have none.
    pub fn conducting_apertures(&self, field: usize) -> Buffer {
        if field < FIRST_SCALAR { Buffer::NONE } else { self.scalar_apertures }
    }

    /// The mobilities that mark the cells which keep their volume, if the bodies have a surface velocity.
    pub fn sliding_apertures(&self) -> Buffer {
        let mobility = if self.solved.exists() { self.solved } else { self.mobility };
        if self.surface_values[0][0].exists() { mobility } else { Buffer::NONE }
    }

    pub fn solved_of(&self, field: usize) -> Buffer {
        if field < FIRST_SCALAR { self.solved } else { Buffer::NONE }
    }

    /// The immersed-boundary arrays of a field, with the surface values after the last stage (`age` 0) or before it (1).
    pub fn immersion(&self, field: usize, age: usize) -> Immersion {
        let (friction, [now, given]) = (self.friction[field], [0, age].map(|age| self.surface_values[age][field]));
        Immersion {
            window: self.window,
            friction,
            mobility: if friction.exists() { self.mobility } else { Buffer::NONE },
            start: field.min(self.mesh.dim) * self.mesh.buffer_len(),
            surface: if given.exists() { given } else { now },
        }
    }

    pub fn velocity(&self) -> Components {
        components(self.current)
    }

    /// The velocity that advects scalars: the fluid's flux if bodies move, and otherwise the plain velocity.
    pub fn carrier(&self) -> Components {
        if self.fluid_flux[0].exists() { self.fluid_flux } else { self.velocity() }
    }

    pub fn temperature(&self) -> Buffer {
        self.current[TEMPERATURE]
    }
}
