//! The solver's state for moving bodies: their signed-distance tables on the device.

use crate::case::expression::Expression;
use crate::case::field::TRANSPORTED;
use crate::error::Result;
use crate::fields::transfer::allocate_singles;
use crate::geometry::{ImmersedBoundary, Mover};
use crate::kernel::{Backend, Buffer, DistanceTable};
use std::sync::Arc;

pub struct Moving {
    /// For each body, [`crate::kernel::Place::surface`] and [`crate::kernel::Place::middle`].
    pub tables: Vec<[DistanceTable; 2]>,
    /// For each body and field, the [`crate::kernel::Place::value`].
    pub own_values: Vec<[Arc<Expression>; TRANSPORTED]>,
    /// The times of the present and of the earlier geometry.
    pub times: [f64; 2],
}

impl Moving {
    /// One over the time since the earlier geometry, or zero if there is none.
    pub fn per_span(&self) -> f64 {
        let [now, before] = self.times;
        if now > before { 1.0 / (now - before) } else { 0.0 }
    }

    pub fn new(backend: &mut dyn Backend, immersed: Option<&ImmersedBoundary>) -> Result<Self> {
        let upload = |Mover { table, middle, .. }: &Mover| {
            let surface = DistanceTable { nodes: table.nodes, values: allocate_singles(backend, &table.values)? };
            let Some(middle) = middle else { return Ok([surface, DistanceTable { values: Buffer::NONE, ..surface }]) };
            Ok([surface, DistanceTable { nodes: middle.nodes, values: allocate_singles(backend, &middle.values)? }])
        };
        Ok(Self {
            tables: immersed.iter().flat_map(|immersed| immersed.movers.iter()).map(upload).collect::<Result<_>>()?,
            own_values: vec![],
            times: [0.0; 2],
        })
    }
}
