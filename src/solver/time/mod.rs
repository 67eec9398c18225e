//! Time stepping: the schemes, the choice of the step, and batches of steps.

mod batches;
pub mod clock;
pub mod controller;
mod error;
mod jumps;
pub mod plan;
pub mod progress;
pub mod schemes;
mod steady;
