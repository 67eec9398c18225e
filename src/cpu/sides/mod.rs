//! The kernels that apply the boundary conditions on the box's sides, and evaluate a case's expressions on the grid.

pub mod backflow;
pub mod evaluate;
pub mod fill_halos;
pub mod hydrostatic;
pub mod outflow;
pub mod side_change;
pub mod superpose;
