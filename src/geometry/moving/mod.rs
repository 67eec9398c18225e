//! The paths of moving bodies, and their tables for the device.

pub mod hull;
pub mod instant;
pub mod motion;
pub mod mover;
pub mod skeleton;
pub mod spline;
