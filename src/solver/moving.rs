//! The solver's state for moving bodies: their signed-distance tables on the device.

use crate::case::expression::Expression;
use crate::case::field::TRANSPORTED;
use crate::error::Result;
use crate::fields::transfer::allocate_singles;
use crate::geometry::{ImmersedBoundary, Mover};
use crate::kernel::{Backend, DistanceTable};
use std::sync::Arc;

pub struct Moving {
    pub tables: Vec<DistanceTable>,
    /// For each body and field, the [`crate::kernel::Place::value`].
    pub own_values: Vec<[Arc<Expression>; TRANSPORTED]>,
    /// The times of the present and of the earlier geometry.
    pub times: [f64; 2],
}

impl Moving {
    pub fn new(backend: &mut dyn Backend, immersed: Option<&ImmersedBoundary>) -> Result<Self> {
        let upload = |Mover { table, .. }: &Mover| {
            Ok(DistanceTable { nodes: table.nodes, values: allocate_singles(backend, &table.values)? })
        };
        Ok(Self {
            tables: immersed.iter().flat_map(|immersed| immersed.movers.iter()).map(upload).collect::<Result<_>>()?,
            own_values: vec![],
            times: [0.0; 2],
        })
    }
}
