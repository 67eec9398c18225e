//! The types under a case file's `turbulence` and `bulk_velocity` keys.

use super::choice::choice;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

choice!(
    #[derive(Default)]
    Model {
        #[default]
        Vreman,
        Wale,
        Smagorinsky
    }
);

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Turbulence {
    pub model: Model,
    /// The model constant. The default is 0.07 for vreman, 0.5 for wale and 0.17 for smagorinsky.
    pub constant: Option<f64>,
    /// The turbulent Prandtl number: the eddy viscosity over the eddy diffusivity of heat.
    pub prandtl: f64,
}

impl Default for Turbulence {
    fn default() -> Self {
        Self { model: Model::default(), constant: None, prandtl: 0.7 }
    }
}

impl Turbulence {
    pub fn constant(&self) -> f64 {
        self.constant.unwrap_or(match self.model {
            Model::Vreman => 0.07,
            Model::Wale => 0.5,
            Model::Smagorinsky => 0.17,
        })
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BulkVelocity {
    pub x: Option<f64>,
    pub y: Option<f64>,
    pub z: Option<f64>,
}
