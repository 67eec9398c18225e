//! Totals, probes and the quantities of frames.

pub mod change;
pub mod derive;
pub mod gather;
pub mod markers;
pub mod monitor;
pub mod quantity;
pub mod step_change;
pub mod stream_function;
