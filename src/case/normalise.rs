//! Brings a case as people write it into the form that the types expect, guided by their schema.
//!
//! Letter case, numbers in quotes and `256.0` for a count are settled here, once, and a value that
//! cannot be understood is refused with its key and position.

use super::expression::{Formula, Parameters};
use super::spec::Spec;
use super::text::{PARAMETERS, Positions, child_path};
use crate::error::{Error, Result, refuse};
use serde_json::{Map, Value};
use std::sync::LazyLock;

static SCHEMA: LazyLock<Value> = LazyLock::new(|| {
    let settings = schemars::generate::SchemaSettings::draft07().with(|s| s.inline_subschemas = true);
    settings.into_generator().into_root_schema_for::<Spec>().to_value()
});

/// Other words for a key or a choice.
const ALIASES: [(&str, &str); 3] = [("centre", "center"), ("inlet", "inflow"), ("outlet", "outflow")];

/// Words that other solvers use for something like ours. They are only hints, since the values may differ too.
const NEAR_MEANINGS: [(&str, &str); 8] = [
    ("gravity", "force"),
    ("velocity", "speed"),
    ("axis", "rotate"),
    ("position", "translate"),
    ("cylinder", "circle"),
    ("stl", "mesh"),
    ("obj", "mesh"),
    ("symmetry", "slip"),
];

/// The schema for editors, which also allows expressions for numbers, aliases, and a bare type for a side.
pub fn editor_schema() -> Value {
    fn loosen(schema: &mut Value) {
        let mut kinds: Vec<Value> = types(schema).into_iter().map(Value::from).collect();
        if kinds.iter().any(|kind| kind == "number" || kind == "integer") && !kinds.contains(&"string".into()) {
            kinds.push("string".into());
            schema["type"] = kinds.into();
        }
        if let Some(map) = schema.as_object_mut() {
            map.retain(|key, _| key != "format" && key != "default");
            map.values_mut().for_each(loosen);
        }
        for (alias, name) in ALIASES {
            if let Some(choices) =
                schema.get_mut("enum").and_then(Value::as_array_mut).filter(|choices| choices.contains(&name.into()))
            {
                choices.push(alias.into());
            }
            if let Some(property) = schema["properties"].get(name).cloned() {
                schema["properties"][alias] = property;
            }
        }
        if is_side(schema) {
            let bare = schema["properties"]["type"].clone();
            schema["type"] = serde_json::json!(["object", "string", "null"]);
            schema["if"] = serde_json::json!({ "type": "string" });
            schema["then"] = bare;
        }
    }
    let mut schema = SCHEMA.clone();
    loosen(&mut schema);
    schema
}

fn is_side(schema: &Value) -> bool {
    schema["properties"]["type"]["enum"].is_array()
}

fn keys(schema: &Value) -> Vec<&str> {
    schema["properties"].as_object().into_iter().flat_map(Map::keys).map(String::as_str).collect()
}

/// The types that a schema allows, other than null.
fn types(schema: &Value) -> Vec<&str> {
    let listed = &schema["type"];
    let all = listed.as_array().map_or(std::slice::from_ref(listed), Vec::as_slice);
    all.iter().filter_map(Value::as_str).filter(|&kind| kind != "null").collect()
}

/// A name without the differences that do not matter: letter case and the kind of separator.
pub fn canonical(name: &str) -> String {
    name.chars().filter(|c| !matches!(c, '-' | '_') && !c.is_whitespace()).flat_map(char::to_lowercase).collect()
}

/// The canonical form of `word`, with an alias replaced by the name that it stands for.
pub fn spelling(word: &str) -> String {
    let word = canonical(word);
    ALIASES.iter().find(|alias| alias.0 == word).map_or(word, |alias| alias.1.into())
}

fn recognised<'a>(word: &str, valid: &[&'a str]) -> Option<&'a str> {
    valid.iter().copied().find(|name| canonical(name) == spelling(word))
}

/// Advice for a `name` that is not among `valid`.
pub fn suggestion(name: &str, valid: &[&str]) -> String {
    let closeness = |candidate: &str| {
        let (a, b) = (canonical(name), canonical(candidate));
        strsim::jaro_winkler(&a, &b) + strsim::normalized_damerau_levenshtein(&a, &b)
    };
    let meant = valid.iter().find(|&&candidate| NEAR_MEANINGS.contains(&(&canonical(name), candidate)));
    let nearest =
        valid.iter().max_by(|a, b| closeness(a).total_cmp(&closeness(b))).filter(|nearest| closeness(nearest) > 1.15);
    let hint = meant.or(nearest).map_or(String::new(), |nearest| format!("the nearest is {nearest:?}; "));
    format!("{hint}choose from: {}", valid.join(", "))
}

/// The case in its standard spelling. A value that uses a parameter stays an expression, so that overrides reach it.
pub fn normalise(document: &Value, positions: &Positions) -> Result<Value> {
    Walk::new(document, positions, false)?.value(document.clone(), &SCHEMA, "")
}

/// The case with its parameters substituted, ready to be deserialised.
pub fn substitute(document: &Value) -> Result<Value> {
    Walk::new(document, &Positions::default(), true)?.value(document.clone(), &SCHEMA, "")
}

struct Walk<'a> {
    positions: &'a Positions,
    parameters: Parameters,
    substitutes: bool,
}

