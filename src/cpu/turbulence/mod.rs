//! Subgrid models, the force that holds a flow rate, and running means.

pub mod average;
pub mod bulk_excess;
pub mod bulk_push;
pub mod eddy_flux;
pub mod eddy_viscosity;
