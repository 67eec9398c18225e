//! Replaces keys of a case, as `--set` and the shorthand flags do.

use super::normalise::{canonical, spelling, suggestion};
use super::text::PARAMETERS;
use crate::error::{Result, refuse};
use serde_json::{Map, Value};

/// Keys that exclude each other, so that setting one removes the other.
const RIVALS: [(&str, &str); 9] = [
    ("ratio", "spacing"),
    ("faces", "fine"),
    ("faces", "ratio"),
    ("faces", "spacing"),
    ("temperature", "heat_flux"),
    ("reynolds", "viscosity"),
    ("count", "every"),
    ("dt", "cfl"),
    ("velocity", "from"),
];

/// The value of an override: JSON, or else the text itself.
pub fn parse_value(text: &str) -> Value {
    if let Ok((value, _)) = super::text::parse(text) {
        return value;
    }
    // Shells strip the quotes from ["a","b"] unless the user guards them.
    match text.trim().strip_prefix('[').and_then(|list| list.strip_suffix(']')) {
        Some(list) if !list.contains(['[', '{', '(']) => list.split(',').map(str::trim).collect(),
        _ => text.into(),
    }
}

/// Sets the key at a path such as `time.end`, `force[0]` or `obstacles.0.radius`.
pub fn apply(document: &mut Value, key: &str, value: Value) -> Result<()> {
    let parts: Vec<&str> = key.split(['.', '[', ']']).filter(|part| !part.is_empty()).collect();
    if !(1..=8).contains(&parts.len()) {
        refuse!("{key:?} is no key of a case; give a path such as time.end");
    }
    let mut node = document;
    for (depth, &part) in parts.iter().enumerate() {
        if node.is_null() {
            *node = Map::new().into();
        }
        // An earlier override may have given a side as its bare type, so expand it to an object.
        if depth == 2 && canonical(parts[0]) == "boundaries" && node.is_string() {
            *node = serde_json::json!({ "type": node.take() });
        }
        let parent = parts[..depth].join(".");
        node = match node {
            Value::Object(map) => {
                let name = spelling(part);
                let rivals = RIVALS.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]);
                for (_, rival) in rivals.filter(|(own, _)| canonical(own) == name && !value.is_null()) {
                    if !["reference", PARAMETERS].contains(&canonical(&parent).as_str())
                        && !parent.starts_with("output.lines")
                    {
                        map.shift_remove(rival);
                    }
                }
                let existing = map
                    .keys()
                    .find(|&known| known == part)
                    .or(map.keys().find(|known| spelling(known) == name))
                    .cloned();
                map.entry(existing.unwrap_or(part.into())).or_insert(Value::Null)
            }
            Value::Array(entries) => match part.parse::<usize>() {
                Ok(index) if index < entries.len() => &mut entries[index],
                _ => refuse!(
                    "cannot set {key}: {parent} is a list of {}; give an index from 0, or the whole list",
                    entries.len()
                ),
            },
            other => refuse!("cannot set {key}: {parent} is {other}, which has no parts; set {parent} itself"),
        };
    }
    *node = value;
    Ok(())
}

/// Refuses a parameter that an override adds and nothing uses: it is probably misspelt, and would change nothing.
pub fn check_new_parameters(known: &Value, document: &Value) -> Result<()> {
    fn mentions(value: &Value, name: &str) -> bool {
        match value {
            Value::String(text) => {
                text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word.eq_ignore_ascii_case(name))
            }
            Value::Array(entries) => entries.iter().any(|entry| mentions(entry, name)),
            Value::Object(map) => map.values().any(|entry| mentions(entry, name)),
            _ => false,
        }
    }
    let mut added = document[PARAMETERS].as_object().into_iter().flatten().filter(|(name, _)| known[name].is_null());
    let Some((name, value)) = added.find(|(name, _)| !mentions(document, name)) else { return Ok(()) };
    let names: Vec<&str> = known.as_object().into_iter().flat_map(Map::keys).map(String::as_str).collect();
    let advice = if names.is_empty() { "use it in an expression".into() } else { suggestion(name, &names) };
    refuse!("parameters.{name} is {value}, but the case has no such parameter and does not use it; {advice}")
}

/// Reads `256`, `256x128` or `64x64x64`.
pub fn parse_grid(text: &str) -> Result<Vec<usize>> {
    match text.split(['x', 'X', '×']).map(|count| count.trim().parse()).collect() {
        Ok(counts) => Ok(counts),
        Err(_) => refuse!("the grid {text:?} is not whole numbers; write 256, 256x128 or 64x64x64"),
    }
}

/// As [`parse_grid`], but a single number is for the axis with the fewest cells in `like`, and the
/// other axes keep their proportion to it.
pub fn proportional_grid(text: &str, like: &[usize]) -> Result<Vec<usize>> {
    let (counts, fewest) = (parse_grid(text)?, like.iter().min().copied().unwrap_or(1) as f64);
    let [count] = counts[..] else { return Ok(counts) };
    Ok(like.iter().map(|&cells| (cells as f64 * count as f64 / fewest).round() as usize).collect())
}
