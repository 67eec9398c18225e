//! The files of a run.

mod animation;
pub mod averages;
pub mod checkpoint;
pub mod files;
pub mod folder;
pub mod frames;
pub mod history;
pub mod inputs;
pub mod mean_summary;
pub mod names;
pub mod npy;
pub mod profiles;
pub mod queue;
pub mod report;
pub mod snapshots;
mod spool;
pub mod summary;
mod surface_files;
pub mod surfaces;
mod vtk;
