//! A case's named numbers.

use super::symbols;
use std::collections::BTreeMap;

pub const MAX_PARAMETERS: usize = 200;

#[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Parameters(pub(super) BTreeMap<String, f64>);

impl Parameters {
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

pub fn names(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !symbols::is_in_name(c))
}

/// Letter case counts only where it has to: to tell `R` from `r`, or a period `T` from the time.
pub fn meant<'a>(word: &str, names: impl Iterator<Item = &'a String>) -> Option<&'a String> {
    let lower = word.to_lowercase();
    let alike: Vec<&String> = names.filter(|name| name.to_lowercase() == lower).collect();
    let only = alike.first().filter(|_| alike.len() == 1 && !symbols::is_built_in(&lower));
    alike.iter().find(|name| **name == word).or(only).copied()
}
