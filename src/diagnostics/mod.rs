//! Measures a flow on the device, without changing it.

pub mod forces;
pub mod probes;
pub mod sensors;
