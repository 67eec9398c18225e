//! A case's named numbers.

use super::parse;
use serde_json::{Map, Value};
use std::collections::BTreeMap;

const MAX_PARAMETERS: usize = 200;

#[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Parameters(BTreeMap<String, f64>);

impl Parameters {
    /// Works out definitions that may use each other, in any order. An error is a name and the advice for it.
    pub fn resolve(definitions: &Map<String, Value>) -> Result<Self, (String, String)> {
        for (number, name) in definitions.keys().enumerate() {
            let advice = if number >= MAX_PARAMETERS {
                format!("give at most {MAX_PARAMETERS} parameters")
            } else if !name.starts_with(char::is_alphabetic) || !name.chars().all(parse::is_in_name) {
                "make its name a letter, followed by letters, digits and _".into()
            } else if parse::is_built_in(name) {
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
            let formula = super::Formula::new(source.clone(), &known).map_err(|advice| (name.clone(), advice))?;
            let varies = || (name.clone(), "a parameter cannot depend on x, y, z or t; give a constant".into());
            known.0.insert(name.clone(), formula.tree.constant().ok_or_else(varies)?);
        }
        Ok(known)
    }

    pub fn get(&self, word: &str) -> Option<f64> {
        meant(word, self.0.keys()).map(|name| self.0[name])
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    /// Those that an expression uses.
    pub fn named_in(&self, text: &str) -> Self {
        Self(
            names(text)
                .filter_map(|word| meant(word, self.0.keys()))
                .map(|name| (name.clone(), self.0[name]))
                .collect(),
        )
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

fn names(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !parse::is_in_name(c))
}

/// Letter case counts only where it has to: to tell `R` from `r`, or a period `T` from the time.
fn meant<'a>(word: &str, names: impl Iterator<Item = &'a String>) -> Option<&'a String> {
    let lower = word.to_lowercase();
    let alike: Vec<&String> = names.filter(|name| name.to_lowercase() == lower).collect();
    let only = alike.first().filter(|_| alike.len() == 1 && !parse::is_built_in(&lower));
    alike.iter().find(|name| **name == word).or(only).copied()
}
