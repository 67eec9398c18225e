//! Expressions put on the grid, and the conditions on the sides.

pub mod backflow;
pub mod evaluate;
pub mod fill_halos;
pub mod hydrostatic;
pub mod outflow;
pub mod side_change;
pub mod superpose;
