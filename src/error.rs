//! The one error type, with a kind for each exit code.

use std::fmt::Display;
use std::path::Path;

/// What went wrong. The message names the cause and, where there is one, the fix.
#[derive(Debug, Clone, thiserror::Error, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Error {
    /// The case, an option or a stored file is invalid, or the grid is too large.
    #[error("{0}")]
    Input(String),
    /// The flow blew up.
    #[error("{0}")]
    Diverged(String),
    /// The device was lost, or memory could not be allocated.
    #[error("{0}")]
    Device(String),
    /// A file could not be written.
    #[error("{0}")]
    Disk(String),
}

/// A result with Harlow's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn exit_code(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::Diverged(_) => 3,
            Self::Device(_) | Self::Disk(_) => 4,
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

/// A number to six significant digits, for people to read.
pub fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e7).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}
