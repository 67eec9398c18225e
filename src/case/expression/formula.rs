//! An expression as a case file has it.

use super::nodes::Expression;
use super::parameters::{MAX_PARAMETERS, Parameters, meant, names};
use super::{parse, symbols};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::sync::Arc;

/// A number or an expression in a case file. It is written back as it was given.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Value", into = "Value")]
pub struct Formula {
    source: Value,
    pub expression: Arc<Expression>,
}

impl Formula {
    pub fn new(source: Value, parameters: &Parameters) -> Result<Self, String> {
        // A number in quotes is the number.
        let source = source.as_str().and_then(|text| text.trim().parse().ok()).map_or(source, Value::Number);
        let expression = match (source.as_f64(), source.as_str()) {
            (Some(number), _) => Expression::number(number),
            (_, Some(text)) => parse::parse(text, parameters)?,
            _ => return Err("give a number, or an expression in quotes".into()),
        };
        Ok(Self { source, expression: Arc::new(expression) })
    }

    /// The source beside the parameters that it names, as deserialising needs them.
    pub fn with_scope(&self, parameters: &Parameters) -> Value {
        serde_json::json!([self.source, parameters.named_in(self.source.as_str().unwrap_or_default())])
    }

    pub fn zero() -> Self {
        Self { source: 0.into(), expression: Arc::new(Expression::number(0.0)) }
    }

    pub fn is_zero(&self) -> bool {
        self.expression.constant() == Some(0.0)
    }
}

/// Reads a bare number or text, or what [`Formula::with_scope`] made.
impl TryFrom<Value> for Formula {
    type Error = String;

    fn try_from(given: Value) -> Result<Self, String> {
        match serde_json::from_value::<(Value, Parameters)>(given.clone()) {
            Ok((source, parameters)) => Self::new(source, &parameters),
            Err(_) => Self::new(given, &Parameters::default()),
        }
    }
}

impl From<Formula> for Value {
    fn from(formula: Formula) -> Self {
        formula.source
    }
}

impl std::fmt::Display for Formula {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.source.fmt(formatter)
    }
}

impl schemars::JsonSchema for Formula {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Formula".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({ "type": ["number", "string"] })
    }
}

impl Parameters {
    /// Works out definitions that may use each other, in any order. An error is a name and the advice for it.
    pub fn resolve(definitions: &Map<String, Value>) -> Result<Self, (String, String)> {
        for (number, name) in definitions.keys().enumerate() {
            let advice = if number >= MAX_PARAMETERS {
                format!("give at most {MAX_PARAMETERS} parameters")
            } else if !name.starts_with(char::is_alphabetic) || !name.chars().all(symbols::is_in_name) {
                "make its name a letter, followed by letters, digits and _".into()
            } else if symbols::is_built_in(name) {
                format!("{name} already has a meaning in expressions; rename it")
            } else {
                continue;
            };
            return Err((name.clone(), advice));
        }
        let (mut known, mut waiting) = (Self::default(), definitions.iter().collect::<Vec<_>>());
        while let Some(&(first, _)) = waiting.first() {
            let is_ready = |source: &Value| {
                let mut needed =
                    names(source.as_str().unwrap_or_default()).filter_map(|word| meant(word, definitions.keys()));
                needed.all(|name| known.0.contains_key(name))
            };
            let Some(next) = waiting.iter().position(|(_, source)| is_ready(source)) else {
                return Err((first.clone(), "parameters define each other in a circle; give one a number".into()));
            };
            let (name, source) = waiting.remove(next);
            let formula = Formula::new(source.clone(), &known).map_err(|advice| (name.clone(), advice))?;
            let varies = || (name.clone(), "a parameter cannot depend on x, y, z or t; give a constant".into());
            known.0.insert(name.clone(), formula.expression.constant().ok_or_else(varies)?);
        }
        Ok(known)
    }
}
