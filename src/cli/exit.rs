//! The exit codes of commands that end without an error. Each kind of error has its own.

/// Used in place of `std::process::ExitCode`, whose number the Python binding could not read.
pub type ExitCode = u8;

pub const DONE: ExitCode = 0;
pub const MISSED: ExitCode = 1;
pub const INTERRUPTED: ExitCode = 130;