impl<'a> Walk<'a> {
    fn new(document: &Value, positions: &'a Positions, substitutes: bool) -> Result<Self> {
        let walk = Self { positions, parameters: Parameters::default(), substitutes };
        let given = document.as_object().into_iter().flatten().find(|(key, _)| canonical(key) == PARAMETERS);
        let mut definitions = given.and_then(|(_, value)| value.as_object().cloned()).unwrap_or_default();
        definitions.retain(|_, value| !value.is_null());
        let parameters = Parameters::resolve(&definitions)
            .map_err(|(name, advice)| walk.refusal(&child_path(PARAMETERS, &name), &definitions[&name], &advice))?;
        Ok(Self { parameters, ..walk })
    }

    fn refusal(&self, path: &str, value: &Value, advice: &str) -> Error {
        let mut shown = value.to_string();
        if let Some((cut, _)) = shown.char_indices().nth(60) {
            shown.replace_range(cut.., "...");
        }
        let name = if path.is_empty() { "the case" } else { path };
        let key = path.trim_end_matches(|c: char| c.is_ascii_digit() || c == '[' || c == ']');
        Error::Input(format!("{name}{} is {shown}: {advice}", self.positions.of(key)))
    }

    fn value(&self, value: Value, schema: &Value, path: &str) -> Result<Value> {
        let refusal = |advice: &str| self.refusal(path, &value, advice);
        let formula = || Formula::new(value.clone(), &self.parameters).map_err(|advice| refusal(&advice));
        match (types(schema).as_slice(), &value) {
            (["object"], Value::Object(map)) if schema["properties"].is_null() => {
                let entries = map.iter().filter(|(_, entry)| !entry.is_null());
                entries
                    .map(|(key, entry)| {
                        Ok((key, self.value(entry.clone(), &schema["additionalProperties"], &child_path(path, key))?))
                    })
                    .collect()
            }
            (["object"], Value::String(kind)) if is_side(schema) => {
                self.value(serde_json::json!({ "type": kind }), schema, path)
            }
            (["object"], Value::Object(map)) => self.object(map, schema, path),
            (["object"], _) if is_side(schema) => Err(refusal("give a type such as \"periodic\", or an object")),
            (["object"], _) if keys(schema).is_empty() => Err(refusal("give an object, in braces")),
            (["object"], _) => {
                Err(refusal(&format!("give an object, in braces; its keys are {}", keys(schema).join(", "))))
            }
            (["array", "string"], Value::String(_)) => self.value(value, &schema["then"], path),
            (["array", ..], Value::Array(entries)) => (entries.iter().enumerate())
                .map(|(i, entry)| self.value(entry.clone(), &schema["items"], &format!("{path}[{i}]")))
                .collect(),
            (["array", "number"], _) => self.value(value, &schema["items"], path),
            (["array"], Value::String(names)) if schema["items"]["enum"].is_array() => {
                self.value(names.split(',').collect(), schema, path)
            }
            (["array", "string"], _) => Err(refusal("give a name in quotes, or a list in square brackets")),
            (["array"], _) => Err(refusal("give a list, in square brackets")),
            (["boolean"], _) => match canonical(value.to_string().trim_matches('"')).parse() {
                Ok(flag) => Ok(Value::Bool(flag)),
                Err(_) => Err(refusal("give true or false")),
            },
            (["string"], Value::String(text)) => match schema["enum"].as_array() {
                None => Ok(value),
                Some(choices) => {
                    let choices: Vec<&str> = choices.iter().filter_map(Value::as_str).collect();

                    let unknown = || refusal(&format!("that is unknown; {}", suggestion(text, &choices)));
                    recognised(text, &choices).map(Value::from).ok_or_else(unknown)
                }
            },
            (["string"], Value::Number(number)) => self.value(number.to_string().into(), schema, path),
            (["string"], _) => Err(refusal("give text, in quotes")),
            ([kind @ ("number" | "integer")], _) => {
                let Some(number) = formula()?.expression.constant() else {
                    return Err(refusal("this value cannot depend on x, y, z or t; give a constant"));
                };
                let most = if schema["format"] == "uint32" { u32::MAX.into() } else { 1e15 };
                let follows =
                    !self.substitutes && !self.parameters.named_in(value.as_str().unwrap_or_default()).is_empty();
                if *kind == "number" {
                    Ok(if follows { value } else { number.into() })
                } else if (number - number.round()).abs() < 1e-9 && (0.0..=most).contains(&number) {
                    Ok(if follows { value } else { (number.round() as u64).into() })
                } else {
                    Err(refusal(&format!("give a whole number that is not negative, up to {most}")))
                }
            }
            _ if self.substitutes => Ok(formula()?.with_scope(&self.parameters)),
            _ => formula().map(Value::from),
        }
    }

    fn object(&self, given: &Map<String, Value>, schema: &Value, path: &str) -> Result<Value> {
        let (valid, mut map) = (keys(schema), Map::new());
        for (key, value) in given {
            let child = child_path(path, key);
            let position = || self.positions.of(&child);
            let Some(name) = recognised(key, &valid) else {
                refuse!("unknown key {child}{}; {}", position(), suggestion(key, &valid));
            };
            // A null leaves the key at its default.
            if !value.is_null() {
                let value = self.value(value.clone(), &schema["properties"][name], &child)?;
                if map.insert(name.into(), value).is_some() {
                    refuse!("duplicate key {child}{}: it is another spelling of {name}; keep one", position());
                }
            }
        }
        for name in schema["required"].as_array().into_iter().flatten().filter_map(Value::as_str) {
            if !map.contains_key(name) {
                refuse!("{} is missing{}; add it", child_path(path, name), self.positions.of(path));
            }
        }
        Ok(Value::Object(map))
    }
}
