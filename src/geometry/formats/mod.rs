//! Reads the files that give an obstacle its shape.

pub mod airfoil;
mod lines;
pub mod mesh;
mod obj;
mod polygon;
pub mod silhouette;
mod stl;
#[cfg(test)]
mod tests;
pub mod voxels;

pub use polygon::Triangle;
