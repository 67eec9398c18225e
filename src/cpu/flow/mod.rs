//! Momentum, scalars, the sides and the projection.

pub mod accumulate;
pub mod backflow;
pub mod duplicate;
pub mod evaluate;
pub mod fill_halos;
pub mod hydrostatic;
pub mod outflow;
pub mod predict;
pub mod project;
pub mod side_change;
pub mod superpose;
pub mod transport;
pub mod upwind;
