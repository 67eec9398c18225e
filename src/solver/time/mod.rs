//! Time stepping: the schemes, the choice of the step, and batches of steps.

mod batches;
mod controller;
pub mod error;
pub mod schemes;
pub mod steady;
