//! Checks of single values, which all parts of a case share.

use crate::error::{Result, refuse};
use std::fmt::Display;

pub fn positive(key: &str, value: impl Into<Option<f64>>) -> Result<()> {
    match value.into() {
        Some(value) if value <= 0.0 => refuse!("{key} is {value}; give a positive number"),
        _ => Ok(()),
    }
}

pub fn entries<T: Display>(key: &str, values: &[T], count: usize) -> Result<()> {
    if values.len() != count {
        let shown: Vec<String> = values.iter().take(8).map(T::to_string).collect();
        let hint = if values.len() > count { " (a decimal comma would split a number in two)" } else { "" };
        refuse!("{key} is [{}], with {} entries; give {count}{hint}", shown.join(", "), values.len());
    }
    Ok(())
}
