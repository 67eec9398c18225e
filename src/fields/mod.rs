//! The arrays of a simulation, and their transfer to and from the host.

pub mod arrays;
pub mod declared;
pub mod halos;
pub mod transfer;
