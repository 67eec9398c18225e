//! The kernels that advance the flow: the momentum predictor, scalar transport and the projection.

pub mod accumulate;
pub mod duplicate;
pub mod predict;
pub mod project;
pub mod transport;
pub mod upwind;
