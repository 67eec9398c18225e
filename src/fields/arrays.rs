//! The arrays of a simulation.

use super::transfer;
use super::transfer::allocate_singles;
use crate::case::field::{FIRST_SCALAR, TEMPERATURE, TRANSPORTED};
use crate::case::sides::SideKind;
use crate::case::spec::{Scheme, Spec};
use crate::error::Result;
use crate::geometry::ImmersedBoundary;
use crate::grid::Location::Face;
use crate::grid::indices;
use crate::kernel::{Backend, Buffer, Components, Mobility, Sheet};

/// A buffer for each transported field. What a case lacks is [`Buffer::NONE`].
pub type Transported = [Buffer; TRANSPORTED];

pub fn components([u, v, w, ..]: Transported) -> Components {
    [u, v, w]
}

#[derive(Debug, Clone, Copy)]
pub struct Fields {
    pub current: Transported,
    /// Receives the next stage. Between stages it is free for other work.
    pub spare: Transported,
    /// The tendencies that a later stage or step reuses.
    pub history: Transported,
    /// The fields at the last check for a steady state.
    pub earlier: Transported,
    pub pressure: Buffer,
    pub correction: Buffer,
    /// Only the components that vary have a buffer.
    pub force: Components,
    /// The sides' prescribed values now and, for Kim-Moin, a step ago.
    pub side_values: [Buffer; 2],
    /// The steady shapes of the values that vary only by a factor in time.
    pub side_shapes: Buffer,
    /// The pressure on each open side at the start of the last stage.
    pub side_pressures: Buffer,
    pub apertures: Buffer,
    pub friction: Components,
    /// As `apertures`, times the share of a push that wall friction leaves to each face in the stage at hand.
    pub mobility: Buffer,
    /// What updates that, if any face has friction.
    pub slowed_faces: Option<Mobility>,
    pub markers: Buffer,
    pub scalars: Buffer,
}

impl Fields {
    pub fn new(
        backend: &mut dyn Backend,
        spec: &Spec,
        immersed: Option<&ImmersedBoundary>,
        scalars: usize,
    ) -> Result<Self> {
        let grid = spec.mesh();
        let mut array = |wanted: bool, len: usize| if wanted { backend.allocate(len) } else { Ok(Buffer::NONE) };
        let mut set = |wanted: &dyn Fn(usize) -> bool| -> Result<Transported> {
            let mut buffers = [Buffer::NONE; TRANSPORTED];
            for field in spec.transported() {
                buffers[field] = array(wanted(field), grid.buffer_len())?;
            }
            Ok(buffers)
        };
        let mut fields = Self {
            current: set(&|_| true)?,
            spare: set(&|_| true)?,
            history: set(&|_| spec.time.scheme != Scheme::Euler)?,
            earlier: set(&|_| spec.time.steady.is_some())?,
            force: components(set(&|field| spec.has_force_field(field))?),
            friction: components(set(&|field| immersed.is_some() && field < FIRST_SCALAR)?),
            pressure: array(true, grid.buffer_len())?,
            correction: array(true, grid.buffer_len())?,
            side_values: [
                array(true, Sheet::buffer_len(&grid))?,
                array(spec.time.scheme == Scheme::KimMoin && spec.sides_vary_in_time(), Sheet::buffer_len(&grid))?,
            ],
            side_shapes: array(
                spec.sides_vary_in_time() || spec.has_side(SideKind::Pressure),
                Sheet::buffer_len(&grid),
            )?,
            side_pressures: array(spec.has_open_side(), 6 * Sheet::len(&grid))?,
            markers: array(spec.output.marker_count() > 0, 6 * spec.output.marker_count())?,
            scalars: array(true, scalars)?,
            apertures: Buffer::NONE,
            mobility: Buffer::NONE,
            slowed_faces: None,
        };
        if let Some(immersed) = immersed {
            fields.apertures = allocate_singles(backend, &immersed.apertures)?;
            fields.mobility = allocate_singles(backend, &immersed.apertures)?;
            let (places, friction): (Vec<u32>, Vec<f64>) =
                immersed.frictions().map(|(slot, friction)| (slot as u32, friction)).unzip();
            if !places.is_empty() {
                fields.slowed_faces = Some(Mobility {
                    count: places.len(),
                    places: backend.allocate_indices(&places)?,
                    friction: backend.allocate_with(&friction)?,
                    damping: 0.0,
                    out: fields.mobility,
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
                transfer::write(backend, &grid, fields.friction[axis], Face(axis), &friction);
            }
        }
        Ok(fields)
    }

    pub fn velocity(&self) -> Components {
        components(self.current)
    }

    pub fn temperature(&self) -> Buffer {
        self.current[TEMPERATURE]
    }
}
