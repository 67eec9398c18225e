//! The case file: its types, how it is read, and its checks.

pub mod builtin;
mod check;
mod check_formulas;
mod check_obstacles;
mod check_output;
mod check_stretch;
mod check_values;
pub mod choice;
mod contents;
pub mod expression;
pub mod field;
mod gravity;
pub mod mapping;
mod memo;
pub mod moments;
mod normalise;
pub mod obstacles;
pub mod output;
pub mod overrides;
pub mod precision;
pub mod sides;
pub mod spec;
pub mod stretch;
#[cfg(test)]
mod tests;
mod text;
pub mod turbulence;

pub use check_formulas::{sample_points, sample_times};
pub use check_output::{MAX_IMAGE_SIDE, MAX_SERIES_LENGTH, file_name};
pub use check_stretch::rough_axes;
pub use normalise::{editor_schema, suggestion};
pub use text::decoded;

use crate::error::{Error, Result, refuse};
use crate::warning::Warning;
use serde_json::Value;
use spec::Spec;
use std::path::Path;

/// A checked description of a flow, as in a case file.
///
/// ```
/// let case = harlow::Case::builtin("cavity")?.with("grid", "[64, 64]")?.with("reynolds", "100")?;
/// assert!(case.to_json().contains("\"reynolds\": 100.0"));
/// assert!(case.with("reynolds", "-1").is_err());
/// # Ok::<(), harlow::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Case {
    /// The keys as they were given. Overrides go here, so that the defaults follow them.
    given: Value,
    pub(crate) spec: Spec,
    /// A warning from reading the case file, such as bytes that could not be decoded.
    pub(crate) warning: Option<Warning>,
}

impl Case {
    /// One of the cases that `harlow cases` lists.
    pub fn builtin(name: &str) -> Result<Self> {
        Self::from_json(builtin::text(name)?)
    }

    /// Reads the text of a case file. Paths in it are relative to the working folder.
    pub fn from_json(text: &str) -> Result<Self> {
        Self::checked(parse(text, Path::new("case"))?)
    }

    /// Reads a case file. Paths in it are relative to the file.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let (given, warning) = read(path.as_ref())?;
        Ok(Self { warning, ..Self::checked(given)? })
    }

    /// A copy with one key replaced, as by `--set key=value`. The value is JSON, or else a string.
    pub fn with(&self, key: &str, value: &str) -> Result<Self> {
        self.with_all([(key, overrides::parse_value(value))])
    }

    /// The text of a case file, with the defaults filled in.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", self.to_value())
    }

    pub(crate) fn to_value(&self) -> Value {
        fn drop_nulls(value: &mut Value) {
            match value {
                Value::Object(map) => {
                    map.retain(|_, entry| !entry.is_null());
                    map.values_mut().for_each(drop_nulls);
                }
                Value::Array(entries) => entries.iter_mut().for_each(drop_nulls),
                _ => {}
            }
        }
        let mut value = serde_json::to_value(&self.spec).unwrap_or_default();
        drop_nulls(&mut value);
        restore_expressions(&mut value, &self.given);
        value
    }

    /// Applies several overrides, and checks only the result.
    pub(crate) fn with_all<K: AsRef<str>>(&self, settings: impl IntoIterator<Item = (K, Value)>) -> Result<Self> {
        Ok(Self { warning: self.warning.clone(), ..Self::checked(overridden(self.given.clone(), settings)?)? })
    }

    /// The spec with these overrides applied, before any check or default.
    pub(crate) fn unchecked(&self, settings: Vec<(String, Value)>) -> Result<Spec> {
        typed(&overridden(self.given.clone(), settings)?)
    }

    /// Loads the case file or built-in case called `name`. `settings` maps the case's dimension to the overrides.
    pub(crate) fn find(name: &Path, settings: impl FnOnce(usize) -> Result<Vec<(String, Value)>>) -> Result<Self> {
        let (given, warning) = find(name)?;
        let settings = settings(given["grid"].as_array().map_or(2, Vec::len))?;
        Ok(Self { warning, ..Self::checked(overridden(given, settings)?)? })
    }

    /// Parses the text and applies the overrides, and checks only the result.
    pub(crate) fn from_json_with(text: &str, settings: Vec<(String, Value)>) -> Result<Self> {
        Self::checked(overridden(parse(text, Path::new("case"))?, settings)?)
    }

    pub(crate) fn checked(given: Value) -> Result<Self> {
        let mut spec = typed(&given)?;
        if let Some(temperature) = spec.temperature.as_mut().filter(|_| given["convection"].is_null()) {
            temperature.convection.get_or_insert(spec::ScalarConvection::Auto);
        }
        check::complete(&mut spec)?;
        obstacles::share_files(&mut spec.obstacles);
        Ok(Self { given, spec, warning: None })
    }
}

