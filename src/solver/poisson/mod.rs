//! The pressure solvers: each finds the pressure correction whose gradient removes the divergence.

mod agglomeration;
mod fft;
mod iterative;
mod level;
mod mask;
mod modes;
mod multigrid;
mod packing;

pub use iterative::Iterative;

use crate::case::spec::PressureSolver;
use crate::error::Result;
use crate::fields::arrays::Fields;
use crate::geometry::ImmersedBoundary;
use crate::kernel::{Backend, Buffer, FftSolve, LinkLines, Phase, Tridiagonal};
use crate::setup::config::Config;
use crate::window::Window;

pub enum Poisson {
    Direct(Box<FftSolve>),
    Iterative(Box<Iterative>),
}

impl Poisson {
    pub fn new(
        backend: &mut dyn Backend,
        config: &Config,
        fields: &Fields,
        immersed: Option<&ImmersedBoundary>,
    ) -> Result<Self> {
        Ok(match config.solver {
            PressureSolver::Fft | PressureSolver::Auto => {
                Self::Direct(fft::prepare(backend, config.spec(), fields)?.into())
            }
            _ => Self::Iterative(Iterative::new(backend, config, fields, immersed)?.into()),
        })
    }

    /// The velocity error that a solve may leave beyond rounding, relative to the largest speed.
    pub fn tolerance(&self) -> f64 {
        if let Self::Iterative(solver) = self { solver.tolerance() } else { 0.0 }
    }

    /// Updates the solver after bodies move. The apertures are 1 outside `window`, and may have changed within `changed`.
    pub fn follow_bodies(&mut self, backend: &mut dyn Backend, window: Window, changed: Window) {
        if let Self::Iterative(solver) = self {
            solver.follow_bodies(backend, window, changed);
        }
    }

    /// The tolerance is relative to `speed`. The direct solve also adds `per_divergence` times the divergence to the pressure.
    pub fn solve(&self, backend: &mut dyn Backend, fields: &Fields, speed: f64, per_divergence: f64) {
        match self {
            Self::Direct(solve) => {
                let (lines, velocity) = (solve.lines, fields.velocity());
                let kernel = |phase: Phase| {
                    let pressure =
                        if per_divergence == 0.0 || phase.finishes() { Buffer::NONE } else { fields.pressure };
                    FftSolve { velocity, lines: Tridiagonal { phase, ..lines }, pressure, per_divergence, ..**solve }
                };
                super::phases::solve_lines(
                    backend,
                    LinkLines::new(lines.grid, Some(lines), fields.interfaces),
                    lines.axis,
                    kernel,
                );
            }
            Self::Iterative(solver) => solver.solve(backend, fields, speed),
        }
    }
}
