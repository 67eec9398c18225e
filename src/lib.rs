//! Harlow solves the incompressible Navier-Stokes equations by the projection method on a staggered
//! grid, in 2D and 3D, on any GPU or on the CPU.
//!
//! A [`Case`] describes a flow, a [`Simulation`] steps it, and a [`Snapshot`] holds one of its fields.
//! [`run()`] does what the command line does.
//!
//! ```
//! use harlow::{Case, Field, Options, Simulation};
//!
//! let case = Case::builtin("taylor-green")?.with("grid", "[64, 64]")?;
//! let mut simulation = Simulation::new(&case, &Options::default())?;
//! simulation.advance_to(1.0)?;
//!
//! let u = simulation.snapshot(Field::U)?;
//! for ([x, y, _], value) in u.positions().zip(u.values()) {
//!     let exact = x.sin() * y.cos() * (-0.02_f64).exp();
//!     assert!((value - exact).abs() < 1e-4);
//! }
//! # Ok::<(), harlow::Error>(())
//! ```

mod analysis;
mod bench;
mod camera;
mod case;
mod cli;
mod cpu;
mod diagnostics;
mod domain;
mod error;
mod exchange;
mod fields;
mod geometry;
mod gpu;
mod grid;
#[doc(hidden)]
pub mod internal;
mod kernel;
mod npy;
mod numerics;
mod output;
mod picture;
mod ranks;
mod recycled;
mod run;
mod self_test;
mod setup;
mod simulation;
mod snapshot;
mod solver;
mod testing;
mod validate;
mod vector;
mod warning;
mod window;

pub use crate::case::field::Field;
pub use crate::setup::config::{Backend, Options};
pub use crate::snapshot::Snapshot;
pub use case::Case;
pub use error::{Error, Result};
pub use simulation::{Simulation, run};
