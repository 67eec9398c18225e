//! The command line. Each command has a file.

mod bench;
mod cases;
mod check;
mod console;
mod converge;
mod device_test;
mod devices;
mod exit;
mod flags;
mod launched;
mod render;
mod resume;
mod run;
mod validate;
mod watch;
mod watchdog;

use crate::error::{Result, refuse};
use crate::ranks::Ranks;
use clap::{CommandFactory, Parser};
use exit::ExitCode;

const EXAMPLES: &str = "\
Examples:
  harlow run cavity                           the lid-driven cavity, with 60 frames
  harlow run cavity --re 5000 --grid 512      the same, changed
  harlow cases cylinder > wing.json           a case file to edit, then: harlow run wing.json
  harlow resume runs/cavity --end 60          go on from the checkpoint
  harlow validate                             compare with published results

Exit codes: 0 done, 1 a validation or test missed, 2 bad input or too large, 3 the flow blew up,
4 device or disk failure, 130 interrupted.";

/// An incompressible Navier-Stokes solver for any GPU and the CPU
#[derive(Parser)]
#[command(name = "harlow", version, after_help = EXAMPLES)]
enum Command {
    /// Solve a case and write its run folder
    Run(run::Args),
    /// Continue a run from its checkpoint
    Resume(resume::Args),
    /// Check a case, and print its scheme, solver, step size and memory
    Check(check::Args),
    /// List the built-in cases, or print one to copy and edit
    Cases(cases::Args),
    /// Draw frames again from a run's snapshots
    Render(render::Args),
    /// Compare results with exact solutions and published values
    Validate(validate::Args),
    /// Run a case on several grids and estimate its discretisation error
    Converge(converge::Args),
    /// Measure the GPU beside the CPU
    Bench(bench::Args),
    /// List the devices that Harlow can use, or test one
    Devices(devices::Args),
    /// Print the JSON Schema of a case file, for editors
    #[command(after_help = "Example:\n  harlow schema > harlow.schema.json")]
    Schema,
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(harlow completions bash)")]
    Completions { shell: clap_complete::Shell },
}

fn dispatch(command: Command, ranks: &Ranks) -> Result<ExitCode> {
    match command {
        Command::Run(args) => return run::run(&args, ranks),
        Command::Resume(args) => return resume::run(&args, ranks),
        Command::Bench(args) => return bench::run(&args, ranks),
        _ if !ranks.is_alone() => refuse!(
            "this command was started as {} processes, but only run, resume and bench share their work; start it without mpirun",
            ranks.count()
        ),
        Command::Validate(args) => return validate::run(&args),
        Command::Devices(args) => return devices::run(&args),
        Command::Check(args) => check::run(&args),
        Command::Cases(args) => cases::run(&args),
        Command::Render(args) => render::run(&args),
        Command::Converge(args) => converge::run(&args),
        Command::Schema => console::print_json(&crate::case::editor_schema()),
        Command::Completions { shell } => {
            let mut script = vec![];
            clap_complete::generate(shell, &mut Command::command(), "harlow", &mut script);
            console::print(String::from_utf8_lossy(&script).trim_end())
        }
    }
    .map(|()| exit::DONE)
}

/// Runs a command. The first word is the program's name.
pub fn main(words: Vec<std::ffi::OsString>) -> ExitCode {
    // With a handler, a file-size limit fails the write instead of killing the process.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Default::default());
    // The GPU backend turns some panics of wgpu's into errors, which are reported once, below.
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !crate::gpu::catches_panics() {
            report_panic(panic);
        }
    }));
    launched::as_started(|ranks| match Command::try_parse_from(words) {
        Ok(command) => dispatch(command, ranks),
        Err(usage) => {
            // A failure to print the usage has nowhere to be reported.
            let _ = ranks.writes().then(|| usage.print());
            Ok(usage.exit_code() as ExitCode)
        }
    })
}
