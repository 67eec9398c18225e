//! `harlow cases`

use super::console;
use crate::case::{Case, builtin};
use crate::error::Result;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  harlow cases cylinder > wing.json")]
pub struct Args {
    /// The case to print
    name: Option<String>,
}

pub fn run(args: &Args) -> Result<()> {
    if let Some(name) = &args.name {
        return console::print(builtin::text(name)?.trim_end());
    }
    let describe = |&(name, text): &(&str, &str)| {
        let spec = Case::from_json(text)?.spec;
        Ok([name.into(), spec.domain().label(), spec.description.unwrap_or_default()])
    };
    console::print_table(&[], builtin::CASES.iter().map(describe).collect::<Result<Vec<_>>>()?)
}
