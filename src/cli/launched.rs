//! Runs a command by itself, or as one of the processes that `mpirun` has started.

use super::console;
use super::exit::ExitCode;
use crate::error::Result;
use crate::ranks::Ranks;
use crate::ranks::launcher::Launch;

fn reported(result: Result<ExitCode>) -> ExitCode {
    result.unwrap_or_else(|error| {
        console::report(&error);
        error.exit_code()
    })
}

pub fn as_started(command: impl FnOnce(&Ranks) -> Result<ExitCode>) -> ExitCode {
    let finished = |ranks: &Ranks| {
        if !ranks.writes() {
            console::mute();
        }
        reported(ranks.finish(command(ranks)))
    };
    let Some(launch) = Launch::find() else { return finished(&Ranks::default()) };
    reported(in_world(&launch, finished).inspect_err(|_| {
        // Wait for rank 0 to fail first: the launcher then ends the other ranks, so the message is printed once.
        if launch.rank > 0 {
            std::thread::sleep(std::time::Duration::from_secs(3));
        }
    }))
}

#[cfg(feature = "mpi")]
use crate::ranks::world::in_world;

#[cfg(not(feature = "mpi"))]
fn in_world(launch: &Launch, _: impl FnOnce(&Ranks) -> ExitCode) -> Result<ExitCode> {
    crate::error::refuse!(
        "{} is {}, but this Harlow was built without MPI, so each process would solve the whole case; \
         install it with `cargo install --path . --features mpi`, or start it without mpirun",
        launch.variable,
        launch.count
    )
}
