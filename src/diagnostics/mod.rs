//! Measures a flow on the device, without changing it.

pub mod averages;
pub mod batch_means;
pub mod forces;
pub mod heat_flow;
pub mod monitor;
pub mod moving_loads;
pub mod probes;
pub mod reading;
pub mod sensors;
pub mod slices;
pub mod stream_function;
pub mod totals;
pub mod wall_shear;
