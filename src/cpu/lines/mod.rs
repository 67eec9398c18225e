//! Line solves: implicit diffusion, and the last axis of the direct pressure solve.

pub mod diffuse;
pub mod link_lines;
pub mod prefetch;
pub mod runs;
pub mod short_reach;
pub mod stretched_lines;
pub mod transpose;
pub mod tridiagonal;
pub mod uniform_lines;
