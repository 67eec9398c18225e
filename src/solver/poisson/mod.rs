//! The pressure solvers: each finds the potential whose gradient removes the divergence.

mod agglomeration;
mod fft;
mod iterative;
mod level;
mod multigrid;

pub use iterative::Iterative;

use crate::case::spec::{PressureSolver, SideKind, Spec};
use crate::error::Result;
use crate::fields::arrays::Fields;
use crate::geometry::Immersion;
use crate::kernel::{Backend, End, FftSolve};
use crate::setup::config::Plan;

pub enum Poisson {
    Direct(FftSolve),
    Iterative(Iterative),
}

impl Poisson {
    pub fn new(backend: &mut dyn Backend, plan: &Plan, fields: &Fields, immersion: Option<&Immersion>) -> Result<Self> {
        Ok(match plan.solver {
            PressureSolver::Fft | PressureSolver::Auto => Self::Direct(fft::prepare(backend, plan.spec(), fields)?),
            _ => Self::Iterative(Iterative::new(backend, plan, fields, immersion)?),
        })
    }

    /// The velocity error that a solve may leave beyond rounding, over the largest speed.
    pub fn tolerance(&self) -> f64 {
        if let Self::Iterative(solver) = self { solver.tolerance() } else { 0.0 }
    }

    /// `speed` is the scale against which the tolerance counts.
    pub fn solve(&self, backend: &mut dyn Backend, fields: &Fields, speed: f64) {
        match self {
            Self::Direct(solve) => {
                backend.launch(FftSolve { velocity: fields.velocity(), spare: fields.spare[0], ..*solve })
            }
            Self::Iterative(solver) => solver.solve(backend, fields, speed),
        }
    }
}

/// How the potential continues past the two ends of an axis.
fn ends(spec: &Spec, axis: usize) -> [End; 2] {
    [0, 1].map(|end| match spec.side(2 * axis + end).kind {
        SideKind::Periodic => End::Periodic,
        kind if kind.is_open() => End::Odd,
        _ => End::Even,
    })
}

/// The eigenvalue of minus the second difference, on unit cells, for mode `k` of `n`.
fn eigenvalue(ends: [End; 2], k: usize, n: usize) -> f64 {
    let half_waves = match ends {
        [End::Periodic, _] => 2.0 * k as f64,
        [End::Even, End::Even] => k as f64,
        [End::Odd, End::Odd] => (n - k) as f64,
        _ => k as f64 + 0.5,
    };
    (2.0 * (std::f64::consts::PI * half_waves / (2 * n) as f64).sin()).powi(2)
}