/// Restores the expressions of numbers that depend on a parameter, so that a written case keeps the dependence.
fn restore_expressions(value: &mut Value, given: &Value) {
    match value {
        Value::Number(_) if given.is_string() => value.clone_from(given),
        Value::Object(map) => map.iter_mut().for_each(|(key, entry)| restore_expressions(entry, &given[key])),
        Value::Array(list) => list.iter_mut().enumerate().for_each(|(i, entry)| restore_expressions(entry, &given[i])),
        _ => {}
    }
}

fn typed(given: &Value) -> Result<Spec> {
    serde_json::from_value(normalise::substitute(given)?).map_err(|error| Error::Input(error.to_string()))
}

pub fn overridden<K: AsRef<str>>(mut given: Value, settings: impl IntoIterator<Item = (K, Value)>) -> Result<Value> {
    let (known, before) = (given[text::PARAMETERS].clone(), given["stretch"].is_object().then(|| given.clone()));
    for (key, value) in settings {
        overrides::apply(&mut given, key.as_ref(), value)?;
    }
    overrides::check_new_parameters(&known, &given)?;
    let mut given = normalise::normalise(&given, &Default::default())?;
    anchor_paths(&mut given, Path::new(""));
    before.iter().try_for_each(|before| keep_mappings(before, &mut given))?;
    Ok(given)
}

/// Preserves the stretching of each axis whose cell count was overridden and whose `stretch` keys were not.
fn keep_mappings(before: &Value, given: &mut Value) -> Result<()> {
    let (Ok(mut old), Ok(new)) = (typed(before), typed(given)) else { return Ok(()) };
    check_stretch::default_box(&mut old);
    for (axis, name) in crate::grid::AXIS_NAMES.into_iter().enumerate().take(new.dim()) {
        let is_regridded =
            given["grid"][axis] != before["grid"][axis] && given["stretch"][name] == before["stretch"][name];
        if let Some((key, value)) = check_stretch::regridded(&old, axis, new.grid[axis]).filter(|_| is_regridded) {
            overrides::apply(given, &format!("stretch.{name}.{key}"), value)?;
        }
    }
    Ok(())
}

/// The unchecked keys of a case file or, if there is no such file, of a built-in case.
fn find(name: &Path) -> Result<(Value, Option<Warning>)> {
    if name.exists() && !name.is_dir() {
        read(name)
    } else if name.is_dir() && name.join("case.json").exists() && builtin::text(&name.to_string_lossy()).is_err() {
        read(&name.join("case.json"))
    } else if name.with_extension("json").is_file() && builtin::text(&name.to_string_lossy()).is_err() {
        refuse!("there is no case {}; did you mean {}?", name.display(), name.with_extension("json").display())
    } else {
        Ok((parse(builtin::text(&name.to_string_lossy())?, name)?, None))
    }
}

fn read(path: &Path) -> Result<(Value, Option<Warning>)> {
    let (text, warning) = text::read(path)?;
    Ok((parse(&text, path).map_err(|error| Error::Input(format!("{}: {error}", path.display())))?, warning))
}

fn parse(text: &str, file: &Path) -> Result<Value> {
    let (document, positions) = text::parse(text)?;
    let mut given = normalise::normalise(&document, &positions)?;
    if given["name"].is_null() {
        given["name"] = file.file_stem().unwrap_or_default().to_string_lossy().into();
    }
    anchor_paths(&mut given, file.parent().unwrap_or(Path::new("")));
    Ok(given)
}

/// Makes paths absolute, so that the `case.json` in a run folder works from anywhere.
fn anchor_paths(given: &mut Value, folder: &Path) {
    let bodies = given["obstacles"].as_array().map_or(0, Vec::len);
    let fields = ["u", "v", "w", "p", "temperature"].map(|name| format!("/initial/fields/{name}"));
    for pointer in (0..bodies).map(|i| format!("/obstacles/{i}/path")).chain(["/initial/from".into()]).chain(fields) {
        if let Some(Value::String(path)) = given.pointer_mut(&pointer) {
            let joined = folder.join(path.replace('\\', "/"));
            *path = std::path::absolute(&joined).unwrap_or(joined).to_string_lossy().into();
        }
    }
}
