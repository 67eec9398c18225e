//! All that is settled before any memory is taken.

mod choices;
pub mod config;
pub mod datum;
pub mod direct;
pub mod forcing;
mod host_memory;
mod layers;
pub mod likely;
pub mod memory;
pub mod peaks;
pub mod stability;
pub mod term;
pub mod wall_units;
pub mod warnings;
