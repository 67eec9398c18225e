//! The geometry and the loads of moving bodies.

pub mod body_load;
pub mod coarsen;
pub mod cover_side;
pub mod drop_contact;
pub mod extrapolate;
pub mod fluid_flux;
pub mod place;
pub mod restore;
pub mod survey;
