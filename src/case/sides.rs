//! The types under a case file's `boundaries` key.

use super::choice::choice;
use super::expression::Formula;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

choice!(
    #[derive(Default)]
    SideKind {
        #[default]
        Wall,
        Slip,
        Periodic,
        Inflow,
        Outflow,
        Pressure
    }
);

impl SideKind {
    /// Whether the side prescribes the pressure, and lets fluid pass freely.
    pub fn is_open(self) -> bool {
        matches!(self, Self::Outflow | Self::Pressure)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Boundaries {
    pub left: Option<Side>,
    pub right: Option<Side>,
    pub bottom: Option<Side>,
    pub top: Option<Side>,
    pub back: Option<Side>,
    pub front: Option<Side>,
}

impl Boundaries {
    pub fn slots(&mut self) -> [&mut Option<Side>; 6] {
        [&mut self.left, &mut self.right, &mut self.bottom, &mut self.top, &mut self.back, &mut self.front]
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Side {
    #[serde(rename = "type")]
    pub kind: SideKind,
    /// For a wall or an inflow: one entry per axis, in x, y, z and t.
    pub velocity: Option<Vec<Formula>>,
    /// For the type pressure: the static pressure over the density, in x, y, z and t. The default is 0.
    pub pressure: Option<Formula>,
    /// Fixes the temperature. Without it or heat_flux the side is insulated.
    pub temperature: Option<Formula>,
    /// Diffusivity times the temperature gradient, positive into the fluid.
    pub heat_flux: Option<Formula>,
}

impl Side {
    pub fn is_heated(&self) -> bool {
        self.temperature.is_some() || self.heat_flux.is_some()
    }
}
