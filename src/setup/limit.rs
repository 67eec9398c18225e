//! The things that can limit a step, under the names that users see.

use serde::{Deserialize, Serialize};

/// A checkpoint counts the steps of each by its place here, so new ones go at the end.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Limit {
    #[default]
    Start,
    Fixed,
    Convection,
    Acceleration,
    Diffusion,
    EddyDiffusion,
    Waves,
    Truncation,
    Lag,
    Expression,
    Body,
    Output,
}

impl Limit {
    pub const ALL: [Self; 12] = {
        use Limit::*;
        [
            Start,
            Fixed,
            Convection,
            Acceleration,
            Diffusion,
            EddyDiffusion,
            Waves,
            Truncation,
            Lag,
            Expression,
            Body,
            Output,
        ]
    };
}

impl std::fmt::Display for Limit {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(formatter)
    }
}

/// The longest step that one limit allows.
#[derive(Debug, Clone, Copy)]
pub struct Bound(pub f64, pub Limit);

impl Bound {
    pub fn min(self, other: Self) -> Self {
        if other.0 < self.0 || self.0.is_nan() { other } else { self }
    }
}
