//! The one error type, with a kind for each exit code.

use std::fmt::Display;
use std::path::Path;

/// What went wrong. The message names the cause and, where there is one, the fix.
#[derive(Debug, Clone, thiserror::Error, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Error {
    /// The case, an option or a stored file is invalid, or the grid is too large.
    #[error("{}", printable(.0))]
    Input(String),
    /// The flow blew up.
    #[error("{}", printable(.0))]
    Diverged(String),
    /// The device was lost, or memory could not be allocated.
    #[error("{}", printable(.0))]
    Device(String),
    /// A file could not be written.
    #[error("{}", printable(.0))]
    Disk(String),
    /// A signal ended the run.
    #[error("{}", printable(.0))]
    Interrupted(String),
}

/// A result with Harlow's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn exit_code(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::Diverged(_) => 3,
            Self::Device(_) | Self::Disk(_) => 4,
            Self::Interrupted(_) => 130,
        }
    }

    pub(crate) fn writing(path: &Path, cause: impl Display) -> Self {
        Self::Disk(format!("cannot write {}: {cause}. Check the free space and the permissions there", path.display()))
    }

    pub(crate) fn reading(path: &Path, cause: impl Display) -> Self {
        Self::Input(format!("cannot read {}: {cause}", path.display()))
    }
}

/// Returns an [`Error::Input`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::error::Error::Input(format!($($message)*)))
    };
}
pub(crate) use refuse;

/// Escapes control and bidirectional characters as JSON does, such as `\u001b`, so that text cannot steer a terminal.
pub fn printable(text: &str) -> String {
    let reorders_text = |c: char| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || reorders_text(c) {
            shown += &format!("\\u{:04x}", u32::from(c));
        } else {
            shown.push(c);
        }
    }
    shown
}

/// An estimate, to two significant digits.
pub fn roughly(value: f64) -> String {
    short(format!("{value:.1e}").parse().unwrap_or(value))
}

/// A number to six significant digits, for people to read.
pub fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e7).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}
