//! The time schemes, as tables of stages.

use crate::case::spec::Scheme;
use crate::kernel::Weights;
use crate::setup::stability::MOST_THETA;

/// One predict-and-project. Times and weights are in units of the step.
///
/// ```text
/// u* = u + dt (tendency N + history N_before - (end - start) grad p)
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Stage {
    /// The time of the state that the stage starts from, and of the one that it makes.
    pub start: f64,
    pub end: f64,
    tendency: f64,
    history: f64,
    keeps_tendency: bool,
    /// The weight of the pressure change that the stage's projection finds.
    pub span: f64,
    /// The weight of the new diffusion, where that is implicit.
    implicit: f64,
}

const fn stage(start: f64, end: f64, tendency: f64, history: f64, keeps_tendency: bool) -> Stage {
    Stage { start, end, tendency, history, keeps_tendency, span: end - start, implicit: 0.0 }
}

pub const EULER: [Stage; 1] = [stage(0.0, 1.0, 1.0, 0.0, false)];
/// Implicit in the diffusion along the axes where Wray's stages are.
pub const IMPLICIT_EULER: [Stage; 1] = [Stage { implicit: 1.0, ..EULER[0] }];
/// The second stage swaps half of the first tendency for half of its own, over the whole step.
pub const HEUN: [Stage; 2] =
    [stage(0.0, 1.0, 1.0, 0.0, true), Stage { span: 1.0, ..stage(1.0, 1.0, 0.5, -0.5, false) }];
/// Wray (1990), with the implicit weights of Spalart, Moser and Rogers (1991).
const WRAY: [Stage; 3] = [
    Stage { implicit: 37.0 / 160.0, ..stage(0.0, 8.0 / 15.0, 8.0 / 15.0, 0.0, true) },
    Stage { implicit: 5.0 / 24.0, ..stage(8.0 / 15.0, 2.0 / 3.0, 5.0 / 12.0, -17.0 / 60.0, true) },
    Stage { implicit: 1.0 / 6.0, ..stage(2.0 / 3.0, 1.0, 3.0 / 4.0, -5.0 / 12.0, false) },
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

/// How a stage treats the diffusion `L q` of a field:
///
/// ```text
/// (1 - theta dt L) dq = dt (tendency and history, with `explicit` L q in the tendency) + direct dt L q
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Diffusion {
    pub explicit: f64,
    direct: f64,
    pub theta: f64,
    /// The axes that `L` leaves out. Their diffusion is part of the tendency.
    pub explicit_axes: [bool; 3],
}

/// Above this diffusion number Crank-Nicolson flips the shortest waves in each step, and hardly damps them.
const RINGING: f64 = 1.0;

impl Diffusion {
    pub const EXPLICIT: Self = Self { explicit: 1.0, direct: 0.0, theta: 0.0, explicit_axes: [false; 3] };

    /// Crank-Nicolson beside Adams-Bashforth. Any fraction `c` of diffusion may go through the tendency, and
    /// `theta = (1 - c) / 2` keeps second order. At `c = -1/8` the weights are 9/16, 3/8 and 1/16, which
    /// damp short waves threefold in each step (Ascher, Ruuth and Wetton 1995). `kept` is the last step's fraction.
    pub fn multistep(number: f64, growth: f64, kept: f64) -> Self {
        if growth == 0.0 {
            return Self {
                explicit: 0.0,
                direct: 1.0,
                theta: if number > RINGING { 1.0 } else { 0.5 },
                ..Self::EXPLICIT
            };
        }
        let explicit = if number > RINGING { 1.0 - 2.0 * MOST_THETA } else { 0.0 };
        Self {
            explicit,
            direct: 1.0 - explicit + growth / 2.0 * (kept - explicit),
            theta: (1.0 - kept) / 2.0,
            ..Self::EXPLICIT
        }
    }

    /// The same beside Heun's method, where `theta = 1 - 1/sqrt 2` removes short waves at once (Verwer et al. 1999).
    pub fn two_stage(number: f64, stage: &Stage) -> Self {
        let theta = if number > RINGING { 1.0 - 0.5_f64.sqrt() } else { 0.5 };
        Self { explicit: 1.0 - 2.0 * theta, direct: 2.0 * theta * stage.length(), theta, ..Self::EXPLICIT }
    }

    /// Beside Wray's stages, along some axes. It is second order, and halves short waves in each step.
    pub fn three_stage(stage: &Stage, implicit_axes: [bool; 3]) -> Self {
        Self {
            explicit: 0.0,
            direct: stage.length(),
            theta: stage.implicit,
            explicit_axes: implicit_axes.map(|is_implicit| !is_implicit),
        }
    }
}

impl Stage {
    pub fn length(&self) -> f64 {
        self.end - self.start
    }

    pub fn weights(&self, dt: f64, diffusion: Diffusion) -> Weights {
        Weights {
            tendency: self.tendency * dt,
            history: self.history * dt,
            pressure: self.length() * dt,
            implicit_fraction: 1.0 - diffusion.explicit,
            direct_diffusion: diffusion.direct * dt,
            explicit_axes: diffusion.explicit_axes,
            keeps_tendency: self.keeps_tendency,
        }
    }
}
