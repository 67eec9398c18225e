//! Results go to stdout, and everything else to stderr. Control characters are escaped, since names and paths come from users.

use crate::error::{Error, Result, printable};
use std::fmt::Display;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

static IS_MUTE: AtomicBool = AtomicBool::new(false);

/// Silences this process. Every MPI process but the first calls this.
pub fn mute() {
    IS_MUTE.store(true, Ordering::Relaxed);
}

pub fn is_mute() -> bool {
    IS_MUTE.load(Ordering::Relaxed)
}

fn printable_lines(text: impl Display) -> String {
    text.to_string().split('\n').map(printable).collect::<Vec<_>>().join("\n")
}

/// Prints a line to stdout. A broken pipe is no error: a reader such as `head` has simply stopped.
pub fn print(line: impl Display) -> Result<()> {
    if is_mute() {
        return Ok(());
    }
    match writeln!(std::io::stdout().lock(), "{}", printable_lines(line)) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => Err(Error::writing("stdout".as_ref(), cause)),
        _ => Ok(()),
    }
}

pub fn print_json(value: &impl serde::Serialize) -> Result<()> {
    print(format!("{:#}", serde_json::json!(value)))
}

/// Prints a line to stderr. A failure to write is ignored, since there is nowhere to report it.
pub fn note(line: impl Display) {
    if !is_mute() {
        let _ = writeln!(std::io::stderr().lock(), "{}", printable(&line.to_string()));
    }
}

pub fn warn(message: &str) {
    note(format!("warning: {message}"));
}

pub fn report(error: &Error) {
    note(if matches!(error, Error::Interrupted(_)) { error.to_string() } else { format!("error: {error}") });
}

/// Prints rows with their columns lined up.
pub fn print_table<R: AsRef<[String]>>(header: &[&str], rows: impl IntoIterator<Item = R>) -> Result<()> {
    let header = (!header.is_empty()).then(|| header.iter().map(|&name| name.into()).collect());
    let rows: Vec<Vec<String>> = header
        .into_iter()
        .chain(rows.into_iter().map(|row| row.as_ref().iter().map(|cell| printable(cell)).collect()))
        .collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    rows.iter().try_for_each(|row| {
        let cells: Vec<String> =
            row.iter().enumerate().map(|(column, cell)| format!("{cell:0$}", width(column))).collect();
        print(cells.join("  ").trim_end())
    })
}

/// Prints a table in Markdown if `is_markdown`, and otherwise with its columns lined up.
pub fn print_table_as<R: AsRef<[String]>>(
    is_markdown: bool,
    header: &[&str],
    rows: impl IntoIterator<Item = R>,
) -> Result<()> {
    if !is_markdown {
        return print_table(header, rows);
    }
    print(format!("| {} |\n{}|", header.join(" | "), "|---".repeat(header.len())))?;
    rows.into_iter().try_for_each(|row| {
        let cells: Vec<String> = row.as_ref().iter().map(|cell| printable(cell).replace('|', "\\|")).collect();
        print(format!("| {} |", cells.join(" | ")))
    })
}
