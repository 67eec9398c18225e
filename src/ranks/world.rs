//! The MPI transport.

use super::launcher::Launch;
use super::post::{Message, Parcel, Post};
use super::{Machine, Ranks};
use crate::error::{Error, Result, refuse};
use mpi::Threading;
use mpi::topology::SimpleCommunicator;
use mpi::traits::*;
use std::mem::ManuallyDrop;
use std::time::{Duration, Instant};

struct World {
    /// How long a waiting process spins. After that it sleeps between polls, so that others can use its core.
    patience: Duration,
}

impl World {
    /// The spin time of a process with a core of its own, and of one that shares cores.
    const PATIENCES: [Duration; 2] = [Duration::from_millis(20), Duration::from_micros(20)];

    fn wait_for<R>(&self, mut look: impl FnMut() -> Option<R>) -> R {
        let started = Instant::now();
        loop {
            if let Some(found) = look() {
                return found;
            }
            if started.elapsed() > self.patience {
                std::thread::sleep(Duration::from_micros(20));
            }
        }
    }
}

impl Post for World {
    fn send(&self, parcels: &[Parcel], are_last: bool, meanwhile: &mut dyn FnMut()) {
        let world = SimpleCommunicator::world();
        mpi::request::scope(|scope| {
            let start = |&Parcel { to, bytes }| {
                world.process_at_rank(to as i32).immediate_send_with_tag(scope, bytes, are_last.into())
            };
            let mut requests: Vec<_> = parcels.iter().map(start).collect();
            meanwhile();
            self.wait_for(|| {
                requests = requests.drain(..).filter_map(|request| request.test().err()).collect();
                requests.is_empty().then_some(())
            });
        });
    }

    fn receive(&self, from: Option<usize>) -> Message {
        let world = SimpleCommunicator::world();
        let found = self.wait_for(|| match from {
            Some(from) => world.process_at_rank(from as i32).immediate_matched_probe(),
            None => world.any_process().immediate_matched_probe(),
        });
        let (bytes, status) = found.matched_receive_vec();
        Message { from: status.source_rank() as usize, is_last: status.tag() != 0, bytes }
    }
}

/// The cores that a launcher has bound this process to, as Linux lists them.
fn allowed_cores() -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status.lines().find(|line| line.starts_with("Cpus_allowed_list")).unwrap_or_default().into()
}

/// Runs `work` as one of the MPI processes. No process returns before all have finished.
pub fn in_world<R>(launch: &Launch, work: impl FnOnce(&Ranks) -> R) -> Result<R> {
    // The solver's threads take turns to call MPI.
    let Some((universe, threading)) = mpi::initialize_with_threading(Threading::Serialized) else {
        return Err(Error::Device("MPI has already been started in this process".into()));
    };
    let (rank, count) = (universe.world().rank() as usize, universe.world().size() as usize);
    if count != launch.count {
        refuse!(
            "{} is {}, but MPI joins {count} of those processes; use the mpirun of the MPI that Harlow was built with",
            launch.variable,
            launch.count
        );
    }
    if threading < Threading::Serialized {
        refuse!("this MPI library does not allow threads; build Harlow with one that has MPI_THREAD_SERIALIZED");
    }
    // After a panic, finalising MPI would block for ever. Skip it, and let the launcher end the other processes.
    let universe = ManuallyDrop::new(universe);
    let joined = |machine: Machine, is_crowded: bool| {
        Ranks::joined(rank, count, machine, Box::new(World { patience: World::PATIENCES[usize::from(is_crowded)] }))
    };
    let places = joined(Machine::default(), true)
        .gather((mpi::environment::processor_name().unwrap_or_default(), allowed_cores()))?;
    let is_here = |place: &&(String, String)| place.0 == places[rank].0;
    let machine = Machine {
        first_rank: places.iter().take_while(|place| !is_here(place)).count(),
        place: places[..rank].iter().filter(is_here).count(),
        processes: places.iter().filter(is_here).count(),
        on_same_cores: places.iter().filter(|&place| *place == places[rank]).count(),
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let result = work(&joined(machine, machine.on_same_cores > cores));
    universe.world().barrier();
    drop(ManuallyDrop::into_inner(universe));
    Ok(result)
}
