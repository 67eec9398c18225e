//! The kinds of warning, and those that a flow has raised. docs/warnings.md lists each kind under its code.

use crate::error::printable;
use serde::{Deserialize, Serialize};

/// The summary has these names in snake case. Users' scripts test for them, so none may change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Code {
    // From the case.
    UndecodedBytes,
    UnusedGpu,
    UnusedSetting,
    ShortenedStep,
    UnstableStep,
    TightSteady,
    CoarseGrid,
    ThinLayer,
    ZeroViscosity,
    FastGrowth,
    CoarseWallCell,
    UndampedModel,
    AbsoluteTemperature,
    UnborneWeight,
    UnlikeHeads,
    FreeFall,
    UnfitReference,
    StartingOver,
    BuriedBody,
    BuriedProbe,
    DeadEnd,
    ThinParts,
    ThickenedParts,
    TightBox,
    CoarsePath,
    // From the run.
    UnconvergedPressure,
    MassImbalance,
    LeftDivergent,
    OutOfBounds,
    Impulse,
    SkippedPulse,
    LaggingStep,
    GridNoise,
    FalseMixing,
    NarrowGap,
    LooseSteady,
    UnstableSteady,
    NotSteady,
    OutOfTime,
    DriftingAverages,
    NoAverages,
    EmptyView,
    SeriesFull,
    DamagedCheckpoint,
}

impl Code {
    /// Those that a case's likely flow raises before a run, and that its measured flow confirms or withdraws.
    pub const OF_RESOLUTION: [Self; 3] = [Self::CoarseGrid, Self::ThinLayer, Self::CoarseWallCell];
}

impl std::fmt::Display for Code {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(formatter)
    }
}

/// A message says what is wrong and, after a semicolon, what to do.
#[derive(Debug, Clone, PartialEq)]
pub struct Warning {
    pub code: Code,
    pub message: String,
}

/// A [`Warning`] of this code, with a formatted message.
macro_rules! warning {
    ($code:ident, $($message:tt)*) => {
        $crate::warning::Warning { code: $crate::warning::Code::$code, message: format!($($message)*) }
    };
}
pub(crate) use warning;

/// A checkpoint keeps them, so that stopping a run does not clear its result.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Warnings {
    messages: Vec<String>,
    /// One for each message. They are text, so that a checkpoint may have a code that is no longer raised.
    codes: Vec<String>,
}

impl Warnings {
    pub fn messages(&self) -> &[String] {
        &self.messages
    }

    /// Sets `warnings` and `warning_codes` in a summary.
    pub fn describe(&self, summary: &mut serde_json::Value) {
        (summary["warnings"], summary["warning_codes"]) = (self.messages.clone().into(), self.codes.clone().into());
    }

    /// Adds those whose message it lacks.
    pub fn add(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        for Warning { code, message } in warnings {
            let message = printable(&message);
            if !self.messages.contains(&message) {
                self.messages.push(message);
                self.codes.push(code.to_string());
            }
        }
    }

    /// Each that is `found` takes the place of the one with its code, or is added. The others of these `codes` are withdrawn, and counted.
    pub fn revise(&mut self, codes: &[Code], mut found: Vec<Warning>) -> usize {
        let old = std::mem::take(&mut self.messages).into_iter().zip(std::mem::take(&mut self.codes));
        let (count, is_revised) = (old.len(), |own: &str| codes.iter().any(|code| code.to_string() == own));
        let renewed =
            old.filter_map(|(message, code)| match found.iter().position(|new| new.code.to_string() == code) {
                Some(place) => Some((printable(&found.remove(place).message), code)),
                None => (!is_revised(&code)).then_some((message, code)),
            });
        (self.messages, self.codes) = renewed.unzip();
        let withdrawn = count - self.codes.len();
        self.add(found);
        withdrawn
    }

    pub fn has(&self, code: Code) -> bool {
        self.codes.iter().any(|own| *own == code.to_string())
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_lists_exactly_these_codes() {
        let schema = serde_json::json!(schemars::schema_for!(super::Code));
        let mut codes: Vec<&str> = schema["enum"].as_array().unwrap().iter().filter_map(|code| code.as_str()).collect();
        let rows =
            include_str!("../docs/warnings.md").lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next());
        let mut listed: Vec<&str> = rows.collect();
        codes.sort_unstable();
        listed.sort_unstable();
        assert_eq!(listed, codes);
    }
}
