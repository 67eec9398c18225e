//! The types under a case file's `stretch` key.

use super::choice::choice;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

choice!(FineEnd { Low, High, Both });

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Stretch {
    pub x: Option<AxisStretch>,
    pub y: Option<AxisStretch>,
    pub z: Option<AxisStretch>,
}

impl Stretch {
    pub fn along(&self, axis: usize) -> Option<&AxisStretch> {
        [&self.x, &self.y, &self.z][axis].as_ref()
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AxisStretch {
    /// Where the cells are smallest: low, high or both ends of the axis, or an interval [from, to].
    #[serde(default)]
    #[schemars(with = "Fine")]
    pub fine: Option<Fine>,
    /// The largest cell over the smallest.
    pub ratio: Option<f64>,
    /// The smallest cell, in place of ratio.
    pub spacing: Option<f64>,
    /// The coordinate of every face, in place of the other keys.
    pub faces: Option<Vec<f64>>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Fine {
    End(FineEnd),
    Interval(Vec<f64>),
}

impl JsonSchema for Fine {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Fine".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "type": ["array", "string"],
            "items": { "type": "number" },
            "if": { "type": "string" },
            "then": generator.subschema_for::<FineEnd>(),
        })
    }
}
