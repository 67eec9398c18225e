//! From the bytes of a case file, as editors save them, to a JSON value.

use crate::error::{Error, Result, refuse};
use crate::warning::{Warning, warning};
use jsonc_parser::ast;
use serde_json::{Map, Value};
use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

const MAX_BYTES: u64 = 4 << 20;
const MAX_NESTING: usize = 16;
/// The only object whose keys the user chooses, and in which two keys may differ by letter case alone.
pub const PARAMETERS: &str = "parameters";

/// Where each key stands in the file, by its lower-case dotted path.
#[derive(Default)]
pub struct Positions {
    text: String,
    offsets: HashMap<String, usize>,
}

impl Positions {
    /// ` (line 3, column 5)`, or nothing for a key that is not from the file.
    pub fn of(&self, path: &str) -> String {
        self.offsets.get(&path.to_lowercase()).map_or(String::new(), |&offset| {
            let before = &self.text[..offset];
            let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
            format!(" (line {}, column {column})", before.matches('\n').count() + 1)
        })
    }
}

/// The text of a file, and a warning if some of it could not be decoded.
pub fn read(path: &Path) -> Result<(String, Option<Warning>)> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::reading(path, cause))?;
    if bytes.len() as u64 > MAX_BYTES {
        refuse!("{} is larger than {} MiB, the limit for a case file", path.display(), MAX_BYTES >> 20);
    }
    let (text, has_losses) = decoded(&bytes);
    let warning = || {
        warning!(
            UndecodedBytes,
            "{} has bytes that are not UTF-8, which are read as \u{fffd}; save it as UTF-8",
            path.display()
        )
    };
    Ok((text.into(), has_losses.then(warning)))
}

/// Decodes UTF-8, or the encoding that a byte-order mark names. The flag says whether any bytes could not be decoded.
pub fn decoded(bytes: &[u8]) -> (std::borrow::Cow<'_, str>, bool) {
    let (text, _, has_losses) = encoding_rs::UTF_8.decode(bytes);
    (text, has_losses)
}

pub fn parse(text: &str) -> Result<(Value, Positions)> {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    // Each of the strict options keeps a decimal comma from being read as two entries or a key.
    let options = jsonc_parser::ParseOptions {
        allow_loose_object_property_names: false,
        allow_missing_commas: false,
        ..Default::default()
    };
    let parsed = jsonc_parser::parse_to_ast(&text, &Default::default(), &options)
        .map_err(|error| Error::Input(format!("{error}{}", syntax_hint(&text, error.line_display()))))?;
    let Some(root) = parsed.value else {
        refuse!("the case is empty; `harlow cases cavity` prints one to start from");
    };
    let mut positions = Positions { text: text.clone(), offsets: HashMap::new() };
    let value = convert(&root, "", 0, &mut positions)?;
    Ok((value, positions))
}

fn syntax_hint(text: &str, line: usize) -> &'static str {
    let line = text.lines().nth(line.saturating_sub(1)).unwrap_or_default();
    let has_decimal_comma = line.split(':').skip(1).any(|value| {
        let rest = value.trim_start().trim_start_matches(|c: char| c.is_ascii_digit() || c == '-');
        rest.strip_prefix(',').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
    });
    if has_decimal_comma {
        ". That line has a decimal comma; write numbers with a point, as in 0.5"
    } else if line.contains(['\0', char::REPLACEMENT_CHARACTER]) {
        ". That line is not plain text; save the file as UTF-8"
    } else if line.contains(['“', '”']) {
        ". That line has curly quotes; use straight ones (\")"
    } else if line.contains('\\') {
        ". In a path, write / or \\\\ for a backslash"
    } else {
        ". Check the commas and brackets, and put keys, names and expressions in quotes"
    }
}

pub fn child_path(path: &str, key: &str) -> String {
    if path.is_empty() { key.into() } else { format!("{path}.{key}") }
}

fn convert(node: &ast::Value, path: &str, depth: usize, positions: &mut Positions) -> Result<Value> {
    if depth > MAX_NESTING {
        refuse!("{path}{} nests more than {MAX_NESTING} deep; check the brackets", positions.of(path));
    }
    Ok(match node {
        ast::Value::NullKeyword(_) => Value::Null,
        ast::Value::BooleanLit(literal) => literal.value.into(),
        ast::Value::StringLit(literal) => literal.value.as_ref().into(),
        // Numbers that JSON does not allow (.5, NaN) are kept as text, to be parsed or refused as expressions.
        ast::Value::NumberLit(literal) => literal.value.parse().map_or_else(|_| literal.value.into(), Value::Number),
        ast::Value::Array(array) => {
            let entries = array.elements.iter().enumerate();
            entries
                .map(|(i, entry)| convert(entry, &format!("{path}[{i}]"), depth + 1, positions))
                .collect::<Result<_>>()?
        }
        ast::Value::Object(object) => {
            let mut map = Map::new();
            for property in &object.properties {
                let key = property.name.as_str().trim();
                let counts_case = path.eq_ignore_ascii_case(PARAMETERS) && !map.contains_key(key);
                let path = child_path(path, key);
                let earlier = positions.of(&path);
                if positions.offsets.insert(path.to_lowercase(), property.range.start).is_some() && !counts_case {
                    refuse!("duplicate key {path}{}: it is given before{earlier}; keep one", positions.of(&path));
                }
                map.insert(key.into(), convert(&property.value, &path, depth + 1, positions)?);
            }
            Value::Object(map)
        }
    })
}
