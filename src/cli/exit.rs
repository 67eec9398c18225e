//! The exit codes of commands that end without an error. Each kind of error has its own.

/// Not the standard library's, whose number Python could not read.
pub type ExitCode = u8;

pub const DONE: ExitCode = 0;
pub const MISSED: ExitCode = 1;
pub const INTERRUPTED: ExitCode = 130;
