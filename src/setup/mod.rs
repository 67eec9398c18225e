//! All that is settled before any memory is taken.

mod choices;
pub mod config;
pub mod course;
pub mod direct;
mod expansion;
pub mod flow_scales;
pub mod forcing;
pub mod host_memory;
mod layers;
pub mod likely;
pub mod limit;
mod local_pulses;
pub mod memory;
pub mod reference_state;
pub mod stability;
pub mod term;
pub mod wall_units;
pub mod warnings;
