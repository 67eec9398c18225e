//! Measures a flow on the device, without changing it.

pub mod forces;
pub mod heat_flow;
pub mod monitor;
pub mod probes;
pub mod reading;
pub mod sensors;
pub mod slices;
pub mod totals;
