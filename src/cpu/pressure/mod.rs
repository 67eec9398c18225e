//! The pressure solvers: transforms, relaxation, multigrid and conjugate gradients.

mod butterflies;
pub mod cg;
pub mod checkerboard;
pub mod coarse_cycle;
pub mod dense_transform;
pub mod divergence;
pub mod fft;
pub mod fft_solve;
pub mod laplacian;
pub mod patch_up;
pub mod prolong;
pub mod remove_mean;
pub mod residual;
pub mod restrict;
pub mod sor;
pub mod transform;
