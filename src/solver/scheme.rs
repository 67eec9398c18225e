//! The time schemes, as tables of stages.

use crate::case::spec::Scheme;
use crate::kernel::Weights;

/// One predict-and-project. Times and weights are in units of the step.
#[derive(Debug, Clone, Copy)]
pub struct Stage {
    /// The time of the state that the stage starts from, and of the one that it makes.
    pub start: f64,
    pub end: f64,
    slope: f64,
    history: f64,
    keep_slope: bool,
    /// The weight of the pressure change that the stage's projection finds.
    pub span: f64,
}

const fn stage(start: f64, end: f64, slope: f64, history: f64, keep_slope: bool) -> Stage {
    Stage { start, end, slope, history, keep_slope, span: end - start }
}

const EULER: [Stage; 1] = [stage(0.0, 1.0, 1.0, 0.0, false)];
/// The second stage swaps half of the first slope for half of its own, over the whole step.
const HEUN: [Stage; 2] = [stage(0.0, 1.0, 1.0, 0.0, true), Stage { span: 1.0, ..stage(1.0, 1.0, 0.5, -0.5, false) }];
const WRAY: [Stage; 3] = [
    stage(0.0, 8.0 / 15.0, 8.0 / 15.0, 0.0, true),
    stage(8.0 / 15.0, 2.0 / 3.0, 5.0 / 12.0, -17.0 / 60.0, true),
    stage(2.0 / 3.0, 1.0, 3.0 / 4.0, -5.0 / 12.0, false),
];

impl Scheme {
    /// `growth` is this step over the last one, or zero for the first step.
    pub(crate) fn stages(self, growth: f64) -> impl Iterator<Item = Stage> {
        let adams_bashforth =
            (self == Self::KimMoin).then_some(stage(0.0, 1.0, 1.0 + growth / 2.0, -growth / 2.0, true));
        let fixed: &[Stage] = match self {
            Self::Euler => &EULER,
            Self::Rk2 => &HEUN,
            Self::Rk3 | Self::Auto => &WRAY,
            Self::KimMoin => &[],
        };
        fixed.iter().copied().chain(adams_bashforth)
    }
}

impl Stage {
    pub fn weights(&self, dt: f64, implicit_diffusion: bool) -> Weights {
        Weights {
            slope: self.slope * dt,
            history: self.history * dt,
            pressure: (self.end - self.start) * dt,
            implicit_diffusion: implicit_diffusion.then_some(dt),
            keep_slope: self.keep_slope,
        }
    }
}
